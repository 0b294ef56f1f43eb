#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/bits.hpp"
#include "stillmesh/core/parallel.hpp"
#include "stillmesh/core/point.hpp"
#include "stillmesh/numbering/layout.hpp"

namespace stillmesh::detail {

/// Without padding, since these take most of a large problem's memory.
struct [[gnu::packed, gnu::aligned(4)]] ColumnEntry {
  int row;
  double value;
};

/// A square sparse matrix whose columns are replaced one at a time. Its pattern is symmetric. Each
/// column bears the version in which it last changed, so any number of readers can follow it.
class ColumnStore {
 public:
  explicit ColumnStore(int size, int border_rows = 0)
      : band(size),
        border(border_rows),
        columns_(size),
        open_{Bits(size), Bits(size)},
        changed_in_(size),
        reshaped_in_(size) {}

  [[nodiscard]] int size() const { return count(columns_); }
  /// In rising order of the rows.
  [[nodiscard]] std::span<const ColumnEntry> column(int j) const { return columns_[j]; }
  [[nodiscard]] double at(int i, int j) const {
    const auto found =
        std::lower_bound(columns_[j].begin(), columns_[j].end(), i,
                         [](const ColumnEntry& entry, int row) { return entry.row < row; });
    return found != columns_[j].end() && found->row == i ? found->value : 0;
  }

  /// Makes the columns that were stored since the last call a new version.
  void commit() {
    ++version_;
    for (const int j : open_.changed) changed_in_[j] = version_;
    for (const int j : open_.reshaped) reshaped_in_[j] = version_;
    last_ = open_;
    open_.changed.clear();
    open_.reshaped.clear();
  }

  /// Gives its memory back before its last readers let go of it. They must not read it again
  /// before all columns have been stored anew.
  void release() {
    for (auto& column : columns_) column = std::vector<ColumnEntry>();
  }

  Bits band;  ///< The rows that a cut cell or a patch touches, and the border.
  int border;
  bool symmetric = true;

 private:
  friend class ColumnBuilder;
  friend class ColumnMatrix;
  struct Changes {
    Bits changed, reshaped;
  };

  std::vector<std::vector<ColumnEntry>> columns_;
  Changes open_, last_;
  std::vector<int> changed_in_, reshaped_in_;
  int version_ = 0;
};

/// One reader's view of a store: the rows and columns in `free`, and what is new to that reader.
class ColumnMatrix {
 public:
  /// Moves on to the present version of a store, which may be another one.
  void follow(const std::shared_ptr<const ColumnStore>& store, const Bits& rows) {
    if (store != store_) {
      store_ = store;
      columns_ = store->columns_.data();
      free = Bits(size());
      version_ = 0;
    }
    changed = reshaped = free ^ rows;
    if (version_ + 1 == store->version_) {
      changed |= store->last_.changed;
      reshaped |= store->last_.reshaped;
    }
    for (int j = 0; version_ + 1 < store->version_ && j < size(); ++j) {
      if (store->changed_in_[j] > version_) changed.insert(j);
      if (store->reshaped_in_[j] > version_) reshaped.insert(j);
    }
    version_ = store->version_;
    free = rows;
    symmetric = store->symmetric;
  }
  [[nodiscard]] bool follows(const std::shared_ptr<const ColumnStore>& store) const {
    return store == store_;
  }

  [[nodiscard]] const ColumnStore& store() const { return *store_; }
  [[nodiscard]] int size() const { return store_->size(); }
  [[nodiscard]] std::span<const ColumnEntry> column(int j) const { return columns_[j]; }
  [[nodiscard]] double at(int i, int j) const { return store_->at(i, j); }

  Bits free;
  Bits changed;   ///< The columns with new values, and those that became free or fixed.
  Bits reshaped;  ///< Those among them with a new pattern.
  bool symmetric = true;

