#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "stillmesh/core/parallel.hpp"
#include "stillmesh/space/field.hpp"

namespace stillmesh::detail {

template <int Dim>
struct Peak {
  double square = 0;
  Point<Dim> x{};
};

/// The first node of some cells at which |`scale(cell)` · field| is largest, and the square of
/// that.
template <int Dim, int Order, int Components, class Scale>
Peak<Dim> peak_of(const Field<Dim, Order, Components>& field, const Bits& cells,
                  const Scale& scale) {
  constexpr int run = 1024;
  const Space<Dim> space = field.space();
  const int cell_count = space.mesh().cell_count();
  std::vector<Peak<Dim>> peaks((cell_count + run - 1) / run);
  parallel_runs(cell_count, run, [&](int first, int last) {
    Peak<Dim> peak;
    for (int cell = first; cell < last; ++cell) {
      if (!cells.contains(cell)) continue;
      const double factor = scale(cell);
      for (const int node : space.nodes().of_cell(cell)) {
        const double* value = &field.values()[static_cast<std::size_t>(node) * Components];
        double square = 0;
        for (int c = 0; c < Components; ++c) square += value[c] * value[c];
        square *= factor * factor;
        if (square > peak.square) peak = {square, space.nodes().position(node)};
      }
    }
    peaks[first / run] = peak;
  });
  return *std::max_element(peaks.begin(), peaks.end(),
                           [](const auto& a, const auto& b) { return a.square < b.square; });
}

}  // namespace stillmesh::detail
