#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/aitken.hpp"
#include "stillmesh/body/encounters.hpp"
#include "stillmesh/body/motion_options.hpp"

namespace stillmesh {

template <int Dim>
class Motion;

namespace detail {

/// The iteration of one step between the places of a motion's bodies and a bulk around them.
template <int Dim>
class StepAttempt {
 public:
  using States = std::vector<BodyState<Dim>>;
  using Bulk = std::function<BulkResponse(const States&, int order)>;

  StepAttempt(const Motion<Dim>& motion, const Step& step) : motion_(&motion), step_(step) {
    if (motion.collider_ && motion.size() > 0)
      encounters_.emplace(*motion.collider_, motion.touches_, motion.states(), motion.modes(),
                          step.size, motion.top_speed_);
  }

  [[nodiscard]] const Motion<Dim>& motion() const { return *motion_; }
  [[nodiscard]] const Step& step() const { return step_; }

  /// Without a bulk, the bodies move in a vacuum.
  [[nodiscard]] BodyTrial<Dim> run(const Bulk& bulk) {
    precision_ = bulk ? std::clamp(0.1 * tolerance(), 1e-8, 1e-3) : 1e-7;
    return iterate(motion_->order_, bulk, 0);
  }

  /// A bulk tells of its films before it responds.
  void set_films(const std::vector<Film<Dim>>& films, const States& places) {
    if (encounters_) encounters_->set_films(films, places);
  }

  /// The states that a bulk's loads lead to, from the velocities in `near`.
  [[nodiscard]] States driven(int order, const States& near, const BulkResponse& response) {
    const Laws equations = motion_->laws_for(step_, order);
    return equations.states(solve(equations, equations.rates_in(near), response, true));
  }

  /// After `driven`: the derivative of the bodies' imbalance less their contacts' forces by the
  /// velocities, among the free modes. The bulk's slope only sets the stiffness of the stops.
  [[nodiscard]] std::vector<Triplet> jacobian(int order, const States& at,
                                              const BulkResponse& response) const {
    const Laws equations = motion_->laws_for(step_, order);
    std::vector<Triplet> entries = equations.jacobian(equations.rates_in(at), response);
    if (encounters_) encounters_->add_jacobian(equations, entries);
    return entries;
  }

  /// After `driven`: whether any contact acts.
  [[nodiscard]] bool touches(const States& at) const {
    return encounters_ ? encounters_->acts() : motion_->contact_ && !motion_->contact_(at).empty();
  }

 private:
  using Laws = BodyStep<Dim>;
  using Rates = typename Laws::Rates;

  /// `error` is that of an attempt at a higher order, which sees an impact better.
  [[nodiscard]] BodyTrial<Dim> iterate(int order, const Bulk& bulk, double error);

  [[nodiscard]] const MotionOptions<Dim>& options() const { return motion_->options(); }
  [[nodiscard]] bool is_monolithic() const { return options().coupling == Coupling::monolithic; }
  [[nodiscard]] double tolerance() const {
    return options().tolerance.value_or(is_monolithic() ? 1e-3 : 1e-8);
  }

  [[nodiscard]] Rates solve(const Laws& equations, const Rates& rates, const BulkResponse& response,
                            bool implicit) {
    if (!encounters_) return equations.solve(rates, response, implicit);
    return encounters_->solve(
        equations, rates, implicit ? response : BulkResponse{response.at(rates), {}}, precision_);
  }

  /// For the velocities of the last `solve`.
  [[nodiscard]] int safe_order(const Laws& equations, const Rates& rates) const {
    if (equations.order() == 1) return 1;
    return encounters_ ? order_for(encounters_->touches(equations))
                       : equations.safe_order(rates, motion_->top_speed_);
  }

  /// Moves `rates` towards `safe` until the bodies fit, and keeps the reason why they did not. A
  /// guess is first deflected by the contacts, so that two bodies that meet do not hold all back.
  BulkResponse place(const Laws& equations, const Bulk& bulk, Rates& rates, const Rates& safe,
                     bool is_guess, std::exception_ptr& blocked) const {
    if (!bulk) return {Rates(rates.size()), {}};
    for (int retreat = 0;; ++retreat) {
      try {
        return bulk(motion_->as_places(equations.states(rates), step_), equations.order());
      } catch (const ContactError&) {
        if (retreat == 0) blocked = std::current_exception();
        if (retreat == 40) std::rethrow_exception(blocked);
        if (retreat == 0 && is_guess && options().contact) {
          rates = equations.deflected(rates);
          continue;
        }
        if (retreat == 0 && !is_guess && encounters_) {  // a mean of two iterates cuts corners
          rates = encounters_->deflected(equations, rates).first;
          continue;
        }
        for (int i = 0; i < count(rates); ++i) {
          if (equations.is_free(i)) rates[i] = (rates[i] + safe[i]) / 2;
        }
      }
    }
  }

