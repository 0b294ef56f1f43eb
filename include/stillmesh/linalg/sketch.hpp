#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "stillmesh/operator/column_matrix.hpp"

namespace stillmesh::detail {

/// Of a solution, after scaling.
struct ResidualNorms {
  double residual, load, solution;

  [[nodiscard]] double relative() const { return residual == 0 ? 0 : residual / load; }
};

/// Freivalds' test. For random weights w, wᵀ b − (Aᵀ w)ᵀ x is about as large as the residual, and
/// less than a share s of it with a chance of about s. With Aᵀ w kept up to date, that takes no
/// product with the matrix.
class ResidualSketch {
 public:
  /// `sizes` are the squares of the rows' scales. They may have changed in `rows`.
  void update(const ColumnMatrix& matrix, const Bits& rows, std::span<const double> sizes) {
    for (auto* values : {&weights_, &sums_, &sizes_}) values->resize(matrix.size());
    Bits stale = matrix.changed;
    for (const int i : rows) {
      // As powers of 2, the scales seldom change.
      const double scale = sizes[i] > 0 ? std::ldexp(1.0, std::ilogb(sizes[i]) / 2) : 1;
      const double weight = matrix.free.contains(i) ? random(i) / scale : 0;
      if (weight == weights_[i]) continue;
      weights_[i] = weight;
      sizes_[i] = weight != 0 ? scale * scale : 0;
      for (const auto& entry : matrix.column(i)) stale.insert(entry.row);
    }
    for (const int j : stale) {
      double sum = 0;
      for (const auto& [row, value] : matrix.column(j)) sum += weights_[row] * value;
      sums_[j] = sum;
    }
  }

  /// x must be 0 in the rows that are not free.
  template <int Width>
  [[nodiscard]] ResidualNorms measure(std::span<const double> load,
                                      std::span<const double> x) const {
    constexpr int run = 64;  // short sums round less
    Vector<Width> residual, loads, solution;
    for (int first = 0; first < count(weights_); first += run) {
      Vector<Width> part;
      for (int i = first; i < std::min(first + run, count(weights_)); ++i) {
#pragma GCC unroll 3
        for (int c = 0; c < Width; ++c) {
          const double given = weights_[i] * load[i * Width + c];
          const double value = x[i * Width + c];
          part[c] += given - sums_[i] * value;
          loads[c] += given * given;
          solution[c] += sizes_[i] * value * value;
        }
      }
      residual += part;
    }
    return {residual.norm(), std::sqrt(loads.sum()), std::sqrt(solution.sum())};
  }

 private:
  /// Between 1/2 and 3/2, with either sign.
  static double random(std::uint64_t i) {
    for (int round = 0; round < 2; ++round) i = (i ^ i >> 31U ^ 1U) * 0x9E37'79B9'7F4A'7C15U;
    const double share = static_cast<double>(i >> 12U) * 0x1p-51 - 1;
    return share + std::copysign(0.5, share);
  }

  std::vector<double> weights_, sums_, sizes_;
};

}  // namespace stillmesh::detail
