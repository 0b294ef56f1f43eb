#pragma once

#include <optional>

#include "stillmesh/core/warning.hpp"
#include "stillmesh/mesh/cell_map.hpp"

namespace stillmesh {

/// Gives the warning "unjoined" if an outer facet has a cell right behind it. Two pieces of the
/// mesh then touch or overlap without common vertices, and a wall lies hidden between them.
template <int Dim>
std::optional<Warning> check_joined(const Mesh<Dim>& mesh) {
  mesh.require_whole("a search for unjoined pieces");
  const CellSet<Dim> cells = all_cells(mesh.undeformed());
  for (const int facet : mesh.outer_facets()) {
    const CellGeometry<Dim>& cell = mesh.geometry(mesh.facet(facet).cells[0]);
    const Point<Dim> slope = cell.slopes.col(mesh.facet(facet).opposite[0]);
    const Point<Dim> middle = mesh.facet_corners(facet) * Barycentric<Dim - 1>::Constant(1.0 / Dim);
    if (!locate(cells, middle - 1e-3 * slope / slope.squaredNorm())) continue;
    return Warning{"unjoined",
                   detail::text("pieces of the mesh touch or overlap at ", middle,
                                " without common vertices, so a wall lies between them"),
                   "join them, in Gmsh with Coherence or BooleanFragments"};
  }
  return std::nullopt;
}

}  // namespace stillmesh
