#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/held_bulk.hpp"
#include "stillmesh/linalg/bordered.hpp"

namespace stillmesh::detail {

/// Solves for a bulk and the velocities of all bodies as one system, at a cost that is linear in
/// their number. Each round evaluates the lagged load, solves the bodies' own equations with their
/// contacts under a sparse model of the bulk, and iterates on the linearised whole for a digit or
/// two. The rounds share their Krylov directions.
template <int Dim>
class JointBulk {
 public:
  using States = std::vector<BodyState<Dim>>;

  /// What decides the bodies' velocities. Without `settle`, they are given.
  struct Laws {
    std::function<States(const States& near, const BulkResponse&)> settle{};
    std::function<std::vector<Triplet>(const States& at, const BulkResponse&)> jacobian{};
    double rest = 0;        ///< A speed that is only rounding.
    bool iterates = false;  ///< Whether the lagged load follows the iterate, or stays at its guess.
    std::function<bool(const States&)> touches{};  ///< Only in a step.
  };

  /// Whether it is the way for a solver that has its matrix.
  static bool suits(Solver<Dim>& solver, int bodies) {
    const Steps* steps = method_of(solver).method().steps();
    return steps != nullptr && bodies > steps->few_bodies();
  }

  /// `guess` has fields for the first spaces, or none.
  JointBulk(const Motion<Dim>& motion, std::vector<AnyField<Dim>> guess)
      : motion_(&motion), guess_(std::move(guess)) {}

  /// Those of a step, and those of `Motion::balanced`.
  /// @{
  [[nodiscard]] Laws laws_of(StepAttempt<Dim>& attempt, int order) const {
    return {[&attempt, order](const States& near, const BulkResponse& model) {
              return attempt.driven(order, near, model);
            },
            [&attempt, order](const States& at, const BulkResponse& model) {
              return attempt.jacobian(order, at, model);
            },
            std::max(motion_->rounding_speed(attempt.step()), 1e-140), true,
            [&attempt](const States& at) { return attempt.touches(at); }};
  }
  [[nodiscard]] Laws balance() const {
    return {[this](const States& /*near*/, const BulkResponse& model) {
      return motion_->balanced(model);
    }};
  }
  /// @}

  /// Solves around bodies in the given places. The response is exact at the velocities that it has
  /// found. It starts from the solution of its last call.
  BulkResponse solve(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, States states,
                     const Laws& laws);

  /// Frees the memory of the last `solve`, but for the start of the next.
  void release() {
    bordered_.reset();
    gcr_ = {};
  }

  /// The bulk for velocities near those that it has found. Sets the loads in `states` too.
  Solution<Dim> solution(States& states) {
    bordered_->move_to(rates_in(states));
    const Values loads = work();
    for (int i = 0; const auto [body, freedom] : motion_->modes())
      states[body].load(freedom) = loads[i++];
    return bordered_->solution();
  }

 private:
  using Values = std::vector<double>;

  void start(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, const States& states,
             bool with_squeeze);
  /// Returns whether a contact acts.
  bool settle(States& states, const Laws& laws);

  [[nodiscard]] Values rates_in(States states) const {
    Values rates;
    for (const auto [body, freedom] : motion_->modes()) rates.push_back(states[body].rate(freedom));
    return rates;
  }
  [[nodiscard]] Values work() const { return BodyStep<Dim>::moved(bordered_->work(), offsets_, 1); }
  [[nodiscard]] BulkResponse response() const {
    BulkResponse result{work(), {}, bordered_->slope()};
    for (const auto& [i, j, value] : result.sparse_slope)
      result.at_rest[i] -= value * bordered_->rates[j];
    return result;
  }
  /// The largest difference in a translation.
  [[nodiscard]] double distance(const Values& a, const Values& b) const {
    double most = 0;
    for (int i = 0; i < count(a); ++i) {
      if (motion_->modes()[i].freedom < Dim) most = std::max(most, std::abs(a[i] - b[i]));
    }
    return most;
  }