  [[nodiscard]] BodyTrial<Dim> conclude(const Laws& equations, const Rates& rates, States places,
                                        const BulkResponse& response, int iterations,
                                        double error) const {
    BodyTrial<Dim> trial{step_,
                         equations.states(rates),
                         std::move(places),
                         iterations,
                         std::max(error, error_of(equations, rates)),
                         equations.order()};
    const Rates loads = response.at(rates);
    for (int i = 0; const auto [body, freedom] : motion_->modes())
      trial.states[body].load(freedom) = loads[i++];
    if (encounters_) trial.touches = encounters_->touches(equations);
    // No shorter step makes a jump smaller, and the next guesses still reach back over it.
    if (order_for(trial.touches) == 1 || motion_->calm_ < equations.order() + 1) trial.error = 0;
    return trial;
  }

  /// Milne's estimate: the guess is off by order + 1 times the step's own error, or more.
  [[nodiscard]] double error_of(const Laws& equations, const Rates& rates) const {
    const double miss = equations.speed(Laws::moved(equations.guess(), rates, -1));
    if (!(miss > 0) || motion_->levels() <= equations.order()) return 0;
    return miss / (equations.order() + 1) / std::max(motion_->top_speed_, equations.speed(rates));
  }

  const Motion<Dim>* motion_;
  Step step_;
  double precision_ = 0;  ///< Of the velocities in contacts.
  std::optional<Encounters<Dim>> encounters_;
};

template <int Dim>
BodyTrial<Dim> StepAttempt<Dim>::iterate(int order, const Bulk& bulk, double error) {
  const Laws equations = motion_->laws_for(step_, order);
  Rates rates = equations.guess();
  if (encounters_) {
    const Rates before = equations.previous();
    const States start = motion_->states();
    for (const Touch<Dim>& touch : motion_->touches_) {  // a jump does not go on
      if (!touch.is_impact) continue;
      for (const auto& arm : Arms<Dim>(touch.gap, start, equations.first_modes()))
        rates[arm.mode] = equations.is_free(arm.mode) ? before[arm.mode] : rates[arm.mode];
    }
    auto [deflected, most] = encounters_->deflected(equations, rates);
    if (most < order) return iterate(most, bulk, error);
    rates = std::move(deflected);
  }
  Rates safe = equations.standstill();
  Rates last;
  double factor = is_monolithic() ? 1 : 0.5;
  double most = 1;
  double update = 0;
  std::exception_ptr blocked;
  for (int iteration = 1; iteration <= options().max_iterations; ++iteration) {
    std::exception_ptr refusal;
    const BulkResponse response = place(equations, bulk, rates, safe, iteration == 1, refusal);
    if (refusal) blocked = refusal;
    const Rates solved = solve(equations, rates, response, is_monolithic());
    // Aitken's iterates say nothing of the contacts before they have converged.
    const bool telling = is_monolithic() || !bulk;
    const int allowed = safe_order(equations, solved);
    const auto lowered = [&] {
      return iterate(allowed, bulk, std::max(error, error_of(equations, solved)));
    };
    if (telling && allowed < order) return lowered();
    if (!bulk)
      return conclude(equations, solved, equations.states(solved), response, iteration, error);

    const Rates residual = Laws::moved(solved, rates, -1);
    if (!last.empty() && !refusal) {
      // A force jumps where a cell becomes cut, and there may be no fixed point. Close in on the
      // jump.
      const bool cycles = is_monolithic() && iteration > 8 && swings(equations, last, residual);
      if (cycles) most = factor / 2;
      factor = std::min(most, aitken_factor(equations, factor, last, residual));
    }
    update = (last.empty() || blocked ? 1 : factor) * equations.speed(residual);
    // The last term ends the iteration where all that moves is rounding.
    double scale = std::max({equations.speed(rates), equations.speed(equations.previous()),
                             1e-6 * equations.crossing_speed()});
    if (encounters_ && encounters_->acts())  // no contact is found more precisely
      scale = std::max(scale, 1e-6 * equations.crossing_speed() / tolerance());
    // A step with an impact is itself far less accurate than the usual tolerance.
    if (encounters_ && !options().tolerance && is_monolithic() &&
        order_for(encounters_->touches(equations)) == 1)
      scale = std::max(scale, 30 * equations.speed(rates));
    if (update <= tolerance() * scale) {
      // A light body makes the factor small, which must not hide that a heavy one is still far off.
      const Rates exact = is_monolithic() ? solved : solve(equations, rates, response, true);
      update = equations.speed(Laws::moved(exact, rates, -1));
      if (update <= 100 * tolerance() * scale) {
        if (allowed < order) return lowered();
        return conclude(equations, is_monolithic() || encounters_ ? exact : rates,
                        motion_->as_places(equations.states(rates), step_), response, iteration,
                        error);
      }
    }
    factor = std::min(factor, equations.crossing_speed() / equations.speed(residual));
    last = residual;
    safe = rates;
    rates = Laws::moved(rates, residual, factor);
  }
  if (blocked) std::rethrow_exception(blocked);
  fail<ConvergenceError>(
      "the coupling of bodies and bulk did not converge in ", options().max_iterations,
      " iterations of the step to t = ", step_.time, " (the velocity still changes by ", update,
      "): choose a smaller time step", is_monolithic() ? "" : ", or the monolithic coupling");
}

}  // namespace detail
}  // namespace stillmesh
