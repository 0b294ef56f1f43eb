#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/forms/bulk_forms.hpp"
#include "stillmesh/forms/nonlinear.hpp"
#include "stillmesh/linalg/checked_method.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/space/extend.hpp"

namespace stillmesh {

/// When `newton` stops.
struct NewtonOptions {
  double tolerance =
      1e-10;                ///< For the error that is left, relative to each field's largest value.
  int max_iterations = 50;  ///< After so many, it throws `ConvergenceError`.
};

/// What `newton` returns.
template <class Value>
struct NewtonResult {
  Value solution;  ///< The field or the fields, on the problem's spaces.
  int iterations;  ///< How many it took. Each assembles and factorises one matrix.
};

namespace detail {

/// Deuflhard's damped Newton method (Newton Methods for Nonlinear Problems, 2004). A step counts if
/// the simplified correction after it, with the same matrix, is smaller than the one before. That
/// test does not depend on how the equations are scaled.
template <int Dim>
class DampedNewton {
 public:
  using Fields = Solution<Dim>;

  DampedNewton(System<Dim>& system, const MixedNonlinearForm<Dim>& form,
               const Problem<Dim>& problem)
      : system_(&system), terms_(&terms_of(form)), problem_(&problem) {}

  NewtonResult<Fields> run(const Fields& guess, const NewtonOptions& options) {
    require_positive("Newton's tolerance", options.tolerance);
    Fields u = on_spaces(guess);
    double change = 0;
    for (int iteration = 1; iteration <= options.max_iterations; ++iteration) {
      Problem<Dim> linear = *problem_;
      for (const auto& term : *terms_) {
        linear.lhs += term.derivative(u);
        linear.rhs += -term.remainder(u, u, nullptr);
      }
      solver_ = &system_->update(linear);
      const Fields full = solver_->solve(linear.rhs);
      if (distance(u, full, sizes_of(full)) <= options.tolerance) return {full, iteration};
      const std::vector<double> sizes = sizes_of(full, &u);
      change = distance(u, full, sizes);
      for (double damping = 1;; damping /= 2) {
        if (damping < 1e-8) {
          fail<ConvergenceError>("Newton's method stalls in iteration ", iteration,
                                 ", with a change of ", change,
                                 ": there may be no solution; else start from a better guess, or "
                                 "loosen the tolerance");
        }
        const Fields trial = between(u, full, damping);
        const std::optional<Fields> next = simplified_step(u, trial);
        if (!next) continue;
        if (distance(trial, *next, sizes_of(*next)) <= options.tolerance) return {*next, iteration};
        if (distance(trial, *next, sizes) > (1 - damping / 4) * change) continue;
        u = trial;
        break;
      }
    }
    fail<ConvergenceError>("Newton's method still changes the solution by ", change,
                           " of its size after ", options.max_iterations,
                           " iterations: start from a better guess, or allow more");
  }

 private:
  [[nodiscard]] const std::vector<Space<Dim>>& spaces() const { return problem_->spaces.factors(); }

  [[nodiscard]] Fields on_spaces(const Fields& guess) const {
    if (guess.fields().size() != spaces().size()) {
      fail("Newton's method got ", guess.fields().size(),
           " fields as its guess: give one for each of the ", spaces().size(), " spaces");
    }
    std::vector<AnyField<Dim>> fields;
    for (const Space<Dim>& space : spaces()) {
      const AnyField<Dim> wide = extend<Dim>(guess.fields()[fields.size()], space.cells());
      fields.push_back(transfer<Dim>(wide, space.mesh()).on(space));
    }
    return Fields(std::move(fields));
  }

