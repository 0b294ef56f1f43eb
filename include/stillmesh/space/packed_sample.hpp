#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "stillmesh/mesh/walk.hpp"
#include "stillmesh/space/packed_field.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// Up to 64 points near one cell, at which a field is read. Each cell that one of them walks to
/// serves all that lie in it.
template <int Dim, int Order, int Components>
struct PackedSample {
  static constexpr int capacity = 64 / lanes;

  /// Reads the points that have their bit in `open`. It returns the bits of those that it leaves to
  /// a `Sampler`, with the value 0: beyond this part of the mesh or the field, or in deformed
  /// cells.
  [[gnu::noinline]] std::uint64_t read(const AnyField<Dim>& field, int near, std::uint64_t open) {
    const Mesh<Dim>& mesh = field.space().mesh();
    std::uint64_t left = 0;
    while (open != 0) {
      const int first = std::countr_zero(open);
      const Point<Dim> lead = point(first);
      const auto found = walk(mesh, near, lead);
      if (found) {
        const int cell = found->cell;
        const bool serves = field.space().cells().contains(cell) && !mesh.is_deformed(cell);
        const Point<Dim> seam = seen_from(mesh, cell, lead) - lead;
        const std::uint64_t within = read_in(field, cell, seam, serves, open);
        open &= ~within;
        if (!serves) left |= within;
      }
      left |= open & std::uint64_t{1} << first;
      open &= ~left;
    }
    for (std::uint64_t rest = left; rest != 0; rest &= rest - 1) {
      const int i = std::countr_zero(rest);
      for (Pack& value : values[i / lanes]) value[i % lanes] = 0;
    }
    return left;
  }

  [[nodiscard]] Point<Dim> point(int i) const {
    Point<Dim> result;
    for (int c = 0; c < Dim; ++c) result[c] = x[i / lanes][c][i % lanes];
    return result;
  }

  std::array<Packs<Dim>, capacity> x;
  std::array<Packs<Components>, capacity> values{};  ///< Other lanes keep finite numbers.

 private:
  /// Returns the bits of the open points that lie in the cell.
  std::uint64_t read_in(const AnyField<Dim>& field, int cell, const Point<Dim>& seam, bool serves,
                        std::uint64_t open) {
    const CellGeometry<Dim>& geometry = field.space().mesh().geometry(cell);
    const Point<Dim> origin = geometry.origin - seam;
    const Pack bits =
        pack_of([](int lane) { return std::bit_cast<double>(std::uint64_t{1} << lane); });
    using Mask = decltype(bits < bits);
    std::uint64_t all = 0;
    for (int k = std::countr_zero(open) / lanes; k < capacity && open >> k * lanes != 0; ++k) {
      Packs<Dim + 1> at{in_all_lanes(1)};
#pragma GCC unroll 12
      for (int i = 0; i < (Dim + 1) * Dim; ++i)
        at[i / Dim] += geometry.slopes(i % Dim, i / Dim) * (x[k][i % Dim] - origin[i % Dim]);
      Pack least = at[0];
#pragma GCC unroll 3
      for (int j = 1; j <= Dim; ++j) least = at[j] < least ? at[j] : least;
      const std::uint64_t within = not_negative(least + 2e-12) & open >> k * lanes;
      all |= within << k * lanes;
      if (within == 0 || !serves) continue;
      const auto here = PackedField<Dim, Order, Components>(field, cell)
                            .weigh(PackedBasis<Dim, Order>::values(at));
      const Mask taken = (reinterpret_cast<Mask>(bits) & static_cast<int>(within)) != 0;
#pragma GCC unroll 4
      for (int c = 0; c < Components; ++c) values[k][c] = taken ? here[c] : values[k][c];
    }
    return all;
  }
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
