#pragma once

#include "support/march.hpp"

namespace support {

template <int Dim>
sm::HeatOptions<Dim> heat_options(const Settings& settings) {
  sm::Geometry geometry = sm::Geometry::curved;
  if (settings.geometry == "linear") geometry = sm::Geometry::linear;
  if (settings.geometry == "isoparametric") geometry = sm::Geometry::isoparametric;
  return {
      .motion = motion_options<Dim>(settings),
      .nu = settings.nu,
      .geometry = geometry,
      .boundary = settings.boundary == "nitsche" ? sm::Boundary::nitsche : sm::Boundary::multiplier,
      .ghost_penalty = settings.ghost_penalty,
      .multiplier_penalty = settings.multiplier_penalty,
      .nitsche_penalty = settings.nitsche_penalty};
}

template <int Dim, int Order>
void run_coupled_heat(const Settings& settings) {
  Schedule schedule(settings);
  const auto bodies = bodies_of<Dim>(settings);
  const double h = settings.h.value_or(Dim == 2 ? 0.025 : 0.1);
  const auto mesh = settings.mesh.empty() ? sm::box_mesh<Dim>({}, box_of<Dim>(settings).upper, h)
                                          : sm::read_gmsh<Dim>(settings.mesh);
  sm::HeatOptions<Dim> options = heat_options<Dim>(settings);
  if (settings.contact == "repulsion") {
    options.motion.contact = sm::repulsion(mesh, bodies, options.motion.gravity,
                                           {settings.contact_range, settings.contact_force});
  }
  sm::CoupledHeat<Dim, Order> model{mesh, bodies, options};

  const std::filesystem::path out = settings.out;
  sm::VtuSeries field(out / "field.pvd");
  sm::VtuSeries surface(out / "surface" / "traction.pvd");
  const auto snapshot = [&] {
    const sm::Quantity<Dim> u{"u", model.field()};
    const sm::Quantity<Dim> traction{
        "traction", [&](const sm::QuadraturePoint<Dim>& p) { return model.traction(p); }};
    field.add(model.time(), [&](const auto& path) { sm::write_vtu(path, model.cut(), {u}); });
    surface.add(model.time(), [&](const auto& path) {
      sm::write_interface_vtu(path, model.cut(), {u, traction});
    });
  };
  const auto picture = [&] {
    if constexpr (Dim == 2)
      sm::write_picture(out / "field.svg", model.cut(), {"u", model.field()},
                        title_at(model.time()));
  };
  march(model, schedule, settings, {snapshot, picture});
}

/// The 3D models have a translation unit of their own, so that the two compile side by side.
void run_unfitted_3d(const Settings& settings);

}  // namespace support
