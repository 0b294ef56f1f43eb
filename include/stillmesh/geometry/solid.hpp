#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/point.hpp"
#include "stillmesh/core/reaching.hpp"
#include "stillmesh/geometry/pose.hpp"

namespace stillmesh::detail {

template <int Dim>
using ScalarFunction = std::function<double(const Point<Dim>&)>;

/// Sixth-order central differences, with steps of about a hundredth of `length`. The step is a
/// power of two, so that adding it to a coordinate does not round; that would cost two digits.
template <int Dim, class Function>
Point<Dim> numerical_gradient(const Function& f, const Point<Dim>& x, double length) {
  const double step = std::ldexp(1.0, std::ilogb(length) - 6);
  const Reaching reaching;
  Point<Dim> gradient;
  for (int axis = 0; axis < Dim; ++axis) {
    Point<Dim> offset;
    for (const double weight : {45.0, -9.0, 1.0}) {
      offset[axis] += step;
      gradient[axis] += weight * (f(x + offset) - f(x - offset));
    }
  }
  return gradient / (60 * step);
}

/// `v` with length 1, also where its square would overflow; 0 where it has no direction.
template <int Dim>
Point<Dim> direction_of(const Point<Dim>& v) {
  const double square = v.squaredNorm();
  if (square > 1e-200 && square < 1e200) return v / std::sqrt(square);
  const double largest = v.cwiseAbs().maxCoeff();
  if (!v.allFinite() || largest == 0) return Point<Dim>::Zero();
  return (v / largest).normalized();
}

template <int Dim>
double checked_level(double value, const Point<Dim>& x) {
  if (!is_finite(value)) {
    fail("the level set is ", value, " at ", x, ": make it finite on the whole mesh");
  }
  return value;
}

/// How far rounding can move a level set's value, given its slope and the size of the coordinates.
/// It is a power of two, so that neighbouring cells agree on it.
inline double level_noise(double slope, double coordinates) {
  const double noise = 32 * epsilon * slope * coordinates;
  return noise > 0 ? std::ldexp(1.0, std::ilogb(noise)) : 0;
}

/// The zero set of a smooth function.
template <int Dim>
struct Surface {
  ScalarFunction<Dim> value;
  std::function<Point<Dim>(const Point<Dim>&)> gradient{};  ///< May be empty.
  std::optional<Box<Dim>> bounds{};                         ///< Outside, the surface is not needed.
  int label = 0;

  /// The direction of the gradient. `length` is a distance over which the function is smooth.
  [[nodiscard]] Point<Dim> normal(const Point<Dim>& x, double length) const {
    return direction_of<Dim>(gradient ? gradient(x) : numerical_gradient<Dim>(value, x, length));
  }
};

/// The set where `value` is negative. Its boundary lies within the `surfaces`, and is smooth except
/// where two of them cross.
template <int Dim>
struct Solid {
  ScalarFunction<Dim> value;
  std::vector<Surface<Dim>> surfaces;
  std::optional<Box<Dim>> bounds{};  ///< Outside, `value` is positive.
  bool is_distance = false;          ///< |value| is the distance to the boundary, or a bit less.
};

/// The union of those solids of a shape that matter in some place, or its complement.
template <int Dim>
struct LocalShape {
  std::span<const Solid<Dim>* const> solids;
  double sign = 1;

  double operator()(const Point<Dim>& x) const {
    double least = infinity;
    for (const Solid<Dim>* solid : solids)
      least = std::min(least, checked_level(solid->value(x), x));
    return sign * least;
  }
  [[nodiscard]] bool is_smooth() const {
    return solids.size() == 1 && solids[0]->surfaces.size() == 1;
  }
  [[nodiscard]] bool is_distance() const {
    return std::all_of(solids.begin(), solids.end(),
                       [](auto* solid) { return solid->is_distance; });
  }
  /// The label of the surface that passes nearest to `x`.
  [[nodiscard]] int label_at(const Point<Dim>& x, double length) const {
    if (is_smooth()) return solids[0]->surfaces[0].label;
    double nearest = infinity;
    int label = 0;
    for (const Solid<Dim>* solid : solids) {
      for (const Surface<Dim>& surface : solid->surfaces) {
        const double slope = numerical_gradient<Dim>(surface.value, x, length).norm();
        const double distance = std::abs(surface.value(x)) / slope;
        if (distance < nearest) label = surface.label;
        nearest = std::min(nearest, distance);
      }
    }
    return label;
  }
};

}  // namespace stillmesh::detail
