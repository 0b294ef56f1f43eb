#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/geometry/shape.hpp"

namespace stillmesh {
namespace detail {

template <int Dim>
Shape<Dim> smooth_shape(Surface<Dim> surface, std::optional<Bounds<Dim>> bounds, bool is_distance) {
  return Shape<Dim>(Solid<Dim>{surface.value, {surface}, bounds, is_distance});
}

template <int Dim>
Surface<Dim> plane(const Point<Dim>& point, const Point<Dim>& normal) {
  require_finite("a point of a plane", point);
  require_positive("the length of a normal or an axis", normal.norm());
  const Point<Dim> n = normal.normalized();
  return {[point, n](const Point<Dim>& x) { return n.dot(x - point); },
          [n](const Point<Dim>& /*x*/) { return n; }};
}

/// The points at the distance `radius` from a set; `offset(x)` leads from its nearest point to x.
template <int Dim, class Offset>
Surface<Dim> tube(double radius, Offset offset) {
  require_positive("the radius", radius);
  return {[offset, radius](const Point<Dim>& x) { return offset(x).norm() - radius; }, offset};
}

template <int Dim>
Point<Dim> offset_from_segment(const Point<Dim>& x, const Point<Dim>& a, const Point<Dim>& b) {
  return x - a - std::clamp((x - a).dot(b - a) / (b - a).squaredNorm(), 0.0, 1.0) * (b - a);
}

/// To a segment in 2D, and to a triangle in 3D.
template <int Dim>
double squared_distance_to(const Matrix<Dim, Dim>& corners, const Point<Dim>& x) {
  if constexpr (Dim == 2) {
    return offset_from_segment<2>(x, corners.col(0), corners.col(1)).squaredNorm();
  } else {
    const Point<3> normal = cross(corners.col(1) - corners.col(0), corners.col(2) - corners.col(0));
    double least = infinity;
    for (int i = 0; i < 3; ++i) {
      const Point<3>& a = corners.col(i);
      const Point<3>& b = corners.col((i + 1) % 3);
      if (cross(b - a, x - a).dot(normal) <= 0)
        least = std::min(least, offset_from_segment<3>(x, a, b).squaredNorm());
    }
    const double height = normal.dot(x - corners.col(0));
    return least < infinity ? least : height * height / normal.squaredNorm();
  }
}

template <int Dim>
Bounds<Dim> segment_bounds(const Point<Dim>& a, const Point<Dim>& b) {
  return {a.cwiseMin(b), a.cwiseMax(b)};
}

}  // namespace detail

/// A disc or a sphere.
template <int Dim>
Shape<Dim> ball(double radius, const Point<Dim>& centre = Point<Dim>::Zero()) {
  detail::require_finite("the centre", centre);
  const auto offset = [centre](const Point<Dim>& x) -> Point<Dim> { return x - centre; };
  return detail::smooth_shape<Dim>(detail::tube<Dim>(radius, offset),
                                   Bounds<Dim>{centre, centre}.widened(radius), true);
}

/// An ellipse or ellipsoid about the origin, with the given semi-axes.
template <int Dim>
Shape<Dim> ellipsoid(const Point<Dim>& axes) {
  Point<Dim> scale;
  for (int i = 0; i < Dim; ++i) {
    require_positive("a semi-axis", axes[i]);
    scale[i] = 1 / axes[i];
  }
  const double shortest = axes.minCoeff();
  return detail::smooth_shape<Dim>(
      {[=](const Point<Dim>& x) { return shortest * (x.cwiseProduct(scale).norm() - 1); },
       [=](const Point<Dim>& x) -> Point<Dim> {
         return x.cwiseProduct(scale).cwiseProduct(scale);
       }},
      Bounds<Dim>{-axes, axes}, false);
}

/// All that lies behind the plane through `point`, whose `normal` points outward.
template <int Dim>
Shape<Dim> half_space(const Point<Dim>& point, const Point<Dim>& normal) {
  return detail::smooth_shape<Dim>(detail::plane<Dim>(point, normal), std::nullopt, true);
}

/// A rectangle or a cuboid with sides along the axes.
template <int Dim>
Shape<Dim> box(const Point<Dim>& lower, const Point<Dim>& upper) {
  const auto distance = [lower, upper](const Point<Dim>& x) {
    const Point<Dim> beyond = (lower - x).cwiseMax(x - upper);
    return beyond.cwiseMax({}).norm() + std::min(beyond.maxCoeff(), 0.0);
  };
  detail::Solid<Dim> solid{distance, {}, Bounds<Dim>{lower, upper}, true};
  for (int axis = 0; axis < Dim; ++axis) {
    require_positive("a side of the box", upper[axis] - lower[axis]);
    solid.surfaces.push_back(detail::plane<Dim>(lower, -Point<Dim>::Unit(axis)));
    solid.surfaces.push_back(detail::plane<Dim>(upper, Point<Dim>::Unit(axis)));
  }
  return Shape<Dim>(std::move(solid));
}

/// The points within `radius` of the segment from `a` to `b`.
template <int Dim>
Shape<Dim> capsule(double radius, const Point<Dim>& a, const Point<Dim>& b) {
  const auto skin = detail::tube<Dim>(
      radius, [a, b](const Point<Dim>& x) { return detail::offset_from_segment<Dim>(x, a, b); });
  // The curvature jumps on the two planes, so quadrature must not reach across them.
  return Shape<Dim>(
      detail::Solid<Dim>{skin.value,
                         {skin, detail::plane<Dim>(a, a - b), detail::plane<Dim>(b, b - a)},
                         detail::segment_bounds<Dim>(a, b).widened(radius),
                         true});
}

/// A round cylinder with flat ends, whose axis runs from `a` to `b`.
inline Shape<3> cylinder(double radius, const Point<3>& a, const Point<3>& b) {
  const Shape<3> slab = half_space<3>(a, a - b) & half_space<3>(b, b - a);
  const auto offset = [a, axis = (b - a).normalized()](const Point<3>& x) -> Point<3> {
    return x - a - axis.dot(x - a) * axis;
  };
  const Shape<3> pipe =
      detail::smooth_shape<3>(detail::tube<3>(radius, offset), std::nullopt, true);
  return (pipe & slab).bounded(detail::segment_bounds<3>(a, b).widened(radius));
}

/// A ring around the z axis: the points within `minor` of the circle of radius `major`.
inline Shape<3> torus(double major, double minor) {
  require_positive("a torus's major radius less its minor one", major - minor);
  const auto offset = [major](const Point<3>& x) -> Point<3> {
    const double r = Point<2>{x[0], x[1]}.norm();
    return x - major * (r > 0 ? Point<3>{x[0] / r, x[1] / r, 0} : Point<3>{1, 0, 0});
  };
  const Point<3> reach{major + minor, major + minor, minor};
  return detail::smooth_shape<3>(detail::tube<3>(minor, offset), Bounds<3>{-reach, reach}, true);
}

/// A polygon, convex or not, whose corners are listed in either direction.
inline Shape<2> polygon(const std::vector<Point<2>>& corners) {
  if (corners.size() < 3)
    detail::fail("a polygon has ", corners.size(), " corners: give 3 or more");
  const auto distance = [corners](const Point<2>& x) {
    double nearest = detail::infinity;
    bool inside = false;
    Point<2> a = corners.back();
    for (const Point<2>& b : corners) {
      nearest = std::min(nearest, detail::offset_from_segment<2>(x, a, b).squaredNorm());
      const bool spans = (a[1] > x[1]) != (b[1] > x[1]);
      if (spans && x[0] < a[0] + (b[0] - a[0]) * (x[1] - a[1]) / (b[1] - a[1])) inside = !inside;
      a = b;
    }
    return inside ? -std::sqrt(nearest) : std::sqrt(nearest);
  };
  Bounds<2> bounds;
  std::vector<detail::Surface<2>> sides;
  Point<2> a = corners.back();
  for (const Point<2>& b : corners) {
    if (a == b) detail::fail("a polygon has the corner ", a, " twice in a row: list it once");
    sides.push_back(detail::plane<2>(a, {b[1] - a[1], a[0] - b[0]}));
    sides.back().bounds = detail::segment_bounds<2>(a, b);
    bounds.include(b);
    a = b;
  }
  return Shape<2>(detail::Solid<2>{distance, std::move(sides), bounds, true});
}

}  // namespace stillmesh
