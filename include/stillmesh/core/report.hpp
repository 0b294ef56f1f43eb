#pragma once

namespace stillmesh {

/// How a linear solve has ended.
struct SolveReport {
  int iterations = 0;     ///< 0 for a direct solver.
  double residual = 0;    ///< What is left of the right-hand side, as a share of it.
  bool converged = true;  ///< A `KrylovMethod` may say no; a `Solver` then throws.
};

}  // namespace stillmesh
