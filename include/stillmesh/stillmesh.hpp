#pragma once

// All of the library but stillmesh/petsc.hpp.

/// \namespace stillmesh
/// Meshes, cuts, spaces, forms, solvers, time stepping, bodies and files.
///
/// The header `stillmesh/stillmesh.hpp` has all of it but stillmesh::petsc, which is in
/// `stillmesh/petsc.hpp`. See also \ref integrands.

#include "stillmesh/body/couple.hpp"
#include "stillmesh/body/enclosure.hpp"
#include "stillmesh/body/fluid.hpp"
#include "stillmesh/body/paths.hpp"
#include "stillmesh/body/placement.hpp"
#include "stillmesh/body/repulsion.hpp"
#include "stillmesh/compiled/steps.hpp"
#include "stillmesh/core/version.hpp"
#include "stillmesh/cut/cut.hpp"
#include "stillmesh/cut/resolution.hpp"
#include "stillmesh/cut/separated.hpp"
#include "stillmesh/forms.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/geometry/voxels.hpp"
#include "stillmesh/io/checkpoint.hpp"
#include "stillmesh/io/gmsh.hpp"
#include "stillmesh/io/journal.hpp"
#include "stillmesh/io/picture.hpp"
#include "stillmesh/io/plot.hpp"
#include "stillmesh/io/stl.hpp"
#include "stillmesh/io/trajectory.hpp"
#include "stillmesh/io/vtu.hpp"
#include "stillmesh/linalg/eigen_solver.hpp"
#include "stillmesh/linalg/iterative_solver.hpp"
#include "stillmesh/linalg/krylov_solver.hpp"
#include "stillmesh/linalg/newton.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/mesh/bisect.hpp"
#include "stillmesh/mesh/box_mesh.hpp"
#include "stillmesh/mesh/connected.hpp"
#include "stillmesh/mesh/refine.hpp"
#include "stillmesh/mesh/thin_walls.hpp"
#include "stillmesh/models/coupled_flow.hpp"
#include "stillmesh/models/coupled_heat.hpp"
#include "stillmesh/models/fitted_heat.hpp"
#include "stillmesh/quadrature/curved_rule.hpp"
#include "stillmesh/quadrature/linear_rule.hpp"
#include "stillmesh/time/adaptive_steps.hpp"
#include "stillmesh/time/bdf.hpp"
#include "stillmesh/time/carried.hpp"
#include "stillmesh/time/carry.hpp"
#include "stillmesh/time/conserving_bdf.hpp"
