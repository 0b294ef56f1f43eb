#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/cut/cut_cells.hpp"

namespace stillmesh::detail {

/// The nodal values of the polynomial that fits the data best at some points of a cell, with a row
/// for each of the nodes `locals`. What the points leave open is drawn to the data's mean.
template <int Dim>
Dense fit_data(const BoundaryData<Dim>& data, int cell, const std::vector<int>& locals,
               const std::vector<RulePoint<Dim>>& points) {
  const int size = count(locals);
  Dense mass(size, size);
  Dense loads(size, data.components);
  for (const RulePoint<Dim>& point : points) {
    const auto basis =
        AnyBasis<Dim>(data.order).values(data.mesh->geometry(cell).barycentric(point.x));
    const double pull = 1e-15 * point.weight;
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j)
        mass(i, j) += point.weight * basis[locals[i]] * basis[locals[j]];
      mass(i, i) += pull;
    }
    for (int c = 0; c < data.components; ++c) {
      const double value = data.value(point.x, c);
      for (int i = 0; i < size; ++i)
        loads(i, c) += (point.weight * basis[locals[i]] + pull) * value;
    }
  }
  return solve_dense(std::move(mass), std::move(loads));
}

/// At a wall, a node of one side may lie where the data are those of the other. It gets the value
/// of the polynomial that fits the data on its own side, in the facet that has most of that.
template <int Dim>
void continue_beyond_walls(const Shape<Dim>& domain, const BoundaryData<Dim>& data) {
  const Mesh<Dim>& mesh = *data.mesh;
  const Nodes<Dim>& nodes = mesh.nodes(data.order);
  const auto solids = domain.solid_pointers();
  CurvedCutter<Dim, Dim - 1> cutter(2 * data.order);
  std::vector<double> most(data.nodes->size());
  for (const int facet : *data.facets & mesh.outer_facets()) {
    const int cell = mesh.facet(facet).cells[0];
    if (cutter.split(mesh.facet_corners(facet), {solids, domain.sign()}, false) != Side::cut)
      continue;
    std::vector<RulePoint<Dim>>& points = cutter.rule.inside;
    std::erase_if(points, [&](const auto& point) { return mesh.holder(cell, point.x) != cell; });
    double wet = 0;
    for (const RulePoint<Dim>& point : points) wet += point.weight;
    if (points.empty()) continue;
    std::vector<int> locals;
    for (int local = 0; local < nodes.per_cell(); ++local) {
      if (nodes.on_facet(local, mesh.facet(facet).opposite[0])) locals.push_back(local);
    }
    const Dense fit = fit_data(data, cell, locals, points);
    for (int i = 0; i < count(locals); ++i) {
      const int node = nodes.of_cell(cell)[locals[i]];
      const auto found = std::lower_bound(data.nodes->begin(), data.nodes->end(), node);
      const auto place = found - data.nodes->begin();
      const Point<Dim> x = mesh.corners(cell) * AnyBasis<Dim>(data.order).node(locals[i]);
      if (found == data.nodes->end() || *found != node || wet <= most[place] ||
          (domain(x) < 0 && mesh.holder(cell, x) == cell))
        continue;
      most[place] = wet;
      for (int c = 0; c < data.components; ++c)
        (*data.values)[place * data.components + c] = fit(i, c);
    }
  }
}

}  // namespace stillmesh::detail
