#pragma once

#include <utility>
#include <vector>

#include "stillmesh/mesh/adapt.hpp"
#include "stillmesh/space/sample.hpp"

namespace stillmesh {

namespace detail {

/// The nodes of a space, each with a cell of `from` to start its search in, if one is known.
template <int Dim>
[[gnu::cold]] std::pair<std::vector<int>, std::vector<Target<Dim>>> nodes_as_targets(
    const Space<Dim>& space, const CellSet<Dim>& from) {
  const auto held = is_whole(from.mesh()) ? overlaps(from.mesh(), space.mesh())
                                          : std::vector<std::pair<int, int>>();
  std::vector<int> nodes;
  std::vector<Target<Dim>> targets;
  Bits listed(space.nodes().size());
  for (const int cell : space.cells()) {
    int near = held.empty() ? -1 : held[cell].first;
    while (near >= 0 && near + 1 < held[cell].second && !from.contains(near)) ++near;
    for (const int node : space.nodes().of_cell(cell)) {
      if (listed.contains(node)) continue;
      listed.insert(node);
      nodes.push_back(node);
      targets.push_back({node_position(space.mesh(), space.order(), node), near});
    }
  }
  return {std::move(nodes), std::move(targets)};
}

}  // namespace detail

/// The field's interpolant on cells of any other mesh. That keeps its order, and is exact where the
/// new cells lie within the old ones. Beyond its own cells it is continued as by `extend`. It
/// throws `InputError` for a mesh with thin walls.
template <int Dim, int Order, int Components>
[[gnu::cold]] Field<Dim, Order, Components> transfer(const Field<Dim, Order, Components>& field,
                                                     const CellSet<Dim>& cells) {
  const CellSet<Dim> from = field.space().cells();
  for (const Mesh<Dim>& mesh : {from.mesh(), cells.mesh()})
    detail::require_without_walls(mesh, "the source or the target of a transfer");
  if (from.empty()) detail::fail("a field on no cells cannot be transferred: give it some");
  const Lagrange<Dim, Order, Components> space(cells);
  const auto [nodes, targets] = detail::nodes_as_targets<Dim>(space, from);
  const auto found = detail::Sampler(field, targets).values;
  std::vector<double> values(static_cast<std::size_t>(space.nodes().size()) * Components);
  for (int i = 0; const std::size_t node : nodes)
    std::copy_n(found[i++].data(), Components, &values[node * Components]);
  detail::node_overlap(cells.mesh(), Order).share(values);
  return {space, std::move(values)};
}

/// The same on those cells of a mesh that overlap the field's. Unless the field has all cells, the
/// two meshes must be of one family: see `adapt`.
template <int Dim, int Order, int Components>
Field<Dim, Order, Components> transfer(const Field<Dim, Order, Components>& field,
                                       const Mesh<Dim>& mesh) {
  const CellSet<Dim> from = field.space().cells();
  return transfer(field, from == all_cells(from.mesh()) ? all_cells(mesh) : transfer(from, mesh));
}

}  // namespace stillmesh
