#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "stillmesh/body/body_step.hpp"
#include "stillmesh/body/collider.hpp"
#include "stillmesh/body/contact_law.hpp"

namespace stillmesh::detail {

/// Solves the bodies' laws in one step with solid contact and squeezed films. Each pass finds the
/// gaps anew, linearises them, fixes the bounds of friction, and minimises an augmented Lagrangian
/// by Newton's method. One object serves all solves of a step, which start from the last one.
template <int Dim>
class Encounters {
 public:
  using Rates = std::vector<double>;
  using States = std::vector<BodyState<Dim>>;

  /// `before` are the touches of the bodies in the states `start`.
  Encounters(const Collider<Dim>& collider, const std::vector<Touch<Dim>>& before, States start,
             const std::vector<Mode>& modes, double dt, double top_speed);

  /// Those of the bulk that was solved around bodies in these states.
  void set_films(std::vector<Film<Dim>> films, States places) {
    for (Law& law : laws_) law.set_film(nullptr);
    films_ = std::move(films);
    places_ = std::move(places);
  }

  /// The velocities under the bulk's loads. A first solve starts from `rates`, at which the bodies
  /// must be apart. `precision` is relative to the highest speed.
  [[nodiscard]] Rates solve(const BodyStep<Dim>& equations, const Rates& rates,
                            const BulkResponse& response, double precision);

  /// The velocities if the bodies coasted with `rates` and met without friction, and the highest
  /// order for that step. If none are found, those with which they stay where they are.
  [[nodiscard]] std::pair<Rates, int> deflected(const BodyStep<Dim>& equations,
                                                const Rates& rates) const;

  /// The derivative of the forces of the last solve, for the bodies' Jacobian.
  void add_jacobian(const BodyStep<Dim>& equations, std::vector<Triplet>& jacobian) const;

  /// Those of the last solve.
  [[nodiscard]] std::vector<Touch<Dim>> touches(const BodyStep<Dim>& equations) const;

  [[nodiscard]] bool acts() const {
    return std::any_of(laws_.begin(), laws_.end(), [](auto& law) { return law.acts(); });
  }

 private:
  using Law = ContactLaw<Dim>;

  /// A pass sees gaps of up to this many sizes, and moves no body by more than half of that.
  static constexpr double range = 0.5;

  /// The law among `laws`, which are sorted by bodies, that is at the same place as a gap.
  [[nodiscard]] Law* match(std::vector<Law>& laws, const Gap<Dim>& gap, const Point<Dim>& arm,
                           double within) const {
    Law* best = nullptr;
    auto law = std::partition_point(laws.begin(), laws.end(),
                                    [&](const Law& one) { return one.gap.body < gap.body; });
    for (; law != laws.end() && law->gap.body == gap.body; ++law) {
      const double distance = (law->arm - arm).norm() / collider_->gaps.size(gap);
      if (law->gap.other != gap.other || !(distance < within)) continue;
      if (law->gap.normal.dot(gap.normal) < 0.8) continue;
      best = &*law;
      within = distance;
    }
    return best;
  }

