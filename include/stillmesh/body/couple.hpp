#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/body/joint_bulk.hpp"

namespace stillmesh {

/// Bodies and bulk at the end of a step.
template <int Dim>
struct Coupled {
  BodyTrial<Dim> bodies;  ///< To be passed to `Motion::accept`.
  Solution<Dim> bulk;     ///< One field for each space of the bulk problem.
};

/// Solves one step of bodies and bulk together, and leaves `motion` as it is. `bulk(states, order)`
/// states the bulk problem for bodies in those places, with the history `Bdf::at_order`. The result
/// belongs to its last call. An iterative solver starts from `guess`: fields for the first spaces,
/// such as those of the last step. `Lagged::guess` replaces the first of them.
template <int Dim, std::invocable<std::vector<BodyState<Dim>>, int> BulkAtOrder>
Coupled<Dim> couple(const Motion<Dim>& motion, System<Dim>& system, const Step& step,
                    const BulkAtOrder& bulk, std::vector<AnyField<Dim>> guess = {}) {
  using States = std::vector<BodyState<Dim>>;
  detail::JointBulk<Dim> joint(motion, std::move(guess));
  std::optional<detail::HeldBulk<Dim>> held;
  detail::StepAttempt<Dim> attempt(motion, step);
  detail::Settling<Dim> settling(attempt);
  std::vector<Film<Dim>> films;
  bool lags = false;
  BodyTrial<Dim> trial = attempt.run([&](const States& states, int order) {
    held.reset();
    joint.release();
    const BulkProblem<Dim> problem =
        collectively(system.mesh(), [&] { return bulk(states, order); });
    attempt.set_films(films = problem.films, states);
    Solver<Dim>& solver = system.update(problem.problem);
    if (motion.options().coupling == Coupling::monolithic && joint.suits(solver, motion.size()))
      return joint.solve(solver, problem, states, joint.laws_of(attempt, order));
    held.emplace(solver, problem, motion.modes(), states, false);
    if (lags = problem.lagged.has_value(); lags)
      settling.run(*problem.lagged, *held, states, order);
    return held->response;
  });
  Solution<Dim> solution = !held  ? joint.solution(trial.states)
                           : lags ? settling.solution(*held, trial.states)
                                  : held->solve(motion.modes(), trial.states);
  detail::add_film_loads(trial.touches, motion.modes(), trial.states);
  detail::add_film_touches(films, trial.states, false, trial.touches);
  return {std::move(trial), std::move(solution)};
}

/// The same for a `bulk(states)` that keeps its order, as it may where there is no contact.
template <int Dim>
Coupled<Dim> couple(
    const Motion<Dim>& motion, System<Dim>& system, const Step& step,
    const std::type_identity_t<std::function<BulkProblem<Dim>(const std::vector<BodyState<Dim>>&)>>&
        bulk) {
  return couple(
      motion, system, step,
      [&](const std::vector<BodyState<Dim>>& states, int /*order*/) { return bulk(states); });
}

/// Solves a bulk problem around the bodies' present places, with those free velocities at which its
/// loads balance gravity and what is applied. A lagged load is taken at its guess.
/// `guess` is as for `couple`.
template <int Dim>
Coupled<Dim> balance(const Motion<Dim>& motion, System<Dim>& system, const BulkProblem<Dim>& bulk,
                     std::vector<AnyField<Dim>> guess = {}) {
  Solver<Dim>& solver = system.update(bulk.problem);
  const auto finish = [&](const BulkResponse& response, const auto& solve) -> Coupled<Dim> {
    BodyTrial<Dim> bodies{{motion.time(), 0}, motion.balanced(response), motion.states(), 1};
    Solution<Dim> solution = solve(bodies.states);
    detail::add_film_touches(bulk.films, bodies.states, true, bodies.touches);
    return {std::move(bodies), std::move(solution)};
  };
  if (detail::JointBulk<Dim> joint(motion, std::move(guess)); joint.suits(solver, motion.size())) {
    return finish(joint.solve(solver, bulk, motion.states(), joint.balance()),
                  [&](auto& states) { return joint.solution(states); });
  }
  detail::HeldBulk<Dim> held = detail::held_at_guess(solver, bulk, motion);
  return finish(held.response, [&](auto& states) { return held.solve(motion.modes(), states); });
}

/// Solves a bulk problem for the bodies' present places and velocities, and notes its loads on
/// them.
template <int Dim>
Solution<Dim> solve_around(Motion<Dim>& motion, System<Dim>& system, const BulkProblem<Dim>& bulk) {
  auto states = motion.states();
  Solver<Dim>& solver = system.update(bulk.problem);
  detail::JointBulk<Dim> joint(motion, {});
  const bool iterates = joint.suits(solver, motion.size());
  if (iterates) joint.solve(solver, bulk, states, {});
  auto solution = iterates
                      ? joint.solution(states)
                      : detail::held_at_guess(solver, bulk, motion).solve(motion.modes(), states);
  for (int b = 0; b < motion.size(); ++b) motion.set_load(b, {states[b].force, states[b].torque});
  return solution;
}

}  // namespace stillmesh
