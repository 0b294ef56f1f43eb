#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/geometry/shells.hpp"

namespace stillmesh {

/// Three corners in space, one to a column.
using Triangle = Simplex<3, 2>;

namespace detail {

/// The planes of a convex solid, in the order of those of a `box`; none if it has many, or is not
/// convex. Its rules then do not depend on how its faces are split into triangles.
template <int Dim>
std::vector<Surface<Dim>> convex_planes(const Facets<Dim>& facets, double noise) {
  const int faces = facets.face_count();
  std::vector<Surface<Dim>> planes;
  const auto all_corners = [&](int i, const auto& holds) {
    return std::ranges::all_of(facets.face(i).corners.columns, holds);
  };
  for (int i = 0; i < faces; ++i) {
    const auto has_face = [&](const Surface<Dim>& known) {
      return all_corners(i, [&](const auto& x) { return std::abs(known.value(x)) <= noise; });
    };
    if (std::ranges::any_of(planes, has_face)) continue;
    if (planes.size() == 12) return {};
    planes.push_back(plane<Dim>(facets.face(i).corners.col(0), facets.face(i).normal));
    for (int k = 0; k < faces; ++k) {
      if (!all_corners(k, [&](const auto& x) { return planes.back().value(x) <= noise; }))
        return {};
    }
  }
  std::ranges::sort(planes, {}, [](const Surface<Dim>& one) {
    const Point<Dim> n = one.gradient({});
    const Point<Dim> size = n.cwiseAbs();
    const auto axis = static_cast<int>(std::ranges::max_element(size) - size.begin());
    return std::pair{axis, n[axis]};
  });
  return planes;
}

}  // namespace detail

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
  const auto facets = detail::ShellFinder<Dim>(std::move(soup)).facets;
  Shape<Dim> faceted = detail::faceted_shape<Dim>(facets);
  const auto planes = detail::convex_planes<Dim>(*facets, detail::level_noise(1, largest));
  if (planes.empty() || facets->shells.size() > 1) return faceted;
  detail::Solid<Dim> solid{faceted.solids()[0].value, {}, facets->bounds(), true};
  solid.clauses[0].join = detail::Join::intersection;
  for (const auto& one : planes) solid.adopt({one.value, {one}, std::nullopt, true});
  return Shape<Dim>(std::move(solid));
}

}  // namespace stillmesh