  /// Finds the gaps for the present velocities, and hands each the forces at its place. A loaded
  /// corner stays a contact though it is no longer the nearest point, so that a face can rest.
  void survey(const BodyStep<Dim>& equations) {
    const States at = equations.states(rates_);
    const double time = equations.step().time;
    const Gaps<Dim>& gaps = collider_->gaps;
    std::vector<Law> laws;
    const auto law_of = [&](const Gap<Dim>& gap) {
      return Law(gap, at, equations, rates_, collider_->limit(gap));
    };
    for (const Gap<Dim>& gap : gaps(at, time, range + collider_->laws.roughness)) {
      if (collider_->is_live(gap)) laws.push_back(law_of(gap));
    }
    std::vector<Law> kept;
    for (const Law& old : laws_) {
      if (old.is_rebound()) kept.push_back(old);
      if (!(old.is_solid || old.is_in_impact()) || !old.remembers()) continue;
      const bool rolls = !old.is_solid || is_parabolic(old.gap, gaps.size(old.gap)) ||
                         collider_->has_ball(old.gap);
      const auto moved = rolls ? std::nullopt : gaps.followed(old.gap, states_, at, time);
      Law* heir = moved ? match(laws, *moved, moved->point - at[moved->body].centre, 0.02)
                        : match(laws, old.gap, old.arm, 1);
      if (heir == nullptr && moved) heir = &kept.emplace_back(law_of(*moved));
      if (heir != nullptr) heir->inherit(old);
      if (heir == nullptr && old.is_in_impact()) kept.emplace_back(old).suspend();
    }
    for (const Film<Dim>& film : films_) {
      Law* law = match(laws, film.gap, film.gap.point - places_[film.gap.body].centre, 1);
      if (law == nullptr) {
        law = &kept.emplace_back(film.gap, places_, equations, equations.rates_in(places_),
                                 collider_->limit(film.gap));
        law->is_solid = false;
      }
      law->set_film(&film);
    }
    for (const Law& law : kept) {
      laws.insert(std::partition_point(laws.begin(), laws.end(),
                                       [&](auto& one) { return one.gap.body <= law.gap.body; }),
                  law);
    }
    laws_ = std::move(laws);
    states_ = at;
  }

  /// `firmness` multiplies the derivatives of the constraints that hold.
  void add_forces(const BodyStep<Dim>& equations, const Rates& rates, Rates& residual,
                  std::vector<Triplet>* jacobian, double firmness = 1) const {
    for (const Law& law : laws_) {
      Tensor<Dim> stiffness;
      const Point<Dim> force =
          law.force(law.arms.velocity(rates), jacobian ? &stiffness : nullptr, firmness).total();
      for (const auto& row : law.arms) {
        if (!equations.is_free(row.mode)) continue;
        residual[row.mode] -= row.way.dot(force);
        if (jacobian == nullptr || stiffness.maxAbs() == 0) continue;
        const Point<Dim> pull = stiffness * row.way;
        for (const auto& column : law.arms) {
          if (equations.is_free(column.mode))
            jacobian->push_back({row.mode, column.mode, pull.dot(column.way)});
        }
      }
    }
  }

  /// Keeps the order of elimination while the matrix joins no new pair of bodies.
  class Factors {
   public:
    const SparseSolver& of(const BodyStep<Dim>& equations, std::vector<Triplet> entries,
                           const std::vector<Law>& laws) {
      const std::vector<int>& first = equations.first_modes();
      const auto is_known = [&](const Law& law) {
        return law.gap.other < 0 || pairs_.contains({law.gap.body, law.gap.other});
      };
      if (!pairs_.empty() && std::all_of(laws.begin(), laws.end(), is_known)) {
        for (int i = 0; i < first.back(); ++i) {
          if (!equations.is_free(i)) entries.push_back({i, i, 1});
        }
        solver_.refactorise(first.back(), entries);
        return solver_;
      }
      for (int b = 0; b + 1 < count(first); ++b) pairs_.insert({b, b});
      for (const Law& law : laws) {
        if (law.gap.other >= 0) pairs_.insert({law.gap.body, law.gap.other});
      }
      for (const auto& [a, b] : pairs_) {
        for (int i = first[a]; i < first[a + 1]; ++i) {
          for (int j = first[b]; j < first[b + 1]; ++j) entries.push_back({i, j, 0});
        }
      }
      return solver_ = equations.factorised(std::move(entries));
    }

   private:
    std::set<std::pair<int, int>> pairs_;
    SparseSolver solver_;
  };

