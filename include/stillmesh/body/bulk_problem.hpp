#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"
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

namespace detail {

/// factor · ∫ ξ·w / h. Rigid motions are affine, so one pass for the surface's moments serves all.
template <int Dim>
auto penalty_resistance(const Measure<Dim>& surface, double factor) {
  struct Moments {
    Point<Dim> centre;
    Vector<(Dim + 1) * (Dim + 1)> sums;  ///< Of the products of x − centre and 1.
  };
  const auto known = std::make_shared<const Lazy<Moments>>();
  return [=](const BodyState<Dim>& a, const BodyState<Dim>& b) {
    const Moments& moments = known->get([&] {
      return Moments{a.centre, integrate(surface, [&](const QuadraturePoint<Dim>& p) {
                       const auto y = [&](int i) { return i < Dim ? p.x[i] - a.centre[i] : 1; };
                       decltype(Moments::sums) products;
                       for (int k = 0; k < (Dim + 1) * (Dim + 1); ++k)
                         products[k] = y(k / (Dim + 1)) * y(k % (Dim + 1)) / p.h;
                       return products;
                     })};
    });
    const auto part = [&](const BodyState<Dim>& motion, int i) -> Point<Dim> {
      return i < Dim ? spin_cross(motion.omega, Point<Dim>::Unit(i))
                     : motion.velocity_at(moments.centre);
    };
    double sum = 0;
    for (int k = 0; k < (Dim + 1) * (Dim + 1); ++k)
      sum += moments.sums[k] * part(a, k / (Dim + 1)).dot(part(b, k % (Dim + 1)));
    return factor * sum;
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
/// change is `MotionOptions::tolerance` times the guess's own error.
template <int Dim>
struct Lagged {
  AnyField<Dim> guess;  ///< On the cells that matter; best from `Bdf::extrapolate`.
  /// That part of the right-hand side, for an iterate of the first field.
  std::function<LinearForm<Dim>(const AnyField<Dim>&)> load;
  /// Where the change is measured, by default on all the guess's cells. Best leave out the cut
  /// ones, whose values beyond the domain are large and mean nothing.
  std::optional<CellSet<Dim>> measured{};
};

/// A bulk problem around bodies that are held in place, without the terms of their velocities.
template <int Dim>
struct BulkProblem {
  Problem<Dim> problem;                 ///< With the boundary values 0 on the bodies.
  std::vector<BodyWall<Dim>> walls;     ///< One for each body.
  std::optional<Lagged<Dim>> lagged{};  ///< For a right-hand side that depends on the solution.
};

}  // namespace stillmesh
