#pragma once

// What a stationary linear problem needs: box meshes, shapes, cuts, forms and the solver.

#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/mesh/box_mesh.hpp"
