#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/linalg/backend.hpp"

namespace stillmesh::detail {

/// load −= column j of the matrix times row j of x, in all rows.
inline void subtract_column(const ColumnMatrix& matrix, int j, std::span<const double> x,
                            std::span<double> load, int width) {
  for (int c = 0; c < width; ++c) {
    const double factor = x[j * width + c];
    if (factor == 0) continue;
    for (const auto& [row, value] : matrix.column(j)) load[row * width + c] -= value * factor;
  }
}

inline void clear_rows(std::span<double> x, const Bits& rows, int width) {
  for (const int row : rows) {
    for (int c = 0; c < width; ++c) x[row * width + c] = 0;
  }
}

inline void clear_fixed_rows(const ColumnMatrix& matrix, std::span<double> x, int width) {
  clear_rows(x, Bits(matrix.size(), true) - matrix.free, width);
}

inline void require_finite_solution(std::span<const double> x) {
  if (!std::all_of(x.begin(), x.end(), [](double value) { return is_finite(value); })) {
    fail<SolveError>("the solution is not finite: check the forms and their data");
  }
}

inline double largest_of(std::span<const double> x) {
  double largest = 0;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  return largest;
}

/// Improves x until A x = load holds to rounding, or throws.
inline void refine_solution(const ColumnMatrix& matrix, Backend& backend,
                            std::span<const double> load, std::span<double> x, int width) {
  double change = 0;
  for (int step = 0; step < 4; ++step) {
    std::vector<double> residual(load.begin(), load.end());
    for (const int j : matrix.free) subtract_column(matrix, j, x, residual, width);
    clear_fixed_rows(matrix, residual, width);
    backend.solve(residual, width);
    for (int i = 0; i < count(x); ++i) x[i] += residual[i];
    change = largest_of(residual);
    if (change <= 1e-7 * largest_of(x)) return;  // what is left is about the square of that
  }
  if (change > 1e-3 * largest_of(x)) {
    fail<SolveError>("the matrix is singular to rounding: check that the problem has boundary ",
                     "conditions and a ghost penalty, or use a solver with pivoting");
  }
}

}  // namespace stillmesh::detail
