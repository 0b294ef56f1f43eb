#pragma once

// Programs for release 1.0 may look here for `Problem` and `Solution`.

#include "stillmesh/linalg/problem.hpp"
