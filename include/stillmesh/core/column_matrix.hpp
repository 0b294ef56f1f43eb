#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/bits.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// A square sparse matrix whose columns are replaced one at a time, with a record of which were.
/// Its pattern is symmetric. Only the rows and columns in `free` make up the system to solve.
class ColumnMatrix {
 public:
  struct Entry {
    int row;
    double value;
  };

  explicit ColumnMatrix(int size = 0)
      : free(size), changed(size), reshaped(size), band(size), columns_(size) {}

  [[nodiscard]] int size() const { return count(columns_); }
  /// In rising order of the rows.
  [[nodiscard]] std::span<const Entry> column(int j) const { return columns_[j]; }
  [[nodiscard]] double at(int i, int j) const {
    const auto found =
        std::lower_bound(columns_[j].begin(), columns_[j].end(), i,
                         [](const Entry& entry, int row) { return entry.row < row; });
    return found != columns_[j].end() && found->row == i ? found->value : 0;
  }

  void set_free(const Bits& unknowns) {
    const Bits flipped = free ^ unknowns;
    changed |= flipped;
    reshaped |= flipped;
    free = unknowns;
  }

  Bits free;
  Bits changed;   ///< The columns with new values; the reader clears it.
  Bits reshaped;  ///< Those among them with a new pattern.
  Bits band;      ///< The rows that a cut cell or a patch touches.
  bool symmetric = true;

 private:
  friend class ColumnBuilder;
  std::vector<std::vector<Entry>> columns_;
};

/// Sums up the entries of one column, in any order.
class alignas(64) ColumnBuilder {
 public:
  explicit ColumnBuilder(int size = 0) : sums_(size), present_(size), rows_(size + 1) {}

  void add(int row, double value) {
    sums_[row] += value;
    rows_[count_] = row;
    count_ += 1 - present_[row];
    present_[row] = 1;
  }

  /// Adds factor · values[i · step] to the row first + stride · nodes[i], for each i.
  void add(std::span<const int> nodes, int first, int stride, const double* values,
           std::ptrdiff_t step, double factor) {
    double* sums = sums_.data();
    short* present = present_.data();
    int* next = rows_.data() + count_;
    for (const int node : nodes) {
      const int row = first + stride * node;
      sums[row] += factor * *values;
      values += step;
      *next = row;
      next += 1 - std::exchange(present[row], 1);
    }
    count_ = next - rows_.data();
  }

  /// The sum so far.
  [[nodiscard]] std::vector<ColumnMatrix::Entry> entries() const {
    std::vector<ColumnMatrix::Entry> result(count_);
    for (int i = 0; i < count_; ++i) result[i] = {rows_[i], sums_[rows_[i]]};
    return result;
  }

  /// Makes the sum column `j`, and starts anew. Threads may store at the same time in columns that
  /// lie in different blocks of 64.
  void store(ColumnMatrix& matrix, int j) {
    auto& column = matrix.columns_[j];
    bool changed =
        count(column) != count_ ||
        std::any_of(column.begin(), column.end(), [&](auto e) { return present_[e.row] == 0; });
    if (changed) {
      matrix.reshaped.insert(j);
      std::sort(rows_.begin(), rows_.begin() + count_);
      column.resize(count_);
      for (int i = 0; i < count_; ++i) column[i].row = rows_[i];
    }
    for (auto& entry : column) {
      changed = changed || entry.value != sums_[entry.row];
      entry.value = sums_[entry.row];
      sums_[entry.row] = 0;
      present_[entry.row] = 0;
    }
    if (changed) matrix.changed.insert(j);
    count_ = 0;
  }

 private:
  std::vector<double> sums_;
  std::vector<short> present_;
  std::vector<int> rows_;
  long count_ = 0;
};

}  // namespace stillmesh::detail
