#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "stillmesh/operator/operator_view.hpp"
#include "stillmesh/preconditioners/coarse_space.hpp"
#include "stillmesh/preconditioners/smoother.hpp"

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
        coarse_(mesh, layout),
        band_factor_(mesh, layout),
        diagonal_(layout.rows) {}

  /// Returns a row of the band without a pivot, or −1.
  [[nodiscard]] int update(const OperatorView<Dim>& a);

  /// Adds to x, in the band, what makes the residual 0 there, and changes the residual with it.
  void solve_band(std::span<double> x, std::span<double> residual);

  /// z = M r, for a residual that is 0 in the band. The product A z comes with it for nothing.
  void apply(std::span<const double> r, std::span<double> z, std::span<double> product);

  [[nodiscard]] int negative_pivot() const { return band_factor_->negative_pivot(); }

 private:
  template <int Width>
  void cycle(std::span<const double> r) {
    smoother_.forward<Width>(r, x_, residual_);
    coarse_.template correct<Width>(residual_, x_);
    smoother_.backward<Width>(r, x_, residual_);
  }

  int width_;
  ColumnMatrix matrix_;
  Bits band_;
  GaussSeidel smoother_;
  CoarseSpace<Dim> coarse_;
  KeptFactor<Dim> band_factor_;
  Values diagonal_, x_, residual_, correction_;
};

template <int Dim>
int TwoLevelCycle<Dim>::update(const OperatorView<Dim>& a) {
  matrix_.follow(a.state->columns, a.free);
  for (const int j : matrix_.changed) diagonal_[j] = matrix_.at(j, j);
  Bits constrained(matrix_.size());
  for (const int j : matrix_.free) {
    if (diagonal_[j] > 0) continue;
    constrained.insert(j);
    for (const auto& entry : matrix_.column(j)) constrained.insert(entry.row);
  }
  band_ = (a.columns().band | constrained) & matrix_.free;
  if (const int row = band_factor_.update(a.state->columns, band_, a.last); row >= 0) return row;
  if (!coarse_.update(matrix_, matrix_.free - constrained))
    fail<SolveError>("the matrix is singular: add boundary conditions, or pin(space, cells)");
  smoother_.update(matrix_, diagonal_, band_);
  return -1;
}

template <int Dim>
void TwoLevelCycle<Dim>::solve_band(std::span<double> x, std::span<double> residual) {
  correction_.resize(static_cast<std::size_t>(matrix_.size()) * width_);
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
void TwoLevelCycle<Dim>::apply(std::span<const double> r, std::span<double> z,
                               std::span<double> product) {
  x_.assign(r.size() + 1, 0);
  residual_.resize(x_.size());
  if (width_ == 1) cycle<1>(r);
  if (width_ == 2) cycle<2>(r);
  if (width_ == 3) cycle<3>(r);
  solve_band(x_, residual_);
  std::copy_n(x_.begin(), z.size(), z.begin());
  for (std::size_t i = 0; i < product.size(); ++i) product[i] = r[i] - residual_[i];
}

}  // namespace stillmesh::detail
