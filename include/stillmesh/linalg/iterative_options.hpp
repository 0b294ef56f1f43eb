#pragma once

namespace stillmesh {

/// When `iterative_solver` stops.
struct IterativeOptions {
  /// For the error, relative to the solution; in the energy norm if there is one.
  double tolerance = 1e-8;
  int max_iterations = 300;  ///< For one right-hand side; then it throws `ConvergenceError`.
};

}  // namespace stillmesh
