#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/cut/cut_cells.hpp"

namespace stillmesh::detail {

/// The point of the interface that Newton's method reaches from `x`, if it is nearer than `known`.
template <int Dim>
Point<Dim> project(const LocalShape<Dim>& phi, const Point<Dim>& x, const Point<Dim>& known,
                   double length) {
  const double limit = (known - x).norm();
  Point<Dim> y = x;
  for (int step = 0; step < 20; ++step) {
    const Point<Dim> gradient = numerical_gradient<Dim>(phi, y, length);
    const Point<Dim> normal = direction_of<Dim>(gradient);
    const double distance = phi(y) / gradient.dot(normal);
    y -= distance * normal;
    if (!((y - x).norm() <= 2 * limit)) break;
    if (std::abs(distance) < 1e-6 * length) return (y - x).norm() < limit ? y : known;
  }
  return known;
}

/// The cut cells, and those with a vertex within `width` of the interface. The search spreads out
/// from the cut cells, and measures true distances whatever the level set's scale.
template <int Dim>
Bits find_strip(const Mesh<Dim>& mesh, const ShapeOnMesh<Dim>& shape, const CutCells<Dim>& cells,
                double width) {
  Bits strip = cells.cut;
  if (width == 0) return strip;
  struct Visit {
    int cell;
    Point<Dim> interface;  ///< A point of the interface near the cell.
  };
  std::vector<Visit> queue;
  for (const auto& entry : cells.interface.entries) {
    queue.push_back({entry.entity, cells.interface.points[entry.begin].x});
  }
  Bits tried(mesh.vertex_count());
  for (int next = 0; next < count(queue); ++next) {
    const Visit visit = queue[next];
    const LocalShape<Dim> phi = shape.in(visit.cell);
    for (const int vertex : mesh.cell(visit.cell)) {
      if (!tried.insert(vertex)) continue;
      const Point<Dim>& x = mesh.vertex(vertex);
      Point<Dim> foot = visit.interface;
      if (!phi.is_distance()) foot = project(phi, x, foot, mesh.geometry(visit.cell).size);
      if ((phi.is_distance() ? std::abs(shape.value(vertex)) : (foot - x).norm()) >= width)
        continue;
      for (const auto& use : mesh.around(vertex)) {
        if (strip.insert(use.cell) && shape.cells().contains(use.cell)) {
          queue.push_back({use.cell, foot + mesh.shift_between(visit.cell, use.cell)});
        }
      }
    }
  }
  return strip;
}

}  // namespace stillmesh::detail
