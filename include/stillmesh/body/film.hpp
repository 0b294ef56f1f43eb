#pragma once

#include "stillmesh/body/gap.hpp"

namespace stillmesh {

/// The fluid in a gap that a mesh does not resolve, as `lubricate` has eased it. Where the gap has
/// a width H below `reach`, and with s = (1 − H / reach)², the mesh solves for a film that conducts
/// `leak`³ s / (12 μ) more, and whose sides have the slip length `slip` · s together.
template <int Dim>
struct Film {
  Gap<Dim> gap;          ///< Where it is.
  double viscosity = 0;  ///< The dynamic one, μ.
  double reach = 0,      ///< The width from which on the mesh resolves it.
      leak = 0,          ///< The width of a channel that conducts as much as is added.
      slip = 0;          ///< The largest slip length.
  /// What a wall's velocity and a `RigidBody::slip` add to the motion that `sliding` acts on.
  Vector<freedoms<Dim>> drive{};
  bool is_on_axis = false;  ///< Of an `axisymmetric` mesh, where it is a film in space.
  /// The true film resists an approach with this over the width; if it `is_planar`, over its power
  /// 3/2.
  double squeeze = 0;
  double eased_squeeze = 0;  ///< With which the eased film does, at the gap's width.
  /// What the eased film lacks of the resistance to sliding and rolling. It acts on the velocity of
  /// the body's point in the gap and on its angular velocity, each less the other's. Where the
  /// surfaces are lopsided, it joins these to the squeezing.
  Matrix<freedoms<Dim>, freedoms<Dim>> sliding{};

  /// Whether it lies between two cylinders, as in 2D.
  [[nodiscard]] bool is_planar() const { return Dim == 2 && !is_on_axis; }
  /// s for a width H.
  [[nodiscard]] double share(double width) const {
    return width < reach ? (1 - width / reach) * (1 - width / reach) : 0;
  }
};

}  // namespace stillmesh
