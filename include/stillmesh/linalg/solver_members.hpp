#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/linalg/checked_method.hpp"
#include "stillmesh/linalg/solver.hpp"

// The members of `Solver`: from forms, fields and vectors to nodal vectors, and back.
namespace stillmesh {

template <int Dim>
Solver<Dim>::Solver(SolverChoice<Dim> choice)
    : method_(std::make_unique<detail::CheckedMethod<Dim>>(std::move(choice))) {}
template <int Dim>
Solver<Dim>::Solver(Solver&&) noexcept = default;
template <int Dim>
Solver<Dim>& Solver<Dim>::operator=(Solver&&) noexcept = default;
template <int Dim>
Solver<Dim>::~Solver() = default;

template <int Dim>
void Solver<Dim>::require_room(const Unknowns<Dim>& unknowns, const BilinearForm<Dim>& form) {
  method_->require_room(unknowns, form);
}

template <int Dim>
void Solver<Dim>::release() {
  method_->release();
}

template <int Dim>
void Solver<Dim>::update(const Operator<Dim>& a) {
  method_->update(a);
}

template <int Dim>
Solution<Dim> Solver<Dim>::solve(const LinearForm<Dim>& rhs) {
  return solve(rhs, unknowns().fixed(), {});
}

template <int Dim>
Solution<Dim> Solver<Dim>::solve(const LinearForm<Dim>& rhs, const Solution<Dim>& guess) {
  std::vector<double> x =
      detail::nodal_values(unknowns().spaces(), method_->view().layout(), guess.fields());
  if (detail::anywhere(unknowns().mesh(), !detail::all_finite(x)))
    detail::fail("a first guess is not finite: give another one, or none");
  return solve(rhs, unknowns().fixed(), std::move(x));
}

template <int Dim>
Solution<Dim> Solver<Dim>::solve(const LinearForm<Dim>& rhs,
                                 const std::vector<Dirichlet<Dim>>& fixed) {
  const auto same = [](const Dirichlet<Dim>& a, const Dirichlet<Dim>& b) {
    return a.space == b.space && a.nodes == b.nodes && a.components == b.components;
  };
  const auto& before = unknowns().fixed();
  if (!std::equal(fixed.begin(), fixed.end(), before.begin(), before.end(), same))
    detail::fail("solve_again got other fixed nodes than the last solve: call solve instead");
  for (const auto& condition : fixed) detail::require_fit(condition, unknowns().spaces());
  return solve(rhs, fixed, {});
}

template <int Dim>
Solution<Dim> Solver<Dim>::solve(const LinearForm<Dim>& rhs,
                                 const std::vector<Dirichlet<Dim>>& fixed,
                                 std::vector<double> guess) {
  const std::vector<double> load = method_->load(rhs, fixed);
  std::vector<double> x = method_->begin(load, std::move(guess));
  method_->finish(load, fixed, x);
  return detail::solution_of<Dim>(unknowns().spaces(), fixed, method_->view().layout(), x);
}

template <int Dim>
Solution<Dim> Solver<Dim>::solve_transposed(const LinearForm<Dim>& rhs) {
  std::vector<double> x = method_->solve_transposed(method_->load(rhs, {}), {});
  return detail::solution_of<Dim>(unknowns().spaces(), {}, method_->view().layout(), x);
}

template <int Dim>
std::vector<double> Solver<Dim>::solve_rows(const std::vector<double>& b, std::vector<double>&& x,
                                            bool transposed) {
  const detail::OperatorView<Dim>& a = method_->view();
  a.unknowns.mesh().require_whole("a vector of all unknowns");
  if (x.empty()) x.resize(b.size());
  detail::require_rows(b, a.unknowns.size(), "the right-hand side");
  detail::require_rows(x, a.unknowns.size(), "the first guess");
  if (!detail::all_finite(b) || !detail::all_finite(x))
    detail::fail("a right-hand side or a first guess is not finite: check its entries");
  const int width = a.layout().width;
  std::vector<double> load(a.layout().values());
  std::vector<double> nodal(load.size());
  detail::scatter_rows(b.data(), a.free, width, load);
  detail::scatter_rows(x.data(), a.free, width, nodal);
  if (transposed) {
    nodal = method_->solve_transposed(load, std::move(nodal));
  } else {
    nodal = method_->begin(load, std::move(nodal));
    method_->finish(load, a.unknowns.fixed(), nodal);
  }
  detail::gather_rows(nodal, a.free, width, x.data());
  return std::move(x);
}

template <int Dim>
const SolveReport& Solver<Dim>::report() const {
  return method_->report;
}

template <int Dim>
int Solver<Dim>::matrix_size() const {
  return method_->matrix_size();
}

template <int Dim>
int Solver<Dim>::renewed_rows() const {
  return matrix_size() > 0 && method_->factor() ? method_->factor()->renewed() : matrix_size();
}

template <int Dim>
const Timings& Solver<Dim>::timings() const {
  return method_->timings;
}

template <int Dim>
const Warnings& Solver<Dim>::warnings() const {
  return method_->warnings;
}

template <int Dim>
const Unknowns<Dim>& Solver<Dim>::unknowns() const {
  const Unknowns<Dim>& all = method_->view().unknowns;
  if (all.border() > 0)
    detail::fail(
        "fields have no place for a border's unknowns: solve for vectors, with solve(b, x)");
  return all;
}

}  // namespace stillmesh
