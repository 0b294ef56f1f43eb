#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"
#include "stillmesh/time/bdf.hpp"

namespace stillmesh::detail {

inline bool is_positive(double inertia) { return inertia > 0 && is_finite(inertia); }
inline bool is_positive(const Tensor<3>& inertia) {
  const Tensor<3> unit = inertia / inertia.maxAbs();
  return (unit - unit.transpose()).maxAbs() < 1e-9 && unit(0, 0) > 0 &&
         cofactors<3>(unit)(2, 2) > 0 && determinant<3>(unit) > 0;
}

/// Newton's and Euler's laws for one body, by backward differences.
template <int Dim>
class BodyLaw {
 public:
  using Twist = Vector<freedoms<Dim>>;

  /// The laws in one step.
  struct Formula {
    double time;
    TimeDerivative<Point<Dim>> centre;
    TimeDerivative<Orientation<Dim>> orientation;
    TimeDerivative<Twist> momentum;
  };

  BodyLaw(RigidBody<Dim> given, int number, int order, double time)
      : body(checked(std::move(given), "body " + std::to_string(number + 1), time)),
        state(body.start),
        size(bounds_of_body(body.shape).extent().minCoeff() / 2),
        reach(bounds_of_body(body.shape).extent().maxCoeff() / 2),
        centres_(order, state.centre),
        orientations_(order, state.orientation),
        twists_(order, stacked<Dim>(state.velocity, state.omega)),
        momenta_(order, momentum(state)) {
    if (body.turns()) samples_ = surface_samples(body.shape);
  }

  [[nodiscard]] Formula formula(const Step& step, int order) const {
    // Differences from the last place keep a body at rest exactly where it is.
    const BdfWeights weights = centres_.at_order(order).weights(step);
    Formula result{step.time,
                   {weights.weight, {}},
                   orientations_.at_order(order).derivative(step),
                   momenta_.at_order(order).derivative(step)};
    for (int j = 1; j < count(weights.past); ++j) {
      result.centre.past += weights.past[j] * (centres_.values()[j] - state.centre);
    }
    return result;
  }

  /// Where a step ends if the body then has these velocities.
  [[nodiscard]] BodyState<Dim> state_after(const Formula& step, const Twist& twist) const {
    BodyState<Dim> next = state;
    for (int i = 0; i < freedoms<Dim>; ++i) next.rate(i) = twist[i];
    next.centre += (next.velocity - step.centre.past) / step.centre.weight;
    if (body.turns())
      next.orientation = turned(step.orientation.weight, step.orientation.past, next.omega);
    return next;
  }

  /// The change of momentum, less gravity and what is applied: what others must supply.
  [[nodiscard]] Twist imbalance(const Formula& step, const Twist& twist,
                                const Point<Dim>& gravity) const {
    const BodyState<Dim> next = state_after(step, twist);
    return step.momentum.weight * momentum(next) + step.momentum.past -
           load_on(next, step.time, gravity);
  }

  /// Gravity and what is applied.
  [[nodiscard]] Twist load_on(const BodyState<Dim>& at, double time,
                              const Point<Dim>& gravity) const {
    const Wrench<Dim> applied = body.applied ? body.applied(at, time) : Wrench<Dim>{};
    const Twist load = stacked<Dim>(applied.force + body.mass * gravity, applied.torque);
    require_finite("the force and torque applied to a body", load);
    return load;
  }

  /// Whether the laws decide a degree of freedom.
  [[nodiscard]] bool is_free(int freedom) const {
    return !body.prescribed[freedom] && (freedom < Dim || body.inertia);
  }
  [[nodiscard]] Twist guess(const Step& step, int order) const {
    Twist twist = twists_.at_order(order).extrapolate(step);
    for (int i = 0; i < freedoms<Dim>; ++i) {
      if (body.prescribed[i]) twist[i] = body.prescribed[i](step.time);
    }
    require_finite("a body's prescribed velocity", twist);
    return twist;
  }
  /// How many states the history has.
  [[nodiscard]] int levels() const { return count(twists_.values()); }
  [[nodiscard]] double last_step() const {
    const std::vector<double> ages = twists_.ages({0, std::numeric_limits<double>::min()});
    return ages.at(1);
  }
  /// The place and the velocities of so many steps ago.
  [[nodiscard]] BodyState<Dim> earlier(int steps) const {
    require_between("the number of steps to look back", steps, 0, levels() - 1);
    BodyState<Dim> then{.centre = centres_.values()[steps],
                        .orientation = orientations_.values()[steps]};
    for (int i = 0; i < freedoms<Dim>; ++i) then.rate(i) = twists_.values()[steps][i];
    return then;
  }

