#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>
#include <vector>

#include "stillmesh/body/gaps.hpp"
#include "stillmesh/geometry/shapes.hpp"

namespace stillmesh {

/// How `scattered` places bodies.
struct ScatterOptions {
  std::uint64_t seed = 1;  ///< The same one gives the same places.
  double gap = 0.05;       ///< The least, in units of the radius.
};

namespace detail {

template <int Dim>
class Scatter {
 public:
  Scatter(const Surroundings<Dim>& around, std::uint64_t seed)
      : around_(&around), walls_({boundary_facets(around.mesh)}), random_(seed) {
    if (around.vessel) vessel_ = around.vessel->shape(0);
  }

  /// Not a distribution of the standard library, whose numbers differ between its makers.
  double uniform() { return std::ldexp(static_cast<double>(random_() >> 11), -53); }

  Point<Dim> free_point(double radius) {
    const Bounds<Dim>& box = around_->mesh.bounds();
    for (int attempt = 0; attempt < 1'000'000; ++attempt) {
      Point<Dim> x;
      for (int i = 0; i < Dim; ++i) x[i] = std::lerp(box.lower[i], box.upper[i], uniform());
      const bool is_walled = around_->mesh.period().minCoeff() == 0;
      if ((!is_walled || walls_.distance(x) > radius) && (!vessel_ || (*vessel_)(x) < 0)) return x;
    }
    fail("there is no room for a body of radius ", radius, ": make it smaller");
  }

  /// Even among all rotations, by Shoemake's method.
  Orientation<Dim> orientation() {
    const double a = 2 * std::numbers::pi * uniform();
    if constexpr (Dim == 2) {
      return Orientation<2>(a);
    } else {
      const double b = 2 * std::numbers::pi * uniform();
      const double share = uniform();
      const double s = std::sqrt(share);
      const double c = std::sqrt(1 - share);
      return {c * std::sin(a), c * std::cos(a), s * std::sin(b), s * std::cos(b)};
    }
  }

 private:
  const Surroundings<Dim>* around_;
  Walls<Dim> walls_;
  std::optional<Shape<Dim>> vessel_;
  std::mt19937_64 random_;
};

}  // namespace detail

/// The same bodies, those from the index `first` on at random places in the mesh and the vessel.
/// Those that are no balls are turned at random too. Balls around them are pushed apart until none
/// overlap, which reaches a share of 0.6 of an area, or more. It throws
/// `InputError` if they do not fit.
template <int Dim>
[[gnu::cold]] std::vector<RigidBody<Dim>> scattered(std::vector<RigidBody<Dim>> bodies,
                                                    Surroundings<Dim> around, int first = 0,
                                                    const ScatterOptions& options = {}) {
  detail::require_between("the first body to scatter", first, 0, detail::count(bodies));
  require_positive("the gap between scattered bodies", options.gap);
  if (around.mesh.is_axisymmetric())
    detail::fail("bodies at random places are not axisymmetric: solve in 3D");
  around.walls = {{boundary_facets(around.mesh)}};
  detail::Scatter<Dim> scatter(around, options.seed);
  std::vector<RigidBody<Dim>> hulls;
  std::vector<BodyState<Dim>> states;
  for (int b = 0; RigidBody<Dim> & body : bodies) {
    if (b++ < first) {
      hulls.push_back({.shape = body.shape});
      hulls.back().prescribed.fill(held_still);
    } else {
      const auto skin = detail::Skin<Dim>::of(body.shape);
      const bool is_like = b > first + 1 && detail::Skin<Dim>::of(bodies[b - 2].shape) == skin;
      hulls.push_back({.shape = is_like ? hulls.back().shape : ball<Dim>(skin->radius)});
      body.start.centre = scatter.free_point(skin->radius);
      if (!skin->is_ball) body.start.orientation = scatter.orientation();
    }
    states.push_back(body.start);
  }
  const Gaps<Dim> gaps(hulls, around);
  for (int sweep = 0; sweep < 5000; ++sweep) {
    const std::vector<Gap<Dim>> narrow = gaps(states, 0, options.gap);
    if (narrow.empty()) {
      for (int b = first; b < detail::count(bodies); ++b)
        bodies[b].start.centre = detail::wrapped(around.mesh, states[b].centre);
      return bodies;
    }
    std::vector<Point<Dim>> moves(bodies.size());
    for (const Gap<Dim>& gap : narrow) {
      const Point<Dim> push = (1.2 * options.gap * gaps.size(gap) - gap.width) * gap.normal;
      moves[gap.body] += gap.other < first ? push : push / 2;
      if (gap.other >= first) moves[gap.other] -= push / 2;
    }
    for (int b = first; b < detail::count(bodies); ++b) {
      const double most = gaps.skin(b).size / 5;  // so that none passes a wall
      states[b].centre += most / std::max(most, moves[b].norm()) * moves[b];
    }
  }
  detail::fail("there is no room for ", detail::count(bodies) - first,
               " bodies at random places: take fewer or smaller ones, or place them on a lattice");
}

}  // namespace stillmesh
