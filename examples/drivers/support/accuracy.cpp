// The settings that --accuracy chooses. docs/drivers.md has the rules, and docs/validation.md the
// cases that they were fitted to and tried on.

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numbers>

#include "stillmesh/io/text.hpp"
#include "support/formula.hpp"
#include "support/settings.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

/// In an unbounded fluid: White's law for a cylinder, and Schiller and Naumann's for a sphere.
double drag(const FluidSettings& fluid, int dim, double radius, double speed) {
  const double reynolds = 2 * radius * speed * fluid.density / fluid.viscosity;
  const double pressure = fluid.density * speed * speed / 2;
  if (dim == 2)
    return std::max(1 + 10 * std::pow(reynolds, -2.0 / 3), 8 / reynolds) * pressure * 2 * radius;
  return std::max(0.44, 24 / reynolds * (1 + 0.15 * std::pow(reynolds, 0.687))) * pressure *
         std::numbers::pi * radius * radius;
}

/// Of a ball of the body's volume.
double drag(const Settings& settings, const BodyScales& body, double speed) {
  const double radius = settings.dim == 2 ? std::sqrt(body.volume / std::numbers::pi)
                                          : std::cbrt(0.75 * body.volume / std::numbers::pi);
  return drag(*settings.fluid, settings.dim, radius, speed);
}

/// With a ball's added mass.
double inertia(const Settings& settings, const BodyScales& body) {
  return body.mass + settings.fluid->density * body.volume / (settings.dim - 1);
}

/// What a body's weight brings it to within the run, at most.
double settling_speed(const Settings& settings, const BodyScales& body) {
  const double weight = std::abs(body.mass - settings.fluid->density * body.volume) * body.gravity;
  double speed = weight / inertia(settings, body) * (settings.steady ? 1e12 : settings.t_end);
  while (speed > 0 && drag(settings, body, speed) > weight) speed *= 0.98;
  return speed;
}

/// At the start, to the nearest wall or body, between balls of the least radii.
double gap_at(const Settings& settings, const BodyScales& body,
              const std::vector<BodyScales>& all) {
  double distance = 1e300;
  if (static_cast<int>(settings.box.size()) == settings.dim) {
    sm::Vector<3> off;
    for (int i = 0; i < settings.dim; ++i) {
      off[i] = body.centre[i] - settings.box[i] / 2;
      distance = std::min(distance, settings.box[i] / 2 - std::abs(off[i]));
    }
    distance = std::min({distance, settings.fluid->vessel.value_or(1e300) - off.norm(),
                         settings.fluid->tank.value_or(1e300) - std::hypot(off[0], off[1])});
  }
  for (const BodyScales& other : all) {
    if (&other != &body)
      distance = std::min(distance, (other.centre - body.centre).norm() - other.radius);
  }
  return distance - body.radius;
}

[[noreturn]] void refuse_estimate(const std::string& flag) {
  throw sm::InputError("--accuracy cannot estimate the speeds that come of " + flag +
                       ": choose --order, --fine-h and --dt yourself");
}

double boundary_speed(const Settings& settings) {
  const FluidSettings& fluid = *settings.fluid;
  double speed = fluid.inflow.empty() ? 0 : std::abs(fluid.inflow_speed);
  const auto include = [&](const std::string& text, const std::string& flag) {
    double number = 0;
    if (!is_number(text, number)) refuse_estimate("a formula in " + flag);
    speed = std::max(speed, std::abs(number));
  };
  for (const Words& wall : moving_walls_of(settings)) {
    for (std::size_t i = 1; i < wall.size(); ++i) include(wall[i], "--moving-wall");
  }
  for (const Words& inlet : inlets_of(settings)) {
    if (sm::lower_case(inlet[1]) == "flux") refuse_estimate("an --inlet's flux");
    include(inlet[2], "--inlet");
  }
  for (const std::string& text : settings.wall_velocity) include(text, "--wall-velocity");
  for (const std::string& text : settings.initial) include(text, "--initial");
  if (!settings.source.empty()) refuse_estimate("--source");
  if (!fluid.pressures.empty()) refuse_estimate("--outflow-pressure");
  if (fluid.power_law || !fluid.carreau.empty() || !fluid.viscosity_formula.empty())
    refuse_estimate("a viscosity that varies");
  for (const BodySettings& body : read_bodies(settings, settings.dim)) {
    if (!body.force.empty()) refuse_estimate("--force");
    for (std::size_t i = 1; i < body.prescribed.size(); i += 2)
      include(body.prescribed[i], "--prescribe");
  }
  return speed;
}

}  // namespace

