#pragma once

#include "support/balance.hpp"
#include "support/progress.hpp"
#include "support/schedule.hpp"

namespace support {

/// All but those whose corners lie in one body, or beyond the vessel. A cut would cost far more.
template <int Dim>
sm::CellSet<Dim> wet_cells(const Settings& settings, const sm::Mesh<Dim>& mesh,
                           const std::vector<sm::RigidBody<Dim>>& bodies) {
  sm::CellSet<Dim> dry(mesh);
  const auto leave_out = [&](const sm::Shape<Dim>& solid) {
    const auto is_within = [&](int vertex) { return solid(mesh.vertex(vertex)) <= 0; };
    mesh.visit_cells_near(solid.bounds().value_or(mesh.bounds()), [&](int cell) {
      if (std::ranges::all_of(mesh.cell(cell), is_within)) dry.insert(cell);
    });
  };
  for (const sm::RigidBody<Dim>& body : bodies) leave_out(body.shape.moved(body.start.pose()));
  if (const auto vessel = vessel_of(settings, mesh.bounds())) leave_out(~*vessel);
  return sm::all_cells(mesh) - dry;
}

/// Announces the sizes of a run before anything is solved. The unknowns are those of the bulk, with
/// its fixed values and without multipliers. --dry-run also checks the bodies' places.
template <int Dim>
void announce_sizes(const Settings& settings, const sm::Mesh<Dim>& mesh,
                    const std::vector<sm::RigidBody<Dim>>& bodies, const Schedule& schedule,
                    const Words& outflow = {}) {
  if (!is_announced(settings)) return;
  if (settings.dry_run && !settings.earlier && settings.contact == "none") {
    const sm::Motion<Dim> motion(bodies, {});
    (void)sm::cut_around(mesh, motion, motion.states(), motion.time(),
                         {settings.order, 0, geometry_of(settings)},
                         vessel_of(settings, mesh.bounds()), outflow);
  }
  const sm::CellSet<Dim> wet = wet_cells(settings, mesh, bodies);
  const auto nodes = [&](int order) {
    return static_cast<double>(sm::Space<Dim>(wet, order, 1).unknown_count());
  };
  announce(
      settings,
      {static_cast<double>(sm::all_cells(mesh).size()),
       Dim * nodes(settings.order) + (settings.fluid ? nodes(settings.order - 1) : 0),
       schedule.left(),
       settings.ranks.is_distributed() || iterates(settings, Dim, mesh.nodes(settings.order).size(),
                                                   static_cast<int>(bodies.size()))});
}

}  // namespace support
