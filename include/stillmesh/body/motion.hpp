#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <exception>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/aitken.hpp"
#include "stillmesh/body/body_step.hpp"
#include "stillmesh/body/motion_options.hpp"
#include "stillmesh/time/relaxation.hpp"

namespace stillmesh {

/// The most bodies in one motion.
inline constexpr int max_bodies = 5000;

/// Rigid bodies in motion: their states, their history and their laws.
template <int Dim>
class Motion {
 public:
  /// One state for each body, in the order of the bodies.
  using States = std::vector<BodyState<Dim>>;
  /// Solves the bulk around bodies in the given states. It throws `ContactError` if they do not
  /// fit.
  using Bulk = std::function<BulkResponse(const States&)>;

  /// Starts each body from its `RigidBody::start`. There may be none, and up to 5000.
  Motion(const std::vector<RigidBody<Dim>>& bodies, MotionOptions<Dim> options)
      : options_(std::move(options)), time_(options_.start_time) {
    detail::require_between("the number of bodies", detail::count(bodies), 0, max_bodies);
    detail::require_finite("gravity", options_.gravity);
    require_positive("the coupling's tolerance", tolerance());
    detail::require_between("the number of coupling iterations", options_.max_iterations, 1,
                            100000);
    for (int b = 0; b < detail::count(bodies); ++b) {
      laws_.emplace_back(bodies[b], b, options_.bdf, time_);
      for (int i = 0; i < (bodies[b].turns() ? freedoms<Dim> : Dim); ++i) modes_.push_back({b, i});
    }
  }

  /// The time of the present states: the end of the last accepted step, or the start.
  [[nodiscard]] double time() const { return time_; }
  /// The number of bodies.
  [[nodiscard]] int size() const { return detail::count(laws_); }
  /// What body i is, counted from 0. For an index beyond them it throws `InputError`.
  [[nodiscard]] const RigidBody<Dim>& body(int i = 0) const { return laws_[checked(i)].body; }
  /// The present state of body i. For an index beyond them it throws `InputError`.
  [[nodiscard]] const BodyState<Dim>& state(int i = 0) const { return laws_[checked(i)].state; }
  /// A copy of the present states of all bodies.
  [[nodiscard]] States states() const {
    States result;
    for (const auto& law : laws_) result.push_back(law.state);
    return result;
  }
  /// The `BodyTrial::places` of the last step.
  [[nodiscard]] States places() const { return places_.empty() ? states() : places_; }
  /// The present velocities of body i, in its place among `places`: the motion that the bulk has.
  [[nodiscard]] BodyState<Dim> placed_state(int i) const {
    BodyState<Dim> result = state(i);
    if (!places_.empty()) result.centre = places_[i].centre;
    return result;
  }
  /// Where the bodies were so many steps ago, from 0 up to the BDF order, to compare with the
  /// places that `attempt` gives a bulk in the coming step.
  [[nodiscard]] std::vector<Pose<Dim>> earlier_poses(const Step& step, int steps_ago) const {
    States earlier;
    for (const auto& law : laws_) earlier.push_back(law.earlier(steps_ago));
    std::vector<Pose<Dim>> poses;
    for (const BodyState<Dim>& at : as_places(std::move(earlier), step)) poses.push_back(at.pose());
    return poses;
  }
  /// How much shorter a step is than the recent ones: from 0, for equal steps or a drop to 0.62, up
  /// to 1. It fades in about the time of the longer step. A step keeps this share of what the
  /// longer ones have left unresolved.
  [[nodiscard]] double memory(const Step& step) const { return relaxation_.kept(step); }
  /// Whether all velocities and angular velocities are exactly 0.
  [[nodiscard]] bool is_at_rest() const {
    return std::all_of(laws_.begin(), laws_.end(), [](const auto& law) {
      return law.state.velocity.isZero() && law.state.omega.isZero();
    });
  }
  /// The options that it was made with.
  [[nodiscard]] const MotionOptions<Dim>& options() const { return options_; }
  /// All translations, and the rotations of the bodies that turn, body after body.
  [[nodiscard]] const std::vector<Mode>& modes() const { return modes_; }

  /// All that is not body. The surface of body i has the label i.
  [[nodiscard]] Shape<Dim> domain(const States& at) const {
    detail::require_one_each(at, size());
    std::vector<Shape<Dim>> shapes;
    shapes.reserve(laws_.size());
    for (int b = 0; b < size(); ++b)
      shapes.push_back(body(b).shape.moved(at[b].pose()).labelled(b));
    return ~Shape<Dim>::union_of(shapes);
  }
  /// The largest speed of any body's surface along its normal.
  [[nodiscard]] double surface_speed(const States& at) const {
    detail::require_one_each(at, size());
    double speed = 0;
    for (int b = 0; b < size(); ++b) speed = std::max(speed, laws_[b].surface_speed(at[b]));
    return speed;
  }

