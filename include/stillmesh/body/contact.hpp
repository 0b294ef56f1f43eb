#pragma once

#include <functional>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"
#include "stillmesh/core/bindings.hpp"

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
  Point<Dim> shift{};  ///< In a periodic box, the periods from `other` to its copy at `point`.
};

/// Gives the contacts of bodies in the given states. It is evaluated at the end of each step.
/// It must keep a gap, since a bulk cannot be solved around bodies that overlap.
template <int Dim>
using ContactModel = std::function<std::vector<Contact<Dim>>(const std::vector<BodyState<Dim>>&)>;

/// Lets a structured binding name the members up to `stiffness`.
template <std::size_t I, detail::IsA<Contact> Given>
auto&& get(Given&& given) {
  return detail::member<I, Given>(given.body, given.other, given.point, given.normal, given.force,
                                  given.stiffness);
}

}  // namespace stillmesh

template <int Dim>
struct std::tuple_size<stillmesh::Contact<Dim>> : std::integral_constant<std::size_t, 6> {};
template <std::size_t I, int Dim>
struct std::tuple_element<I, stillmesh::Contact<Dim>>
    : stillmesh::detail::MemberType<I, stillmesh::Contact<Dim>> {};
