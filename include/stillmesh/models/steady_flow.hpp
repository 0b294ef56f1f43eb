#pragma once

#include <string>
#include <utility>
#include <vector>

#include "stillmesh/body/suspension.hpp"
#include "stillmesh/models/flow_problem.hpp"

namespace stillmesh {

/// The flow with ∂ₜu = 0 around a motion's present bodies, which a cut has, at those free
/// velocities that balance their loads. Newton's method starts from `guess`: a velocity, and a
/// pressure at the level of `Enclosure::pinned`. Along an axis on which the flow `is_adrift`, the
/// first body keeps its velocity.
template <int Dim, int Order>
SolvedFlow<Dim> steady_flow(const FlowOptions<Dim>& options, const Cut<Dim>& cut,
                            const Motion<Dim>& motion, System<Dim>& system,
                            std::vector<AnyField<Dim>> guess) {
  using Velocity = Field<Dim, Order, Dim>;
  std::vector<RigidBody<Dim>> bodies = motion.bodies();
  std::vector<int> drifts;
  for (int axis = 0; axis < Dim && !bodies.empty(); ++axis) {
    if (!is_adrift(options, cut.mesh(), bodies, axis)) continue;
    bodies[0].prescribed[axis] = [speed = motion.state().velocity[axis]](double) { return speed; };
    drifts.push_back(axis);
  }
  const Motion<Dim> moored =
      drifts.empty()
          ? motion
          : Motion<Dim>(bodies, {.gravity = options.motion.gravity, .start_time = motion.time()});

  Velocity u(guess.at(0));
  Velocity wind = u;
  ViscosityIteration<Dim, Order> viscous(options.rheology, motion.time());
  const int iterations = options.rheology ? 120 : 30;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    FlowProblem<Dim, Order> problem(options, cut, motion.size(), motion.time(),
                                    viscous.stress(cut, u));
    problem.add_surfaces(motion, motion.states());
    if (options.equations != Equations::stokes) problem.linearise_convection(u);
    if (iteration < 6) wind = u;  // Newton's method does not know how the stabilisation changes
    problem.stabilise(wind);
    Coupled<Dim> result = balance(moored, system, problem.bulk(), guess);
    guess = result.bulk.fields();
    const Velocity before = std::exchange(u, Velocity(guess[0]));
    if (!viscous.is_settled(u)) continue;
    // The error is about the square of the change.
    if (options.equations != Equations::stokes &&
        l2_norm(cut.inside(), u - before) > 1e-6 * l2_norm(cut.inside(), u))
      continue;
    for (const int axis : drifts) {
      const BodyState<Dim>& first = result.bodies.states[0];
      const RigidBody<Dim>& body = motion.body();
      const Point<Dim> own =
          body.mass * options.motion.gravity +
          (body.applied ? body.applied(first, motion.time()).force : Point<Dim>());
      double largest = own.norm() + 1e-6 * options.viscosity * l2_norm(cut.inside(), u) /
                                        cut.mesh().bounds().extent().minCoeff();
      for (const BodyState<Dim>& state : result.bodies.states) largest += state.force.norm();
      if (std::abs(own[axis] + first.force[axis]) > 1e-3 * largest) {
        throw InputError(std::string("nothing holds the flow against its net force, ") +
                         "so it has no steady state: fix a body, or give it a wall without slip");
      }
    }
    return {std::move(result.bodies), std::move(result.bulk), problem.bulk()};
  }
  throw ConvergenceError("no steady flow was found in " + std::to_string(iterations) +
                         " of Newton's iterations: there may be none, so take steps in time");
}

}  // namespace stillmesh
