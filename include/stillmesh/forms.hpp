#pragma once

// What a stationary linear problem needs: box meshes, shapes, cuts, forms and the solver. It
// leaves out Eigen's headers, and with them `assemble`.

#include "stillmesh/compiled/forms.hpp"
#include "stillmesh/compiled/solvers.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/mesh/box_mesh.hpp"
