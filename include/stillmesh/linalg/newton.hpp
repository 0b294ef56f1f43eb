#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/forms/nonlinear.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/space/extend.hpp"

namespace stillmesh {

/// When `newton` stops.
struct NewtonOptions {
  double tolerance = 1e-10;  ///< For the error that is left, relative to the largest value.
  int max_iterations = 50;   ///< After so many, it throws `ConvergenceError`.
};

/// What `newton` returns.
template <class Value>
struct NewtonResult {
  Value solution;  ///< The field, on the problem's space.
  int iterations;  ///< How many it took. Each assembles and factorises one matrix.
};

/// Solves F(u; v) + lhs(u, v) = rhs(v) on one space, with the problem's fixed values. Steps are
/// damped by Deuflhard's test, which does not depend on how the equations are scaled. The guess may
/// be an earlier step's solution, on other cells.
template <int Dim, int Order, int Components>
NewtonResult<Field<Dim, Order, Components>> newton(
    System<Dim>& system, const NonlinearForm<Dim, Order, Components>& form,
    const std::type_identity_t<Problem<Dim>>& problem, const Field<Dim, Order, Components>& guess,
    const NewtonOptions& options = {}) {
  using Value = Field<Dim, Order, Components>;
  require_positive("Newton's tolerance", options.tolerance);
  if (problem.spaces.factors().size() != 1)
    detail::fail(
        "newton solves on one space: for several, linearise by hand, or use a lagged load");
  const typename Value::SpaceType space(problem.spaces.factors()[0]);
  const auto largest = [&](const Value& u) {
    double most = 0;
    for (int i = 0; i < detail::count(u.values()); ++i) {
      if (space.has_node(i / Components)) most = std::max(most, std::abs(u.values()[i]));
    }
    return detail::global_max(space.mesh(), most);
  };
  Value u = extend(guess, space.cells());
  double change = 0;
  for (int iteration = 1; iteration <= options.max_iterations; ++iteration) {
    const Value full = system.solve(space, problem.lhs + form.derivative(u),
                                    problem.rhs - form.remainder(u, u), problem.fixed);
    change = largest(full - u);
    if (change <= options.tolerance * largest(full)) return {full, iteration};
    for (double damping = 1;; damping /= 2) {
      if (damping < 1e-8) {
        detail::fail<ConvergenceError>(
            "Newton's method stalls in iteration ", iteration, ", with a change of ", change,
            ": there may be no solution; else start from a better guess, or loosen the tolerance");
      }
      const Value trial = u + damping * (full - u);
      try {
        const Value next =
            system.solve_again(problem.rhs - form.remainder(u, trial), problem.fixed)[space];
        const double left = largest(next - trial);
        if (left <= options.tolerance * largest(next)) return {next, iteration};
        if (left > (1 - damping / 4) * change) continue;
      } catch (const InputError&) {
        continue;  // the trial lies where the integrand is not finite
      }
      u = trial;
      break;
    }
  }
  detail::fail<ConvergenceError>("Newton's method still changes the solution by ", change,
                                 " after ", options.max_iterations,
                                 " iterations: start from a better guess, or allow more");
}

}  // namespace stillmesh