  /// Finds the states at the end of a step, and changes nothing. The last call of `bulk` is the one
  /// that they belong to. Without a bulk, the bodies move in a vacuum.
  [[nodiscard]] BodyTrial<Dim> attempt(const Step& step, const Bulk& bulk = {}) const {
    if (!bulk) return iterate(laws_for(step, order_), {}, 0);
    return attempt(step, [&](const States& at, int /*order*/) { return bulk(at); });
  }
  /// The same for a bulk with a history of its own. `bulk(states, order)` should pass the order to
  /// `Bdf::at_order`, or else the bulk's inertia may create energy in a contact.
  template <std::invocable<States, int> BulkAtOrder>
  [[nodiscard]] BodyTrial<Dim> attempt(const Step& step, const BulkAtOrder& bulk) const {
    return iterate(laws_for(step, order_), std::cref(bulk), 0);
  }

  /// \cond detail
  /// The states that a bulk's loads lead to, from the velocities in `near`.
  [[nodiscard]] States driven(const Step& step, int order, const States& near,
                              const BulkResponse& response) const {
    const Laws equations = laws_for(step, order);
    return equations.states(equations.solve(equations.rates_in(near), response));
  }

  /// The derivative of the bodies' imbalance less their contacts' forces by the velocities, among
  /// the free modes. It leaves out the bulk's slope, which only sets the stiffness of the stops.
  [[nodiscard]] std::vector<detail::Triplet> jacobian(const Step& step, int order, const States& at,
                                                      const BulkResponse& response) const {
    const Laws equations = laws_for(step, order);
    return equations.jacobian(equations.rates_in(at), response);
  }

  /// How many `earlier_poses` there are.
  [[nodiscard]] int levels() const { return laws_.empty() ? 0 : laws_[0].levels(); }

  /// Whether the laws decide one of the `modes`.
  [[nodiscard]] bool is_free(int mode) const {
    return laws_[modes_[mode].body].is_free(modes_[mode].freedom);
  }

  /// The speed that the rounding of the bodies' places amounts to in a step.
  [[nodiscard]] double rounding_speed(const Step& step) const {
    return laws_.empty() ? 0 : 1e-13 * laws_for(step, 1).crossing_speed();
  }

  /// The present states, with those free velocities at which the bulk's loads balance gravity and
  /// what is applied.
  [[nodiscard]] States balanced(const BulkResponse& response) const;
  /// \endcond

  /// Makes a trial the new state.
  void accept(const BodyTrial<Dim>& trial) {
    detail::require_one_each(trial.states, size());
    if (std::abs(trial.step.time - trial.step.size - time_) >
        1e-6 * trial.step.size + 1e-14 * std::abs(time_)) {
      detail::fail("a step starts at t = ", trial.step.time - trial.step.size,
                   " but the bodies are at t = ", time_, ": take the steps in order, each once");
    }
    const Laws equations = laws_for(trial.step, trial.order);
    order_ = std::min({options_.bdf, trial.order + 1,
                       equations.safe_order(equations.rates_in(trial.states), top_speed_)});
    relaxation_.push(trial.step);
    for (int b = 0; b < size(); ++b) {
      const BodyState<Dim>& next = trial.states[b];
      laws_[b].push(trial.step, next);
      top_speed_ = std::max({top_speed_, next.velocity.norm(), laws_[b].reach * next.omega.norm()});
    }
    time_ = trial.step.time;
    places_ = trial.places;
  }

  /// The next step has at most this order, and each after it one more. A step that is much longer
  /// than the last ones needs that.
  void lower_order(int order) { order_ = std::clamp(order, 1, order_); }

  /// Notes the bulk's force and torque on a body in its present state, as at the start.
  void set_load(int i, const Wrench<Dim>& load) {
    laws_[checked(i)].state.force = load.force;
    laws_[checked(i)].state.torque = load.torque;
  }

  /// Starts anew at the present time, from other states.
  void restart(const States& from) {
    detail::require_one_each(from, size());
    for (int b = 0; b < size(); ++b) {
      if (from[b].centre != state(b).centre || from[b].orientation != state(b).orientation)
        places_.clear();
      RigidBody<Dim> moved = body(b);
      moved.start = from[b];
      laws_[b] = {std::move(moved), b, options_.bdf, time_};
    }
    order_ = options_.bdf;
    relaxation_ = {};
  }

