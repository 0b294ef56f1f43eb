#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "stillmesh/space/packed_sample.hpp"
#include "stillmesh/space/sample.hpp"

namespace stillmesh::detail {

/// An earlier solution, with its weight in a formula and the shift of the paths back to it.
template <int Dim>
struct Earlier {
  const AnyField<Dim>* field;
  const AnyField<Dim>* shift;  ///< Null if the paths stand still.
  double factor;
  bool has_the_mesh;
};

/// A quadrature point whose path leads to where only a `Sampler` can read.
template <int Dim>
struct FarPath {
  CellPoint<Dim> end;
  double weight;
  Point<Dim> start;
  int level;
};

#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// Adds (Σ factorⱼ uⱼ(x + shiftⱼ), v) over one cell to `out`, but for the points that it puts in
/// `far`.
template <int Dim, int Order, int Components, int ShiftOrder>
void add_path_moments(const CellRule<Dim>& rule, std::span<const Earlier<Dim>> levels,
                      std::span<double> out, std::vector<FarPath<Dim>>& far) {
  using Sample = PackedSample<Dim, Order, Components>;
  struct Ends {
    Packs<Dim + 1> at;
    Packs<Dim> x;
    Pack weight;
    Packs<Components> sum;
  };
  Sample sample;
  std::array<Ends, Sample::capacity> ends;
  PackedLoad<PackedBasis<Dim, Order>::size, Components> load;
  // The integrand has kinks, so it gets all of Gauss's points.
  PackedPoints<Dim> p(rule, 2 * Order, false);
  for (int size = Sample::capacity; size == Sample::capacity;) {
    std::uint64_t used = 0;
    for (size = 0; size < Sample::capacity && p.next(); ++size) {
      ends[size] = {p.at, p.x, p.weight, {}};
      used |= ((std::uint64_t{1} << p.size) - 1) << size * lanes;
    }
    for (int j = 0; j < count(levels); ++j) {
      const auto [field, shift, factor, has_the_mesh] = levels[j];
      if (factor == 0) continue;
      for (int k = 0; k < size; ++k) {
        Packs<Dim> way{};
        if (shift != nullptr) {
          way = PackedField<Dim, ShiftOrder, Dim>(*shift, rule.cell)
                    .weigh(PackedBasis<Dim, ShiftOrder>::values(ends[k].at));
        }
        for (int i = 0; i < Dim; ++i) sample.x[k][i] = ends[k].x[i] + way[i];
      }
      std::uint64_t left = has_the_mesh ? sample.read(*field, rule.cell, used) : used;
      for (int k = 0; k < size && has_the_mesh; ++k) {
        for (int c = 0; c < Components; ++c) ends[k].sum[c] += factor * sample.values[k][c];
      }
      for (; left != 0; left &= left - 1) {
        const int i = std::countr_zero(left);
        const Ends& end = ends[i / lanes];
        far.push_back({{rule.cell, {}}, end.weight[i % lanes], sample.point(i), j});
        for (int m = 0; m <= Dim; ++m) far.back().end.at[m] = end.at[m][i % lanes];
      }
    }
    for (int k = 0; k < size; ++k)
      load.add(PackedBasis<Dim, Order>::values(ends[k].at), ends[k].sum, ends[k].weight);
  }
  load.add_to(out);
}

}  // namespace lanes_8
}  // namespace stillmesh::detail
