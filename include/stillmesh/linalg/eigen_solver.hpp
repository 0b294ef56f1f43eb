#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/linalg/system.hpp"

namespace stillmesh {

/// Eigen's matrix in compressed columns, as `assemble` gives it and a `LinearSolver` takes it.
using SparseMatrix = Eigen::SparseMatrix<double>;

/// A solver with the interface of Eigen's sparse ones, all of which fit.
template <class Solver>
concept LinearSolver =
    requires(Solver& solver, const SparseMatrix& a, const Eigen::VectorXd& b, Eigen::VectorXd& x) {
      solver.compute(a);
      x = solver.solve(b);
      { solver.info() } -> std::convertible_to<Eigen::ComputationInfo>;
    };

namespace detail {

/// The rows and columns of the free unknowns.
inline SparseMatrix compress(const ColumnMatrix& matrix) {
  std::vector<int> numbers(matrix.size(), -1);
  int size = 0;
  for (const int j : matrix.free) numbers[j] = size++;
  SparseMatrix result(size, size);
  for (const int j : matrix.free) {
    result.startVec(numbers[j]);
    for (const auto& [row, value] : matrix.column(j)) {
      if (numbers[row] >= 0) result.insertBack(numbers[row], numbers[j]) = value;
    }
  }
  result.finalize();
  return result;
}

template <LinearSolver Solver>
class EigenBackend final : public Backend {
 public:
  explicit EigenBackend(const std::function<void(Solver&)>& configure) {
    if (configure) configure(solver_);
  }

  void factorise(const ColumnMatrix& matrix) override {
    if (matrix.changed.empty() && matrix_.rows() > 0) return;
    free_ = matrix.free;
    matrix_ = compress(matrix);
    solver_.compute(matrix_);
    check("could not factorise the matrix");
  }

  void begin(std::span<double> x, int width) override {
    Eigen::VectorXd b(matrix_.rows());
    for (int c = 0; c < width; ++c) {
      for (int i = 0; const int row : free_) b[i++] = x[row * width + c];
      if (std::all_of(b.begin(), b.end(), [](double value) { return value == 0; })) continue;
      Eigen::VectorXd solution;
      solution = solver_.solve(b);
      check("did not converge");
      for (int i = 0; const int row : free_) x[row * width + c] = solution[i++];
    }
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

  Solver solver_;
  SparseMatrix matrix_;
  Bits free_;
};

}  // namespace detail

/// Makes a `System` use a solver of one's choice, which gets the matrix of the free unknowns. With
/// multipliers that matrix is indefinite, and needs pivoting.
template <int Dim, LinearSolver Solver>
SolverChoice<Dim> solver(const std::function<void(Solver&)>& configure = {}) {
  return {[configure](const Mesh<Dim>& /*mesh*/, const detail::Layout<Dim>& /*layout*/) {
    return std::make_unique<detail::EigenBackend<Solver>>(configure);
  }};
}

/// The matrix of a problem, with one row and column for each unknown that is not fixed, in the
/// order of the spaces and their nodes. Components that the form treats alike share one scalar
/// matrix.
template <int Dim>
SparseMatrix assemble(const Problem<Dim>& problem) {
  problem.spaces.factors()[0].mesh().require_whole("an Eigen matrix");
  detail::Assembler<Dim> assembler(problem.spaces, problem.lhs);
  assembler.matrix.set_free(assembler.update(problem.spaces, problem.lhs, problem.fixed));
  return detail::compress(assembler.matrix);
}

}  // namespace stillmesh