  /// Returns whether it has come within `tolerance` of the minimum, or a hundred times nearer.
  bool minimise(const BodyStep<Dim>& equations, const BulkResponse& response, Rates& rates,
                double tolerance, Factors& factors) const {
    std::vector<Triplet> smooth;
    Rates base = equations.residual(rates, response, smooth);
    double goal = 0;
    for (int iteration = 0; iteration < 40; ++iteration) {
      std::vector<Triplet> jacobian = smooth;
      Rates change = base;
      add_forces(equations, rates, change, &jacobian);
      const Rates residual = change;
      for (double& value : change) value = -value;
      factors.of(equations, std::move(jacobian), laws_).solve(change);
      if (!all_finite(change)) return false;
      Rates rise(rates.size());
      for (const auto& [i, j, value] : smooth) rise[i] += value * change[j];
      const auto work = [&](double length) {
        Rates moved = BodyStep<Dim>::moved(base, rise, length);
        add_forces(equations, BodyStep<Dim>::moved(rates, change, length), moved, nullptr);
        return Secants::dot(moved, change);
      };
      const double first = Secants::dot(residual, change);
      const double full = work(1);
      const double length = step_length(work, first, full);
      rates = BodyStep<Dim>::moved(std::move(rates), change, length);
      base = BodyStep<Dim>::moved(std::move(base), rise, length);
      if (iteration == 0) goal = 1e-4 * length * std::abs(first);
      if ((length == 1 && std::abs(full) <= 1e-4 * goal) || std::abs(first) <= goal ||
          equations.speed(change) <= tolerance)
        return true;
    }
    return false;
  }

  /// Just beyond where the work along a step turns, so that the next one sees what stopped it.
  template <class Work>
  static double step_length(const Work& work, double first, double full) {
    double low = 0;
    double high = 1;
    for (int i = 0; i < 50 && first < 0 && full > -0.1 * first; ++i) {
      const double middle = low > 0 ? (low + high) / 2 : high / 4;
      const double value = work(middle);
      if (value < 0) {
        low = middle;
      } else {
        high = middle;
        full = value;
      }
    }
    return high;
  }

  /// How far a change of the velocities moves any surface, in units of its body's size.
  [[nodiscard]] double way_of(const BodyStep<Dim>& equations, const Rates& change) const {
    double most = 0;
    for (int b = 0; b < count(states_); ++b) {
      const Skin<Dim>& skin = collider_->gaps.skin(b);
      Vector<2> squares;
      for (int i = 0; const double rate : equations.twist(change, b))
        squares[i++ < Dim ? 0 : 1] += rate * rate;
      const double speed =
          std::sqrt(squares[0]) + (skin.is_ball ? 0 : skin.radius * std::sqrt(squares[1]));
      most = std::max(most, speed / (equations.weight() * skin.size));
    }
    return most;
  }