  /// Stores the time, and each body's state and history. Shapes and laws are not stored.
  void save(Archive& archive) const {
    archive.put("the number of bodies", size());
    archive.put("the gravity", options_.gravity);
    archive.put("time", time_);
    archive.put("top speed", top_speed_);
    archive.put("bodies", laws_);
    archive.put("places", places_);
    archive.put("order", order_);
    archive.put("relaxation", relaxation_);
  }
  /// Takes the saved states. It throws, and changes nothing, if they are of other bodies, another
  /// gravity or another BDF order.
  void restore(const Archive& archive) {
    archive.require_same("the number of bodies", size());
    archive.require_same("the gravity", options_.gravity);
    Motion saved = *this;
    archive.get("time", saved.time_);
    archive.get("top speed", saved.top_speed_);
    archive.get("bodies", saved.laws_);
    archive.get("places", saved.places_);
    saved.order_ = options_.bdf;
    saved.relaxation_ = {};
    if (archive.has("relaxation")) {  // release 1.0 stored neither
      archive.get("order", saved.order_);
      archive.get("relaxation", saved.relaxation_);
    } else if (!saved.laws_.empty() && saved.laws_[0].levels() > 1) {
      saved.relaxation_.push({saved.time_, saved.laws_[0].last_step()});
    }
    detail::require_sound(saved.size() == size() && detail::count(saved.places()) == size() &&
                          saved.order_ >= 1 && saved.order_ <= options_.bdf);
    *this = std::move(saved);
  }

 private:
  [[nodiscard]] int checked(int i) const {
    if (i < 0 || i >= size()) {
      detail::fail("there is no body ", i, " among ", size(), ": count them from 0");
    }
    return i;
  }

  using Laws = detail::BodyStep<Dim>;
  using Rates = typename Laws::Rates;
  using AnyBulk = std::function<BulkResponse(const States&, int order)>;

  [[nodiscard]] Laws laws_for(const Step& step, int order) const {
    return {laws_, modes_, step, order, options_.gravity, options_.contact};
  }

  /// `error` is that of an attempt at a higher order, which sees an impact better.
  [[nodiscard]] BodyTrial<Dim> iterate(const Laws& equations, const AnyBulk& bulk,
                                       double error) const;

  /// The last bulk was solved around places a little off the states. A much shorter step keeps that
  /// offset, since to the bulk the jump back would be a motion at any speed.
  [[nodiscard]] States as_places(States at, const Step& step) const {
    const double kept = memory(step);
    for (int b = 0; b < detail::count(places_) && kept > 0; ++b) {
      at[b].centre += kept * (places_[b].centre - state(b).centre);
      at[b].orientation += kept * (places_[b].orientation - state(b).orientation);
      if (Dim == 3) at[b].orientation = at[b].orientation.normalized();
    }
    return at;
  }

  [[nodiscard]] bool is_monolithic() const { return options_.coupling == Coupling::monolithic; }
  [[nodiscard]] double tolerance() const {
    return options_.tolerance.value_or(is_monolithic() ? 1e-3 : 1e-8);
  }

  /// Moves `rates` towards `safe` until the bodies fit, and keeps the reason why they did not. A
  /// guess is first deflected by the contacts, so that two bodies that meet do not hold all back.
  BulkResponse place(const Laws& equations, const AnyBulk& bulk, Rates& rates, const Rates& safe,
                     bool is_guess, std::exception_ptr& blocked) const {
    if (!bulk) return {Rates(rates.size()), {}};
    for (int retreat = 0;; ++retreat) {
      try {
        return bulk(as_places(equations.states(rates), equations.step()), equations.order());
      } catch (const ContactError&) {
        if (retreat == 0) blocked = std::current_exception();
        if (retreat == 40) std::rethrow_exception(blocked);
        if (retreat == 0 && is_guess && options_.contact) {
          rates = equations.deflected(rates);
          continue;
        }
        for (int i = 0; i < detail::count(rates); ++i) {
          if (is_free(i)) rates[i] = (rates[i] + safe[i]) / 2;
        }
      }
    }
  }

  [[nodiscard]] BodyTrial<Dim> conclude(const Laws& equations, const Rates& rates, States places,
                                        const BulkResponse& response, int iterations) const {
    BodyTrial<Dim> trial{equations.step(), equations.states(rates),    std::move(places),
                         iterations,       error_of(equations, rates), equations.order()};
    const Rates loads = response.at(rates);
    for (int i = 0; i < detail::count(modes_); ++i)
      trial.states[modes_[i].body].load(modes_[i].freedom) = loads[i];
    return trial;
  }

  /// Milne's estimate: the guess is off by order + 1 times the step's own error, or more.
  [[nodiscard]] double error_of(const Laws& equations, const Rates& rates) const {
    const double miss = equations.speed(Laws::moved(equations.guess(), rates, -1));
    if (!(miss > 0) || laws_[0].levels() <= equations.order()) return 0;
    return miss / (equations.order() + 1) / std::max(top_speed_, equations.speed(rates));
  }

