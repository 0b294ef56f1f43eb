#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/body/wall_terms.hpp"
#include "stillmesh/krylov/anderson.hpp"
#include "stillmesh/linalg/superposition.hpp"

namespace stillmesh::detail {

/// The iteration on a lagged load ends once its change is this share of the guess's error.
template <int Dim>
double lagged_share(const MotionOptions<Dim>& options) {
  return options.coupling == Coupling::aitken
             ? 1e-3
             : std::clamp(options.tolerance.value_or(1e-3), 1e-7, 0.03);
}

/// The Euclidean norm of a change of the iterate, on the cells where it is `Lagged::measured`.
template <int Dim>
struct ChangeNorm {
  explicit ChangeNorm(const Lagged<Dim>& lagged)
      : mesh(lagged.guess.space().mesh()), counts(lagged.guess.values().size()) {
    const Space<Dim>& all = lagged.guess.space();
    const Space<Dim> space(lagged.measured.value_or(all.cells()), all.order(), all.components());
    const Overlap overlap = node_overlap(mesh, space.order());
    for (const int node : nodes_of_space(space))
      std::fill_n(&counts[node * space.components()], space.components(),
                  overlap.owns(node) ? 1 : 0);
  }

  [[nodiscard]] double between(const std::vector<double>& a, const std::vector<double>& b) const {
    double sum = 0;
    for (int i = 0; i < count(a); ++i) sum += counts[i] * (a[i] - b[i]) * (a[i] - b[i]);
    return std::sqrt(global_sum(mesh, sum));
  }
  /// That of a change by 1 in all values.
  [[nodiscard]] double unit() const { return between(counts, std::vector<double>(counts.size())); }

  Mesh<Dim> mesh;
  std::vector<double> counts;  ///< 1 for each value that this process measures, else 0.
};

/// A factorised bulk problem, for any velocities of the bodies.
template <int Dim>
class HeldBulk {
 public:
  /// Without the lagged load.
  HeldBulk(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, const std::vector<Mode>& modes,
           const std::vector<BodyState<Dim>>& states, bool with_squeeze) {
    const WallTerms<Dim> terms(bulk, modes, states, with_squeeze);
    const std::size_t n = modes.size();
    std::vector<LinearForm<Dim>> loads;
    for (std::size_t i = 0; i < n; ++i)
      loads.push_back(bulk.walls[modes[i].body].load(terms.units[i]));
    family_.emplace(solver, terms.rhs, loads);
    offsets_ = terms.offsets;
    for (int i = 0; i < count(modes); ++i) {
      response.at_rest.push_back(family_->work(i) + offsets_[i]);
      for (int j = 0; j < count(modes); ++j) response.slope.push_back(family_->work(i, j));
    }
    for (const auto& [i, j, value] : terms.resistance) response.slope[i * n + j] -= value;
  }

  /// Moves to the same problem with `more` on its right-hand side, in place of an earlier one.
  void set_extra_load(const LinearForm<Dim>& more) {
    if (!plain_) plain_ = std::move(family_);
    family_ = plain_->with(more);
    for (int i = 0; i < count(response.at_rest); ++i)
      response.at_rest[i] = family_->work(i) + offsets_[i];
  }

  /// Sets the loads in `states` too. Another solve needs `set_extra_load` first.
  Solution<Dim> solve(const std::vector<Mode>& modes, std::vector<BodyState<Dim>>& states) {
    std::vector<double> rates;
    rates.reserve(modes.size());
    for (const auto [body, freedom] : modes) rates.push_back(states[body].rate(freedom));
    const std::vector<double> loads = response.at(rates);
    for (int i = 0; i < count(modes); ++i) states[modes[i].body].load(modes[i].freedom) = loads[i];
    return std::move(*family_).solve(rates);
  }

  BulkResponse response;