  const Collider<Dim>* collider_;
  double top_speed_;
  double friction_;
  std::vector<Law> laws_;
  States states_;  ///< In which the laws were found.
  Rates rates_;
  int order_ = 0;        ///< Of the last solve.
  double firmness_ = 1;  ///< What makes the penalties rigid.
  int updates_ = 0;      ///< Of the bounds of friction.
  std::vector<Film<Dim>> films_;
  States places_;
};

template <int Dim>
Encounters<Dim>::Encounters(const Collider<Dim>& collider, const std::vector<Touch<Dim>>& before,
                            States start, const std::vector<Mode>& modes, double dt,
                            double top_speed)
    : collider_(&collider),
      top_speed_(top_speed),
      friction_(collider.laws.friction),
      states_(std::move(start)) {
  const std::vector<int> first = first_modes(modes);
  for (const Touch<Dim>& touch : before) {
    if (!touch.is_film && !touch.is_rebound)
      laws_.emplace_back(touch, states_, first, collider.laws, dt);
  }
}

template <int Dim>
std::vector<double> Encounters<Dim>::solve(const BodyStep<Dim>& equations, const Rates& rates,
                                           const BulkResponse& response, double precision) {
  // Friction depends on the normal forces, and they on it. That may cycle, so its bounds stay as
  // they are after so many updates.
  constexpr int most_updates = 40;
  if (std::exchange(order_, equations.order()) != equations.order()) {
    rates_ = rates;
    updates_ = 0;
  }
  const double drag = equations.drag(response);
  // A soft penalty spares Newton's method most kinks. It grows if the multipliers are slow.
  double hardness = 10;
  double last_miss = infinity;
  Factors factors;
  for (int pass = 0; pass < 150; ++pass) {
    survey(equations);
    if (std::any_of(laws_.begin(), laws_.end(), [](auto& law) { return law.buckles(); })) break;
    const bool is_rough = std::any_of(laws_.begin(), laws_.end(), [&](const Law& law) {
      return law.acts() && !is_parabolic(law.gap, collider_->gaps.size(law.gap));
    });
    const double noise = (is_rough || pass >= 40 ? 2e-7 : 1e-9) * equations.crossing_speed();
    const double tolerance =
        std::max(precision, pass < 40 ? 0 : 1e-4) * equations.speed(rates_) + noise;
    for (Law& law : laws_) {
      law.set_penalties(hardness, drag);
      law.weigh(equations);
    }
    firmness_ = std::max(1.0, 1e4 / hardness);
    Rates next = rates_;
    const bool is_least = minimise(equations, response, next, tolerance / hardness, factors);
    const Rates change = BodyStep<Dim>::moved(next, rates_, -1);
    const double way = way_of(equations, change);
    if (!is_finite(way)) break;
    if (way > range / 2) {
      rates_ = BodyStep<Dim>::moved(std::move(rates_), change, range / (2 * way));
      // Else the bodies would creep into each other, and at last pass.
      const auto yields = [&](const Law& law) {
        return law.sinks(law.arms.velocity(next), collider_->gaps.size(law.gap) / 10);
      };
      if (std::any_of(laws_.begin(), laws_.end(), yields)) hardness = std::min(10 * hardness, 1e6);
      continue;
    }
    rates_ = std::move(next);
    if (!is_least) continue;
    double miss = 0;
    bool settled = equations.speed(change) <= tolerance;
    const bool rubs = friction_ > 0 && updates_++ < most_updates;
    for (Law& law : laws_) {
      const Point<Dim> velocity = law.arms.velocity(rates_);
      miss = std::max(miss, law.update(velocity));
      law.weigh(equations);
      settled = settled && law.holds(velocity, noise);
      if (rubs && law.bound_friction(friction_) > 100 * tolerance * drag) settled = false;
    }
    if (settled && miss <= tolerance) return rates_;
    if (miss > std::exchange(last_miss, miss) / 4 && miss > equations.speed(change) / 10)
      hardness = std::min(4 * hardness, 1e6);
  }
  fail<SolveError>("the bodies' contacts have no solution near the last one in the step to t = ",
                   equations.step().time,
                   ": choose a smaller time step, or a finer mesh if the flow is not resolved, and "
                   "see that nothing crushes a body");
}

template <int Dim>
std::pair<std::vector<double>, int> Encounters<Dim>::deflected(const BodyStep<Dim>& equations,
                                                               const Rates& rates) const {
  Rates start = equations.standstill();
  for (int i = 0; i < count(rates); ++i) start[i] = equations.is_free(i) ? start[i] : rates[i];
  Encounters dry = *this;
  dry.friction_ = 0;
  dry.order_ = 0;
  dry.films_.clear();
  for (Law& law : dry.laws_) law.unload();
  try {
    Rates found = dry.solve(equations, start, {equations.imbalance(rates), {}}, 1e-4);
    return {std::move(found), order_for(dry.touches(equations))};
  } catch (const SolveError&) {
    return {std::move(start), 1};
  }
}

template <int Dim>
void Encounters<Dim>::add_jacobian(const BodyStep<Dim>& equations,
                                   std::vector<Triplet>& jacobian) const {
  Rates ignored(rates_.size());
  add_forces(equations, rates_, ignored, &jacobian, firmness_);
}

template <int Dim>
std::vector<Touch<Dim>> Encounters<Dim>::touches(const BodyStep<Dim>& equations) const {
  const Rates before = equations.previous();
  const Rates expected = equations.extrapolated();
  const double top = std::max({top_speed_, equations.speed(rates_), equations.speed(before)});
  std::vector<Touch<Dim>> result;
  for (const Law& law : laws_) {
    law.report({law.arms.velocity(before), law.arms.velocity(expected), law.arms.velocity(rates_)},
               top, equations.least_mass(law.gap.body, law.gap.other),
               collider_->laws.restitution > 0, result);
  }
  return result;
}

}  // namespace stillmesh::detail
