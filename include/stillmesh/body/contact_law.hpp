#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/body/body_step.hpp"
#include "stillmesh/body/film.hpp"
#include "stillmesh/body/touch.hpp"

namespace stillmesh::detail {

/// The highest order at which a step with these touches, or the one after it, creates no energy.
template <int Dim>
int order_for(const std::vector<Touch<Dim>>& touches) {
  int order = max_bdf_order;
  for (const Touch<Dim>& touch : touches) {
    if (touch.is_impact || !touch.is_film) order = std::min(order, touch.is_impact ? 1 : 2);
  }
  return order;
}

/// The force across one gap in one step, as a function of the velocity with which the body's point
/// in it moves against the other's at the step's end.
///
/// An impact takes three steps, none of which creates energy: one that ends at the touch, one that
/// stops the bodies, and one that gives back the restitution e times the impulse of those two, as
/// Poisson has it, but no more than e² times their work. BDF1 moves a body with its last velocity,
/// so a weight does less work than the velocities show. That difference is taken off.
template <int Dim>
class ContactLaw {
 public:
  struct Force {
    Point<Dim> normal;
    double push = 0, rebound = 0, squeeze = 0;
    Point<Dim> friction{};

    [[nodiscard]] Point<Dim> total() const {
      return (push + rebound + squeeze) * normal + friction;
    }
  };

  /// For a gap of bodies in the states `at`, to which `rates` lead.
  ContactLaw(const Gap<Dim>& given, const std::vector<BodyState<Dim>>& at,
             const BodyStep<Dim>& equations, const std::vector<double>& rates, double limit)
      : gap(given),
        arm(gap.point - at[gap.body].centre),
        arms(gap, at, equations.first_modes()),
        dt_(equations.step().size),
        weight_(equations.weight()),
        limit_(limit),
        closing_(arms.velocity(rates).dot(gap.normal) - weight_ * (gap.width - limit)) {
    // A meshed wall stays where it is, whatever flows through it.
    if (!gap.on_vessel) gap.wall_velocity = tangential(gap.wall_velocity, gap.normal);
  }

  /// For a touch of the last step, which left the bodies in the states `at`. One that is due gives
  /// the rebound, as an impulse at that place. Any other is only inherited from.
  ContactLaw(const Touch<Dim>& touch, const std::vector<BodyState<Dim>>& at,
             const std::vector<int>& first_modes, const Collisions& laws, double dt)
      : gap(touch.gap),
        arm(gap.point - at[gap.body].centre),
        arms(gap, at, first_modes),
        is_solid(!touch.is_due),
        dt_(dt) {
    if (touch.is_due) {
      rebound_ = touch.energy > 0 ? laws.restitution * touch.impulse : 0;
      rebound_energy_ = laws.restitution * laws.restitution * touch.energy;
      Point<Dim> first = at[gap.body].velocity_at(gap.point);
      if (gap.other >= 0) first -= at[gap.other].velocity_at(gap.point - gap.shift);
      parting_ = (first - 2 * gap.wall_velocity).dot(gap.normal);
      return;
    }
    past_ = {touch.impulse, touch.energy, true};
    if (touch.is_impact) return;
    push_ = std::max(0.0, touch.force.dot(gap.normal));
    friction_ = tangential(touch.force, gap.normal);
    bound_ = gap.wall_slips ? 0 : laws.friction * push_;
  }

  void inherit(const ContactLaw& old) {
    push_ += old.push_;
    bound_ += old.bound_;
    friction_ += tangential(old.friction_, gap.normal);
    if (first_normal_.isZero())
      first_normal_ =
          old.push_ > 0 && old.first_normal_.isZero() ? old.gap.normal : old.first_normal_;
    past_.impulse += old.past_.impulse;
    past_.energy += old.past_.energy;
    past_.was_pressed = past_.was_pressed || old.past_.was_pressed;
  }
  /// Keeps an impact in mind while an iterate is far from it.
  void suspend() {
    unload();
    is_solid = false;
    film_ = nullptr;
    last_ = {};
  }
  void weigh(const BodyStep<Dim>& equations) {
    if (rebound_ > 0 || push_ > 0 || past_.impulse > 0) pressing_ = equations.pressing(gap);
  }
  void unload() {
    push_ = bound_ = 0;
    friction_ = {};
  }
  void set_film(const Film<Dim>* film) { film_ = film; }

