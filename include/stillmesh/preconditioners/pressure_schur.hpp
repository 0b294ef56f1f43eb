#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "stillmesh/preconditioners/flow_cells.hpp"
#include "stillmesh/preconditioners/pressure_ends.hpp"
#include "stillmesh/preconditioners/scalar_cycle.hpp"

namespace stillmesh::detail {

/// An approximate inverse of the pressure's Schur complement S = B A⁻¹ G − C:
///
///     S⁻¹ ≈ L⁻¹ + M⁻¹ (1 + N L⁻¹),
///     M = (p, q) / ν − C,      L = (K ∇p, ∇q) − C,      N = (K w·∇p, q) / ν.
///
/// The permeability K is the velocity that a unit force would give without any pressure. In short
/// steps it is 1 / α, and this is Cahouet and Chabard's sum (1988), with the convection of Kay,
/// Loghin and Wathen (2002). In long ones K knows of walls and bodies, so that L is Darcy's law for
/// a long channel or a bed of particles.
template <int Dim>
class PressureSchur {
 public:
  using Values = std::vector<Packed<1>>;

  PressureSchur(const Mesh<Dim>& mesh, const Layout<Dim>& layout, const FlowCycles<Dim>& cycles)
      : cells_(mesh, layout),
        velocity_(cycles.velocity.get()),
        mass_(cycles.mass.get()),
        darcy_(cycles.darcy.get()) {}

  /// The velocity's cycle must have its matrix. Returns a node without a pivot, or −1.
  [[nodiscard]] int update(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix,
                           bool symmetric);

  /// p ≈ S⁻¹ r. It uses `r` up.
  void apply(Values& r, Values& p);

 private:
  // The terms' weights, from trials. A factor of 2 in any changes the iterations by about a tenth.
  static constexpr double viscous_weight = 1.5;
  static constexpr double darcy_weight = 2.5;
  static constexpr double convective_weight = 0.4;

  [[nodiscard]] std::vector<double> permeabilities(const OperatorView<Dim>& a,
                                                   const FlowMatrix<Dim>& matrix) const;
  [[nodiscard]] double viscosity(int cell, double h) const {
    const auto& own = cells_[cell];
    return viscous_weight * std::max(own.viscosity, 1e-6 * h * (h * own.inertia + own.wind.norm()));
  }
  [[nodiscard]] static double sign_of(const Mesh<Dim>& mesh, const FlowMatrix<Dim>& matrix);

