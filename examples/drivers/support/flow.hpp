#pragma once

#include <numbers>

#include "support/march.hpp"
#include "support/probes.hpp"
#include "support/suspension.hpp"

namespace support {

/// A flat piece of an inflow.
template <int Dim>
struct Inlet {
  sm::Bounds<Dim> box;
  sm::Point<Dim> inward;

  Inlet(const sm::FacetSet<Dim>& side, const std::string& name) {
    const sm::Mesh<Dim>& mesh = side.mesh();
    for (const int facet : side) {
      for (const int vertex : mesh.facet_vertices(facet)) box.include(mesh.vertex(vertex));
    }
    for (int axis = 0; axis < Dim; ++axis) {
      box.lower[axis] = mesh.ranks().min(box.lower[axis]);
      box.upper[axis] = mesh.ranks().max(box.upper[axis]);
    }
    inward =
        -sm::integrate(sm::on_boundary(side), [](const auto& p) { return p.normal; }).normalized();
    if (inward.cwiseProduct(box.extent()).norm() > 1e-9 * box.extent().norm() || inward.isZero()) {
      throw sm::InputError(
          "the inflow " + sm::in_quotes(name) +
          " is not a flat side across an axis: use --moving-wall, or CoupledFlow in a program");
    }
  }

  [[nodiscard]] double distance(const sm::Point<Dim>& x) const {
    return (box.lower - x).cwiseMax(x - box.upper).cwiseMax({}).norm();
  }

  /// A parabola across each direction, with the peak 1. In a tank, or around an axis, it is
  /// Poiseuille's paraboloid.
  [[nodiscard]] sm::Point<Dim> profile(const sm::Point<Dim>& x, const std::optional<double>& tank,
                                       bool has_axis) const {
    if (has_axis && box.lower[0] <= 1e-9 * box.upper[0] && std::abs(inward[0]) < 0.5)
      return (1 - std::pow(x[0] / tank.value_or(box.upper[0]), 2)) * inward;
    if (tank && Dim == 3) return (1 - (x - box.centre()).squaredNorm() / (*tank * *tank)) * inward;
    double speed = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      if (std::abs(inward[axis]) > 0.5) continue;
      const double share = (x[axis] - box.lower[axis]) / box.extent()[axis];
      speed *= 4 * share * (1 - share);
    }
    return speed * inward;
  }
};

/// Each separate piece of the named boundary has a profile of its own.
template <int Dim>
typename sm::FlowOptions<Dim>::Data inflow_of(const FluidSettings& fluid,
                                              const sm::Mesh<Dim>& mesh) {
  std::vector<Inlet<Dim>> inlets;
  for (const auto& side : sm::connected_parts(sm::boundary_facets(mesh, fluid.inflow)))
    inlets.emplace_back(side, fluid.inflow);
  if (inlets.empty()) throw sm::InputError("the inflow has no facets: choose another boundary");
  return [=, has_axis = mesh.is_axisymmetric()](const sm::Point<Dim>& x, double time) {
    const auto nearer = [&](const auto& a, const auto& b) { return a.distance(x) < b.distance(x); };
    const double pulse =
        fluid.inflow_pulse ? std::sin(std::numbers::pi * time / *fluid.inflow_pulse) : 1;
    return fluid.inflow_speed * pulse *
           std::min_element(inlets.begin(), inlets.end(), nearer)->profile(x, fluid.tank, has_axis);
  };
}

