#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "stillmesh/body/body_state.hpp"

namespace stillmesh {

/// A place where a body comes nearest to another body or to a wall.
template <int Dim>
struct Gap {
  int body = 0;           ///< The index of the body.
  int other = -1;         ///< That of the other body, which is lower; −1 for a wall or a vessel.
  Point<Dim> point{};     ///< Midway between the two surfaces, beside the centre of `body`.
  Point<Dim> normal{};    ///< From the other surface to that of `body`.
  double width = 0;       ///< Negative if they overlap.
  bool is_sharp = false,  ///< Whether `body` has an edge or a corner there.
      other_is_sharp = false;  ///< Whether the other surface has.
  Tensor<Dim> curvature{},     ///< Of the surface of `body`: positive if convex, and 0 if sharp.
      other_curvature{};       ///< Of the other surface, likewise.
  Point<Dim> shift{};          ///< The periods that lead from `other` to its copy here.
  Point<Dim> wall_velocity{};  ///< Of a wall's material.
  Spin<Dim> wall_spin{};       ///< How fast that turns, on a vessel.
  bool wall_slips = false;     ///< Whether a fluid slips freely along that wall.
  bool on_vessel = false;      ///< Whether the wall is a vessel's.
};

namespace detail {

template <int Dim>
Point<Dim> tangential(const Point<Dim>& v, const Point<Dim>& normal) {
  return v - v.dot(normal) * normal;
}

/// Orthonormal, and at right angles to a unit vector.
inline std::array<Point<2>, 1> tangents_of(const Point<2>& n) { return {Point<2>{n[1], -n[0]}}; }
inline std::array<Point<3>, 2> tangents_of(const Point<3>& n) {
  const Point<3> first = cross(n, Point<3>::Unit(std::abs(n[0]) < 0.6 ? 0 : 1)).normalized();
  return {first, cross(n, first)};
}

/// The directions in which a gap widens fastest and slowest, and its curvatures along them.
template <int Dim>
struct Principal {
  explicit Principal(const Gap<Dim>& gap) : axes(tangents_of(gap.normal)) {
    const Tensor<Dim> sum = gap.curvature + gap.other_curvature;
    if constexpr (Dim == 3) {
      const auto [a, b] = axes;
      const double angle = std::atan2(2 * a.dot(sum * b), a.dot(sum * a) - b.dot(sum * b)) / 2;
      axes = {std::cos(angle) * a + std::sin(angle) * b, std::cos(angle) * b - std::sin(angle) * a};
    }
    for (int i = 0; i < Dim - 1; ++i) curvatures[i] = axes[i].dot(sum * axes[i]);
  }

  std::array<Point<Dim>, Dim - 1> axes;
  Vector<Dim - 1> curvatures;
};

/// Whether two smooth surfaces, of which the smaller has this size, part in all directions. Else
/// they meet at a corner, or along a line or a face.
template <int Dim>
bool is_parabolic(const Gap<Dim>& gap, double size) {
  return !gap.is_sharp && !gap.other_is_sharp &&
         Principal<Dim>(gap).curvatures.minCoeff() * size > 0.005;
}

}  // namespace detail
}  // namespace stillmesh