  [[nodiscard]] bool remembers() const {
    return push_ > 0 || bound_ > 0 || past_.impulse > 0 || past_.was_pressed;
  }
  [[nodiscard]] bool is_in_impact() const { return past_.impulse > 0; }
  [[nodiscard]] bool is_rebound() const { return rebound_ > 0; }
  [[nodiscard]] bool acts() const { return push_ > 0 || rebound_ > 0 || film_ != nullptr; }

  /// Makes the penalties on what the constraints miss so many times what else resists: the given
  /// drag, and across the gap its film too.
  void set_penalties(double hardness, double drag) {
    along_ = across_ = hardness * drag;
    if (film_ == nullptr) return;
    const double u = closing_ - 1e-3 * weight_ * width_at(closing_);
    across_ += hardness * std::max(0.0, (squeeze(u) - squeeze(closing_)) / (closing_ - u));
  }

  /// `stiffness`, if given, gets minus its derivative, with `firmness` times the penalties.
  [[nodiscard]] Force force(const Point<Dim>& velocity, Tensor<Dim>* stiffness,
                            double firmness = 1) const {
    const Point<Dim>& n = gap.normal;
    const double u = velocity.dot(n);
    Force result{n};
    double rate = 0;
    if (is_solid) {
      result.push = std::max(0.0, push_ - across_ * (u - closing_));
      rate = result.push > 0 ? firmness * across_ : 0;
    }
    if (rebound_ > 0) {
      const double parting = u + parting_;
      const double most = parting > 0 ? 2 * rebound_energy_ / parting : infinity;
      result.rebound = std::clamp(most / dt_ - pressing_, 0.0, rebound_ / dt_);
      if (result.rebound > 0 && result.rebound < rebound_ / dt_) rate += most / (dt_ * parting);
    }
    if (film_ != nullptr) {
      result.squeeze = squeeze(u);
      const double nudge = 1e-6 * weight_ * width_at(u);
      if (stiffness != nullptr)
        rate += std::max(0.0, (result.squeeze - squeeze(u + nudge)) / nudge);
    }
    if (stiffness != nullptr) *stiffness = rate * outer(n, n);
    if (bound_ > 0) {
      const Point<Dim> pull = friction_ - along_ * tangential(velocity - gap.wall_velocity, n);
      const double share = std::min(1.0, bound_ / pull.norm());
      result.friction = share * pull;
      if (stiffness == nullptr) return result;
      Tensor<Dim> flat = Tensor<Dim>::Identity() - outer(n, n);
      if (share < 1) flat = flat - outer(pull, pull) / pull.squaredNorm();
      *stiffness = *stiffness + along_ * (share < 1 ? share : firmness) * flat;
    }
    return result;
  }

  /// Takes the forces as the new multipliers. It returns the speed by which the constraints missed.
  double update(const Point<Dim>& velocity) {
    last_ = force(velocity, nullptr);
    const double push = std::exchange(push_, last_.push);
    const Point<Dim> friction = std::exchange(friction_, last_.friction);
    return along_ > 0 ? std::abs(push_ - push) / across_ + (friction_ - friction).norm() / along_
                      : 0;
  }
  /// Whether the gap is no narrower than its limit, but for a thousandth and for `noise`, a speed.
  [[nodiscard]] bool holds(const Point<Dim>& velocity, double noise) const {
    return !is_solid ||
           velocity.dot(gap.normal) >= closing_ - 1e-3 * weight_ * std::abs(limit_) - noise;
  }
  /// Whether the bodies slip far around each other under its load. In a step that is too long for
  /// the force, they buckle so even if they meet head on.
  [[nodiscard]] bool buckles() const {
    return push_ > 0 && (gap.other >= 0 || gap.other_is_sharp) && !first_normal_.isZero() &&
           first_normal_.dot(gap.normal) < 0.6 && !gap.is_sharp;
  }
  [[nodiscard]] bool sinks(const Point<Dim>& velocity, double depth) const {
    return is_solid && velocity.dot(gap.normal) < closing_ - weight_ * depth;
  }
  /// Returns by how much the bound has changed.
  double bound_friction(double coefficient) {
    if (gap.wall_slips) return 0;
    const double before = std::exchange(bound_, coefficient * (last_.push + last_.rebound));
    return std::abs(bound_ - before);
  }

  /// At the step's start, as extrapolated to its end, and at its end.
  struct Velocities {
    Point<Dim> before, expected, after;
  };

