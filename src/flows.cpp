#define STILLMESH_COMPILES_FLOWS
#include "stillmesh/compiled/flows.hpp"
