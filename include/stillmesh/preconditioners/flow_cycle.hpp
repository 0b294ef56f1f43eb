#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/preconditioners/multigrid_cycle.hpp"
#include "stillmesh/preconditioners/pressure_schur.hpp"

namespace stillmesh::detail {

/// The block-triangular preconditioner [A G; 0 −S] of a flow, on nodal vectors. It has one
/// multigrid cycle for A, on the scalar matrix that is the mean over the components. By Korn's
/// inequality that is within a factor of 2 of A, and it has a ninth of the entries.
template <int Dim>
class FlowCycle {
 public:
  /// Without cycles, it makes those of one process.
  FlowCycle(const Mesh<Dim>& mesh, const Layout<Dim>& layout, FlowCycles<Dim> cycles = {})
      : matrix_(mesh, layout),
        cycles_(cycles.velocity ? std::move(cycles) : own_cycles(mesh, layout)),
        pressure_(mesh, layout, cycles_),
        first_(layout.blocks[1].first) {}

  /// Returns a row without a pivot, or −1.
  [[nodiscard]] int update(const OperatorView<Dim>& a);
  /// Frees most of its memory, until the next update.
  void release() { matrix_.release(); }
  /// z = M r, and unless `product` is empty, A z to some seven digits.
  void apply(std::span<const double> r, std::span<double> z, std::span<double> product);
  /// Overwrites a load with the velocity that it gives within the band, if there were no pressure.
  void solve_band(std::span<double> x);

  [[nodiscard]] int negative_pivot() const {
    const int node = cycles_.velocity->negative_pivot();
    return node < 0 ? -1 : Dim * node;
  }

 private:
  static FlowCycles<Dim> own_cycles(const Mesh<Dim>& mesh, const Layout<Dim>& layout) {
    const Dissection tree = BandSolver<Dim>::dissection_for(mesh, *layout.blocks[0].nodes);
    return {std::make_unique<MultigridCycle<Dim, Dim>>(tree, *layout.blocks[0].nodes),
            std::make_unique<MultigridCycle<Dim, 1>>(tree, *layout.blocks[1].nodes),
            std::make_unique<MultigridCycle<Dim, 1>>(tree, *layout.blocks[1].nodes)};
  }

  [[nodiscard]] Packed<Dim> read(std::span<const double> x, int i) const {
    return read_row<Dim>(x, matrix_.velocity.node(i));
  }
  void write(std::span<double> x, int i, const Packed<Dim>& value) const {
    write_row<Dim>(x, matrix_.velocity.node(i), value);
  }

  FlowMatrix<Dim> matrix_;
  FlowCycles<Dim> cycles_;
  PressureSchur<Dim> pressure_;
  int first_;                                 ///< The pressure's first row.
  std::vector<int> fixed_;                    ///< All rows that are not free.
  std::vector<std::pair<int, int>> partial_;  ///< The fixed components of nodes with free ones.
  std::vector<Packed<Dim>> force_, u_;
  std::vector<Packed<1>> defect_, p_;
};

template <int Dim>
int FlowCycle<Dim>::update(const OperatorView<Dim>& a) {
  matrix_.update(a);
  const NodeOrder<Dim>& order = matrix_.velocity;
  fixed_.clear();
  partial_.clear();
  for (const int row : Bits(a.layout().rows, true) - a.free) {
    fixed_.push_back(row);
    if (row < first_ && order.index(row / Dim) >= 0)
      partial_.emplace_back(order.index(row / Dim), row % Dim);
  }
  Band band{Bits(first_ / Dim), a.state->surfaces};
  for (const int row : a.columns().band & a.free) {
    if (row < first_) band.nodes.insert(row / Dim);
  }
  const bool symmetric = everywhere(a.unknowns.mesh(), a.columns().symmetric);
  if (const int node = cycles_.velocity->update(matrix_.scalar, order, band, symmetric, true);
      node >= 0)
    return Dim * node;
  const int node = pressure_.update(a, matrix_, symmetric);
  return node < 0 ? -1 : first_ + node;
}

template <int Dim>
void FlowCycle<Dim>::apply(std::span<const double> r, std::span<double> z,
                           std::span<double> product) {
  const NodeOrder<Dim>& pressures = matrix_.pressure;
  defect_.resize(pressures.size());
  for (int i = 0; i < count(defect_); ++i) defect_[i][0] = -r[first_ + pressures.node(i)];
  pressure_.apply(defect_, p_);
  force_.resize(matrix_.velocity.size());
  for_rows(count(force_),
           [&](int i, int /*thread*/) { force_[i] = read(r, i) - matrix_.gradient_of(i, p_); });
  for (const auto& [i, c] : partial_) force_[i][c] = 0;
  cycles_.velocity->apply(force_, u_);
  for (const auto& [i, c] : partial_) u_[i][c] = 0;

  for_rows(count(u_), [&](int i, int /*thread*/) {
    if (!product.empty()) write(product, i, matrix_.momentum_of(i, u_) + read(r, i) - force_[i]);
    write(z, i, u_[i]);
  });
  for_rows(count(p_), [&](int i, int /*thread*/) {
    if (!product.empty()) product[first_ + pressures.node(i)] = matrix_.continuity_of(i, u_, p_);
    z[first_ + pressures.node(i)] = p_[i][0];
  });
  for (const int row : fixed_) {
    z[row] = 0;
    if (!product.empty()) product[row] = 0;
  }
}

template <int Dim>
void FlowCycle<Dim>::solve_band(std::span<double> x) {
  force_.resize(matrix_.velocity.size());
  for_rows(count(force_), [&](int i, int /*thread*/) { force_[i] = read(x, i); });
  cycles_.velocity->solve_band(force_, u_);
  for (const auto& [i, c] : partial_) u_[i][c] = 0;
  std::fill(x.begin(), x.end(), 0.0);
  for_rows(count(u_), [&](int i, int /*thread*/) { write(x, i, u_[i]); });
}

}  // namespace stillmesh::detail