  /// Adds the touches that it has after the last `update`. A jump is a miss of the expected
  /// velocity by 3% of the highest speed so far, as for a `ContactModel`.
  void report(const Velocities& v, double top_speed, double mass, bool rebounds,
              std::vector<Touch<Dim>>& touches) const {
    const Point<Dim>& n = gap.normal;
    const auto jumps = [&](const Point<Dim>& force) {
      return (v.after - v.expected).norm() > 0.03 * top_speed &&
             force.norm() * dt_ > 0.01 * mass * top_speed;
    };
    Gap<Dim> now = gap;
    if (!is_rebound()) now.width = limit_ + (v.after.dot(n) - closing_) / weight_;
    if (film_ != nullptr)
      touches.push_back({now, last_.squeeze * n, true, jumps(last_.squeeze * n)});
    if (!(last_.push > 0 || (past_.impulse > 0 && is_solid) || rebound_ > 0)) return;
    Touch<Dim> touch{now, (last_.push + last_.rebound) * n + last_.friction};
    touch.is_rebound = rebound_ > 0;
    const double still = 1e-3 * top_speed;
    const bool lands = !past_.was_pressed && (v.before - gap.wall_velocity).dot(n) < -still;
    if (rebounds && !touch.is_rebound && (lands || past_.impulse > 0)) {
      const Point<Dim> way = dt_ * ((v.before + v.after) / 2 - gap.wall_velocity);
      const double work = std::min(-last_.push * way.dot(n), -touch.force.dot(way));
      const double lift = pressing_ * dt_ * std::max(0.0, (v.after - v.before).dot(n)) / 2;
      touch.impulse = past_.impulse + last_.push * dt_;
      touch.energy = std::max(0.0, past_.energy + work - lift);
      touch.is_due = past_.impulse > 0 || (v.after - gap.wall_velocity).dot(n) > -still;
    }
    touch.is_impact = touch.is_rebound || touch.impulse > 0 || jumps(touch.force);
    touches.push_back(touch);
  }

  Gap<Dim> gap;
  Point<Dim> arm;  ///< From the body's centre to the gap.
  Arms<Dim> arms;
  bool is_solid = true;  ///< Or else only a film, or a rebound.

 private:
  /// Not below half the limit, which only an iterate can pass.
  [[nodiscard]] double width_at(double u) const {
    return std::max({limit_ + (u - closing_) / weight_, limit_ / 2, 1e-8 * film_->reach});
  }

  /// The true film's resistance less the eased one's. If the width changes by a large factor in the
  /// step, it is the mean along the way, which makes the impulse exact.
  [[nodiscard]] double squeeze(double u) const {
    const double rate = u - gap.wall_velocity.dot(gap.normal);
    const double end = width_at(u);
    double start = std::max({end - dt_ * rate, limit_, 1e-8 * film_->reach});
    if (weight_ * dt_ > 1 + 1e-9)  // BDF1 goes straight; a higher order must stay what it is
      start = std::lerp(end, start, std::min(1.0, 2 * std::abs(std::log(start / end))));
    double mean = 0;
    if (film_->is_planar()) {
      mean = 2 / (std::sqrt(start * end) * (std::sqrt(start) + std::sqrt(end)));
    } else {
      const double excess = start / end - 1;
      mean = (excess == 0 ? 1 : std::log1p(excess) / excess) / end;
    }
    return -rate * std::max(0.0, film_->squeeze * mean - film_->eased_squeeze);
  }

  /// What the steps before have left.
  struct Past {
    double impulse = 0, energy = 0;  ///< Of an impact that goes on.
    bool was_pressed = false;
  };

  double dt_ = 0, weight_ = 0, limit_ = 0;
  double closing_ = 0;  ///< The normal velocity with which the step ends at the limit.
  double rebound_ = 0, rebound_energy_ = 0;  ///< To be given back now.
  double parting_ = 0;  ///< With the normal velocity at the end, twice the mean speed of parting.
  double across_ = 0, along_ = 0;  ///< The penalties.
  double pressing_ = 0;
  double push_ = 0, bound_ = 0;
  Point<Dim> friction_;
  Point<Dim> first_normal_;  ///< When it first bore a load in this step.
  Past past_;
  Force last_{};
  const Film<Dim>* film_ = nullptr;
};

}  // namespace stillmesh::detail
