#pragma once

#include <cstddef>
#include <cstring>
#include <vector>

#include "stillmesh/direct/substitution.hpp"
#include "stillmesh/operator/column_matrix.hpp"

namespace stillmesh::detail {

/// What lies below, or above, the diagonal of a matrix's free part, packed by rows. A sweep over it
/// is limited by the memory's speed alone.
class HalfMatrix {
 public:
  void assign(const ColumnMatrix& matrix, bool lower) {
    first_.assign(1, 0);
    columns_.clear();
    values_.clear();
    for (int i = 0; i < matrix.size(); first_.push_back(columns_.size()), ++i) {
      if (!matrix.free.contains(i)) continue;
      for (const auto& [j, value] : matrix.column(i)) {
        if (j == i || (j < i) != lower || !matrix.free.contains(j)) continue;
        columns_.push_back(j);
        values_.push_back(matrix.symmetric ? value : matrix.at(i, j));
      }
    }
  }

  /// Row i times x, which has `Width` numbers in a row, and one more after its last.
  template <int Width>
  [[nodiscard, gnu::always_inline]] Vector<Width> times(int i, const std::vector<double>& x) const {
    using Lane = typename Lanes<(Width > 2)>::Type;
    const auto add = [&](Lane& sum, std::size_t k) __attribute__((always_inline)) {
      Lane row;
      std::memcpy(&row, &x[static_cast<std::size_t>(columns_[k]) * Width], sizeof row);
      sum += values_[k] * row;
    };
    Lane even{};
    Lane odd{};
    std::size_t k = first_[i];
    for (; k + 1 < first_[i + 1]; k += 2) {
      add(even, k);
      add(odd, k + 1);
    }
    if (k < first_[i + 1]) add(even, k);
    Vector<Width> result;
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) result[c] = even[c] + odd[c];
    return result;
  }

 private:
  std::vector<std::size_t> first_;
  std::vector<int> columns_;
  std::vector<double> values_;
};

}  // namespace stillmesh::detail
