#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "stillmesh/mesh/topology.hpp"

namespace stillmesh {

/// Named parts of the boundary: for each name, the vertices of each of its facets.
template <int Dim>
using Boundaries = std::map<std::string, std::vector<std::array<int, Dim>>>;

namespace detail {

/// What a whole mesh is made from.
template <int Dim>
struct MeshLists {
  std::vector<Point<Dim>> vertices{};
  std::vector<std::array<int, Dim + 1>> cells{};
  Boundaries<Dim> boundaries{};
  Seams<Dim> seams{};
};

/// How a mesh came from its root mesh. Each root cell has a binary tree of bisections, whose leaves
/// are the mesh's cells, in their order. Each part of a mesh knows all of it.
template <int Dim>
struct Ancestry {
  std::shared_ptr<const MeshLists<Dim>> roots;
  std::vector<char> splits;  ///< For each node of the trees, in preorder, whether it is bisected.
};

/// What a mesh keeps when it is shared out anew.
template <int Dim>
struct MeshTraits {
  std::shared_ptr<const Ancestry<Dim>> ancestry{};  ///< Null for a mesh that is its own root.
  bool is_axisymmetric = false;
};

}  // namespace detail
}  // namespace stillmesh
