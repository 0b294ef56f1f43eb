// Turns the flags of a case in 3D into those of its meridian half plane (r, z).

#include <algorithm>
#include <cmath>

#include "stillmesh/io/text.hpp"
#include "support/formula.hpp"
#include "support/settings.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

[[noreturn]] void refuse(const std::string& what, const std::string& remedy) {
  throw sm::InputError("the case is not axisymmetric, since " + what + ": " + remedy +
                       ", or leave out --axisymmetric");
}

Numbers along_axis(const Numbers& numbers, const std::string& flag) {
  const sm::Vector<3> vector = vector_of<3>(numbers, flag);
  if (vector[0] != 0 || vector[1] != 0) refuse(flag + " is not along z", "give 0 for x and y");
  return {0, vector[2]};
}

BodySettings in_meridian(const BodySettings& body, const Axis& axis, double length) {
  const std::string whose = body.source.empty() ? "the body" : body.source + "the body";
  const sm::Vector<3> centre = vector_of<3>(body.centre, "--centre");
  if (body.centre.empty() || !body.stl.empty() || !body.angle.empty() ||
      vector_of<4>(body.orientation, "--orientation", {1, 0, 0, 0}) != sm::Vector<4>{1, 0, 0, 0})
    refuse(whose + " is no upright ball or spheroid", "give --centre, and --radius or --axes");
  if (std::hypot(centre[0] - axis.x, centre[1] - axis.y) > 1e-9 * length) {
    refuse(whose + " is off the axis",
           "move it to x = " + sm::to_text(axis.x) + " and y = " + sm::to_text(axis.y));
  }
  const auto acts = [](const std::string& text) {
    double number = 0;
    return !is_number(text, number) || number != 0;
  };
  if (!vector_of<3>(body.omega, "--omega").isZero() || std::ranges::any_of(body.torque, acts))
    refuse(whose + " turns", "give neither --omega nor --torque");
  if (body.squirm) refuse(whose + " swims along its x axis", "leave out --squirm");
  BodySettings flat{.source = body.source,
                    .radius = body.radius,
                    .mass = body.mass,
                    .density = body.density,
                    .centre = {0, centre[2]},
                    .velocity = along_axis(body.velocity, "--velocity"),
                    .force = body.force,
                    .prescribed = body.prescribed};
  for (std::size_t i = 0; i < flat.prescribed.size(); i += 2) {
    if (sm::lower_case(flat.prescribed[i]) != "vz")
      refuse(whose + " has a prescribed " + sm::in_quotes(flat.prescribed[i]),
             "prescribe vz alone");
    flat.prescribed[i] = "vy";
  }
  if (!body.axes.empty()) {
    const sm::Vector<3> axes = vector_of<3>(body.axes, "--axes");
    if (axes[0] != axes[1]) refuse(whose + " is not round", "give equal --axes along x and y");
    flat.axes = {axes[0], axes[2]};
  }
  const Words others{"x", "y", "rx", "ry", "rz"};
  for (const std::string& name : body.fix) {
    if (name == "z") {
      flat.fix.emplace_back("y");
    } else if (std::ranges::count(others, name) == 0) {
      throw sm::InputError("--fix has " + sm::in_quotes(name) + ": choose from x y z rx ry rz");
    }
  }
  return flat;
}

void turn_boundaries(Settings& settings) {
  FluidSettings& fluid = *settings.fluid;
  const auto rename = [&](std::string& name) {
    if (!settings.mesh.empty()) return;
    if (name != "zmin" && name != "zmax")
      refuse("the side " + sm::in_quotes(name) + " has a condition of its own",
             "name zmin or zmax");
    name[0] = 'y';
  };
  visit_boundary_names(settings, rename);
  if (!fluid.periodic.empty() && fluid.periodic != Words{"z"})
    refuse("it is periodic across the axis", "give --periodic z");
  if (!fluid.periodic.empty()) fluid.periodic = {"y"};
  if (!fluid.pressure_gradient.empty())
    fluid.pressure_gradient = along_axis(fluid.pressure_gradient, "--pressure-gradient");
}

}  // namespace

Settings in_meridian(Settings settings) {
  FluidSettings& fluid = *settings.fluid;
  if (fluid.fill > 0) refuse("--fill places bodies off the axis", "list them in --bodies");
  const std::vector<BodySettings> bodies = read_bodies(settings, 3);
  const sm::Vector<3> box = vector_of<3>(settings.box, "--box");
  // A mesh file has the half plane itself, so only the bodies tell where the axis lies.
  const sm::Vector<3> middle =
      settings.mesh.empty()
          ? box / 2
          : vector_of<3>(bodies.empty() ? Numbers() : bodies[0].centre, "--centre");
  Axis& axis = settings.axis.emplace(Axis{middle[0], middle[1]});
  for (const BodySettings& body : bodies) {
    axis.bodies.push_back(in_meridian(body, axis, middle.norm()));
    axis.has_turns = axis.has_turns || !body.inertia.empty();
  }
  if (settings.mesh.empty()) {
    const double radius = fluid.tank.value_or(std::min(middle[0], middle[1]));
    if (!fluid.tank && !(fluid.vessel && *fluid.vessel <= radius)) {
      warn(settings, sm::Warning{"tank",
                                 "a box is not round, so the fluid fills the cylinder of radius " +
                                     sm::to_text(radius) + " in it",
                                 "give that radius with --tank"});
    }
    settings.box = {radius, box[2]};
    fluid.tank.reset();
  }
  if (!settings.fine_box.empty()) {
    const sm::Vector<6> fine = vector_of<6>(settings.fine_box, "--fine-box");
    const double radius =
        std::max({axis.x - fine[0], axis.y - fine[1], fine[3] - axis.x, fine[4] - axis.y});
    settings.fine_box = {-radius, fine[2], radius, fine[5]};
  }
  if (settings.solver == "auto" && !settings.ranks.is_distributed()) settings.solver = "direct";
  settings.gravity = along_axis(settings.gravity, "--gravity");
  turn_boundaries(settings);
  settings.dim = 2;
  return settings;
}

}  // namespace support