  FlowCells<Dim> cells_;
  ScalarCycle<Dim, Dim>* velocity_;
  ScalarCycle<Dim, 1>* mass_;
  ScalarCycle<Dim, 1>* darcy_;
  SparseRows<> matrix_, convection_;
  std::optional<PressureEnds<Dim>> ends_;
  double sign_ = 1;
  Values other_;
};

template <int Dim>
int PressureSchur<Dim>::update(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix,
                               bool symmetric) {
  const Mesh<Dim>& mesh = a.unknowns.mesh();
  const auto& block = a.layout().blocks[1];
  const NodeOrder<Dim>& order = matrix.pressure;
  cells_.update(a, symmetric);
  sign_ = sign_of(mesh, matrix);
  const std::vector<double> permeability = permeabilities(a, matrix);
  const Bits& held = ends_.emplace(a, matrix).held;

  // `factor(cell)` times the cells' matrices; the rows in `stiff` are all but fixed.
  const auto sum = [&](SparseRows<>& result, auto rows_of, const auto& factor, const Bits* stiff) {
    result.assign(order.size(), order.size(), [&](int i, RowBuilder<double>& row) {
      for (const auto [cell, local] : block.nodes->uses(order.node(i))) {
        if (!(cells_[cell].volume > 0)) continue;
        const double* values = (cells_.*rows_of)(cell, local);
        const double scale = factor(cell);
        for (const int node : block.nodes->of_cell(cell))
          row[order.index(node)] += scale * *values++;
      }
      if (stiff == nullptr) return;
      matrix.penalty.visit(i, [&](int j, double value) { row[j] -= sign_ * value; });
      // A part of the fluid may lie wholly in the band, whose solve must then be regular.
      row[i] *= stiff->contains(i) ? 2 : 1 + 1e-12;
    });
  };
  const auto fluidity = [&](int cell) { return 1 / viscosity(cell, mesh.geometry(cell).size); };
  Band band{Bits(block.nodes->size()), a.state->surfaces};
  for (const int node : order.nodes())
    band.nodes.assign(node, a.columns().band.contains(block.row(node)));

  sum(matrix_, &FlowCells<Dim>::mass, fluidity, &held);
  if (const int node = mass_->update(matrix_, order, band, true, false); node >= 0) return node;
  const Bits ends = ends_->open | held;
  sum(matrix_, &FlowCells<Dim>::diffusion, [&](int cell) { return permeability[cell]; }, &ends);
  if (const int node = darcy_->update(matrix_, order, band, true, true); node >= 0) return node;
  convection_.reshape(0, 0);
  if (!symmetric) {
    sum(
        convection_, &FlowCells<Dim>::convection,
        [&](int cell) { return convective_weight * permeability[cell] * fluidity(cell); }, nullptr);
  }
  return -1;
}

template <int Dim>
std::vector<double> PressureSchur<Dim>::permeabilities(const OperatorView<Dim>& a,
                                                       const FlowMatrix<Dim>& matrix) const {
  const Mesh<Dim>& mesh = a.unknowns.mesh();
  const Nodes<Dim>& nodes = *a.layout().blocks[0].nodes;
  std::vector<Packed<Dim>> force(matrix.velocity.size());
  for_rows(count(force), [&](int i, int /*thread*/) {
    for (const auto [cell, local] : nodes.uses(matrix.velocity.node(i)))
      force[i][0] += cells_[cell].volume > 0 ? cells_.weights(cell)[local] : 0;
  });
  std::vector<Packed<Dim>> speed;
  velocity_->apply(force, speed);
  std::vector<double> result(mesh.cell_count());
  for_rows(count(result), [&](int cell, int /*thread*/) {
    const auto& own = cells_[cell];
    if (!(own.volume > 0)) return;
    double flux = 0;
    for (const double* weight = cells_.weights(cell); const int node : nodes.of_cell(cell)) {
      const int i = matrix.velocity.index(node);
      flux += *weight++ * (i < 0 ? 0 : speed[i][0]);
    }
    // Next to a wall, K is no less than in a gap of about one cell.
    const double h = mesh.geometry(cell).size;
    const double least = 1 / (own.inertia + (own.wind.norm() + 6 * viscosity(cell, h) / h) / h);
    result[cell] = std::max(least, flux / own.volume) / darcy_weight;
  });
  return result;
}

/// 1 if B = Gᵀ, and −1 if the continuity equation has the other sign.
template <int Dim>
double PressureSchur<Dim>::sign_of(const Mesh<Dim>& mesh, const FlowMatrix<Dim>& matrix) {
  double sum = 0;
  for (int i = 0; i < matrix.pressure.size(); i += 1 + matrix.pressure.size() / 16) {
    matrix.divergence.visit(i, [&](int j, const Packed<Dim>& entry) {
      matrix.gradient.visit(
          j, [&](int k, const Packed<Dim>& mirrored) { sum += k == i ? entry.dot(mirrored) : 0; });
    });
  }
  return global_sum(mesh, sum) < 0 ? -1 : 1;
}

template <int Dim>
void PressureSchur<Dim>::apply(Values& r, Values& p) {
  ends_->unpin(r);
  darcy_->apply(r, other_);
  for_rows(convection_.rows(),
           [&](int i, int /*thread*/) { r[i] += times(convection_[i], other_); });
  mass_->apply(r, p);
  for (int i = 0; i < count(p); ++i) p[i] = sign_ * (p[i] + other_[i]);
  ends_->pin(p);
}

}  // namespace stillmesh::detail
