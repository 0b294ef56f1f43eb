#pragma once

#include <type_traits>
#include <vector>

#include "stillmesh/core/bindings.hpp"
#include "stillmesh/space/field.hpp"

namespace stillmesh {

/// Given values at some nodes of a space.
template <int Dim>
struct Dirichlet {
  Space<Dim> space;               ///< One of the spaces that the problem is solved for.
  std::vector<int> nodes;         ///< Their numbers in `Space::nodes`.
  std::vector<double> values;     ///< One for each component of each of `nodes`.
  std::vector<int> components{};  ///< Those that are fixed, counted from 0. Without any, all are.

  /// The same condition for one component alone, as on a roller or a plane of symmetry. The others
  /// stay free.
  [[nodiscard]] Dirichlet only(int component) const {
    detail::require_between("the component", component, 0, space.components() - 1);
    return {space, nodes, values, {component}};
  }
};

namespace detail {

template <int Dim>
bool fixes(const Dirichlet<Dim>& condition, int component) {
  bool listed = condition.components.empty();
  for (const int one : condition.components) listed = listed || one == component;
  return listed;
}

template <int Dim>
void require_fit(const Dirichlet<Dim>& condition, const Product<Dim>& spaces) {
  const Space<Dim>& space = spaces.factors()[spaces.index_of(condition.space)];
  for (const int node : condition.nodes)
    require_between("a fixed node", node, 0, space.nodes().size() - 1);
  for (const int c : condition.components)
    require_between("a fixed component", c, 0, space.components() - 1);
  if (condition.values.size() < condition.nodes.size() * space.components()) {
    fail("a condition has ", condition.values.size(), " values for ", condition.nodes.size(),
         " nodes: give one for each component of each");
  }
}

/// A node that one process holds is held on all.
template <int Dim>
Dirichlet<Dim> held_at_zero(const Space<Dim>& space, Bits nodes) {
  node_overlap(space.mesh(), space.order()).unite(nodes);
  Dirichlet<Dim> result{space, {}, {}};
  for (const int node : nodes) result.nodes.push_back(node);
  result.values.resize(result.nodes.size() * space.components());
  return result;
}

}  // namespace detail

/// Holds a space's functions at 0 at one node, the first of the first of some cells. That fixes the
/// level of a pressure.
template <int Dim>
Dirichlet<Dim> pin(const Space<Dim>& space, const CellSet<Dim>& cells) {
  const CellSet<Dim> both = cells & space.cells();
  const int cell = both.bits().empty() ? -1 : *both.begin();
  const double number = cell < 0 ? detail::infinity : detail::global_number(space.mesh(), cell);
  detail::Bits held(space.nodes().size());
  if (number == detail::global_min(space.mesh(), number) && cell >= 0)
    held.insert(space.nodes().of_cell(cell)[0]);
  return detail::held_at_zero(space, std::move(held));
}

/// Holds a space's functions at 0 on some facets.
template <int Dim>
Dirichlet<Dim> dirichlet(const Space<Dim>& space, const FacetSet<Dim>& facets) {
  const Nodes<Dim>& nodes = space.nodes();
  detail::Bits held(nodes.size());
  for (const int i : FacetSet<Dim>(space.mesh()) | facets) {
    const Facet& facet = space.mesh().facet(i);
    for (int side = 0; side < (facet.on_boundary() ? 1 : 2); ++side) {
      if (!space.cells().contains(facet.cells[side])) continue;
      for (int local = 0; local < nodes.per_cell(); ++local) {
        if (nodes.on_facet(local, facet.opposite[side])) {
          held.insert(nodes.of_cell(facet.cells[side])[local]);
        }
      }
    }
  }
  return detail::held_at_zero(space, std::move(held));
}

/// Holds a space's functions at `value(x)`, or a constant `value`, on some facets. On a
/// `separated` mesh, each side of a wall takes only its own values.
template <int Dim, int Order, int Components, class Function>
Dirichlet<Dim> dirichlet(const Lagrange<Dim, Order, Components>& space, const FacetSet<Dim>& facets,
                         const Function& value) {
  Dirichlet<Dim> result = dirichlet<Dim>(space, facets);
  result.values.clear();
  for (const int node : result.nodes) {
    const Point<Dim> x = detail::node_position(space.mesh(), Order, node);
    const Vector<Components> given(detail::value_at(value, x));
    if (!given.allFinite())
      detail::fail("a boundary value is ", given, " at ", x, ": make it finite");
    result.values.insert(result.values.end(), given.begin(), given.end());
  }
  if (const auto* layers = space.mesh().layers()) {
    const FacetSet<Dim> own = FacetSet<Dim>(space.mesh()) | facets;
    layers->continue_data({&space.mesh(), &own.bits(), Order, Components, &result.nodes,
                           &result.values, [&](const Point<Dim>& x, int c) {
                             return Vector<Components>(detail::value_at(value, x))[c];
                           }});
  }
  return result;
}

/// Lets `auto [space, nodes, values] = condition` name those three members.
template <std::size_t I, detail::IsA<Dirichlet> Condition>
auto&& get(Condition&& condition) {
  return detail::member<I, Condition>(condition.space, condition.nodes, condition.values);
}

}  // namespace stillmesh

template <int Dim>
struct std::tuple_size<stillmesh::Dirichlet<Dim>> : std::integral_constant<std::size_t, 3> {};
template <std::size_t I, int Dim>
struct std::tuple_element<I, stillmesh::Dirichlet<Dim>>
    : stillmesh::detail::MemberType<I, stillmesh::Dirichlet<Dim>> {};
