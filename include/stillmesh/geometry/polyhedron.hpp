#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/geometry/shells.hpp"

namespace stillmesh {

/// Three corners in space, one to a column.
using Triangle = Simplex<3, 2>;

/// The solid within closed surfaces of any number of triangles, with every edge sharp.
///
/// Surfaces that overlap, touch or repeat give their union. The triangles may face either way. A
/// surface that lies within another is a cavity, unless all triangles of both face outward, or all
/// inward.
///
/// Cracks are closed if they are narrower than `precision` times the largest coordinate; the
/// default suits single precision. For a hole it throws `InputError`, with the place.
template <int Dim = 3>
Shape<Dim> polyhedron(std::vector<Triangle> triangles, double precision = 1e-6) {
  detail::require_not_negative("a polyhedron's precision", precision);
  double largest = 0;
  for (const Triangle& triangle : triangles) largest = std::max(largest, triangle.maxAbs());
  detail::TriangleSoup<Dim> soup(std::exchange(triangles, {}), precision * largest);
  return detail::faceted_shape<Dim>(detail::ShellFinder<Dim>(std::move(soup)).facets);
}

}  // namespace stillmesh
