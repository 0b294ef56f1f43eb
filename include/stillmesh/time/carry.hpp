#pragma once

#include <cmath>

#include "stillmesh/cut/nearest.hpp"
#include "stillmesh/space/field.hpp"
#include "stillmesh/time/steps.hpp"

namespace stillmesh {

/// The level set at the end of a step in which `velocity(x, t)` carries it along. Each node takes
/// the value from where Runge and Kutta's method traces it back to, so a step may cross many cells.
/// A step adds an error of O(Δt⁵ + h^(k+1)). A field in `velocity` is continued where a path leaves
/// its cells.
template <int Dim, int Order, class Velocity>
Field<Dim, Order> carry(const Field<Dim, Order>& phi, const Velocity& velocity, const Step& step) {
  const Shape<Dim> before = phi.shape();
  const double dt = step.size;
  return interpolate(phi.space(), [&](const Point<Dim>& x) {
    const Point<Dim> a = velocity(x, step.time);
    const detail::Reaching reaching;
    const Point<Dim> b = velocity(x - dt / 2 * a, step.time - dt / 2);
    const Point<Dim> c = velocity(x - dt / 2 * b, step.time - dt / 2);
    const Point<Dim> d = velocity(x - dt * c, step.time - dt);
    const Point<Dim> way = dt / 6 * (a + 2 * (b + c) + d);
    detail::require_finite("the way that a velocity carries a node", way);
    return before(x - way);
  });
}

/// The signed distance to a cut's interface. It replaces a level set that has grown steep or flat,
/// and moves the interface by O(h^(k+1)).
template <int Dim, int Order>
Field<Dim, Order> redistance(const Lagrange<Dim, Order>& space, const Cut<Dim>& cut) {
  const NearestPoint<Dim> nearest(cut);
  return interpolate(space, [&](const Point<Dim>& x) { return nearest(x).distance; });
}

}  // namespace stillmesh
