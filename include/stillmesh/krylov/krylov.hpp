#pragma once

#include <concepts>

#include "stillmesh/core/eigen.hpp"
#include "stillmesh/core/error.hpp"
#include "stillmesh/core/report.hpp"

namespace stillmesh {

/// The preconditioner that does nothing.
struct NoPreconditioner {
  /// It has nothing to set up.
  template <class A>
  static void update(const A& /*a*/) {}
  /// A copy of r.
  [[nodiscard]] static Eigen::VectorXd solve(const Eigen::VectorXd& r) { return r; }
};

/// An iteration for A x = b. In `method.solve(a, m, b, x)`, `a * v` is the product with A, and
/// `m.solve(r)` applies the preconditioner. So `a` may be an `Operator`, an Eigen matrix, or a type
/// of your own. `x` holds the first guess and gets the result; an empty one counts as 0. It returns
/// a `SolveReport`, and does not throw if it fails to converge.
template <class K>
concept KrylovMethod = requires(const K& method, const SparseMatrix& a, NoPreconditioner& m,
                                const Eigen::VectorXd& b, Eigen::VectorXd& x) {
  { method.solve(a, m, b, x) } -> std::convertible_to<SolveReport>;
};

namespace detail {

inline void require_stopping(double tolerance, int max_iterations) {
  require_positive("the solver's tolerance", tolerance);
  require_between("the solver's number of iterations", max_iterations, 1, 1'000'000);
}

/// Gives an empty guess its size, and returns whether the guess is of any use.
template <class Vector>
bool has_guess(const Vector& b, Vector& x) {
  if (x.size() > 0) require_rows(x, static_cast<int>(b.size()), "the first guess");
  if (x.size() == 0 || b.isZero(0)) x.setZero(b.size());
  return !x.isZero(0);
}

/// z = M r, and its product with A, which some preconditioners give for nothing.
template <class A, class M, class Vector>
void precondition(const A& a, M& m, const Vector& r, Vector& z, Vector& product) {
  if constexpr (requires { m.solve_with_product(r, z, product); }) {
    m.solve_with_product(r, z, product);
  } else {
    z = m.solve(r);
    require_rows(z, static_cast<int>(r.size()), "the preconditioner's result");
    product = a * z;
  }
}

}  // namespace detail
}  // namespace stillmesh
