#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "stillmesh/core/bits.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh {

template <int Dim>
class Mesh;

namespace detail {

template <int Dim>
class LayerBuilder;

/// Values that are given on some outer facets, at the nodes of one order.
template <int Dim>
struct BoundaryData {
  const Mesh<Dim>* mesh;
  const Bits* facets;
  int order, components;
  const std::vector<int>* nodes;  ///< In rising order.
  std::vector<double>* values;    ///< For each component of each of them.
  std::function<double(const Point<Dim>& x, int component)> value;
};

/// How a `separated` mesh lies over the one that it was made from. That one's cells, facets and
/// vertices keep their numbers, and the copies follow.
template <int Dim>
struct Layers {
  std::shared_ptr<const Mesh<Dim>> base;
  std::vector<int> base_cells, base_facets;  ///< What each is a copy of.
  Bits divided;                              ///< The cells that have copies, and those copies.
  Bits dry;                                  ///< The cells that lie wholly in the solid.
  /// Of a divided cell and its copies, the one whose side x lies on, or is nearest to.
  std::function<int(int cell, const Point<Dim>& x)> holder;
  std::function<double(const Point<Dim>& x)> level;  ///< Positive in the solid.
  /// Gives the nodes that lie in or beyond a wall the values that continue those of their own side.
  std::function<void(const BoundaryData<Dim>&)> continue_data;
};

}  // namespace detail
}  // namespace stillmesh
