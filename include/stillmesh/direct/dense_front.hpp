#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/core/parallel.hpp"
#include "stillmesh/direct/lanes.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

[[gnu::always_inline]] inline Pack load_pack(const double* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof pack);
  return pack;
}

[[gnu::always_inline]] inline void subtract_pack(double* from, Pack amount) {
  const Pack pack = load_pack(from) - amount;
  std::memcpy(from, &pack, sizeof pack);
}

/// to ← factor · from. Short runs are the rule, so the last pack overlaps the one before.
[[gnu::always_inline]] inline void copy_scaled(const double* from, int size, double factor,
                                               double* to) {
  if (size < lanes) {
    for (int i = 0; i < size; ++i) to[i] = factor * from[i];
    return;
  }
  const auto copy = [&](int i) {
    const Pack pack = factor * load_pack(from + i);
    std::memcpy(to + i, &pack, sizeof pack);
  };
  for (int i = 0; i < size - lanes; i += lanes) copy(i);
  copy(size - lanes);
}

/// A view of a matrix that is stored by columns.
struct Columns {
  double* data;
  std::ptrdiff_t step;

  double& operator()(int i, int j) const { return data[j * step + i]; }
  [[nodiscard]] Columns from(int i, int j) const { return {&(*this)(i, j), step}; }
};

