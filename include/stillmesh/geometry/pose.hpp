#pragma once

#include <cmath>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh {

/// A rigid motion: a turn about the origin, then a shift.
template <int Dim>
struct Pose {
  Point<Dim> shift = Point<Dim>::Zero();           ///< Where the origin goes.
  Tensor<Dim> rotation = Tensor<Dim>::Identity();  ///< As `stillmesh::rotation` makes it.

  /// Where the motion takes `x`: `rotation * x + shift`.
  [[nodiscard]] Point<Dim> apply(const Point<Dim>& x) const { return rotation * x + shift; }
  /// The point that the motion takes to `x`.
  [[nodiscard]] Point<Dim> undo(const Point<Dim>& x) const {
    return rotation.transpose() * (x - shift);
  }
  /// The smallest box along the axes that holds the moved `box`.
  [[nodiscard]] Bounds<Dim> apply(const Bounds<Dim>& box) const {
    const Point<Dim> centre = apply(box.centre());
    Point<Dim> half;
    for (int i = 0; i < Dim; ++i) half += rotation.col(i).cwiseAbs() * box.extent()[i] / 2;
    return {centre - half, centre + half};
  }
};

namespace detail {

/// One motion, and then another.
template <int Dim>
Pose<Dim> composed(const Pose<Dim>& first, const Pose<Dim>& then) {
  return {then.apply(first.shift), then.rotation * first.rotation};
}

/// Bounds that remember what they were before all motions. A box around a turned box is larger, so
/// they would else grow with each turn.
template <int Dim>
struct Box : Bounds<Dim> {
  Box(const Bounds<Dim>& box) : Bounds<Dim>(box), original_(box) {}

  [[nodiscard]] Box moved(const Pose<Dim>& pose) const {
    Box result = *this;
    result.pose_ = composed(pose_, pose);
    static_cast<Bounds<Dim>&>(result) = result.pose_.apply(original_);
    return result;
  }

 private:
  Bounds<Dim> original_;
  Pose<Dim> pose_;
};

}  // namespace detail

/// The counter-clockwise turn of the plane by `angle`, in radians.
inline Tensor<2> rotation(double angle) {
  Tensor<2> result;
  result.col(0) = Point<2>{std::cos(angle), std::sin(angle)};
  result.col(1) = Point<2>{-std::sin(angle), std::cos(angle)};
  return result;
}

/// The right-handed turn about `axis` by `angle`, in radians.
inline Tensor<3> rotation(double angle, const Point<3>& axis) {
  require_positive("the length of a rotation's axis", axis.norm());
  const Point<3> k = axis.normalized();
  Tensor<3> result;
  for (int i = 0; i < 3; ++i) {
    const Point<3> e = Point<3>::Unit(i);
    result.col(i) =
        std::cos(angle) * e + std::sin(angle) * cross(k, e) + (1 - std::cos(angle)) * k[i] * k;
  }
  return result;
}

}  // namespace stillmesh
