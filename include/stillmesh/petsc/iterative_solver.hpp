#pragma once

#include <memory>

#include "stillmesh/compiled/flows.hpp"
#include "stillmesh/petsc/shared_cycle.hpp"
#include "stillmesh/petsc/solver.hpp"

namespace stillmesh::petsc {

/// `stillmesh::iterative_solver` for a distributed mesh. A flow gets the same iteration and the
/// same block form as on one process, with PETSc below the linear elements and on the band. Any
/// other problem gets `petsc::solver`.
template <int Dim>
SolverChoice<Dim> iterative_solver(const IterativeOptions& options = {}) {
  auto maker = detail::MethodMaker<Dim>::of(
      solver<Dim>({.tolerance = options.tolerance, .max_iterations = options.max_iterations}));
  maker.make_for_flow = [options](const Mesh<Dim>& mesh, const detail::Layout<Dim>& layout) {
    const Nodes<Dim>& pressure = *layout.blocks[1].nodes;
    return detail::flow_method<Dim>(
        mesh, layout, options,
        {std::make_unique<detail::SharedCycle<Dim, Dim>>(mesh, *layout.blocks[0].nodes,
                                                         "velocity_"),
         std::make_unique<detail::SharedCycle<Dim, 1>>(mesh, pressure, "mass_"),
         std::make_unique<detail::SharedCycle<Dim, 1>>(mesh, pressure, "darcy_")});
  };
  return maker.choice();
}

}  // namespace stillmesh::petsc