/// C −= A Bᵀ for Packs · lanes rows and four columns, held in registers. B is stored by rows.
template <int Packs>
void update_tile(Columns c, Columns a, const double* b, int depth) {
  std::array<std::array<Pack, Packs>, 4> sum{};
  for (int k = 0; k < depth; ++k) {
#pragma GCC unroll 3
    for (int i = 0; i < Packs; ++i) {
      const Pack column = load_pack(&a(i * lanes, k));
#pragma GCC unroll 4
      for (int j = 0; j < 4; ++j) sum[j][i] += column * b[4 * k + j];
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < 4; ++j) {
#pragma GCC unroll 3
    for (int i = 0; i < Packs; ++i) subtract_pack(&c(i * lanes, j), sum[j][i]);
  }
}

/// The same for any multiple of `lanes` rows.
inline void update_columns(Columns c, Columns a, const double* b, int depth, int rows) {
  int i = 0;
  for (; i + 3 * lanes <= rows; i += 3 * lanes)
    update_tile<3>(c.from(i, 0), a.from(i, 0), b, depth);
  if (rows - i == 2 * lanes) update_tile<2>(c.from(i, 0), a.from(i, 0), b, depth);
  if (rows - i == lanes) update_tile<1>(c.from(i, 0), a.from(i, 0), b, depth);
}

/// Calls `body(j)` for each j from `begin` to `end`; with threads, if they are enough to pay.
template <class Body>
void for_each_column(int begin, int end, const Body& body) {
  constexpr int run = 16;
  const int runs = end - begin < 16 * run ? 1 : (end - begin + run - 1) / run;
  parallel_for(runs, [&](int i, int /*thread*/) {
    const int last = i + 1 == runs ? end : begin + (i + 1) * run;
    for (int j = begin + i * run; j < last; ++j) body(j);
  });
}

/// A dense matrix whose first unknowns are eliminated, without pivoting. Half 0 is its lower
/// triangle; half 1 is that of its transpose, and is kept only if it is not symmetric. Rows and
/// columns are padded for the vector units, and what lies above the diagonal has no meaning.
///
/// Most fronts have fewer than 100 rows, where the set-up of a general product costs more than its
/// arithmetic.
class DenseFront {
 public:
  /// Makes it a zero matrix.
  void reset(int size, int halves) {
    size_ = size;
    halves_ = halves;
    rows_ = round_up(size, std::max(lanes, 4));
    step_ = rows_ % 128 == 0 ? rows_ + lanes : rows_;  // a power of two would thrash the cache
    storage_.resize(static_cast<std::size_t>(step_) * rows_ * halves + lanes);
    for (int h = 0; h < halves; ++h) {
      for_each_column(0, rows_, [f = half(h), this](int j) {
        std::fill(&f(top(j), j), &f(0, j) + rows_, 0.0);
      });
    }
  }

  Columns half(int h) {
    const auto offset = reinterpret_cast<std::uintptr_t>(storage_.data()) / sizeof(double) % lanes;
    return {storage_.data() + (lanes - offset) + step_ * rows_ * h, step_};
  }

  /// Leaves L D in the first `pivots` columns, and the Schur complement in the rest.
  void eliminate(int pivots) {
    inverse_.resize(pivots);
    for (int first = 0; first < pivots; first += panel_width) {
      const int last = std::min(pivots, first + panel_width);
      const int head = rows_ - first <= 2 * block_height ? rows_ : first + panel_width;
      eliminate_panel(first, last, {first, head});
      parallel_for((rows_ - head + block_height - 1) / block_height,
                   [&](int block, int /*thread*/) {
                     const int begin = head + block * block_height;
                     eliminate_panel(first, last, {begin, std::min(rows_, begin + block_height)});
                   });
      update_from_panel(first, last, round_up(last, 4), round_up(size_, 4));
    }
  }

 private:
  static constexpr int panel_width = 96;
  static constexpr int block_height = 192;

  static int top(int column) { return column / 4 * 4 / lanes * lanes; }
  Columns other(int h) { return half(halves_ - 1 - h); }

  struct Range {
    int begin, end;
  };

  /// Applies the pivots from `first` to `last` to some rows of their own columns. The rows that
  /// hold the pivots come first.
  void eliminate_panel(int first, int last, Range rows) {
    std::array<double, std::size_t{4} * panel_width> scaled;
    for (int j = first; j < last; j += 4) {
      const int i = std::max(rows.begin, top(j));
      for (int h = 0; j > first && h < halves_; ++h) {
        scale_four_rows(other(h), j, {first, j}, scaled.data());
        update_columns(half(h).from(i, j), half(h).from(i, first), scaled.data(), j - first,
                       rows.end - i);
      }
      eliminate_within_four(j, std::min(last, j + 4), {i, rows.end});
    }
  }

  void eliminate_within_four(int first, int last, Range rows) {
    for (int k = first; k < last; ++k) {
      if (rows.begin <= k) inverse_[k] = 1 / half(0)(k, k);
      for (int h = 0; h < halves_; ++h) {
        const Columns f = half(h);
        for (int j = k + 1; j < first + 4; ++j) {
          const double factor = other(h)(j, k) * inverse_[k];
          for (int i = rows.begin; i < rows.end; i += lanes)
            subtract_pack(&f(i, j), load_pack(&f(i, k)) * factor);
        }
      }
    }
  }

  /// The rows from j on, over the pivots of some columns, as `update_tile` takes them.
  void scale_four_rows(Columns source, int j, Range pivots, double* __restrict out) const {
    for (int k = pivots.begin; k < pivots.end; ++k) {
      const double inverse = inverse_[k];
#pragma GCC unroll 4
      for (int c = 0; c < 4; ++c) *out++ = source(j + c, k) * inverse;
    }
  }

  /// Applies the pivots from `first` to `last` to the columns from `begin` to `end`.
  void update_from_panel(int first, int last, int begin, int end) {
    if (begin >= end) return;
    const int depth = last - first;
    scaled_.resize(static_cast<std::size_t>(depth) * (end - begin));
    for (int h = 0; h < halves_; ++h) {
      for_each_column(0, (end - begin) / 4, [&, source = other(h)](int four) {
        scale_four_rows(source, begin + 4 * four, {first, last},
                        scaled_.data() + std::ptrdiff_t{4} * four * depth);
      });
      const Columns f = half(h);
      if (end - begin <= 2 * block_height) {
        update_rows(f, f.from(0, first), depth, {0, rows_}, {begin, end});
      } else {
        update_in_blocks(f, first, depth, {begin, end});
      }
    }
  }

  /// `panel` starts at the first of the rows.
  void update_rows(Columns f, Columns panel, int depth, Range rows, Range columns) const {
    for (int j = columns.begin; j < std::min(columns.end, rows.end); j += 4) {
      const int i = std::max(rows.begin, top(j));
      update_columns(f.from(i, j), panel.from(i - rows.begin, 0),
                     scaled_.data() + static_cast<std::ptrdiff_t>(j - columns.begin) * depth, depth,
                     rows.end - i);
    }
  }

  /// Copies each block of the panel's rows to where it fits the cache.
  void update_in_blocks(Columns f, int first, int depth, Range columns) {
    const int start = top(columns.begin);
    const int blocks = (rows_ - start + block_height - 1) / block_height;
    parallel_for(blocks, [&](int task, int /*thread*/) {
      const int begin = start + (blocks - 1 - task) * block_height;  // the longest first
      const int end = std::min(rows_, begin + block_height);
      alignas(64) std::array<double, std::size_t{block_height} * panel_width> copy;
      const Columns panel{copy.data(), block_height};
      for (int k = 0; k < depth; ++k) std::copy_n(&f(begin, first + k), end - begin, &panel(0, k));
      update_rows(f, panel, depth, {begin, end}, columns);
    });
  }

  int size_ = 0;
  int halves_ = 1;
  int rows_ = 0;
  std::ptrdiff_t step_ = 0;
  Buffer storage_, scaled_;
  std::vector<double> inverse_;
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