 private:
  std::optional<Superposition<Dim>> family_, plain_;
  std::vector<double> offsets_;
};

/// Around the bodies' present places, with the lagged load at its guess.
template <int Dim>
HeldBulk<Dim> held_at_guess(Solver<Dim>& solver, const BulkProblem<Dim>& bulk,
                            const Motion<Dim>& motion) {
  HeldBulk<Dim> held(solver, bulk, motion.modes(), motion.states(), true);
  if (bulk.lagged) held.set_extra_load(bulk.lagged->load(bulk.lagged->guess));
  return held;
}

/// The iteration on a lagged load. It runs at each place that a step tries, since the forces under
/// the guess's load would put the bodies in the wrong places.
template <int Dim>
class Settling {
 public:
  using States = std::vector<BodyState<Dim>>;

  explicit Settling(StepAttempt<Dim>& attempt)
      : attempt_(&attempt), motion_(&attempt.motion()), step_(attempt.step()) {}

  /// Leaves `held` with the load of an iterate that hardly changes any more.
  void run(const Lagged<Dim>& lagged, HeldBulk<Dim>& held, const States& places, int order) {
    constexpr int max_iterations = 30;
    const Space<Dim>& space = lagged.guess.space();
    const Values& guess = lagged.guess.values();
    const Values counts = ChangeNorm<Dim>(lagged).counts;
    const Values zero(guess.size());
    const auto change = [&](const Values& from, Values to) {
      for (int i = 0; i < count(to); ++i) to[i] = counts[i] * (to[i] - from[i]);
      return to;
    };
    Anderson anderson([&](double part) { return global_sum(space.mesh(), part); });
    const auto square = [&](const Values& a) { return anderson.dot(a, a); };
    // A flow that dies away reaches the rounding of the bodies' places, or that of the squares.
    const double rest = std::max(motion_->rounding_speed(step_), 1e-140);
    double floor = rest * rest * square(counts);
    double first = 0;
    Values x = start(lagged.guess);
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
      node_overlap(space.mesh(), space.order()).share(x);
      load_ = lagged.load(iterate_.emplace(space, x));
      held.set_extra_load(load_);
      states_ = attempt_->driven(order, places, held.response);
      const Values& image =
          solution_.emplace(held.solve(motion_->modes(), states_)).fields()[0].values();
      Values residual = change(x, image);
      const double now = square(residual);
      if (iteration == 0) {
        first = now;
        floor += 1e-22 * square(change(zero, image));
      }
      if (!(now <= 1e8 * (first + floor))) break;
      if (now <=
          floor + std::pow(lagged_share(motion_->options()), 2) * square(change(guess, image)))
        return;
      x = anderson.next(image, std::move(residual));
    }
    fail<ConvergenceError>("the bulk's nonlinear terms did not converge in the step to t = ",
                           step_.time, ": choose a smaller time step, or a finer mesh");
  }

  /// The solution under the last run's load, for the velocities of `states`.
  Solution<Dim> solution(HeldBulk<Dim>& held, States& states) {
    const auto same = [](const BodyState<Dim>& a, const BodyState<Dim>& b) {
      return a.velocity == b.velocity && a.omega == b.omega;
    };
    if (std::equal(states.begin(), states.end(), states_.begin(), same)) return solution_.value();
    held.set_extra_load(load_);
    return held.solve(motion_->modes(), states);
  }

 private:
  using Values = std::vector<double>;

  /// The iterate of the last places as far as it reaches, so that the loads depend smoothly on
  /// them.
  [[nodiscard]] Values start(const AnyField<Dim>& guess) const {
    Values x = guess.values();
    for (int i = 0; iterate_ && i < count(x); ++i) {
      if (iterate_->space().has_node(i / guess.space().components())) x[i] = iterate_->values()[i];
    }
    return x;
  }

  StepAttempt<Dim>* attempt_;
  const Motion<Dim>* motion_;
  Step step_;
  std::optional<AnyField<Dim>> iterate_;
  LinearForm<Dim> load_;
  States states_;
  std::optional<Solution<Dim>> solution_;
};

}  // namespace stillmesh::detail
