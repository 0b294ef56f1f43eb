#define STILLMESH_COMPILES_STEPS
#include "stillmesh/compiled/steps.hpp"
