#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "stillmesh/mesh/box_mesh.hpp"
#include "stillmesh/mesh/mesh.hpp"
#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {
namespace detail {

/// Freudenthal's split of an M-simplex into order^M equal parts, each as the lattice points of its
/// corners. Repeated splits give at most three shapes (Bey 2000), so cells do not degenerate.
template <int M>
std::vector<std::array<std::array<int, M + 1>, M + 1>> split_simplex(int order) {
  // In the coordinates order ≥ y₁ ≥ … ≥ y_M ≥ 0 the parts are Kuhn's simplices of unit cubes.
  std::array<int, M> strides{};
  int points = 1;
  for (int i = 0; i < M; ++i, points *= order + 2) strides[i] = points;
  std::vector<std::array<std::array<int, M + 1>, M + 1>> parts;
  for (int lowest = 0; lowest < points; ++lowest) {
    split_box<M>(lowest, strides, [&](const auto& corners) {
      std::array<std::array<int, M + 1>, M + 1> part{};
      for (int c = 0; c <= M; ++c) {
        int above = order;
        for (int i = 0; i <= M; ++i) {
          const int y = i < M ? corners[c] / strides[i] % (order + 2) : 0;
          if (y > above) return;
          part[c][i] = above - y;
          above = y;
        }
      }
      parts.push_back(part);
    });
  }
  return parts;
}

/// The same split, with each corner as its number in the Lagrange basis. With `opposite`, the split
/// of the facet opposite that corner.
template <int Dim, int M>
std::vector<std::array<int, M + 1>> split_by_nodes(int order, int opposite = Dim + 1) {
  const AnyBasis<Dim> basis(order);
  std::vector<std::array<int, M + 1>> parts;
  for (const auto& part : split_simplex<M>(order)) {
    auto& locals = parts.emplace_back();
    for (int c = 0; c <= M; ++c) {
      std::array<int, Dim + 1> point{};
      for (int i = 0; i <= M; ++i) point[i < opposite ? i : i + 1] = part[c][i];
      while (basis.lattice(locals[c]) != point) ++locals[c];
    }
  }
  return parts;
}

}  // namespace detail

/// Halves every edge: a triangle becomes four, a tetrahedron eight. Boundaries keep their names.
template <int Dim>
Mesh<Dim> refine(const Mesh<Dim>& mesh) {
  detail::require_cell_count(static_cast<double>(mesh.cell_count()) * (1 << Dim));
  detail::require_plain(mesh, "refined");
  const Nodes<Dim>& nodes = mesh.nodes(2);
  const auto append = [&](auto& list, int cell, const auto& parts) {
    for (auto part : parts) {
      for (int& corner : part) corner = nodes.of_cell(cell)[corner];
      list.push_back(part);
    }
  };

  std::vector<Point<Dim>> vertices(nodes.size());
  for (int i = 0; i < nodes.size(); ++i) vertices[i] = nodes.position(i);
  std::vector<typename Mesh<Dim>::Cell> cells;
  const auto children = detail::split_by_nodes<Dim, Dim>(2);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) append(cells, cell, children);

  Boundaries<Dim> boundaries;
  for (const auto& name : mesh.boundary_names()) boundaries[name] = {};
  for (int opposite = 0; opposite <= Dim; ++opposite) {
    const auto halves = detail::split_by_nodes<Dim, Dim - 1>(2, opposite);
    for (const auto& name : mesh.boundary_names()) {
      for (const int i : mesh.named_facets(name)) {
        const Facet& facet = mesh.facet(i);
        if (facet.opposite[0] == opposite) append(boundaries[name], facet.cells[0], halves);
      }
    }
  }
  const Mesh<Dim> finer(std::move(vertices), std::move(cells), boundaries);
  return detail::distributed_like(mesh, finer);
}

}  // namespace stillmesh
