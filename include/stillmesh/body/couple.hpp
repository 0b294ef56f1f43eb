#pragma once

#include <functional>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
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
          [=](const BodyState<Dim>& a, const BodyState<Dim>& b) {
            const auto product = [&](const auto& p) {
              return a.velocity_at(p.x).dot(b.velocity_at(p.x)) / p.h;
            };
            return nu * penalty * integrate(surface, product);
          }};
}

/// A bulk problem around bodies that are held in place, without the terms of their velocities.
template <int Dim>
struct BulkProblem {
  Problem<Dim> problem;
  std::vector<BodyWall<Dim>> walls;  ///< One for each body.
};

/// Bodies and bulk at the end of a step.
template <int Dim>
struct Coupled {
  BodyTrial<Dim> bodies;
  Solution<Dim> bulk;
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
  }

  /// Sets the loads in `states` too.
  Solution<Dim> solve(System<Dim>& system, const std::vector<Mode>& modes,
                      std::vector<BodyState<Dim>>& states) && {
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
};

}  // namespace detail

/// Solves one step of bodies and bulk together, and leaves `motion` as it is. `bulk(states)` states
/// the bulk problem for bodies in those places; the result belongs to its last call.
template <int Dim>
Coupled<Dim> couple(
    const Motion<Dim>& motion, System<Dim>& system, const Step& step,
    const std::type_identity_t<std::function<BulkProblem<Dim>(const std::vector<BodyState<Dim>>&)>>&
        bulk) {
  std::vector<detail::HeldBulk<Dim>> held;
  BodyTrial<Dim> trial = motion.attempt(step, [&](const std::vector<BodyState<Dim>>& states) {
    held.clear();
    return held.emplace_back(system, bulk(states), motion.modes(), states).response;
  });
  Solution<Dim> solution = std::move(held.back()).solve(system, motion.modes(), trial.states);
  return {std::move(trial), std::move(solution)};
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
