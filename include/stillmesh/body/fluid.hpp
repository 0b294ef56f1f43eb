#pragma once

#include <utility>

#include "stillmesh/body/couple.hpp"
#include "stillmesh/forms/flow_forms.hpp"

namespace stillmesh {

/// Goes with `stokes_nitsche`. The force is ∫ −σ n + (penalty μ / h) (u − ξ), the residual of the
/// weak form, and so has twice the order of the stress.
template <int Dim, int Order>
BodyWall<Dim> stokes_nitsche_wall(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& surface,
                                  double viscosity,
                                  double penalty = stokes_nitsche_penalty(Order)) {
  return {[=](const BodyState<Dim>& motion) {
            const auto velocity = [motion](const Point<Dim>& x) { return motion.velocity_at(x); };
            return stokes_nitsche_load(spaces, surface, viscosity, velocity, penalty);
          },
          detail::penalty_resistance(surface, viscosity * penalty)};
}

/// The same body, with the lift of the fluid that it displaces among its applied forces. The
/// fluid's pressure is then free of its hydrostatic part.
template <int Dim>
RigidBody<Dim> with_buoyancy(RigidBody<Dim> body, double fluid_density,
                             const std::type_identity_t<Point<Dim>>& gravity) {
  if (gravity.isZero()) return body;
  const RigidBody<Dim> displaced = body_of(body.shape, fluid_density);
  body.applied = [other = std::move(body.applied), lift = -displaced.mass * gravity,
                  centre = displaced.start.centre](const BodyState<Dim>& state, double time) {
    const Wrench<Dim> rest = other ? other(state, time) : Wrench<Dim>{};
    return Wrench<Dim>{rest.force + lift,
                       rest.torque + cross(state.pose().rotation * centre, lift)};
  };
  return body;
}

}  // namespace stillmesh
