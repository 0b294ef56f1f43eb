#pragma once

// Distributed meshes and PETSc's solvers. Link the CMake target stillmesh::petsc.

#include "stillmesh/petsc/balancer.hpp"
#include "stillmesh/petsc/distribute.hpp"
#include "stillmesh/petsc/iterative_solver.hpp"
#include "stillmesh/petsc/repartition.hpp"
#include "stillmesh/petsc/run.hpp"
#include "stillmesh/petsc/solver.hpp"
