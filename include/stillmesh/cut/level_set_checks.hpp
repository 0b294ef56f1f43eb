#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "stillmesh/core/root.hpp"
#include "stillmesh/cut/shape_on_mesh.hpp"
#include "stillmesh/element/gauss.hpp"
#include "stillmesh/geometry/shape_finder.hpp"

// Level sets that a cut would take in silence for other ones.
namespace stillmesh::detail {

/// The zero on the edge between a cell's extreme corners, if the level set grows from it like a
/// higher power of the distance, to both sides.
template <int Dim>
std::optional<Point<Dim>> flat_zero(const Mesh<Dim>& mesh, const ShapeOnMesh<Dim>& shape,
                                    int cell) {
  const Barycentric<Dim> values = shape.values(mesh.cell(cell));
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  if (!(*least < 0 && *most > 0)) return std::nullopt;
  const Point<Dim> from = mesh.vertex(mesh.cell(cell)[least - values.begin()]);
  const Point<Dim> way = mesh.vertex(mesh.cell(cell)[most - values.begin()]) - from;
  const auto level = [&, local = shape.in(cell)](double t) { return local(from + t * way); };
  const double root = bracketed_root(level, 0, 1, *least, *most);
  for (const double step : {-root / 64, (1 - root) / 64}) {
    if (!(std::abs(level(root + 2 * step)) > 2.7 * std::abs(level(root + step))))
      return std::nullopt;
  }
  return from + root * way;
}

/// Quadrature on {φ = 0} divides by |∇φ|. Single points without a slope, where surfaces cross, do
/// no harm.
template <int Dim>
void require_slope(const Mesh<Dim>& mesh, const ShapeOnMesh<Dim>& shape) {
  Vector<2> cells;  // those with a zero, and with a flat one
  std::optional<Point<Dim>> place;
  for (const int cell : shape.cells() & mesh.owned_cells()) {
    const Barycentric<Dim> values = shape.values(mesh.cell(cell));
    if (values.minCoeff() >= 0 || values.maxCoeff() <= 0 || shape.in(cell).is_distance()) continue;
    const auto zero = flat_zero(mesh, shape, cell);
    cells += Vector<2>{1, zero ? 1 : 0};
    if (!place) place = zero;
  }
  cells = global_sum(mesh, cells);
  if (place && cells[1] >= std::max(3.0, cells[0] / 20)) {
    fail("the level set has no slope where it is 0, as at ", *place,
         ": give one that grows like the distance, such as a root of this one");
  }
}

/// Compares the domain on the two sides of each periodic seam.
template <int Dim>
void require_periodic(const Mesh<Dim>& mesh, const Shape<Dim>& shape, const Bits& near) {
  if (mesh.period().isZero()) return;
  const ShapeFinder<Dim> finder(shape);
  for (const int cell : near& mesh.owned_cells()) {
    for (int opposite = 0; opposite <= Dim; ++opposite) {
      const int other = mesh.neighbour(cell, opposite);
      const Point<Dim> shift = other < 0 ? Point<Dim>() : mesh.shift_between(cell, other);
      if (shift.isZero()) continue;
      Simplex<Dim, Dim - 1> corners;
      for (int i = 0; i < Dim; ++i)
        corners.col(i) = mesh.corners(cell).col(i < opposite ? i : i + 1);
      const Bounds<Dim> box = bounds_of<Dim, Dim>(mesh.corners(cell));
      const NearShape<Dim> here = finder.near(box);
      const NearShape<Dim> there = finder.near({box.lower + shift, box.upper + shift});
      for (const auto& gauss : gauss_rule<Dim - 1>(9)) {
        const Point<Dim> x = corners * gauss.at;
        const bool has = here(x) < 0;
        if (has == (there(x + shift) < 0)) continue;
        const double scale =
            std::abs(shape(mesh.corners(cell).col(opposite)) - shape(corners.col(0)));
        if (std::min(std::abs(shape(x)), std::abs(shape(x + shift))) <= 1e-3 * scale) continue;
        fail("the mesh is periodic and the domain is not: it has ", has ? x : x + shift,
             " but lacks ", has ? x + shift : x,
             ": repeat a shape with tiled(mesh, shape), or give a periodic level set");
      }
    }
  }
}

}  // namespace stillmesh::detail