  MotionOptions<Dim> options_;
  double time_;
  double top_speed_ = 0;
  std::vector<detail::BodyLaw<Dim>> laws_;
  std::vector<Mode> modes_;
  States places_;
  int order_ = options_.bdf;  ///< The highest for the next step.
  detail::Relaxation relaxation_;
};

/// \cond detail
template <int Dim>
auto Motion<Dim>::balanced(const BulkResponse& response) const -> States {
  States result = states();
  const int n = detail::count(modes_);
  std::vector<detail::Triplet> matrix;
  response.visit_slope(n, [&](int i, int j, double value) {
    if (is_free(i)) matrix.push_back({i, j, -value});
  });
  Rates rates(n);
  for (int i = 0; i < n; ++i) {
    const auto [b, freedom] = modes_[i];
    if (is_free(i)) {
      rates[i] =
          response.at_rest[i] + laws_[b].load_on(result[b], time_, options_.gravity)[freedom];
    } else {
      rates[i] = result[b].rate(freedom);
      matrix.push_back({i, i, 1});
    }
  }
  detail::SparseSolver(n, matrix).solve(rates);
  for (int i = 0; i < n; ++i) {
    if (!detail::is_finite(rates[i]))
      detail::fail<SolveError>("the bulk does not resist body ", modes_[i].body + 1,
                               ": hold it still");
    if (is_free(i)) result[modes_[i].body].rate(modes_[i].freedom) = rates[i];
  }
  return result;
}
/// \endcond

template <int Dim>
BodyTrial<Dim> Motion<Dim>::iterate(const Laws& equations, const AnyBulk& bulk,
                                    double error) const {
  const Step& step = equations.step();
  Rates rates = equations.guess();
  Rates safe = equations.standstill();
  Rates last;
  double factor = is_monolithic() ? 1 : 0.5;
  double most = 1;
  double update = 0;
  std::exception_ptr blocked;
  for (int iteration = 1; iteration <= options_.max_iterations; ++iteration) {
    std::exception_ptr refusal;
    const BulkResponse response = place(equations, bulk, rates, safe, iteration == 1, refusal);
    if (refusal) blocked = refusal;
    const Rates solved = equations.solve(rates, response, is_monolithic());
    // Aitken's iterates say nothing of the contacts before they have converged.
    const bool telling = is_monolithic() || !bulk;
    const auto lowered = [&](int order) {
      return iterate(laws_for(step, order), bulk, std::max(error, error_of(equations, solved)));
    };
    const int order = equations.order() > 1 ? equations.safe_order(solved, top_speed_) : 1;
    if (telling && order < equations.order()) return lowered(order);
    const auto result = [&](const Rates& found, States places) {
      BodyTrial<Dim> trial = conclude(equations, found, std::move(places), response, iteration);
      trial.error = std::max(trial.error, error);
      return trial;
    };
    if (!bulk) return result(solved, equations.states(solved));

    const Rates residual = Laws::moved(solved, rates, -1);
    if (!last.empty() && !refusal) {
      // A force jumps where a cell becomes cut, and there may be no fixed point. Close in on the
      // jump.
      const bool cycles =
          is_monolithic() && iteration > 8 && detail::swings(equations, last, residual);
      if (cycles) most = factor / 2;
      factor = std::min(most, detail::aitken_factor(equations, factor, last, residual));
    }
    update = (last.empty() || blocked ? 1 : factor) * equations.speed(residual);
    // The last term ends the iteration where all that moves is rounding.
    const double scale = std::max({equations.speed(rates), equations.speed(equations.previous()),
                                   1e-6 * equations.crossing_speed()});
    if (update <= tolerance() * scale) {
      // A light body makes the factor small, which must not hide that a heavy one is still far off.
      const Rates exact = is_monolithic() ? solved : equations.solve(rates, response);
      update = equations.speed(Laws::moved(exact, rates, -1));
      if (update <= 100 * tolerance() * scale) {
        if (order < equations.order()) return lowered(order);
        return result(is_monolithic() ? solved : rates, as_places(equations.states(rates), step));
      }
    }
    factor = std::min(factor, equations.crossing_speed() / equations.speed(residual));
    last = residual;
    safe = rates;
    rates = Laws::moved(rates, residual, factor);
  }
  if (blocked) std::rethrow_exception(blocked);
  detail::fail<ConvergenceError>(
      "the coupling of bodies and bulk did not converge in ", options_.max_iterations,
      " iterations of the step to t = ", step.time, " (the velocity still changes by ", update,
      "): choose a smaller time step", is_monolithic() ? "" : ", or the monolithic coupling");
}

}  // namespace stillmesh
