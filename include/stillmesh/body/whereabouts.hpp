#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/body/path_guides.hpp"
#include "stillmesh/mesh/adapt.hpp"

namespace stillmesh::detail {

/// The pose of a body that has kept its velocities for some time.
template <int Dim>
Pose<Dim> coasted(BodyState<Dim> state, double time) {
  state.centre += time * state.velocity;
  Spin<Dim> turn = time * state.omega;
  if (Dim == 3 && !turn.isZero())  // `turned` goes by 2 atan(|turn| / 2), up to half a turn
    turn = 2 * std::tan(std::min(turn.norm() / 2, 1.5)) * turn.normalized();
  state.orientation = turned(1, -state.orientation, turn);
  return state.pose();
}

/// Some places of bodies, each with a margin around it.
template <int Dim>
class Whereabouts {
 public:
  struct Place {
    const BodyGuide<Dim>* body;
    Pose<Dim> pose;
    double margin;
  };

  Whereabouts(const Mesh<Dim>& mesh, std::vector<Place> places)
      : places_(at_home(mesh, std::move(places))), copies_(periodic_shifts(mesh)), tree_(boxes()) {}

  /// From the nearest of them, and 0 within.
  [[nodiscard]] double distance(const Point<Dim>& x) const {
    double square = infinity;
    for (const Point<Dim>& copy : copies_) {
      const auto to_place = [&](int i) {
        const auto& [body, pose, margin] = places_[i];
        const double gap = std::max(0.0, body->distance(pose.undo(x - copy)) - margin);
        return gap * gap;
      };
      square = std::min(square, tree_.nearest(x - copy, to_place).second);
    }
    return std::sqrt(square);
  }

  /// Whether a simplex comes this near to one of them. It is halved until that is clear, or until
  /// the parts' radius is below `slack`, and then their corners decide.
  [[nodiscard]] bool is_within(double reach, const Simplex<Dim>& corners, double slack) const {
    const Point<Dim> centre = corners * Barycentric<Dim>::Constant(1.0 / (Dim + 1));
    const double gap = distance(centre) - reach;
    if (gap <= 0) return true;
    double radius = 0;
    for (const Point<Dim>& x : corners.columns) radius = std::max(radius, (x - centre).norm());
    if (gap > radius) return false;
    for (const Point<Dim>& x : corners.columns) {
      if (distance(x) <= reach) return true;
    }
    if (radius < slack) return false;
    const auto [first, second] = halves_of<Dim>(corners);
    return is_within(reach, first, slack) || is_within(reach, second, slack);
  }

 private:
  static std::vector<Place> at_home(const Mesh<Dim>& mesh, std::vector<Place> places) {
    for (Place& place : places) place.pose.shift = wrapped(mesh, place.pose.shift);
    return places;
  }

  [[nodiscard]] std::vector<Bounds<Dim>> boxes() const {
    std::vector<Bounds<Dim>> all;
    all.reserve(places_.size());
    for (const auto& [body, pose, margin] : places_)
      all.push_back(pose.apply(body->box).widened(margin));
    return all;
  }

  std::vector<Place> places_;
  std::vector<Point<Dim>> copies_;
  BoundsTree<Dim> tree_;
};

}  // namespace stillmesh::detail
