#pragma once

#include <functional>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"

namespace stillmesh {

/// A push between a body and another body or a wall, without friction.
template <int Dim>
struct Contact {
  int body;           ///< The index of the body that is pushed. The other gets the opposite force.
  int other;          ///< −1 for a wall.
  Point<Dim> point;   ///< Where it acts.
  Point<Dim> normal;  ///< The direction of the force on `body`.
  double force;       ///< Its size, along `normal`.
  double stiffness;   ///< How fast the force grows as the gap closes.
  /// How far the gap is below the least that is allowed. If that is above 0, the step adds whatever
  /// force it takes to stop there.
  double shortfall = 0;
};

/// Gives the contacts of bodies in the given states. It is evaluated at the end of each step.
/// It must keep a gap, since a bulk cannot be solved around bodies that overlap.
template <int Dim>
using ContactModel = std::function<std::vector<Contact<Dim>>(const std::vector<BodyState<Dim>>&)>;

}  // namespace stillmesh
