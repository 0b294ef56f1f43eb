#pragma once

namespace stillmesh {

/// One entry of a sparse matrix. Entries in the same place add up.
struct Influence {
  int row,       ///< What is influenced, counted from 0.
      column;    ///< What influences it, counted from 0.
  double value;  ///< By how much.
};

namespace detail {
using Triplet = Influence;
}

}  // namespace stillmesh