 private:
  std::shared_ptr<const ColumnStore> store_;
  const std::vector<ColumnEntry>* columns_ = nullptr;
  int version_ = 0;
};

/// Calls `body(j)` for each member of a set, from threads.
template <class Body>
void for_members(const Bits& set, const Body& body) {
  if (thread_count() == 1) {
    for (const int j : set) body(j);
    return;
  }
  std::vector<int> members;
  for (const int j : set) members.push_back(j);
  parallel_runs(count(members), 512, [&](int first, int last) {
    for (int k = first; k < last; ++k) body(members[k]);
  });
}

/// y −= (the given columns of the matrix) x, for nodal vectors.
[[gnu::noinline]] inline void subtract_columns(const ColumnStore& matrix, const Bits& columns,
                                               std::span<const double> x, std::span<double> y,
                                               int width) {
  double* __restrict out = y.data();
  for (const int j : columns) {
    for (int c = 0; c < width; ++c) {
      const double factor = x[j * width + c];
      if (factor == 0) continue;
      for (const auto& [row, value] : matrix.column(j)) out[row * width + c] -= value * factor;
    }
  }
}

[[gnu::noinline]] inline double dot_column(std::span<const ColumnEntry> column, const double* x,
                                           std::ptrdiff_t step) {
  double even = 0;
  double odd = 0;
  std::size_t k = 0;
  for (; k + 1 < column.size(); k += 2) {
    even += column[k].value * x[column[k].row * step];
    odd += column[k + 1].value * x[column[k + 1].row * step];
  }
  return even + odd + (k < column.size() ? column[k].value * x[column[k].row * step] : 0);
}

/// y −= Aᵀ x in the given rows. Threads share this form of the product.
[[gnu::noinline]] inline void subtract_rows(const ColumnStore& matrix, const Bits& rows,
                                            std::span<const double> x, std::span<double> y,
                                            int width) {
  parallel_runs(matrix.size(), 256, [&](int first, int last) {
    for (int j = first; j < last; ++j) {
      for (int c = 0; c < width && rows.contains(j); ++c)
        y[j * width + c] -= dot_column(matrix.column(j), x.data() + c, width);
    }
  });
}

[[gnu::noinline]] inline void clear_fixed_rows(const ColumnMatrix& matrix, std::span<double> x,
                                               int width) {
  clear_rows(x, Bits(matrix.size(), true) - matrix.free, width);
}

/// Sums up the entries of one column, in any order: the sparse accumulator of Gilbert, Moler and
/// Schreiber (1992).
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

  /// Gives the sum, and starts anew.
  [[nodiscard]] std::vector<ColumnEntry> take() {
    std::vector<ColumnEntry> result(std::exchange(count_, 0));
    for (int i = 0; i < count(result); ++i) {
      result[i] = {rows_[i], std::exchange(sums_[rows_[i]], 0)};
      present_[rows_[i]] = 0;
    }
    return result;
  }

  /// Makes the sum column `j`, and starts anew. Threads may store at the same time in columns that
  /// lie in different blocks of 64.
  void store(ColumnStore& matrix, int j) {
    auto& column = matrix.columns_[j];
    bool changed =
        count(column) != count_ ||
        std::any_of(column.begin(), column.end(), [&](auto e) { return present_[e.row] == 0; });
    if (changed) {
      matrix.open_.reshaped.insert(j);
      std::sort(rows_.begin(), rows_.begin() + count_);
      // A vector would double its room, and keep that after a body has passed.
      if (const auto room = static_cast<long>(column.capacity());
          count_ > room || 5 * count_ < 4 * room)
        column = std::vector<ColumnEntry>(count_);
      column.resize(count_);
      for (int i = 0; i < count_; ++i) column[i].row = rows_[i];
    }
    for (auto& entry : column) {
      changed = changed || entry.value != sums_[entry.row];
      entry.value = sums_[entry.row];
      sums_[entry.row] = 0;
      present_[entry.row] = 0;
    }
    if (changed) matrix.open_.changed.insert(j);
    count_ = 0;
  }

 private:
  std::vector<double> sums_;
  std::vector<short> present_;
  std::vector<int> rows_;
  long count_ = 0;
};

}  // namespace stillmesh::detail
