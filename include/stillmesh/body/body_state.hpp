#pragma once

#include <cmath>
#include <vector>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/geometry/pose.hpp"

namespace stillmesh {

/// The number of ways in which a body can turn.
template <int Dim>
inline constexpr int rotations = Dim == 2 ? 1 : 3;

/// A body's degrees of freedom: its translations along the axes, then its rotations about them.
template <int Dim>
inline constexpr int freedoms = Dim + rotations<Dim>;

/// An angular velocity or a torque, in the axes of space. In 2D it is counter-clockwise.
template <int Dim>
using Spin = Vector<rotations<Dim>>;

/// In 2D an angle, which is not wrapped. In 3D a unit quaternion (w, x, y, z).
template <int Dim>
using Orientation = Vector<Dim == 2 ? 1 : 4>;

/// A force, and a torque about a body's centre.
template <int Dim>
struct Wrench {
  Point<Dim> force{};  ///< In the axes of space.
  Spin<Dim> torque{};  ///< In the axes of space too; in 2D, counter-clockwise.
};

namespace detail {

inline Point<2> spin_cross(const Spin<2>& omega, const Point<2>& r) {
  return {-omega[0] * r[1], omega[0] * r[0]};
}
inline Point<3> spin_cross(const Spin<3>& omega, const Point<3>& r) { return cross(omega, r); }

inline Tensor<2> rotation_of(const Orientation<2>& angle) { return rotation(angle[0]); }
inline Tensor<3> rotation_of(const Orientation<3>& q) {
  const Point<3> v{q[1], q[2], q[3]};
  Tensor<3> result = Tensor<3>::Identity();
  for (auto& e : result.columns) e += 2 * cross(v, cross(v, e) + q[0] * e);
  return result;
}

/// The orientation that solves weight · q + past = q′ for a given angular velocity.
inline Orientation<2> turned(double weight, const Orientation<2>& past, const Spin<2>& omega) {
  return (omega - past) / weight;
}
/// With q′ = ½ ω q, that is q = −(weight − ω/2)⁻¹ past. Scaling it back to length 1 keeps the
/// order.
inline Orientation<3> turned(double weight, const Orientation<3>& past, const Spin<3>& omega) {
  const Point<3> v{past[1], past[2], past[3]};
  const Point<3> w = weight * v + past[0] * omega / 2 + cross(omega, v) / 2;
  return -Orientation<3>{weight * past[0] - omega.dot(v) / 2, w[0], w[1], w[2]}.normalized();
}

// g++ 12 crashes on a function call in BodyState's default initialiser, but not on a constant.
template <int Dim>
inline constexpr Orientation<Dim> upright = Orientation<Dim>::Unit(0) * (Dim == 2 ? 0 : 1);

/// The shortest of an offset's copies. An axis with the period 0 has none.
template <int Dim>
Point<Dim> shortest(Point<Dim> offset, const Point<Dim>& period) {
  for (int i = 0; i < Dim; ++i) {
    if (period[i] > 0) offset[i] -= period[i] * std::nearbyint(offset[i] / period[i]);
  }
  return offset;
}

/// A translation's components, then a rotation's.
template <int Dim>
Vector<freedoms<Dim>> stacked(const Point<Dim>& linear, const Spin<Dim>& angular) {
  Vector<freedoms<Dim>> result;
  for (int i = 0; i < freedoms<Dim>; ++i) result[i] = i < Dim ? linear[i] : angular[i - Dim];
  return result;
}

}  // namespace detail

/// Where a body is and how it moves.
template <int Dim>
struct BodyState {
  Point<Dim> centre{};                                  ///< Of mass.
  Point<Dim> velocity{};                                ///< Of the centre.
  Orientation<Dim> orientation = detail::upright<Dim>;  ///< By default, not turned.
  Spin<Dim> omega{};   ///< The angular velocity, in radians for a unit of time.
  Point<Dim> force{};  ///< Of the bulk on the body; a result.
  Spin<Dim> torque{};  ///< The same, for a body that turns.

  /// The motion that takes `RigidBody::shape` to where the body is.
  [[nodiscard]] Pose<Dim> pose() const { return {centre, detail::rotation_of(orientation)}; }
  /// The velocity of the body's point at `x`.
  [[nodiscard]] Point<Dim> velocity_at(const Point<Dim>& x) const {
    return velocity + detail::spin_cross(omega, x - centre);
  }
  /// The copy of the body whose centre is nearest to `x`, in a box with the `Mesh::period`s. The
  /// centre itself goes on through the seams.
  [[nodiscard]] BodyState copy_near(const Point<Dim>& x, const Point<Dim>& period) const {
    BodyState copy = *this;
    copy.centre += (x - centre) - detail::shortest(x - centre, period);
    return copy;
  }
  /// Stores the place, the velocities and the loads.
  void save(Archive& archive) const {
    visit(*this, [&](const char* name, const auto& value) { archive.put(name, value); });
  }
  /// Takes what `save` stored. It throws `InputError` for a state of another dimension.
  void restore(const Archive& archive) {
    BodyState saved;
    visit(saved, [&](const char* name, auto& value) { archive.get(name, value); });
    *this = saved;
  }

  /// \cond detail
  /// The velocity of one degree of freedom.
  double& rate(int freedom) { return freedom < Dim ? velocity[freedom] : omega[freedom - Dim]; }
  /// The bulk's force or torque on one degree of freedom.
  double& load(int freedom) { return freedom < Dim ? force[freedom] : torque[freedom - Dim]; }
  /// \endcond

 private:
  template <class Self, class Visit>
  static void visit(Self& state, const Visit& visit_member) {
    visit_member("centre", state.centre);
    visit_member("velocity", state.velocity);
    visit_member("orientation", state.orientation);
    visit_member("omega", state.omega);
    visit_member("force", state.force);
    visit_member("torque", state.torque);
  }
};

namespace detail {

template <int Dim>
Vector<freedoms<Dim>> twist_of(const BodyState<Dim>& state) {
  return stacked<Dim>(state.velocity, state.omega);
}

template <int Dim>
void require_one_each(const std::vector<BodyState<Dim>>& states, int bodies) {
  if (count(states) != bodies) {
    fail("there are ", states.size(), " states for ", bodies, " bodies: give one for each");
  }
}

}  // namespace detail
}  // namespace stillmesh
