#pragma once

#include <functional>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/linalg/anderson.hpp"
#include "stillmesh/linalg/system.hpp"

namespace stillmesh {

/// How a body's velocity enters a bulk problem, and with that how the bulk acts on the body. For a
/// rigid motion w, the force along w is load(w)(u) − resistance(ξ, w), where ξ is the body's own.
template <int Dim>
struct BodyWall {
  /// The part of the right-hand side that makes the bulk follow a motion.
  std::function<LinearForm<Dim>(const BodyState<Dim>&)> load;
  /// May be empty.
  std::function<double(const BodyState<Dim>&, const BodyState<Dim>&)> resistance{};
};

namespace detail {

/// factor · ∫ ξ·w / h
template <int Dim>
auto penalty_resistance(const Measure<Dim>& surface, double factor) {
  return [=](const BodyState<Dim>& a, const BodyState<Dim>& b) {
    return factor * integrate(surface, [&](const auto& p) {
             return a.velocity_at(p.x).dot(b.velocity_at(p.x)) / p.h;
           });
  };
}

}  // namespace detail

/// Goes with `interface_coupling`: the load is (ξ, μ), and the force is ∫ λ.
template <int Dim, int Order>
BodyWall<Dim> multiplier_wall(const Lagrange<Dim, Order, Dim>& multipliers,
                              const Measure<Dim>& surface) {
  return {[=](const BodyState<Dim>& motion) {
    return load(multipliers, surface,
                [motion](const Point<Dim>& x) { return motion.velocity_at(x); });
  }};
}

/// Goes with `nu` · `nitsche`. The force is ∫ −ν ∂ₙu + σ (u − ξ); its last term gives it the full
/// order.
template <int Dim, int Order>
BodyWall<Dim> nitsche_wall(const Lagrange<Dim, Order, Dim>& space, const Measure<Dim>& surface,
                           double nu, double penalty = nitsche_penalty(Order)) {
  return {[=](const BodyState<Dim>& motion) {
            const auto velocity = [motion](const Point<Dim>& x) { return motion.velocity_at(x); };
            return nu * nitsche_load(space, surface, velocity, penalty);
          },
          detail::penalty_resistance(surface, nu * penalty)};
}

/// A part of the right-hand side that depends on the solution's first field, such as convection.
/// Left out of the matrix, it leaves the factorisation alone. `couple` iterates on it until the
/// change is a hundredth of the guess's own error.
template <int Dim>
struct Lagged {
  AnyField<Dim> guess;  ///< On the cells that matter; best from `Bdf::extrapolate`.
  /// That part of the right-hand side, for an iterate of the first field.
  std::function<LinearForm<Dim>(const AnyField<Dim>&)> load;
};

/// A bulk problem around bodies that are held in place, without the terms of their velocities.
template <int Dim>
struct BulkProblem {
  Problem<Dim> problem;                 ///< With the boundary values 0 on the bodies.
  std::vector<BodyWall<Dim>> walls;     ///< One for each body.
  std::optional<Lagged<Dim>> lagged{};  ///< For a right-hand side that depends on the solution.
};

/// Bodies and bulk at the end of a step.
template <int Dim>
struct Coupled {
  BodyTrial<Dim> bodies;  ///< To be passed to `Motion::accept`.
  Solution<Dim> bulk;     ///< One field for each space of the bulk problem.
};

namespace detail {

/// A factorised bulk problem, for any velocities of the bodies.
template <int Dim>
class HeldBulk {
 public:
  HeldBulk(System<Dim>& system, const BulkProblem<Dim>& bulk, const std::vector<Mode>& modes,
           const std::vector<BodyState<Dim>>& states) {
    if (bulk.walls.size() != states.size()) {
      fail("a bulk problem has ", bulk.walls.size(), " walls: give one for each of the ",
           states.size(), " bodies");
    }
    std::vector<BodyState<Dim>> units;
    std::vector<LinearForm<Dim>> loads;
    for (const auto [body, freedom] : modes) {
      units.push_back({.centre = states[body].centre});
      units.back().rate(freedom) = 1;
      loads.push_back(bulk.walls[body].load(units.back()));
    }
    family_ = system.prepare(bulk.problem, loads);
    for (int i = 0; i < count(modes); ++i) {
      response.at_rest.push_back(family_.work(i));
      const auto& resistance = bulk.walls[modes[i].body].resistance;
      for (int j = 0; j < count(modes); ++j) {
        const bool own = resistance && modes[i].body == modes[j].body;
        response.slope.push_back(family_.work(i, j) - (own ? resistance(units[j], units[i]) : 0));
      }
    }
    if (bulk.lagged) set_extra_load(system, bulk.lagged->load(bulk.lagged->guess));
  }

  /// Moves to the same problem with `more` on its right-hand side, in place of an earlier one.
  void set_extra_load(System<Dim>& system, const LinearForm<Dim>& more) {
    if (!plain_) plain_ = std::move(family_);
    family_ = system.add(*plain_, more);
    for (int i = 0; i < count(response.at_rest); ++i) response.at_rest[i] = family_.work(i);
  }

