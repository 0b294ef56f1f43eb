#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh {

/// The cells on the two sides of a facet.
struct Facet {
  std::array<int, 2> cells;     ///< On the outer boundary the second is −1.
  std::array<int, 2> opposite;  ///< For each cell, which of its corners is not on the facet.

  /// Whether it has only one cell. On a distributed mesh, that holds where a part ends too.
  [[nodiscard]] bool on_boundary() const { return cells[1] < 0; }
};

namespace detail {

/// Which vertices of a periodic mesh are one.
template <int Dim>
struct Seams {
  Point<Dim> period{};
  std::vector<int>
      twins{};  ///< The vertex that stands for each; empty if the mesh is not periodic.

  [[nodiscard]] int joined(int vertex) const { return twins.empty() ? vertex : twins[vertex]; }
  template <std::size_t N>
  [[nodiscard]] std::array<int, N> joined(std::array<int, N> vertices) const {
    for (int& vertex : vertices) vertex = joined(vertex);
    return vertices;
  }
};

/// The facets of a simplex mesh, and a way to find one from its vertices.
template <int Dim>
class Topology {
 public:
  using Corners = std::array<int, Dim>;

  Topology(int vertices, const std::vector<std::array<int, Dim + 1>>& cells,
           const Seams<Dim>& seams)
      : of_cell(cells.size()), first_(vertices, -1) {
    for (int cell = 0; cell < count(cells); ++cell) {
      for (int opposite = 0; opposite <= Dim; ++opposite) {
        Corners corners;
        for (int i = 0; i < Dim; ++i) corners[i] = cells[cell][i < opposite ? i : i + 1];
        of_cell[cell][opposite] = attach(seams.joined(corners), cell, opposite);
        sort_few(corners);
        if (facets.size() > vertices_of.size()) vertices_of.push_back(corners);
      }
    }
  }

  /// The facet with these vertices, or −1.
  [[nodiscard]] int find(Corners corners) const {
    sort_few(corners);
    if (corners[0] < 0 || corners[0] >= count(first_)) return -1;
    int facet = first_[corners[0]];
    while (facet >= 0 && names_[facet] != corners) facet = next_[facet];
    return facet;
  }

  std::vector<Facet> facets;
  std::vector<Corners> vertices_of;  ///< As the first cell has them.
  std::vector<std::array<int, Dim + 1>> of_cell;

 private:
  int attach(Corners corners, int cell, int opposite) {
    const int known = find(corners);
    if (known < 0) {
      sort_few(corners);
      facets.push_back({{cell, -1}, {opposite, -1}});
      names_.push_back(corners);
      next_.push_back(first_[corners[0]]);
      return first_[corners[0]] = count(facets) - 1;
    }
    Facet& facet = facets[known];
    if (!facet.on_boundary()) {
      fail("the cells ", facet.cells[0], ", ", facet.cells[1], " and ", cell,
           " share one facet: remove the cells that overlap or are listed twice");
    }
    facet.cells[1] = cell;
    facet.opposite[1] = opposite;
    return known;
  }

  std::vector<int> first_;  ///< With `next_`, chains the facets that share their lowest vertex.
  std::vector<int> next_;
  std::vector<Corners> names_;  ///< The joined vertices, sorted.
};

}  // namespace detail
}  // namespace stillmesh
