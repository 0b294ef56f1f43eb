#pragma once

#include "support/balance.hpp"
#include "support/progress.hpp"
#include "support/schedule.hpp"

namespace support {

/// Announces the sizes of a run before anything is solved. The unknowns are those of the bulk, with
/// its fixed values and without multipliers. --dry-run also checks the bodies' places.
template <int Dim>
void announce_sizes(const Settings& settings, const sm::Mesh<Dim>& mesh,
                    const std::vector<sm::RigidBody<Dim>>& bodies, const Schedule& schedule,
                    const Words& outflow = {}) {
  if (!is_announced(settings)) return;
  const sm::Motion<Dim> motion(bodies, {.start_time = settings.start_time});
  if (settings.dry_run && !settings.earlier && settings.contact == "none") {
    (void)sm::cut_around(mesh, motion, motion.states(), motion.time(),
                         {settings.order, 0, geometry_of(settings)},
                         vessel_of(settings, mesh.bounds()), outflow);
  }
  std::vector<sm::Shape<Dim>> solids;
  solids.reserve(bodies.size());
  for (const sm::RigidBody<Dim>& body : bodies) {
    const sm::Shape<Dim> solid = body.shape.moved(body.start.pose());
    solids.push_back(is_periodic(settings) ? sm::tiled(mesh, solid) : solid);
  }
  const sm::Shape<Dim> domain = in_vessel(~sm::Shape<Dim>::union_of(solids), settings, mesh);
  const sm::CellSet<Dim> wet =
      bodies.empty() && !vessel_of(settings, mesh.bounds())
          ? sm::all_cells(mesh)
          : sm::cut(mesh, domain, {.order = 1, .geometry = sm::Geometry::linear}).domain_cells();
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
