#pragma once

#include "stillmesh/core/pack.hpp"

// The direct solver lays out its data for the width of the vector units, in that width's namespace.
// Files with different flags meet only through `Factor`.
namespace stillmesh::detail {

constexpr int round_up(int n, int step) { return (n + step - 1) / step * step; }

}  // namespace stillmesh::detail