  /// Nothing if the integrand is not defined at the trial.
  std::optional<Fields> simplified_step(const Fields& u, const Fields& trial) {
    const Layout<Dim> layout(problem_->spaces);
    std::vector<double> nodal(layout.values());
    std::atomic<bool> undefined = false;
    collectively(system_->mesh(), [&] {
      for (const auto& term : *terms_)
        add_load(term.remainder(u, trial, &undefined), problem_->spaces, layout, nodal);
    });
    if (anywhere(system_->mesh(), undefined)) return std::nullopt;
    LinearForm<Dim> rhs = problem_->rhs;
    const Fields remainder = solution_of<Dim>(problem_->spaces, {}, layout, nodal);
    for (const AnyField<Dim>& part : remainder.fields())
      rhs += -given_load(part.space(), part.values());
    return solver_->solve(rhs);
  }

  static Fields between(const Fields& from, const Fields& to, double share) {
    std::vector<AnyField<Dim>> fields;
    for (const AnyField<Dim>& last : to.fields()) {
      fields.push_back(combine<Dim>(last.space(), {from.fields()[fields.size()], last},
                                    std::array{1 - share, share}));
    }
    return Fields(std::move(fields));
  }

  /// Of a field less another, if there is one.
  static double largest(const AnyField<Dim>& u, const AnyField<Dim>* other = nullptr) {
    double most = 0;
    for (const int node : nodes_of_space(u.space())) {
      for (int c = 0; c < u.space().components(); ++c)
        most = std::max(most, std::abs(u.value(node, c) - (other ? other->value(node, c) : 0)));
    }
    return global_max(u.space().mesh(), most);
  }

  /// What each field's change is measured by. One that is 0 but for rounding, as a pressure may be,
  /// borrows from the others, in the units that the matrix's diagonal suggests.
  [[nodiscard]] std::vector<double> sizes_of(const Fields& u, const Fields* also = nullptr) const {
    const CheckedMethod<Dim>& method = method_of(*solver_);
    std::vector<double> sizes, scales;
    double most = 0;
    for (int b = 0; b < count(spaces()); ++b) {
      sizes.push_back(std::max(largest(u.fields()[b]), also ? largest(also->fields()[b]) : 0));
      scales.push_back(method.check().scale_of(b, method.matrix().free));
      most = std::max(most, sizes[b] * scales[b]);
    }
    for (int b = 0; b < count(sizes); ++b) sizes[b] = std::max(sizes[b], 1e-2 * most / scales[b]);
    return sizes;
  }

  static double distance(const Fields& a, const Fields& b, const std::vector<double>& sizes) {
    double most = 0;
    for (int i = 0; i < count(sizes); ++i) {
      const double apart = largest(a.fields()[i], &b.fields()[i]);
      if (apart > 0) most = std::max(most, apart / sizes[i]);
    }
    return most;
  }

  System<Dim>* system_;
  const std::vector<NonlinearTerm<Dim>>* terms_;
  const Problem<Dim>* problem_;
  Solver<Dim>* solver_ = nullptr;
};

}  // namespace detail

/// Solves F(u; v) + lhs(u, v) = rhs(v) on the problem's spaces, with its fixed values. Steps are
/// damped by Deuflhard's test, which does not depend on how the equations are scaled. The guess has
/// one field for each space, as in `Solution<2>({u, p})`. It may be an earlier step's solution, on
/// other cells.
template <int Dim>
NewtonResult<Solution<Dim>> newton(System<Dim>& system, const MixedNonlinearForm<Dim>& form,
                                   const std::type_identity_t<Problem<Dim>>& problem,
                                   const Solution<Dim>& guess, const NewtonOptions& options = {}) {
  return detail::DampedNewton<Dim>(system, form, problem).run(guess, options);
}

/// The same on one space.
template <int Dim, int Order, int Components>
NewtonResult<Field<Dim, Order, Components>> newton(
    System<Dim>& system, const NonlinearForm<Dim, Order, Components>& form,
    const std::type_identity_t<Problem<Dim>>& problem, const Field<Dim, Order, Components>& guess,
    const NewtonOptions& options = {}) {
  const auto [solution, iterations] =
      newton(system, form, problem, Solution<Dim>({guess}), options);
  return {Field<Dim, Order, Components>(solution.fields()[0]), iterations};
}

}  // namespace stillmesh
