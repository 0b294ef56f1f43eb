#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/preconditioners/aggregation.hpp"
#include "stillmesh/preconditioners/band_solver.hpp"
#include "stillmesh/preconditioners/scalar_cycle.hpp"
#include "stillmesh/preconditioners/sweeps.hpp"

namespace stillmesh::detail {

/// A V-cycle for a scalar matrix on Lagrange nodes, applied to each of some components. Its levels
/// are lower orders down to the linear elements, and aggregates below those. It ends with a direct
/// solve of the band. All of it is made anew for each matrix, which costs a few cycles, so it never
/// depends on earlier ones.
template <int Dim, int Components>
class MultigridCycle final : public ScalarCycle<Dim, Components> {
 public:
  using Values = std::vector<Packed<Components>>;

  MultigridCycle(const Dissection& tree, const Nodes<Dim>& nodes)
      : nodes_(&nodes), band_(tree, nodes) {}

  [[nodiscard]] int update(const SparseRows<>& a, const NodeOrder<Dim>& order, const Band& band,
                           bool symmetric, bool coarsens) override;

  void apply(const Values& load, Values& x) override {
    cycle(0, load, x);
    band_.template solve<Components>(
        [&](int i) { return levels_[0].sweeps.residual(i, load, x); },
        [&](int i, const Packed<Components>& change) { x[i] += change; });
  }

  void solve_band(const Values& load, Values& x) override {
    x.assign(load.size(), {});
    band_.template solve<Components>([&](int i) { return load[i]; },
                                     [&](int i, const Packed<Components>& found) { x[i] = found; });
  }
  [[nodiscard]] int negative_pivot() const override { return band_.negative_pivot(); }

 private:
  struct Level {
    SparseRows<> matrix;  ///< Empty on the finest level.
    Sweeps sweeps;
    SparseRows<> prolongation, restriction;  ///< From the next level, and to it.
    Values load, x, residual;
    int passes = 1;
  };

  void invert(const SparseRows<>& a);
  void cycle(int depth, const Values& load, Values& x);

  const Nodes<Dim>* nodes_;
  BandSolver<Dim> band_;
  std::vector<Level> levels_;
  int last_ = 0;
  SparseRows<> product_;
  Dense inverse_;  ///< Of the last level, if that is small.
};

template <int Dim, int Components>
int MultigridCycle<Dim, Components>::update(const SparseRows<>& a, const NodeOrder<Dim>& order,
                                            const Band& band, bool symmetric, bool coarsens) {
  constexpr int most_levels = 20;
  levels_.resize(most_levels);
  std::vector<int> members = order.nodes();
  int degree = nodes_->order();
  inverse_ = {};
  for (last_ = 0;; ++last_) {
    Level& level = levels_[last_];
    const SparseRows<>& matrix = last_ == 0 ? a : level.matrix;
    std::optional<Upwinding> upwinding;
    const SparseRows<> stabilised =
        symmetric
            ? SparseRows<>()
            : upwinding.emplace(matrix).stabilised(last_ == 0 ? Upwinding::finest_share : 0.7);
    const SparseRows<>& smoothed = symmetric ? matrix : stabilised;
    level.sweeps.update(smoothed, upwinding ? upwinding->least_diagonal() : std::vector<double>());
    level.passes = last_ == 0 && degree <= 2 && symmetric ? 1 : 2;
    if (last_ == 0) {
      if (const int node = band_.update(smoothed, order, band, symmetric); node >= 0) return node;
    }
    if (!coarsens || last_ + 1 == most_levels) break;
    if (matrix.rows() <= 100) {
      invert(smoothed);
      break;
    }
    if (degree > 1) {
      degree = degree == 4 ? 2 : 1;
      interpolation_from(degree, *nodes_, members, level.prolongation);
    } else if (upwinding) {
      smoothed_aggregates(upwinding->symmetric_part(), level.prolongation);
    } else {
      smoothed_aggregates(matrix, level.prolongation);
    }
    if (level.prolongation.cols() == 0) break;
    level.restriction.assign_transpose(level.prolongation);
    multiply(level.restriction, matrix, product_);
    multiply(product_, level.prolongation, levels_[last_ + 1].matrix);
  }
  return -1;
}

/// The shift keeps a matrix regular that leaves a constant open.
template <int Dim, int Components>
void MultigridCycle<Dim, Components>::invert(const SparseRows<>& a) {
  Dense matrix(a.rows(), a.rows());
  Dense unit(a.rows(), a.rows());
  for (int i = 0; i < a.rows(); ++i) {
    a.visit(i, [&](int j, double value) { matrix(i, j) = value; });
    matrix(i, i) = matrix(i, i) > 0 ? (1 + 1e-6) * matrix(i, i) : 1;
    unit(i, i) = 1;
  }
  inverse_ = solve_dense(std::move(matrix), std::move(unit));
}

template <int Dim, int Components>
// NOLINTNEXTLINE(misc-no-recursion)
void MultigridCycle<Dim, Components>::cycle(int depth, const Values& load, Values& x) {
  Level& level = levels_[depth];
  if (depth == last_ && inverse_.rows() > 0) {
    x.assign(load.size(), {});
    for (int i = 0; i < count(x); ++i) {
      for (int j = 0; j < count(x); ++j) x[i] += inverse_(i, j) * load[j];
    }
    return;
  }
  level.sweeps.start(load, x);
  if (depth < last_) {
    Level& next = levels_[depth + 1];
    level.sweeps.residual_of_start(x, level.residual);
    next.load.resize(next.matrix.rows());
    for_rows(count(next.load), [&](int i, int /*thread*/) {
      next.load[i] = times(level.restriction[i], level.residual);
    });
    cycle(depth + 1, next.load, next.x);
    for_rows(count(x),
             [&](int i, int /*thread*/) { x[i] += times(level.prolongation[i], next.x); });
  }
  for (int pass = 0; pass < level.passes; ++pass) level.sweeps.sweep(pass % 2 == 1, load, x);
}

}  // namespace stillmesh::detail
