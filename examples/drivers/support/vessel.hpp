#pragma once

#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/io/text.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

inline void require_tank_within(double radius, double most) {
  if (radius > most * (1 + 1e-12)) {
    throw sm::InputError("a --tank of radius " + sm::to_text(radius) +
                         " is wider than the box or the mesh: choose " + sm::to_text(most) +
                         " or less, or widen that");
  }
}

/// What --vessel or --tank lets the fluid fill of a mesh with these bounds.
template <int Dim>
std::optional<sm::Shape<Dim>> vessel_of(const Settings& settings, const sm::Bounds<Dim>& box) {
  if (!settings.fluid) return std::nullopt;
  sm::Point<Dim> middle = box.centre();
  if (settings.axis) middle[0] = 0;
  if (settings.fluid->vessel) return sm::ball<Dim>(*settings.fluid->vessel, middle);
  if (!settings.fluid->tank) return std::nullopt;
  require_tank_within(*settings.fluid->tank,
                      Dim == 2 ? box.upper[0] : std::min(box.extent()[0], box.extent()[1]) / 2);
  if constexpr (Dim == 3) {
    const sm::Point<3> up{0, 0, box.extent()[2]};  // its ends lie beyond the mesh
    return sm::cylinder(*settings.fluid->tank, middle - up, middle + up);
  } else {
    return sm::half_space<2>({*settings.fluid->tank, 0}, {1, 0});
  }
}

/// Throws unless the tank suits the flags of a case, before any are turned into a half plane.
inline void require_tank(Settings& settings) {
  const FluidSettings& fluid = *settings.fluid;
  if (!fluid.tank) return;
  sm::require_positive("--tank", *fluid.tank);
  if (settings.dim != 3)
    throw sm::InputError("--tank is for 3D, and this run is in 2D: give a --box with three sides");
  if (!settings.mesh.empty()) return;
  const sm::Vector<3> box = vector_of<3>(settings.box, "--box");
  require_tank_within(*fluid.tank, std::min(box[0], box[1]) / 2);
  visit_boundary_names(settings, [](const std::string& name) {
    if (name.starts_with('x') || name.starts_with('y'))
      throw sm::InputError("the side " + name + " lies outside the --tank: name zmin or zmax");
  });
}

}  // namespace support
