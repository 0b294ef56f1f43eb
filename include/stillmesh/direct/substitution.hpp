#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <type_traits>

#include "stillmesh/core/point.hpp"
#include "stillmesh/direct/lanes.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// The columns of a unit triangular factor that one front eliminates. Column k has its rows from k
/// on, with the inverse of the pivot in place of the 1.
struct Panel {
  std::span<const int> rows;
  int pivots;
  const double* values;

  /// Indexed by the row.
  [[nodiscard]] const double* column(std::ptrdiff_t k) const {
    return values + k * count(rows) - k * (k + 1) / 2;
  }
};

/// Some columns of a panel, in some rows. Those start with the first column's pivot, or after the
/// last column's.
struct PanelPart {
  int first_column, last_column, first_row, last_row;
};

template <bool Wide>
struct Lanes {
  using Type = double __attribute__((vector_size(2 * sizeof(double))));
};
template <>
struct Lanes<true> {
  using Type = double __attribute__((vector_size(4 * sizeof(double))));
};

/// One row of up to three right-hand sides, which share each pass over the factor.
template <int Width>
struct RightHandSides {
  using Lane = std::conditional_t<(Width > 2 && lanes < 4), Vector<Width>,
                                  typename Lanes<(Width > 2)>::Type>;

  static Lane read(const double* x, int row) {
    Lane lane{};
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) lane[c] = x[static_cast<std::ptrdiff_t>(row) * Width + c];
    return lane;
  }
  static void write(double* x, int row, const Lane& lane) {
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) x[static_cast<std::ptrdiff_t>(row) * Width + c] = lane[c];
  }

  /// x ← L⁻¹ x for the columns from k to k + Block.
  template <int Block>
  static void forward(const Panel& panel, int k, int first, int last, double* x) {
    std::array<const double*, Block> column;
    std::array<Lane, Block> y;
#pragma GCC unroll 4
    for (int j = 0; j < Block; ++j) {
      column[j] = panel.column(k + j);
      y[j] = read(x, panel.rows[k + j]);
      if (first > k) continue;
#pragma GCC unroll 4
      for (int i = 0; i < j; ++i) y[j] -= column[i][k + j] * y[i];
      write(x, panel.rows[k + j], y[j]);
    }
    for (int i = std::max(first, k + Block); i < last; ++i) {
      Lane sum = read(x, panel.rows[i]);
#pragma GCC unroll 4
      for (int j = 0; j < Block; ++j) sum -= column[j][i] * y[j];
      write(x, panel.rows[i], sum);
    }
  }

  /// x ← L⁻ᵀ D⁻¹ x for the same columns. The part with the last rows must come first.
  template <int Block>
  static void backward(const Panel& panel, int k, int first, int last, double* x) {
    std::array<const double*, Block> column;
    std::array<Lane, Block> y;
#pragma GCC unroll 4
    for (int j = 0; j < Block; ++j) {
      column[j] = panel.column(k + j);
      y[j] = (last == count(panel.rows) ? column[j][k + j] : 1) * read(x, panel.rows[k + j]);
    }
    for (int i = std::max(first, k + Block); i < last; ++i) {
      const Lane known = read(x, panel.rows[i]);
#pragma GCC unroll 4
      for (int j = 0; j < Block; ++j) y[j] -= column[j][i] * known;
    }
#pragma GCC unroll 4
    for (int j = Block - 1; j >= 0; --j) {
      if (first <= k) {
#pragma GCC unroll 4
        for (int i = j + 1; i < Block; ++i) y[j] -= column[j][k + i] * y[i];
      }
      write(x, panel.rows[k + j], y[j]);
    }
  }

  static void forward(const Panel& panel, PanelPart part, double* x) {
    const auto [begin, end, first, last] = part;
    int k = begin;
    for (; k + 4 <= end; k += 4) forward<4>(panel, k, first, last, x);
    if (end - k == 3) forward<3>(panel, k, first, last, x);
    if (end - k == 2) forward<2>(panel, k, first, last, x);
    if (end - k == 1) forward<1>(panel, k, first, last, x);
  }
  static void backward(const Panel& panel, PanelPart part, double* x) {
    const auto [begin, end, first, last] = part;
    int k = end - (end - begin) % 4;
    if (end - k == 3) backward<3>(panel, k, first, last, x);
    if (end - k == 2) backward<2>(panel, k, first, last, x);
    if (end - k == 1) backward<1>(panel, k, first, last, x);
    while (k > begin) backward<4>(panel, k -= 4, first, last, x);
  }
};

[[gnu::noinline]] inline void substitute_forward(const Panel& panel, PanelPart part, double* x,
                                                 int width) {
  if (width == 1) RightHandSides<1>::forward(panel, part, x);
  if (width == 2) RightHandSides<2>::forward(panel, part, x);
  if (width == 3) RightHandSides<3>::forward(panel, part, x);
}

[[gnu::noinline]] inline void substitute_backward(const Panel& panel, PanelPart part, double* x,
                                                  int width) {
  if (width == 1) RightHandSides<1>::backward(panel, part, x);
  if (width == 2) RightHandSides<2>::backward(panel, part, x);
  if (width == 3) RightHandSides<3>::backward(panel, part, x);
}

inline void substitute_forward(const Panel& panel, std::span<double> x, int width) {
  if (panel.pivots > 0)
    substitute_forward(panel, {0, panel.pivots, 0, count(panel.rows)}, x.data(), width);
}

inline void substitute_backward(const Panel& panel, std::span<double> x, int width) {
  if (panel.pivots > 0)
    substitute_backward(panel, {0, panel.pivots, 0, count(panel.rows)}, x.data(), width);
}

inline void divide_by_pivots(const Panel& panel, std::span<double> x, int width) {
  for (int k = 0; k < panel.pivots; ++k) {
    for (int c = 0; c < width; ++c) x[panel.rows[k] * width + c] *= panel.column(k)[k];
  }
}

}  // namespace lanes_8
}  // namespace stillmesh::detail
