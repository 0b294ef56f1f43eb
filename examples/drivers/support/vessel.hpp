#pragma once

#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/io/text.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

/// What --vessel or --tank lets the fluid fill of a mesh with these bounds.
template <int Dim>
std::optional<sm::Shape<Dim>> vessel_of(const Settings& settings, const sm::Bounds<Dim>& box) {
  if (!settings.fluid) return std::nullopt;
  sm::Point<Dim> middle = box.centre();
  if (settings.axis) middle[0] = 0;
  if (settings.fluid->vessel) return sm::ball<Dim>(*settings.fluid->vessel, middle);
  if (!settings.fluid->tank) return std::nullopt;
  if constexpr (Dim == 3) {
    const sm::Point<3> up{0, 0, box.extent()[2]};  // its ends lie beyond the mesh
    return sm::cylinder(*settings.fluid->tank, middle - up, middle + up);
  } else {
    return sm::half_space<2>({*settings.fluid->tank, 0}, {1, 0});
  }
}

/// Throws unless the tank suits the case.
inline void require_tank(const Settings& settings) {
  const std::optional<double>& radius = settings.fluid->tank;
  if (!radius) return;
  sm::require_positive("--tank", *radius);
  if (settings.dim != 3)
    throw sm::InputError("--tank is for 3D, and this run is in 2D: give a --box with three sides");
  const sm::Vector<3> box = vector_of<3>(settings.box, "--box");
  if (settings.mesh.empty() && 2 * *radius > std::min(box[0], box[1]) * (1 + 1e-12)) {
    throw sm::InputError("a --tank of radius " + sm::to_text(*radius) +
                         " is wider than the box: give a --box with sides of " +
                         sm::to_text(2 * *radius) + " or more along x and y");
  }
}

}  // namespace support