  /// The largest speed of the surface along its normal.
  [[nodiscard]] double surface_speed(const BodyState<Dim>& at) const {
    if (at.omega.isZero() || !samples_) return at.velocity.norm();
    const Pose<Dim> pose = at.pose();
    double speed = 0;
    for (const RulePoint<Dim>& point : *samples_) {
      speed = std::max(
          speed, std::abs(at.velocity_at(pose.apply(point.x)).dot(pose.rotation * point.normal)));
    }
    return speed;
  }

  void push(const Step& step, const BodyState<Dim>& next) {
    state = next;
    centres_.push(step, next.centre);
    orientations_.push(step, next.orientation);
    twists_.push(step, stacked<Dim>(next.velocity, next.omega));
    momenta_.push(step, momentum(next));
  }

  /// Forgets all history but this state, whatever is prescribed.
  void rewind(const BodyState<Dim>& oldest) {
    const int order = centres_.order();
    centres_ = {order, oldest.centre};
    orientations_ = {order, oldest.orientation};
    twists_ = {order, twist_of(oldest)};
    momenta_ = {order, momentum(oldest)};
  }

  /// Holds it where it is from now on.
  void halt() {
    for (int i = 0; i < (body.turns() ? freedoms<Dim> : Dim); ++i) body.prescribed[i] = held_still;
    state = {.centre = state.centre, .orientation = state.orientation};
    centres_ = centres_.transformed([&](const auto& /*old*/) { return state.centre; });
    orientations_ =
        orientations_.transformed([&](const auto& /*old*/) { return state.orientation; });
  }

  void save(Archive& archive) const {
    for (const auto& [name, numbers] : properties()) archive.put(name, numbers);
    archive.put("state", state);
    archive.put("centres", centres_);
    archive.put("orientations", orientations_);
    archive.put("velocities", twists_);
    archive.put("momenta", momenta_);
  }
  void restore(const Archive& archive) {
    // Inertia and extent may come from a quadrature, which a later release may improve.
    for (const auto& [name, numbers] : properties()) archive.require_same(name, numbers, 1e-6);
    archive.get("state", state);
    archive.get("centres", centres_);
    archive.get("orientations", orientations_);
    archive.get("velocities", twists_);
    archive.get("momenta", momenta_);
  }

  RigidBody<Dim> body;
  BodyState<Dim> state;
  double size, reach;  ///< Half the least and the largest side of its bounds.

 private:
  static RigidBody<Dim> checked(RigidBody<Dim> body, const std::string& name, double time) {
    BodyState<Dim>& start = body.start;
    require_positive(("the mass of " + name).c_str(), body.mass);
    if (body.inertia && !is_positive(*body.inertia)) {
      fail("the inertia of ", name, " is ", *body.inertia, ": make it positive",
           Dim == 3 ? " definite and symmetric" : "");
    }
    if (!body.turns() && !start.omega.isZero()) {
      fail(name, " starts to turn at ", start.omega, " but has no inertia: give it one");
    }
    for (int i = 0; i < freedoms<Dim>; ++i) {
      if (body.prescribed[i]) start.rate(i) = body.prescribed[i](time);
    }
    require_finite(("the centre of " + name).c_str(), start.centre);
    require_finite(("the velocity of " + name).c_str(), start.velocity);
    require_finite(("the angular velocity of " + name).c_str(), start.omega);
    require_finite(("the orientation of " + name).c_str(), start.orientation);
    if (Dim == 3) {
      require_positive(("the length of the quaternion of " + name).c_str(),
                       start.orientation.norm());
      start.orientation = start.orientation.normalized();
    }
    return body;
  }

  [[nodiscard]] std::map<std::string, std::vector<double>> properties() const {
    const Inertia<Dim> inertia = body.inertia.value_or(Inertia<Dim>{});
    std::vector<double> entries;
    if constexpr (Dim == 2) {
      entries = {inertia};
    } else {
      entries = flattened<3>({inertia.col(0), inertia.col(1), inertia.col(2)});
    }
    return {{"a body's mass", {body.mass}},
            {"a body's inertia", entries},
            {"a body's extent", flattened<Dim>({bounds_of_body(body.shape).extent()})}};
  }

  [[nodiscard]] Twist momentum(const BodyState<Dim>& at) const {
    const Inertia<Dim> inertia = body.inertia.value_or(Inertia<Dim>{});
    if constexpr (Dim == 2) {
      return stacked<2>(body.mass * at.velocity, inertia * at.omega);
    } else {
      const Tensor<3> axes = rotation_of(at.orientation);
      return stacked<3>(body.mass * at.velocity, axes * (inertia * (axes.transpose() * at.omega)));
    }
  }

  Bdf<Point<Dim>> centres_;
  Bdf<Orientation<Dim>> orientations_;
  Bdf<Twist> twists_, momenta_;
  Samples<Dim> samples_;  ///< If it turns.
};

}  // namespace stillmesh::detail
