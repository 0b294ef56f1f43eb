#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "stillmesh/space/field.hpp"

namespace stillmesh {
namespace detail {

/// Collects several proposals for the values at some nodes, and averages them.
class NodeAverages {
 public:
  explicit NodeAverages(int components) : components_(components) {}

  template <class ValueOf>
  void propose(int node, const ValueOf& value_of) {
    proposals_.emplace_back(node, count(values_));
    for (int c = 0; c < components_; ++c) values_.push_back(value_of(c));
  }

  /// The proposals of all parts of the mesh count.
  template <int Dim>
  void write_to(std::vector<double>& values, const Mesh<Dim>& mesh, int order) {
    if (!is_whole(mesh)) return write_shared(values, node_overlap(mesh, order));
    std::sort(proposals_.begin(), proposals_.end());
    for (int first = 0, last = 0; first < count(proposals_); first = last) {
      const int node = proposals_[first].first;
      while (last < count(proposals_) && proposals_[last].first == node) ++last;
      for (int c = 0; c < components_; ++c) {
        double sum = 0;
        for (int i = first; i < last; ++i) sum += values_[proposals_[i].second + c];
        values[static_cast<std::size_t>(node) * components_ + c] = sum / (last - first);
      }
    }
  }

 private:
  void write_shared(std::vector<double>& values, const Overlap& overlap) const {
    std::vector<double> sums(values.size());
    std::vector<double> counts(values.size() / components_);
    for (const auto& [node, first] : proposals_) {
      ++counts[node];
      for (int c = 0; c < components_; ++c) sums[node * components_ + c] += values_[first + c];
    }
    overlap.add_up(sums);
    overlap.add_up(counts);
    for (int i = 0; i < count(values); ++i) {
      if (counts[i / components_] > 0) values[i] = sums[i] / counts[i / components_];
    }
  }

  int components_;
  std::vector<std::pair<int, int>> proposals_;
  std::vector<double> values_;
};

/// The field on one more layer of cells, all those that share a vertex with it and are `wanted`.
/// With `smooth`, their new nodes take the neighbours' polynomials, else the neighbours' values.
template <int Dim>
AnyField<Dim> add_layer(const AnyField<Dim>& field, const Bits& wanted, bool smooth) {
  const Space<Dim>& space = field.space();
  const Mesh<Dim>& mesh = space.mesh();
  const AnyBasis<Dim> basis(space.order());
  const Nodes<Dim>& vertices = mesh.nodes(1);
  Bits cells = space.cells().bits();
  NodeAverages averages(space.components());
  std::vector<int> sources;
  for (const int cell : wanted& mesh.owned_cells()) {
    // The neighbours that share the most vertices lie nearest.
    sources.clear();
    for (const int vertex : vertices.of_cell(cell)) {
      for (const auto& use : vertices.uses(vertex)) {
        if (space.cells().contains(use.cell)) sources.push_back(use.cell);
      }
    }
    if (sources.empty()) continue;
    const auto shared = [&](int other) {
      return std::count(sources.begin(), sources.end(), other);
    };
    int source = sources[0];
    for (const int other : sources) source = shared(other) > shared(source) ? other : source;
    cells.insert(cell);

    const CellMap<Dim> here(mesh, cell);
    const CellMap<Dim> there(mesh, source);
    for (int i = 0; i < basis.size(); ++i) {
      const int node = space.nodes().of_cell(cell)[i];
      if (space.has_node(node)) continue;
      Barycentric<Dim> at =
          there.barycentric(here.position(basis.node(i)) + mesh.shift_between(cell, source));
      if (!smooth) at = at.cwiseMax({}) / at.cwiseMax({}).sum();
      averages.propose(node, [&](int c) { return field.evaluate({source, at}, c); });
    }
  }
  std::vector<double> values = field.values();
  node_overlap(mesh, space.order()).share(values);
  averages.write_to(values, mesh, space.order());
  mesh.unite(cells);
  return {Space<Dim>({mesh, std::move(cells)}, space.order(), space.components()),
          std::move(values)};
}

template <int Dim>
AnyField<Dim> extend(AnyField<Dim> field, const CellSet<Dim>& cells) {
  for (bool first = true;; first = false) {
    const CellSet<Dim> known = field.space().cells();
    const Bits missing = (cells - known).bits();
    if (everywhere(known.mesh(), missing.empty())) return field;
    field = add_layer(field, missing, first);
    if (field.space().cells() != known) continue;
    // The missing cells lie apart, so the field must cross the gap.
    field = add_layer(field, (all_cells(known.mesh()) - known).bits(), first);
    if (field.space().cells() == known && !missing.empty()) {
      fail("a field cannot be extended to cell ", *missing.begin(),
           ", which is not connected to its own cells: give it values there");
    }
  }
}

/// Lou and Lehrenfeld's transfer (SIAM J. Numer. Anal. 60, 2022): each cell's polynomial is read
/// where the new map puts the cell's nodes, and shared nodes are averaged.
template <int Dim>
AnyField<Dim> transfer(const AnyField<Dim>& field, const Mesh<Dim>& to) {
  const Space<Dim>& space = field.space();
  const Mesh<Dim>& from = space.mesh();
  if (from == to) return field;
  Bits moved(to.cell_count());
  if (from.deformation() != nullptr) moved |= from.deformation()->cells;
  if (to.deformation() != nullptr) moved |= to.deformation()->cells;

  const AnyBasis<Dim> basis(space.order());
  NodeAverages averages(space.components());
  for (const int cell : moved& space.cells().bits() & to.owned_cells()) {
    const CellMap<Dim> before(from, cell);
    const CellMap<Dim> after(to, cell);
    for (int i = 0; i < basis.size(); ++i) {
      const CellPoint<Dim> point{cell, before.barycentric(after.position(basis.node(i)))};
      averages.propose(space.nodes().of_cell(cell)[i],
                       [&](int c) { return field.evaluate(point, c); });
    }
  }
  std::vector<double> values = field.values();
  averages.write_to(values, to, space.order());
  return {Space<Dim>({to, space.cells().bits()}, space.order(), space.components()),
          std::move(values)};
}

}  // namespace detail

/// The field on `cells` as well as on its own, and on their mesh's map if that differs from its
/// own. The first layer of new cells continues its polynomials, which keeps the order. Further
/// layers repeat the nearest values, since polynomials grow without bound. No value crosses a thin
/// wall.
template <int Dim, int Order, int Components>
Field<Dim, Order, Components> extend(const Field<Dim, Order, Components>& field,
                                     const CellSet<Dim>& cells) {
  return Field<Dim, Order, Components>(
      detail::transfer<Dim>(detail::extend<Dim>(field, cells), cells.mesh()));
}

}  // namespace stillmesh