void choose_for_accuracy(Settings& settings, const std::vector<BodyScales>& bodies) {
  const FluidSettings& fluid = *settings.fluid;
  const double accuracy = *settings.accuracy;
  if (!(accuracy >= 1e-7 && accuracy <= 0.1)) {
    throw sm::InputError("--accuracy is " + sm::to_text(accuracy) +
                         ": choose a relative error from 1e-7 to 0.1");
  }
  sm::require_positive("the fluid's density", fluid.density);
  sm::require_positive("the viscosity", fluid.viscosity);
  sm::require_positive("--t-end", settings.t_end);
  for (const double side : settings.box) sm::require_positive("a side of the box", side);
  if (!std::ranges::all_of(settings.gravity, [](double g) { return std::isfinite(g); }))
    throw sm::InputError("--gravity is not finite: give numbers");
  const auto choose = [&](const std::string& flag, auto& setting, auto value) {
    if (!settings.given.contains(flag)) setting = value;
  };
  const bool is_flat = settings.dim == 2 || settings.axisymmetric;
  choose("--order", settings.order, is_flat && accuracy < 2e-5 ? 4 : 3);
  choose("--bdf", settings.bdf, 4);
  choose("--start", settings.start, "quick");

  // The error in a force goes like (h / layer)^2k, and a little less on coarse meshes.
  const double share = std::min(
      0.9, 0.2 * (settings.order + 1) * std::pow(accuracy / 1e-3, 1 / (1.5 * settings.order)));
  const double nu = fluid.viscosity / fluid.density;
  double h = settings.box.empty() ? 1e300 : *std::ranges::min_element(settings.box) / 4;
  double time = std::min(settings.t_end, fluid.inflow_pulse.value_or(settings.t_end)) / 10;
  const double driven = boundary_speed(settings);
  for (const BodyScales& body : bodies) {
    const double speed = std::max({settling_speed(settings, body), body.speed, driven});
    double layer = body.radius / std::sqrt(1.5 + body.radius * speed / nu / 10);
    layer = std::min(
        layer, std::sqrt(body.radius * std::max(gap_at(settings, body, bodies), body.radius / 10)));
    if (!settings.steady) layer = std::min(layer, 2 * std::sqrt(nu * settings.t_end));
    h = std::min({h, share * layer, 0.7 * body.radius});
    if (speed == 0) continue;
    time = std::min(time, body.radius / speed);
    // A body that gains its speed early does so within the steps of the start.
    const double relaxation = inertia(settings, body) * speed / drag(settings, body, speed);
    time = std::min(time, settings.t_end / 10 * std::pow(relaxation / settings.t_end, 0.25));
  }
  choose("--fine-h", settings.fine_h, h);
  choose("--grading", settings.grading, std::min(1.0, 0.85 * share));
  if (!settings.tolerance)
    choose("--dt", settings.dt, 0.95 * time * std::pow(accuracy / 1e-3, 1.0 / settings.bdf));
  if (settings.coupling == "monolithic")  // Aitken's tolerance is on the velocities themselves
    choose("--coupling-tolerance", settings.coupling_tolerance, std::min(0.03, 30 * accuracy));
  settings.follow = settings.fine_box.empty() && settings.refinements == 0;
  if (settings.quiet || settings.ranks.rank() > 0) return;
  std::cout << "For that accuracy: --order " << settings.order
            << (settings.follow ? " --follow" : "") << " --fine-h " << *settings.fine_h
            << " --grading " << settings.grading;
  if (!settings.steady) {
    std::cout << " --bdf " << settings.bdf << " --start " << settings.start;
    if (settings.dt) std::cout << " --dt " << *settings.dt;
    if (settings.coupling_tolerance)
      std::cout << " --coupling-tolerance " << *settings.coupling_tolerance;
  }
  std::cout << '\n';
}

}  // namespace support
