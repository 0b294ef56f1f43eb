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
  [[nodiscard]] Laws laws_of(const Step& step, int order) const {
    return {[=, this](const States& near, const BulkResponse& model) {
              return motion_->driven(step, order, near, model);
            },
            [=, this](const States& at, const BulkResponse& model) {
              return motion_->jacobian(step, order, at, model);
            },
            std::max(motion_->rounding_speed(step), 1e-140), true};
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
    const Values loads = bordered_->work();
    for (int i = 0; const auto [body, freedom] : motion_->modes())
      states[body].load(freedom) = loads[i++];
    return bordered_->solution();
  }

 private:
  using Values = std::vector<double>;

  void start(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, const States& states);
  /// Returns whether a contact acts.
  bool settle(States& states, const Laws& laws);

  [[nodiscard]] Values rates_in(States states) const {
    Values rates;
    for (const auto [body, freedom] : motion_->modes()) rates.push_back(states[body].rate(freedom));
    return rates;
  }
  [[nodiscard]] BulkResponse response() const {
    BulkResponse result{bordered_->work(), {}, bordered_->slope()};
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
  Values first_rates_;
  Gcr gcr_;
  std::optional<Bordered<Dim>> bordered_;
};

template <int Dim>
void JointBulk<Dim>::start(Solver<Dim>& solver, const BulkProblem<Dim>& bulk,
                           const States& states) {
  require_wall_each(bulk, states);
  std::vector<std::vector<BodyState<Dim>>> units(states.size());
  std::vector<std::vector<LinearForm<Dim>>> loads(states.size());
  std::vector<Triplet> resistance;
  for (int i = 0; const auto [body, freedom] : motion_->modes()) {
    units[body].push_back({.centre = states[body].centre});
    units[body].back().rate(freedom) = 1;
    const BodyWall<Dim>& wall = bulk.walls[body];
    loads[body].push_back(wall.load(units[body].back()));
    for (int other = 0; other <= freedom && wall.resistance; ++other) {
      const double value = wall.resistance(units[body][other], units[body][freedom]);
      resistance.push_back({i, i - freedom + other, value});
      if (other < freedom) resistance.push_back({i - freedom + other, i, value});
    }
    ++i;
  }
  bordered_.reset();
  bordered_.emplace(solver, bulk.problem.rhs, loads, std::move(resistance), gcr_);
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
  return laws.jacobian && motion_->options().contact && !motion_->options().contact(states).empty();
}

template <int Dim>
BulkResponse JointBulk<Dim>::solve(Solver<Dim>& solver, const BulkProblem<Dim>& bulk, States states,
                                   const Laws& laws) {
  constexpr int max_rounds = 40;
  start(solver, bulk, states);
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
