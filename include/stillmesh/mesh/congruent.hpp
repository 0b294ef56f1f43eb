#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "stillmesh/mesh/mesh.hpp"

namespace stillmesh::detail {

/// For each of some items, the first one with the same array of integers for its key.
template <class KeyOf>
std::vector<int> first_with_key(int items, const KeyOf& key_of) {
  std::vector<int> first(items);
  std::vector<int> table(std::bit_ceil(2 * first.size()), -1);
  for (int item = 0; item < items; ++item) {
    const auto key = key_of(item);
    std::uint64_t hash = 0;
    for (const std::int64_t part : key)
      hash = std::rotl((hash ^ static_cast<std::uint64_t>(part)) * 0x9E37'79B9'7F4A'7C15U, 27);
    std::size_t place = hash % table.size();
    while (table[place] >= 0 && key_of(table[place]) != key) place = (place + 1) % table.size();
    if (table[place] < 0) table[place] = item;
    first[item] = table[place];
  }
  return first;
}

/// For each straight cell, the first one of the mesh that is a shifted copy of it, corner by
/// corner. Their edges agree to 2⁻⁴⁰ of the longest, and mostly to the rounding of the vertices.
template <int Dim>
[[gnu::cold]] std::vector<int> first_congruent_cells(const Mesh<Dim>& mesh) {
  return first_with_key(mesh.cell_count(), [&](int cell) {
    const Simplex<Dim> corners = mesh.corners(cell);
    // The odd factor keeps round lengths away from the powers of 2.
    const int exponent = std::ilogb(1.1234 * mesh.geometry(cell).diameter);
    const double scale = std::ldexp(1.0, 40 - exponent);
    std::array<std::int64_t, Dim * Dim + 1> key{exponent};
    for (int i = 0; i < Dim * Dim; ++i)
      key[i + 1] = std::llround(scale * (corners(i % Dim, 1 + i / Dim) - corners(i % Dim, 0)));
    return key;
  });
}

/// The same for the pair of cells at each inner facet.
template <int Dim>
[[gnu::cold]] std::vector<int> first_congruent_patches(const Mesh<Dim>& mesh) {
  const std::vector<int> models = first_congruent_cells(mesh);
  return first_with_key(mesh.facet_count(), [&](int facet) {
    const auto& [cells, opposite] = mesh.facet(facet);
    if (cells[1] < 0) return std::array{-1, -1, -1, -1};
    return std::array{models[cells[0]], models[cells[1]], opposite[0], opposite[1]};
  });
}

}  // namespace stillmesh::detail
