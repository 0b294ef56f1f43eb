#pragma once

#include <numbers>

#include "support/march.hpp"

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

  /// A parabola across each direction, with the peak 1.
  [[nodiscard]] sm::Point<Dim> profile(const sm::Point<Dim>& x) const {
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
  return [=](const sm::Point<Dim>& x, double time) {
    const auto nearer = [&](const auto& a, const auto& b) { return a.distance(x) < b.distance(x); };
    const double pulse =
        fluid.inflow_pulse ? std::sin(std::numbers::pi * time / *fluid.inflow_pulse) : 1;
    return fluid.inflow_speed * pulse *
           std::min_element(inlets.begin(), inlets.end(), nearer)->profile(x);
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
                               .history = history_of(settings)};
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
  if (fluid.vessel)
    options.vessel = {[shape = sm::ball<Dim>(*fluid.vessel, mesh.bounds().centre())](
                          double /*time*/) { return shape; }};
  return options;
}

template <int Dim>
std::vector<sm::Point<Dim>> probes_of(const Settings& settings, const sm::Mesh<Dim>& mesh) {
  const FluidSettings& fluid = *settings.fluid;
  if (fluid.probes.size() % Dim != 0)
    throw sm::InputError("--probe is incomplete: give " + std::to_string(Dim) +
                         " numbers for each point");
  require_groups(settings, "--probe", Dim, std::to_string(Dim) + " numbers for each point");
  std::vector<sm::Point<Dim>> points;
  for (auto first = fluid.probes.begin(); first != fluid.probes.end(); first += Dim) {
    points.push_back(vector_of<Dim>({first, first + Dim}, "--probe"));
    if (mesh.ranks().all(!sm::locate(sm::all_cells(mesh), points.back())))
      throw sm::InputError("a --probe lies outside the mesh: move it");
  }
  return points;
}

/// A probe that a body covers gets empty fields.
template <int Dim, int Order>
void report_probes(const sm::CoupledFlow<Dim, Order>& model,
                   const std::vector<sm::Point<Dim>>& probes, const Settings& settings) {
  if (probes.empty()) return;
  std::string text = Dim == 2 ? "x,y,ux,uy,p\n" : "x,y,z,ux,uy,uz,p\n";
  for (const sm::Point<Dim>& x : probes) {
    const auto velocity = sm::probe(model.velocity(), x);
    const auto pressure = sm::probe(model.pressure(), x);
    const bool wet =
        model.cut().domain()(x) <= 1e-9 * model.cut().mesh().bounds().extent().norm() && velocity &&
        pressure;
    for (const double value : x) text += sm::to_text(value) + ',';
    for (int i = 0; i < Dim; ++i) text += (wet ? sm::to_text((*velocity)[i]) : "") + ',';
    text += (wet ? sm::to_text(*pressure) : "") + '\n';
  }
  settings.ranks.on_first([&] {
    sm::replace_file(std::filesystem::path(settings.out) / "probes.csv", text);
    if (!settings.quiet) std::cout << text;
  });
}

/// The model at its start, or in its steady state. The probes are checked before anything is
/// solved.
template <int Dim, int Order>
sm::CoupledFlow<Dim, Order> flow_model(const Settings& settings,
                                       std::vector<sm::Point<Dim>>& probes) {
  const auto bodies = bodies_of<Dim>(settings);
  const auto mesh = balanced_mesh_of<Dim>(settings, bodies, motion_options<Dim>(settings).gravity);
  probes = probes_of(settings, mesh);
  sm::FlowOptions<Dim> options = flow_options<Dim>(settings, mesh);
  options.motion.contact = contact_of(settings, mesh, bodies);
  options.solver =
      Platform<Dim>::solver(settings, mesh.nodes(Order).size(), static_cast<int>(bodies.size()));
  sm::CoupledFlow<Dim, Order> model{mesh, bodies, options};
  try {
    if (settings.steady) model.solve_steady();
  } catch (const sm::ConvergenceError&) {
    // Convection that the mesh does not resolve can defeat the iteration, and not a factorisation.
    if (settings.solver != "auto" || settings.ranks.is_distributed() ||
        model.system().iterations() == 0)
      throw;
    options.solver = {};
    model = {mesh, bodies, options};
    model.solve_steady();
  }
  return model;
}

template <int Dim, int Order>
void run_coupled_flow(const Settings& settings) {
  Schedule schedule(settings);
  std::vector<sm::Point<Dim>> probes;
  auto model = flow_model<Dim, Order>(settings, probes);
  const auto quantities = [&] {
    return std::vector<sm::Quantity<Dim>>{{"velocity", model.velocity()},
                                          {"pressure", model.pressure()}};
  };
  march(model, schedule, settings, unfitted_views<Dim>(model, settings, quantities),
        rebalance_of<Dim>(model, settings));
  report_probes(model, probes, settings);
}

/// The 3D models have a translation unit of their own, so that the two compile side by side.
void run_flow_3d(const Settings& settings);

}  // namespace support
