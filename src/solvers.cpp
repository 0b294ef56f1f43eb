#define STILLMESH_COMPILES_SOLVERS
#include "stillmesh/compiled/solvers.hpp"
