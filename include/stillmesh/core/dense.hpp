#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace stillmesh::detail {

/// A table of numbers, stored by rows. For the few small systems that the library solves, Eigen's
/// dynamic matrices and blocked LU would add seconds to the build of each program.
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int cols, double value = 0)
      : rows_(rows), cols_(cols), values_(static_cast<std::size_t>(rows) * cols, value) {}

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  std::vector<double>& values() { return values_; }
  double& operator()(int i, int j) { return values_[static_cast<std::size_t>(i) * cols_ + j]; }
  double operator()(int i, int j) const { return values_[static_cast<std::size_t>(i) * cols_ + j]; }

 private:
  int rows_ = 0;
  int cols_ = 0;
  std::vector<double> values_;
};

/// In runs of a fixed length, which compilers vectorise at -O2.
inline void subtract_row(double* __restrict row, const double* __restrict other, double factor,
                         int size) {
  int j = 0;
  for (; j + 8 <= size; j += 8) {
    for (int m = 0; m < 8; ++m) row[j + m] -= factor * other[j + m];
  }
  for (; j < size; ++j) row[j] -= factor * other[j];
}

inline double dot_row(const double* a, const double* b, int size) {
  std::array<double, 8> sums{};
  int j = 0;
  for (; j + 8 <= size; j += 8) {
#pragma GCC unroll 8
    for (int m = 0; m < 8; ++m) sums[m] += a[j + m] * b[j + m];
  }
  double sum = 0;
  for (; j < size; ++j) sum += a[j] * b[j];
  for (const double part : sums) sum += part;
  return sum;
}

/// A⁻¹ B by Gauss's elimination with row pivoting.
inline Dense solve_dense(Dense a, Dense b) {
  const int n = a.rows();
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int i = k; i < n; ++i) {
      if (std::abs(a(i, k)) > std::abs(a(pivot, k))) pivot = i;
    }
    for (int j = k; j < n; ++j) std::swap(a(k, j), a(pivot, j));
    for (int j = 0; j < b.cols(); ++j) std::swap(b(k, j), b(pivot, j));
    for (int i = k + 1; i < n; ++i) {
      const double factor = a(i, k) / a(k, k);
      if (factor == 0) continue;
      subtract_row(&a(i, k), &a(k, k), factor, n - k);
      for (int j = 0; j < b.cols(); ++j) b(i, j) -= factor * b(k, j);
    }
  }
  for (int i = n - 1; i >= 0; --i) {
    for (int j = 0; j < b.cols(); ++j) {
      for (int k = i + 1; k < n; ++k) b(i, j) -= a(i, k) * b(k, j);
      b(i, j) /= a(i, i);
    }
  }
  return b;
}

}  // namespace stillmesh::detail
