#pragma once

#include <functional>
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
  static stillmesh::Mesh<Dim> box_mesh(const Settings& settings, const stillmesh::Point<Dim>& upper,
                                       double h);
  static stillmesh::Mesh<Dim> mesh_from(const Settings& settings,
                                        const std::function<stillmesh::Mesh<Dim>()>& make);
  /// `nodes` is the number of the elements' nodes.
  static stillmesh::SolverChoice<Dim> solver(const Settings& settings, int nodes);
};

}  // namespace support
