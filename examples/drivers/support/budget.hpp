#pragma once

#include <array>
#include <functional>

#include "support/settings.hpp"

namespace support {

/// A mesh before it is made, and before `--refine`.
struct MeshSize {
  int dim;
  double cells;
  /// The squares or cubes along each side of blocks that it surely can be divided into.
  std::array<double, 3> block;
};

/// Throws if the case has too many cells, or could not fit into memory. The estimate errs low, so
/// that it refuses nothing that would run. `wet_share()` is the share of the cells in the bulk.
void require_room(const Settings& settings, const MeshSize& mesh,
                  const std::function<double()>& wet_share);

/// An estimate of the highest memory of all processes together, on a mesh that is made.
double likely_bytes(const Settings& settings, double unknowns, bool iterates);

}  // namespace support
