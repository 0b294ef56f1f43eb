#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {
namespace detail {

/// Gives each node on a thin wall one copy for each side. A side is a group of the cells around the
/// node that hang together through other facets, so a node on a wall's free rim stays one. This is
/// the doubling of Hansbo and Hansbo (2004), for a wall that runs between cells.
template <int Dim>
class NodeSplitter {
 public:
  static Mesh<Dim> divided(const Mesh<Dim>& mesh, const Bits& walls) {
    auto data = std::make_shared<typename Mesh<Dim>::Data>(*mesh.data_);
    data->thin_walls |= walls;
    data->split_nodes = split;
    Mesh<Dim> result = mesh;
    result.data_ = std::move(data);
    return result;
  }

 private:
  using Use = typename Nodes<Dim>::Use;

  static void split(const Mesh<Dim>& mesh, Nodes<Dim>& nodes) {
    Bits on_walls(nodes.size());
    for (const int i : mesh.data_->thin_walls) {
      const Facet& facet = mesh.facet(i);
      for (int local = 0; local < nodes.per_cell(); ++local) {
        if (nodes.on_facet(local, facet.opposite[0]))
          on_walls.insert(nodes.of_cell(facet.cells[0])[local]);
      }
    }
    for (const int node : on_walls) {
      std::vector<Use> rest(nodes.uses(node).begin(), nodes.uses(node).end());
      take_side(mesh, nodes, rest);  // the first side keeps the number
      while (!rest.empty()) {
        for (const auto& [cell, local] : take_side(mesh, nodes, rest))
          nodes.of_cell_[static_cast<std::size_t>(cell) * nodes.per_cell() + local] = nodes.size();
        nodes.positions_.push_back(nodes.position(node));
        nodes.originals_.push_back(node);
      }
    }
    nodes.find_uses();
  }

  /// Moves the first cell out of `rest`, and all that it reaches without crossing a wall.
  static std::vector<Use> take_side(const Mesh<Dim>& mesh, const Nodes<Dim>& nodes,
                                    std::vector<Use>& rest) {
    std::vector<Use> side{rest.front()};
    rest.erase(rest.begin());
    for (int next = 0; next < count(side); ++next) {
      const Use here = side[next];
      for (int i = 0; i <= Dim; ++i) {
        if (!nodes.on_facet(here.local, i) || mesh.is_thin_wall(mesh.facets_of(here.cell)[i]))
          continue;
        std::erase_if(rest, [&](const Use& use) {
          if (use.cell != mesh.neighbour(here.cell, i)) return false;
          side.push_back(use);
          return true;
        });
      }
    }
    return side;
  }
};

}  // namespace detail

/// A new mesh with the same cells, facets and vertices as that of `walls`, in which these inner
/// facets are thin walls. Each node on them comes once for each side, so a field may jump there,
/// and neither a ghost penalty nor `extend` crosses them. Refine a mesh before it gets walls. It
/// throws `InputError` for an outer facet, and for a mesh that is deformed or distributed.
template <int Dim>
Mesh<Dim> with_thin_walls(const FacetSet<Dim>& walls) {
  const Mesh<Dim>& mesh = walls.mesh();
  mesh.require_whole("a thin wall");
  if (mesh.layers() != nullptr)
    detail::fail("a separated mesh cannot get thin walls: use the mesh that it was made from");
  if (mesh.deformation() != nullptr)
    detail::fail("a deformed mesh cannot get thin walls: add them first, and then deform it");
  for (const int facet : walls& boundary_facets(mesh)) {
    detail::fail("a thin wall has an outer facet, at ", mesh.facet_corners(facet).col(0),
                 ": subtract boundary_facets(mesh)");
  }
  return detail::NodeSplitter<Dim>::divided(mesh, walls.bits());
}

/// The facets that `with_thin_walls` has made walls of. `on_facets` integrates over them, with the
/// `jump` between the sides, and `dirichlet` holds both sides.
template <int Dim>
FacetSet<Dim> thin_walls(const Mesh<Dim>& mesh) {
  FacetSet<Dim> walls(mesh);
  for (int facet = 0; facet < mesh.facet_count(); ++facet) {
    if (mesh.is_thin_wall(facet)) walls.insert(facet);
  }
  return walls;
}

}  // namespace stillmesh