template <int Dim>
sm::FlowOptions<Dim> flow_options(const Settings& settings, const sm::Mesh<Dim>& mesh) {
  const FluidSettings& fluid = *settings.fluid;
  sm::FlowOptions<Dim> options{.motion = motion_options<Dim>(settings),
                               .density = fluid.density,
                               .viscosity = fluid.viscosity,
                               .equations = fluid.equations == "stokes"
                                                ? sm::Equations::stokes
                                                : sm::Equations::navier_stokes,
                               .outflow = fluid.outflow,
                               .geometry = geometry_of(settings),
                               .ghost_penalty = settings.ghost_penalty,
                               .nitsche_penalty = settings.nitsche_penalty,
                               .history = history_of(settings),
                               .slip_walls = fluid.slip_walls,
                               .lubrication = settings.contact == "lubrication"};
  if (!fluid.pressure_gradient.empty())
    options.pressure_gradient = vector_of<Dim>(fluid.pressure_gradient, "--pressure-gradient");
  const Words& walls = fluid.moving_walls;
  if (walls.size() % (Dim + 1) != 0)
    throw sm::InputError("--moving-wall is incomplete: give a boundary's name and " +
                         std::to_string(Dim) + " numbers");
  require_groups(settings, "--moving-wall", Dim + 1,
                 "a name and " + std::to_string(Dim) + " numbers");
  for (auto word = walls.begin(); word != walls.end(); word += Dim + 1) {
    const auto velocity =
        vector_of<Dim>(numbers_of({word + 1, word + Dim + 1}, "--moving-wall"), "--moving-wall");
    options.driven.emplace_back(
        *word, [velocity](const sm::Point<Dim>& /*x*/, double /*time*/) { return velocity; });
  }
  sm::require_positive("--inflow-pulse", fluid.inflow_pulse.value_or(1));
  if (!fluid.inflow.empty()) options.driven.emplace_back(fluid.inflow, inflow_of(fluid, mesh));
  if (const auto vessel = vessel_of(settings, mesh.bounds()))
    options.vessel = {[shape = *vessel](double /*time*/) { return shape; }};
  return options;
}

/// The model at its start, or in its steady state. The probes are checked before anything is
/// solved.
template <int Dim, int Order>
sm::CoupledFlow<Dim, Order> flow_model(const Settings& settings, std::vector<Probe<Dim>>& probes) {
  const auto bodies = placed_bodies_of<Dim>(settings);
  const auto mesh = balanced_mesh_of<Dim>(settings, bodies, motion_options<Dim>(settings).gravity);
  probes = probes_of(settings, mesh);
  sm::FlowOptions<Dim> options = flow_options<Dim>(settings, mesh);
  options.motion.contact = contact_of(settings, mesh, bodies);
  options.solver =
      Platform<Dim>::solver(settings, mesh.nodes(Order).size(), static_cast<int>(bodies.size()));
  auto model = model_of<sm::CoupledFlow<Dim, Order>>(settings, mesh, bodies, options);
  try {
    if (settings.steady) model.solve_steady();
  } catch (const sm::ConvergenceError&) {
    // Convection that the mesh does not resolve can defeat the iteration, and not a factorisation.
    if (settings.solver != "auto" || settings.ranks.is_distributed() ||
        model.system().iterations() == 0)
      throw;
    options.solver = {};
    model = model_of<sm::CoupledFlow<Dim, Order>>(settings, mesh, bodies, options);
    model.solve_steady();
  }
  return model;
}

template <int Dim, int Order>
void run_coupled_flow(const Settings& settings) {
  Schedule schedule(settings);
  std::vector<Probe<Dim>> probes;
  auto model = flow_model<Dim, Order>(settings, probes);
  const auto quantities = [&] {
    return std::vector<sm::Quantity<Dim>>{{"velocity", model.velocity()},
                                          {"pressure", model.pressure()}};
  };
  Views views = unfitted_views<Dim>(model, settings, quantities);
  if (settings.steady || is_periodic(settings) || model.motion().size() > 1) {
    views.start = [&](Folder& folder) { start_averages(folder, settings.axis ? 3 : Dim); };
    views.record = [&](Folder& folder) {
      add_averages(folder, model.time(), model.suspension(), settings.axis.has_value());
    };
  }
  march(model, schedule, settings, views, rebalance_of<Dim>(model, settings));
  report_probes(model, probes, settings);
}

template <int Dim>
std::vector<BodyScales> scales_of(const Settings& settings) {
  std::vector<BodyScales> scales;
  for (const sm::RigidBody<Dim>& body : placed_bodies_of<Dim>(settings)) {
    const sm::Point<Dim> half = body.shape.bounds()->extent() / 2;
    sm::Point<Dim> gravity = motion_options<Dim>(settings).gravity;
    for (int axis = 0; axis < Dim; ++axis) gravity[axis] *= body.prescribed[axis] ? 0 : 1;
    scales.push_back({half.minCoeff(), sm::body_of(body.shape, 1.0).mass, body.mass,
                      body.start.velocity.norm() + half.maxCoeff() * body.start.omega.norm(),
                      gravity.norm()});
    std::copy_n(body.start.centre.data(), Dim, scales.back().centre.data());
  }
  return scales;
}

/// The 3D models have a translation unit of their own, so that the two compile side by side.
std::vector<BodyScales> scales_in_3d(const Settings& settings);
void run_flow_3d(const Settings& settings);

}  // namespace support
