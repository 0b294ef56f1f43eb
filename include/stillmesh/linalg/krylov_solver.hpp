#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <span>
#include <utility>

#include "stillmesh/krylov/cg.hpp"
#include "stillmesh/krylov/eigen_krylov.hpp"
#include "stillmesh/krylov/gmres.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/operator/assemble.hpp"
#include "stillmesh/preconditioners/preconditioners.hpp"

namespace stillmesh {
namespace detail {

template <int Dim, class Krylov, class P>
class PreconditionedMethod final : public Method<Dim> {
 public:
  template <class... Arguments>
  explicit PreconditionedMethod(Krylov krylov, const Arguments&... arguments)
      : krylov_(std::move(krylov)), preconditioner_{arguments...} {}
  template <std::invocable<P&> Configure>
  PreconditionedMethod(Krylov krylov, const Configure& configure)
      : krylov_(std::move(krylov)), preconditioner_{} {
    configure(preconditioner_);
  }

  int update(const Operator<Dim>& a) override {
    a_ = a;
    if constexpr (requires { preconditioner_.update(a); }) {
      preconditioner_.update(a);
    } else {
      entries_ = to_matrix(a);  // some of Eigen's keep only a reference
      preconditioner_.compute(entries_);
      if constexpr (requires { preconditioner_.info(); }) {
        if (preconditioner_.info() != Eigen::Success) {
          fail<SolveError>("the preconditioner could not be set up: check that it suits the ",
                           "matrix, which is indefinite if there are multipliers or a pressure");
        }
      }
    }
    return -1;
  }

  int solve(std::span<const double> b, std::span<double> x) override {
    const OperatorView<Dim>& a = view_of(a_);
    Eigen::VectorXd load(a_.size());
    Eigen::VectorXd guess(a_.size());
    gather_rows(b, a.free, a.layout().width, load.data());
    gather_rows(x, a.free, a.layout().width, guess.data());
    const SolveReport report = krylov_.solve(a_, preconditioner_, load, guess);
    if (!report.converged) {
      refuse_unconverged(report, report.iterations == 0
                                     ? "check that the preconditioner's result is finite, and not 0"
                                 : report.residual < 1
                                     ? "allow more, or choose a better preconditioner"
                                     : "it diverges, so choose Gmres unless matrix and "
                                       "preconditioner are symmetric and definite");
    }
    require_rows(guess, a_.size());
    scatter_rows(guess.data(), a.free, a.layout().width, x);
    return report.iterations;
  }

  [[nodiscard]] double tolerance() const override {
    if constexpr (requires { double{krylov_.tolerance}; }) {
      return std::max(krylov_.tolerance, 1e-13);
    } else {
      return 1e-6;
    }
  }

 private:
  Krylov krylov_;
  SparseMatrix entries_;
  P preconditioner_;
  Operator<Dim> a_;
};

}  // namespace detail

/// A Krylov method times a preconditioner, for a `System` or a `Solver`:
/// `solver<2, TwoLevel<2>>(Cg{})`. Since Eigen's preconditioners cannot be copied, the solver makes
/// its own, as `P{arguments...}`; or if the one argument is a function of `P&`, it calls that on
/// `P{}`. It keeps it from step to step, until the mesh or the form's terms change.
template <int Dim, Preconditioner<Dim> P, KrylovMethod Krylov, class... Arguments>
SolverChoice<Dim> solver(Krylov krylov, Arguments... arguments) {
  const auto make = [krylov = std::move(krylov), ... arguments = std::move(arguments)](
                        const Mesh<Dim>& /*mesh*/, const detail::Layout<Dim>& /*layout*/) {
    return std::make_unique<detail::PreconditionedMethod<Dim, Krylov, P>>(krylov, arguments...);
  };
  return detail::MethodMaker<Dim>{.make = make, .takes_products = true}.choice();
}

}  // namespace stillmesh