  const Motion<Dim>* motion_;
  std::vector<AnyField<Dim>> guess_, last_;
  Values first_rates_, offsets_;
  Gcr gcr_;
  std::optional<Bordered<Dim>> bordered_;
};

template <int Dim>
void JointBulk<Dim>::start(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, const States& states,
                           bool with_squeeze) {
  WallTerms<Dim> terms(bulk, motion_->modes(), states, with_squeeze);
  std::vector<std::vector<LinearForm<Dim>>> loads(states.size());
  for (int i = 0; const Mode& mode : motion_->modes())
    loads[mode.body].push_back(bulk.walls[mode.body].load(terms.units[i++]));
  offsets_ = std::move(terms.offsets);
  bordered_.reset();
  bordered_.emplace(solver, terms.rhs, loads, std::move(terms.resistance), gcr_);
  for (int b = 0; b < count(guess_); ++b) bordered_->guess(b, guess_[b]);
  if (bulk.lagged) bordered_->guess(0, bulk.lagged->guess);
  const int known = count(last_) == count(bulk.problem.spaces.factors())
                        ? count(last_)
                        : std::min(1, count(last_));
  for (int b = 0; b < known; ++b) bordered_->guess(b, last_[b]);
  bordered_->rates = rates_in(states);
  if (first_rates_.empty()) first_rates_ = bordered_->rates;
}

template <int Dim>
bool JointBulk<Dim>::settle(States& states, const Laws& laws) {
  const std::vector<Mode>& modes = motion_->modes();
  std::vector<char> free(modes.size());
  std::vector<Triplet> jacobian;
  if (laws.settle) {
    for (int i = 0; i < count(modes); ++i) {
      states[modes[i].body].rate(modes[i].freedom) = bordered_->rates[i];
      free[i] = motion_->is_free(i) ? 1 : 0;
    }
    const BulkResponse model = response();
    states = laws.settle(states, model);
    bordered_->move_to(rates_in(states));
    if (laws.jacobian) jacobian = laws.jacobian(states, model);
  }
  bordered_->tie(jacobian, std::move(free));
  return laws.touches && laws.touches(states);
}

template <int Dim>
BulkResponse JointBulk<Dim>::solve(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, States states,
                                   const Laws& laws) {
  constexpr int max_rounds = 40;
  start(solver, bulk, states, !laws.touches);
  Bordered<Dim>& system = *bordered_;
  const bool lags = bulk.lagged && laws.iterates;
  const LinearForm<Dim> at_guess =
      bulk.lagged && !lags ? bulk.lagged->load(bulk.lagged->guess) : LinearForm<Dim>();
  std::optional<ChangeNorm<Dim>> norm;
  if (lags) norm.emplace(*bulk.lagged);
  AnyField<Dim> u = system.field(0);
  double goal = 0;
  double first = 0;
  for (int round = 0;; ++round) {
    const Values rates = system.rates;
    const LinearForm<Dim> more = lags ? bulk.lagged->load(u) : at_guess;
    if (lags && round > 0) {
      system.reload(more);
    } else {
      system.measure(more);
    }
    const bool touches = settle(states, laws);
    const double left = system.residual();
    if (round <= 1) goal = system.goal();
    first = std::max(first, round <= 1 ? left : 0);
    if (left <= goal) break;
    if (round == max_rounds || !(left <= 1e4 * first)) {
      fail<ConvergenceError>("the bulk's nonlinear terms did not converge in the step from t = ",
                             motion_->time(), ": choose a smaller time step, or a finer mesh");
    }
    system.reduce(std::max(goal / 2, (lags ? 0.1 : touches ? 0.01 : 1e-6) * left));
    if (!lags) continue;
    const AnyField<Dim> before = std::exchange(u, system.field(0));
    const double change = norm->between(before.values(), u.values());
    const double miss = norm->between(bulk.lagged->guess.values(), u.values());
    if (change <= lagged_share(motion_->options()) * miss + laws.rest * norm->unit() &&
        distance(rates, system.rates) <= 0.01 * distance(first_rates_, system.rates) + laws.rest +
                                             1e-5 * distance(Values(rates.size()), rates))
      break;
  }
  last_ = system.solution().fields();
  return response();
}

}  // namespace stillmesh::detail
