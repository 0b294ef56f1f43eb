#pragma once

#include <functional>
#include <optional>
#include <stillmesh/cut/cut.hpp>
#include <stillmesh/linalg/system.hpp>

#include "support/settings.hpp"

// Where a driver runs. platform_serial.cpp has these for one process, and platform_petsc.cpp for
// MPI.
namespace support {

/// Calls `work` with the ranks, and with the number of the arguments that are the driver's own.
void launch(int argc, char** argv,
            const std::function<void(const stillmesh::Ranks&, int own)>& work);

template <int Dim>
struct Platform {
  /// As `petsc::Balancer`.
  using Balancer = std::function<std::optional<stillmesh::Mesh<Dim>>(
      const stillmesh::Cut<Dim>&, const std::function<stillmesh::Shape<Dim>(double steps)>&)>;

  static stillmesh::Mesh<Dim> box_mesh(const Settings& settings, const stillmesh::Point<Dim>& upper,
                                       double h);
  static stillmesh::Mesh<Dim> mesh_from(const Settings& settings,
                                        const std::function<stillmesh::Mesh<Dim>()>& make);
  /// `nodes` is the number of the elements' nodes.
  static stillmesh::SolverChoice<Dim> solver(const Settings& settings, int nodes, int bodies);
  /// It is empty for one process.
  static Balancer balancer(const Settings& settings);
};

/// Whether one process should iterate: see docs/performance.md. In 2D the kept factorisation wins
/// while few bodies renew little of it.
inline bool iterates(const Settings& settings, int dim, double nodes, int bodies) {
  if (settings.solver != "auto") return settings.solver == "iterative";
  if (!settings.fluid) return dim == 3 && nodes > 30'000;
  if (dim == 3) return nodes > 4'000;
  return nodes > (bodies > 16 ? 20'000 : 500'000);
}

}  // namespace support
