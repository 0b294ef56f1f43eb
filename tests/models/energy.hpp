#pragma once

#include "testing.hpp"

/// What the springs of `repulsion` hold. Their force is the square of their depth.
template <int Dim>
double contact_energy(const sm::Motion<Dim>& motion, const sm::ContactModel<Dim>& contact) {
  double energy = 0;
  for (const sm::Contact<Dim>& one : contact(motion.states()))
    energy += 2 * one.force * one.force / (3 * one.stiffness);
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
