#pragma once

#include <concepts>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/timings.hpp"
#include "stillmesh/core/warning.hpp"
#include "stillmesh/linalg/solver_choice.hpp"

namespace stillmesh {

template <int Dim>
class Solver;

namespace detail {

template <int Dim>
class CheckedMethod;

template <int Dim>
CheckedMethod<Dim>& method_of(Solver<Dim>& solver) {
  return *solver.method_;
}

}  // namespace detail

/// Solves with an `Operator`, in the way that a `SolverChoice` names, and keeps its factorisation
/// or preconditioner from one update to the next. The mesh may change between them.
///
/// Each solution is checked against the operator, and refined if need be. Where only a constant is
/// left open, as for a pressure without `pin`, one node is held at 0. A solve throws `SolveError`
/// if the data allow no solution, and `ConvergenceError` if an iteration fails.
template <int Dim>
class Solver {
 public:
  /// It waits for its first `update`.
  explicit Solver(SolverChoice<Dim> choice = {});
  /// It can be moved, and not copied.
  /// @{
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();
  /// @}

  /// Throws `InputError` if the factorisation for such an operator would not fit into the memory.
  /// `update` finds that too, but only after the assembly.
  void require_room(const Unknowns<Dim>& unknowns, const BilinearForm<Dim>& form);
  /// Frees the large arrays that its next `update` makes anew anyway, and solves nothing until
  /// then. Before `Operator::update`, that lowers the peak memory of a flow.
  void release();
  /// Factorises, or sets up the preconditioner. Call it after each `Operator::update`.
  void update(const Operator<Dim>& a);

  /// The fields with a(u, v) = rhs(v), and the fixed values of the operator's unknowns.
  Solution<Dim> solve(const LinearForm<Dim>& rhs);
  /// The same from a first guess: one field for each space, on any cells of the mesh. The direct
  /// solver has no use for it.
  Solution<Dim> solve(const LinearForm<Dim>& rhs, const Solution<Dim>& guess);
  /// The same for other fixed values, at the same nodes.
  Solution<Dim> solve(const LinearForm<Dim>& rhs, const std::vector<Dirichlet<Dim>>& fixed);
  /// The fields z with a(v, z) = rhs(v), which are 0 where values are fixed: the adjoint problem.
  Solution<Dim> solve_transposed(const LinearForm<Dim>& rhs);

  /// Solves A x = b, or Aᵀ x = b, for vectors with the operator's rows: Eigen's, or `std::vector`s.
  /// `x` holds the first guess and gets the solution; an empty one counts as 0.
  /// @{
  template <class Given, class Numbers>
    requires std::same_as<decltype(std::declval<Numbers&>().data()), double*>
  SolveReport solve(const Given& b, Numbers& x) {
    return solve_rows(detail::numbers_of(b), x, false);
  }
  template <class Given, class Numbers>
  SolveReport solve_transposed(const Given& b, Numbers& x) {
    return solve_rows(detail::numbers_of(b), x, true);
  }
  /// @}

  /// Of the last solve. Its residual is the true one, with the rows scaled to a unit diagonal; at
  /// the level of rounding it is an estimate.
  [[nodiscard]] const SolveReport& report() const;
  /// The rows that it solves for. Components that share one scalar matrix count once.
  [[nodiscard]] int matrix_size() const;
  /// How many of those the last update has factorised anew.
  [[nodiscard]] int renewed_rows() const;
  /// The time of all its solves and updates so far, and of those of its operators, in this process.
  [[nodiscard]] const Timings& timings() const;
  /// What its updates have found to be doubtful.
  [[nodiscard]] const Warnings& warnings() const;

 private:
  friend detail::CheckedMethod<Dim>& detail::method_of<Dim>(Solver&);

  template <class Numbers>
  SolveReport solve_rows(const std::vector<double>& b, Numbers& x, bool transposed) {
    const std::vector<double> result = solve_rows(b, detail::numbers_of(x), transposed);
    x.resize(result.size());
    for (int i = 0; i < detail::count(result); ++i) x[i] = result[i];
    return report();
  }
  std::vector<double> solve_rows(const std::vector<double>& b, std::vector<double>&& x,
                                 bool transposed);
  Solution<Dim> solve(const LinearForm<Dim>& rhs, const std::vector<Dirichlet<Dim>>& fixed,
                      std::vector<double> guess);
  [[nodiscard]] const Unknowns<Dim>& unknowns() const;

  std::unique_ptr<detail::CheckedMethod<Dim>> method_;
};

}  // namespace stillmesh

// A program that links them need not even read them.
#ifndef STILLMESH_COMPILED
#include "stillmesh/linalg/solver_members.hpp"
#endif
