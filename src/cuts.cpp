#define STILLMESH_COMPILES_CUTS
#include "stillmesh/compiled/cuts.hpp"
