#pragma once

#include <algorithm>
#include <span>
#include <tuple>
#include <vector>

#include "stillmesh/operator/operator_view.hpp"
#include "stillmesh/preconditioners/coarse_space.hpp"
#include "stillmesh/preconditioners/sweeps.hpp"

namespace stillmesh::detail {

/// A multiplicative subspace correction (Xu 1992) on nodal vectors: a sweep, a correction from the
/// linear elements, a sweep back, and an exact solve of the band. The band here takes in all
/// constraints and what they act on. So on residuals that are 0 in it, the cycle preconditions the
/// Schur complement of the band, which is definite and knows nothing of the cut.
template <int Dim>
class TwoLevelCycle {
 public:
  using Values = std::vector<double>;

  TwoLevelCycle(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : width_(layout.width),
        order_(mesh, layout),
        coarse_(mesh, layout),
        band_factor_(mesh, layout),
        diagonal_(layout.rows),
        correction_(layout.values()) {}

  /// Returns a row of the band without a pivot, or −1.
  [[nodiscard]] int update(const OperatorView<Dim>& a);

  /// Adds to x, in the band, what makes the residual 0 there, and changes the residual with it.
  void solve_band(std::span<double> x, std::span<double> residual);

  /// Overwrites a load with the solution that is 0 beyond the band.
  void solve_band(std::span<double> x);

  /// z = M r, where z may be r. The product A z comes with it for nothing, unless that is empty.
  /// Only the last solve sees the band's part of r, so M is symmetric just where that is 0.
  void apply(std::span<const double> r, std::span<double> z, std::span<double> product);

  [[nodiscard]] int negative_pivot() const { return band_factor_->negative_pivot(); }

 private:
  /// The bulk's rows of the matrix, in the order of the sweeps.
  struct BulkRows {
    const TwoLevelCycle* cycle;

    [[nodiscard]] int rows() const { return cycle->order_.bulk(); }
    template <class Visit>
    void visit(int i, const Visit& visit) const {
      cycle->visit_row(i, cycle->order_.size(), visit);
    }
  };

  template <int Width>
  struct Vectors {
    std::vector<Packed<Width>> load, x, other;
  };

  /// Calls `visit(j, value)` for the entries of row i with j < `end`.
  template <class Visit>
  void visit_row(int i, int end, const Visit& visit) const {
    const int row = order_.row(i);
    for (const auto& [column, value] : matrix_.column(row)) {
      if (const int j = order_.index(column); j >= 0 && j < end)
        visit(j, matrix_.symmetric ? value : matrix_.at(row, column));
    }
  }

  template <int Width>
  void cycle(std::span<const double> r, std::span<double> z, std::span<double> product);

  int width_;
  ColumnMatrix matrix_;
  Bits band_;
  RowOrder order_;
  Sweeps sweeps_;
  SparseRows<> coupling_;  ///< The band's rows in the bulk's columns.
  CoarseSpace<Dim> coarse_;
  KeptFactor<Dim> band_factor_;
  Values diagonal_, correction_;
  std::tuple<Vectors<1>, Vectors<2>, Vectors<3>> vectors_;
};

template <int Dim>
int TwoLevelCycle<Dim>::update(const OperatorView<Dim>& a) {
  matrix_.follow(a.state->columns, a.free);
  for_members(matrix_.changed, [&](int j) { diagonal_[j] = matrix_.at(j, j); });
  Bits constrained(matrix_.size());
  for (const int j : matrix_.free) {
    if (diagonal_[j] > 0) continue;
    constrained.insert(j);
    for (const auto& entry : matrix_.column(j)) constrained.insert(entry.row);
  }
  band_ = (a.columns().band | constrained) & matrix_.free;
  if (const int row = band_factor_.update(a.state->columns, band_, a.last); row >= 0) return row;
  order_.select(matrix_.free - band_, band_);
  if (!coarse_.update(matrix_, matrix_.free - constrained, order_))
    fail<SolveError>("the matrix is singular: add boundary conditions, or pin(space, cells)");
  sweeps_.update(BulkRows{this}, {}, std::clamp(chunk_count(order_.bulk()) / 100, 1, 16));
  coupling_.assign(order_.size() - order_.bulk(), 0, [&](int k, RowBuilder<double>& row) {
    visit_row(order_.bulk() + k, order_.bulk(), [&](int j, double value) { row.push(j, value); });
  });
  return -1;
}

template <int Dim>
void TwoLevelCycle<Dim>::solve_band(std::span<double> x, std::span<double> residual) {
  const auto for_band = [&](const auto& visit) {
    for (const int j : band_) {
      for (int i = j * width_; i < (j + 1) * width_; ++i) visit(i);
    }
  };
  for_band([&](int i) { correction_[i] = residual[i]; });
  band_factor_->solve(correction_, width_, false);
  for_band([&](int i) { x[i] += correction_[i]; });
  subtract_columns(matrix_.store(), band_, correction_, residual, width_);
  clear_rows(residual, band_, width_);
  clear_fixed_rows(matrix_, residual, width_);
}

template <int Dim>
void TwoLevelCycle<Dim>::solve_band(std::span<double> x) {
  band_factor_->solve(x, width_, false);
  for_rows(matrix_.size(), [&](int row, int /*thread*/) {
    for (int c = 0; c < width_ && !band_.contains(row); ++c) x[row * width_ + c] = 0;
  });
}

template <int Dim>
void TwoLevelCycle<Dim>::apply(std::span<const double> r, std::span<double> z,
                               std::span<double> product) {
  if (width_ == 1) cycle<1>(r, z, product);
  if (width_ == 2) cycle<2>(r, z, product);
  if (width_ == 3) cycle<3>(r, z, product);
}

template <int Dim>
template <int Width>
void TwoLevelCycle<Dim>::cycle(std::span<const double> r, std::span<double> z,
                               std::span<double> product) {
  Vectors<Width>& vectors = std::get<Width - 1>(vectors_);
  auto& load = vectors.load;
  auto& x = vectors.x;
  const int bulk = order_.bulk();
  const int band = order_.size() - bulk;
  load.resize(order_.size());
  x.resize(order_.size());
  for_rows(order_.size(), [&](int i, int /*thread*/) {
    load[i] = read_row<Width>(r, order_.row(i));
    if (i >= bulk) x[i] = {};
  });

  auto& residual = vectors.other;
  sweeps_.start(load, x);
  sweeps_.residual_of_start(x, residual);
  for_rows(band, [&](int k, int /*thread*/) { residual[bulk + k] = -times(coupling_[k], x); });
  coarse_.template correct<Width>(residual, x);

  auto& change = vectors.other;
  sweeps_.finish(load, x, change);
  for_rows(band, [&](int k, int /*thread*/) {
    write_row<Width>(correction_, order_.row(bulk + k), load[bulk + k] - times(coupling_[k], x));
  });
  band_factor_->solve(correction_, Width, false);
  for_rows(band, [&](int k, int /*thread*/) {
    const Packed<Width> found = read_row<Width>(correction_, order_.row(bulk + k));
    change[bulk + k] = found - x[bulk + k];
    x[bulk + k] = found;
  });

  for_rows(product.empty() ? 0 : bulk,
           [&](int i, int /*thread*/) { load[i] -= sweeps_.residual_of_finish(i, change); });
  for_rows(matrix_.size(), [&](int row, int /*thread*/) {
    const int i = order_.index(row);
    write_row<Width>(z, row, i >= 0 ? x[i] : Packed<Width>{});
    if (!product.empty()) write_row<Width>(product, row, i >= 0 ? load[i] : Packed<Width>{});
  });
}

}  // namespace stillmesh::detail
