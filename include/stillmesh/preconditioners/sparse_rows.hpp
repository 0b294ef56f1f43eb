#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/parallel.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// How many rows a thread takes at a time. No result depends on which thread that is.
inline constexpr int chunk_rows = 256;

constexpr int chunk_count(int rows) { return (rows + chunk_rows - 1) / chunk_rows; }

/// Calls `body(i, thread)` for each row, chunk by chunk.
template <class Body>
void for_rows(int rows, const Body& body) {
  parallel_for(chunk_count(rows), [&](int chunk, int thread) {
    const int end = std::min(rows, (chunk + 1) * chunk_rows);
    for (int i = chunk * chunk_rows; i < end; ++i) body(i, thread);
  });
}

/// Some rows of a sparse matrix, packed.
template <class T>
struct RowChunk {
  std::vector<int> first{0};
  std::vector<int> columns;
  std::vector<T> values;
};

/// Sums up the rows of a chunk, one after the other.
template <class T>
class alignas(64) RowBuilder {
 public:
  explicit RowBuilder(int columns = 0) : places_(columns, -1) {}

  /// The entry of the open row, which starts as 0.
  T& operator[](int column) {
    int& place = places_[column];
    if (place < 0) {
      place = count(rows.columns);
      push(column, T{});
    }
    return rows.values[place];
  }
  /// For a column that the open row gets only once.
  void push(int column, const T& value) {
    rows.columns.push_back(column);
    rows.values.push_back(value);
  }
  void end_row() {
    for (int k = rows.first.back(); k < count(rows.columns) && !places_.empty(); ++k)
      places_[rows.columns[k]] = -1;
    rows.first.push_back(count(rows.columns));
  }
  void clear() {
    rows.first.resize(1);
    rows.columns.clear();
    rows.values.clear();
  }

  RowChunk<T> rows;

 private:
  std::vector<int> places_;
};

/// A sparse matrix by rows, whose entries may be blocks. Its chunks are made in parallel, and keep
/// their memory from one matrix to the next.
template <class T = double>
class SparseRows {
 public:
  struct Row {
    const int* columns;
    const T* values;
    int size;
  };

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  [[nodiscard, gnu::always_inline]] Row operator[](int i) const {
    const RowChunk<T>& chunk = chunks_[static_cast<unsigned>(i) / chunk_rows];
    const int* first = &chunk.first[static_cast<unsigned>(i) % chunk_rows];
    return {chunk.columns.data() + first[0], chunk.values.data() + first[0], first[1] - first[0]};
  }
  /// Calls `visit(column, value)` for each entry of a row.
  template <class Visit>
  void visit(int i, const Visit& visit) const {
    const Row row = (*this)[i];
    for (int k = 0; k < row.size; ++k) visit(row.columns[k], row.values[k]);
  }

  /// Each chunk must then be stored.
  void reshape(int rows, int cols) {
    rows_ = rows;
    cols_ = cols;
    chunks_.resize(chunk_count(rows));
  }
  void store(int chunk, RowBuilder<T>& builder) {
    chunks_[chunk] = builder.rows;
    builder.clear();
  }

  /// `fill(i, builder)` gives row i.
  template <class Fill>
  void assign(int rows, int cols, const Fill& fill) {
    reshape(rows, cols);
    std::vector<RowBuilder<T>> builders(thread_count(), RowBuilder<T>(cols));
    for_rows(rows, [&](int i, int thread) {
      fill(i, builders[thread]);
      builders[thread].end_row();
      if ((i + 1) % chunk_rows == 0 || i + 1 == rows) store(i / chunk_rows, builders[thread]);
    });
  }

  /// The blocks themselves stay as they are.
  void assign_transpose(const SparseRows& other) {
    reshape(other.cols_, other.rows_);
    std::vector<int> next(rows_);
    for (const RowChunk<T>& chunk : other.chunks_) {
      for (const int j : chunk.columns) ++next[j];
    }
    for (int j = 0; j < rows_; ++j) {
      std::vector<int>& first = chunks_[j / chunk_rows].first;
      first.resize(j % chunk_rows + 1);
      first.push_back(first.back() + next[j]);
      next[j] = first[j % chunk_rows];
    }
    for (RowChunk<T>& chunk : chunks_) {
      chunk.columns.resize(chunk.first.back());
      chunk.values.resize(chunk.first.back());
    }
    for (int i = 0; i < cols_; ++i) {
      other.visit(i, [&](int j, const T& value) {
        chunks_[j / chunk_rows].columns[next[j]] = i;
        chunks_[j / chunk_rows].values[next[j]++] = value;
      });
    }
  }
  void transpose() { assign_transpose(std::exchange(*this, {})); }

 private:
  int rows_ = 0;
  int cols_ = 0;
  std::vector<RowChunk<T>> chunks_;
};

/// result = a b
inline void multiply(const SparseRows<>& a, const SparseRows<>& b, SparseRows<>& result) {
  result.assign(a.rows(), b.cols(), [&](int i, RowBuilder<double>& row) {
    a.visit(i, [&](int k, double factor) {
      b.visit(k, [&](int j, double value) { row[j] += factor * value; });
    });
  });
}

/// The components of a node, padded so that they fill a register.
template <int Components>
using Packed = Vector<Components == 3 ? 4 : Components>;

/// A row of a nodal vector.
template <int Width>
[[gnu::always_inline]] inline Packed<Width> read_row(std::span<const double> x, std::size_t row) {
  Packed<Width> result{};
#pragma GCC unroll 3
  for (int c = 0; c < Width; ++c) result[c] = x[row * Width + c];
  return result;
}

template <int Width>
[[gnu::always_inline]] inline void write_row(std::span<double> x, std::size_t row,
                                             const Packed<Width>& value) {
#pragma GCC unroll 3
  for (int c = 0; c < Width; ++c) x[row * Width + c] = value[c];
}

template <int Width>
struct Register {
  // NOLINTNEXTLINE(modernize-use-using): g++ drops the attribute from an alias
  typedef double Type __attribute__((vector_size(8 * Width)));
};

/// Σ values[k] x[columns[k]], for k from `first` up to `last`.
template <int Width>
[[gnu::always_inline]] inline Vector<Width> times(const SparseRows<>::Row& row, int first, int last,
                                                  const Vector<Width>* x) {
  using Lane = typename Register<Width>::Type;
  const auto add = [&](Lane& sum, int k) __attribute__((always_inline)) {
    Lane given;
    std::memcpy(&given, x[row.columns[k]].data(), sizeof given);
    sum += row.values[k] * given;
  };
  Lane even{};
  Lane odd{};
  int k = first;
  for (; k + 1 < last; k += 2) {
    add(even, k);
    add(odd, k + 1);
  }
  if (k < last) add(even, k);
  even += odd;
  Vector<Width> result;
  std::memcpy(result.data(), &even, sizeof even);
  return result;
}

template <int Width>
[[gnu::always_inline]] inline Vector<Width> times(const SparseRows<>::Row& row,
                                                  const std::vector<Vector<Width>>& x) {
  return times<Width>(row, 0, row.size, x.data());
}

}  // namespace stillmesh::detail
