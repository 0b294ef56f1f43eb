#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/linalg/system.hpp"
#include "stillmesh/operator/assemble.hpp"

namespace stillmesh {

/// A solver with the interface of Eigen's sparse ones, all of which fit.
template <class Given>
concept LinearSolver =
    requires(Given& solver, const SparseMatrix& a, const Eigen::VectorXd& b, Eigen::VectorXd& x) {
      solver.compute(a);
      x = solver.solve(b);
      { solver.info() } -> std::convertible_to<Eigen::ComputationInfo>;
    };

namespace detail {

template <int Dim, LinearSolver Given>
class EigenMethod final : public Method<Dim> {
 public:
  EigenMethod(const std::function<void(Given&)>& configure, int width) : width_(width) {
    if (configure) configure(solver_);
  }

  int update(const Operator<Dim>& a) override {
    const OperatorView<Dim>& view = view_of(a);
    read_.follow(view.state->columns, view.free);
    if (read_.changed.empty() && matrix_.rows() > 0) return -1;
    matrix_ = compress(view.columns(), view.free, view.free, 1);
    solver_.compute(matrix_);
    check("could not factorise the matrix");
    return -1;
  }

  int solve(std::span<const double> b, std::span<double> x) override {
    Eigen::VectorXd load(matrix_.rows());
    Eigen::VectorXd solution;
    int iterations = 0;
    for (int c = 0; c < width_; ++c) {
      solution.setZero(load.size());
      for (int i = 0; const int row : read_.free) load[i++] = b[row * width_ + c];
      if (!load.isZero(0)) {
        if constexpr (requires { solution = solver_.solveWithGuess(load, load); }) {
          for (int i = 0; const int row : read_.free) solution[i++] = x[row * width_ + c];
          solution = solver_.solveWithGuess(load, Eigen::VectorXd(solution));
        } else {
          solution = solver_.solve(load);
        }
        check("did not converge");
        if constexpr (requires { static_cast<int>(solver_.iterations()); })
          iterations = std::max(iterations, static_cast<int>(solver_.iterations()));
      }
      for (int i = 0; const int row : read_.free) x[row * width_ + c] = solution[i++];
    }
    return iterations;
  }

  /// Its own is not known.
  [[nodiscard]] double tolerance() const override { return 1e-6; }

 private:
  void check(const char* failure) {
    if (solver_.info() != Eigen::Success) {
      fail<SolveError>(
          "the linear solver ", failure,
          ": check that it suits the matrix, and that boundary conditions or pin(space, "
          "cells) hold the solution; or use the default one");
    }
  }

  Given solver_;
  SparseMatrix matrix_;
  ColumnMatrix read_;
  int width_;
};

}  // namespace detail

/// Makes a `System` use a whole solver of one's choice, which gets the matrix of the free unknowns;
/// components that the form treats alike share one scalar matrix. With multipliers that matrix is
/// indefinite, and needs pivoting. `configure` is called once on the new solver.
template <int Dim, LinearSolver Given>
SolverChoice<Dim> solver(const std::function<void(Given&)>& configure = {}) {
  const auto make = [configure](const Mesh<Dim>& /*mesh*/, const detail::Layout<Dim>& layout) {
    return std::make_unique<detail::EigenMethod<Dim, Given>>(configure, layout.width);
  };
  return detail::MethodMaker<Dim>{make}.choice();
}

/// The matrix that such a solver gets for a problem, in the order of the spaces and their nodes.
/// Its size depends on the form, since components may share it. For a row for each unknown, use
/// `assemble(unknowns, form)`.
/// @{
template <int Dim = 2>
SparseMatrix assemble(const Problem<Dim>& problem) {
  const Operator<Dim> a(Unknowns<Dim>(problem.spaces, problem.fixed), problem.lhs);
  a.unknowns().mesh().require_whole("an Eigen matrix");
  const detail::OperatorView<Dim>& view = detail::view_of(a);
  return detail::compress(view.columns(), view.free, view.free, 1);
}
template <class = void>
SparseMatrix assemble(const Problem<3>& problem) {
  return assemble<3>(problem);
}
/// @}

}  // namespace stillmesh
