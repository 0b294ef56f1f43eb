#pragma once

#include "testing.hpp"

/// What the springs of `repulsion` hold. Their force is the square of their depth, or a higher
/// power between two balls, where it acts along the line of the centres.
template <int Dim>
double contact_energy(const sm::Motion<Dim>& motion, const sm::ContactModel<Dim>& contact) {
  double energy = 0;
  const auto states = motion.states();
  for (const sm::Contact<Dim>& one : contact(states)) {
    const sm::Point<Dim> way =
        states[one.body].centre - states[one.other < 0 ? one.body : one.other].centre;
    const bool between_balls = one.other >= 0 && (way.normalized() - one.normal).norm() < 1e-14;
    const double power = between_balls ? (Dim + 3) / 2.0 : 2;
    energy += power * one.force * one.force / ((power + 1) * one.stiffness);
  }
  return energy;
}

inline double kinetic_energy(const sm::Motion<2>& motion) {
  double energy = 0;
  for (int b = 0; b < motion.size(); ++b) {
    const sm::BodyState<2>& state = motion.state(b);
    energy += motion.body(b).mass * state.velocity.squaredNorm() / 2;
    if (const auto& inertia = motion.body(b).inertia)
      energy += state.omega.dot(*inertia * state.omega) / 2;
  }
  return energy;
}
