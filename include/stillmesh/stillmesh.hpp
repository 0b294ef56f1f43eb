#pragma once

// All of the library but linalg/eigen_solver.hpp, which takes long to compile.

#include "stillmesh/body/couple.hpp"
#include "stillmesh/body/placement.hpp"
#include "stillmesh/cut/cut.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/io/gmsh.hpp"
#include "stillmesh/io/picture.hpp"
#include "stillmesh/io/plot.hpp"
#include "stillmesh/io/trajectory.hpp"
#include "stillmesh/io/vtu.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/mesh/box_mesh.hpp"
#include "stillmesh/mesh/refine.hpp"
#include "stillmesh/models/coupled_heat.hpp"
#include "stillmesh/models/fitted_heat.hpp"
#include "stillmesh/quadrature/curved_rule.hpp"
#include "stillmesh/quadrature/linear_rule.hpp"
#include "stillmesh/time/adaptive_steps.hpp"
#include "stillmesh/time/bdf.hpp"
