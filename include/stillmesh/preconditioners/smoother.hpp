#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "stillmesh/preconditioners/half_matrix.hpp"

namespace stillmesh::detail {

/// Gauss–Seidel sweeps over some rows of a matrix. A sweep leaves a residual that half the matrix
/// yields, which is Eisenstat's trick (1981). Vectors are nodal, with one more number at their end.
class GaussSeidel {
 public:
  using Values = std::vector<double>;

  /// The sweeps leave the free rows in `skipped` as they are.
  void update(const ColumnMatrix& matrix, const Values& diagonal, const Bits& skipped) {
    diagonal_ = diagonal;
    skipped_ = skipped;
    lower_.assign(matrix, true);
    upper_.assign(matrix, false);
    rows_.clear();
    for (const int j : matrix.free - skipped) rows_.push_back(j);
  }

  /// One sweep from x = 0. `residual` becomes load − A x in the free rows.
  template <int Width>
  void forward(std::span<const double> load, Values& x, Values& residual) const {
    for (const int j : rows_)
      write(x, j, (read<Width>(load, j) - lower_.times<Width>(j, x)) / diagonal_[j]);
    for (const int j : rows_) write(residual, j, -upper_.times<Width>(j, x));
    for (const int j : skipped_) write(residual, j, defect<Width>(load, x, j));
  }

  /// One sweep from any x, in the opposite order.
  template <int Width>
  void backward(std::span<const double> load, Values& x, Values& residual) {
    change_.assign(x.size(), 0);
    for (auto j = rows_.rbegin(); j != rows_.rend(); ++j) {
      const Vector<Width> change = defect<Width>(load, x, *j) / diagonal_[*j];
      write(change_, *j, change);
      write(x, *j, read<Width>(x, *j) + change);
    }
    for (const int j : rows_) write(residual, j, -lower_.times<Width>(j, change_));
    for (const int j : skipped_) write(residual, j, defect<Width>(load, x, j));
  }

 private:
  template <int Width>
  [[nodiscard, gnu::always_inline]] Vector<Width> defect(std::span<const double> load,
                                                         const Values& x, int j) const {
    return read<Width>(load, j) - (lower_.times<Width>(j, x) + diagonal_[j] * read<Width>(x, j) +
                                   upper_.times<Width>(j, x));
  }

  template <int Width>
  static Vector<Width> read(std::span<const double> x, std::size_t row) {
    Vector<Width> result;
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) result[c] = x[row * Width + c];
    return result;
  }
  template <int Width>
  static void write(Values& x, std::size_t row, const Vector<Width>& value) {
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) x[row * Width + c] = value[c];
  }

  HalfMatrix lower_, upper_;
  std::vector<int> rows_;
  Bits skipped_;
  Values diagonal_, change_;
};

}  // namespace stillmesh::detail