  /// Sets the loads in `states` too. Another solve needs `set_extra_load` first.
  Solution<Dim> solve(System<Dim>& system, const std::vector<Mode>& modes,
                      std::vector<BodyState<Dim>>& states) {
    std::vector<double> rates;
    rates.reserve(modes.size());
    for (const auto [body, freedom] : modes) rates.push_back(states[body].rate(freedom));
    const std::vector<double> loads = response.at(rates);
    for (int i = 0; i < count(modes); ++i) states[modes[i].body].load(modes[i].freedom) = loads[i];
    return system.solve(std::move(family_), rates);
  }

  BulkResponse response;

 private:
  typename System<Dim>::Family family_;
  std::optional<typename System<Dim>::Family> plain_;
};

/// Iterates on a lagged load, around bodies that stay in their places.
template <int Dim>
void settle(const Lagged<Dim>& lagged, const Motion<Dim>& motion, System<Dim>& system,
            HeldBulk<Dim>& held, Coupled<Dim>& result) {
  constexpr int max_iterations = 30;
  const Space<Dim>& space = lagged.guess.space();
  std::vector<double> counts(lagged.guess.values().size());
  const Halo* halo = space.mesh().node_halo(space.order());
  for (int i = 0; i < count(counts); ++i) {
    const int node = i / space.components();
    counts[i] = space.has_node(node) && (halo == nullptr || halo->owned.contains(node)) ? 1 : 0;
  }
  std::vector<double> x = lagged.guess.values();
  Anderson anderson(space.mesh().ranks());
  double goal = 0;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    std::vector<double> image = result.bulk.fields()[0].values();
    for (int i = 0; i < count(x); ++i) {
      image[i] *= counts[i];
      x[i] = image[i] - counts[i] * x[i];
    }
    const double square = anderson.dot(x, x);
    if (iteration == 0) goal = 1e-4 * square + 1e-22 * anderson.dot(image, image);
    if (square <= goal) return;
    if (!(square < 1e12 * goal)) break;
    x = anderson.next(std::move(image), std::move(x));
    if (halo != nullptr) halo->share(x);
    held.set_extra_load(system, lagged.load({space, x}));
    result.bodies = motion.revise(result.bodies, held.response);
    result.bulk = held.solve(system, motion.modes(), result.bodies.states);
  }
  fail<ConvergenceError>("the bulk's nonlinear terms did not converge in the step to t = ",
                         result.bodies.step.time, ": choose a smaller time step, or a finer mesh");
}

}  // namespace detail

/// Solves one step of bodies and bulk together, and leaves `motion` as it is. `bulk(states)` states
/// the bulk problem for bodies in those places; the result belongs to its last call.
template <int Dim>
Coupled<Dim> couple(
    const Motion<Dim>& motion, System<Dim>& system, const Step& step,
    const std::type_identity_t<std::function<BulkProblem<Dim>(const std::vector<BodyState<Dim>>&)>>&
        bulk) {
  std::vector<detail::HeldBulk<Dim>> held;
  std::optional<Lagged<Dim>> lagged;
  BodyTrial<Dim> trial = motion.attempt(step, [&](const std::vector<BodyState<Dim>>& states) {
    held.clear();
    const BulkProblem<Dim> problem = system.mesh().ranks().together([&] { return bulk(states); });
    lagged = problem.lagged;
    return held.emplace_back(system, problem, motion.modes(), states).response;
  });
  Solution<Dim> solution = held.back().solve(system, motion.modes(), trial.states);
  Coupled<Dim> result{std::move(trial), std::move(solution)};
  if (lagged) detail::settle(*lagged, motion, system, held.back(), result);
  return result;
}

/// Solves a bulk problem around the bodies' present places, with those free velocities at which its
/// loads balance gravity and what is applied. A lagged load is taken at its guess.
template <int Dim>
Coupled<Dim> balance(const Motion<Dim>& motion, System<Dim>& system, const BulkProblem<Dim>& bulk) {
  detail::HeldBulk<Dim> held(system, bulk, motion.modes(), motion.states());
  BodyTrial<Dim> bodies{{motion.time(), 0}, motion.balanced(held.response), motion.states(), 1};
  Solution<Dim> solution = held.solve(system, motion.modes(), bodies.states);
  return {std::move(bodies), std::move(solution)};
}

/// Solves a bulk problem for the bodies' present places and velocities, and notes its loads on
/// them.
template <int Dim>
Solution<Dim> solve_around(Motion<Dim>& motion, System<Dim>& system, const BulkProblem<Dim>& bulk) {
  auto states = motion.states();
  auto solution = detail::HeldBulk<Dim>(system, bulk, motion.modes(), states)
                      .solve(system, motion.modes(), states);
  for (int b = 0; b < motion.size(); ++b) motion.set_load(b, {states[b].force, states[b].torque});
  return solution;
}

}  // namespace stillmesh
