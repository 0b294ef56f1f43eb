#pragma once

#include <array>
#include <vector>

#include "stillmesh/body/bulk_response.hpp"
#include "stillmesh/body/gap.hpp"

namespace stillmesh {

/// The laws of solid contact.
struct Collisions {
  /// The gap at which two surfaces touch, in units of `Gaps::size`. The default is that of a
  /// polished steel ball. Two that start closer are first moved apart, if there is room.
  double roughness = 1e-5;
  double restitution = 0;  ///< Of a dry impact, from 0 to 1. A fluid takes its share besides.
  double friction = 0;     ///< Coulomb's coefficient, at rest and in sliding.
};

/// A force across a gap. The other body gets the opposite one.
template <int Dim>
struct Touch {
  Gap<Dim> gap;            ///< Where it acts.
  Point<Dim> force{};      ///< On `Gap::body`.
  bool is_film = false;    ///< Whether it is what a mesh misses of a film, or else solid contact.
  bool is_impact = false;  ///< Whether it made the velocities jump in this step.
  Spin<Dim> torque{};      ///< Of a film on `Gap::body`, about `Gap::point`.

  /// \cond detail
  /// What an impact has stored for its rebound, and whether that comes in the next step.
  double impulse = 0, energy = 0;
  bool is_due = false;
  bool is_rebound = false;

  /// What a next step needs of it.
  void save(Archive& archive) const {
    visit(*this, [&](const char* name, const auto& value) { archive.put(name, value); });
  }
  void restore(const Archive& archive) {
    visit(*this, [&](const char* name, auto& value) { archive.get(name, value); });
  }
  template <class Self, class Visit>
  static void visit(Self& touch, const Visit& member) {
    member("body", touch.gap.body);
    member("other", touch.gap.other);
    member("point", touch.gap.point);
    member("normal", touch.gap.normal);
    member("width", touch.gap.width);
    member("sharp", touch.gap.is_sharp);
    member("other sharp", touch.gap.other_is_sharp);
    member("curvature", touch.gap.curvature.columns[0]);
    member("other curvature", touch.gap.other_curvature.columns[0]);
    for (int i = 1; i < Dim; ++i) {
      member(i == 1 ? "curvature y" : "curvature z", touch.gap.curvature.columns[i]);
      member(i == 1 ? "other curvature y" : "other curvature z",
             touch.gap.other_curvature.columns[i]);
    }
    member("shift", touch.gap.shift);
    member("wall velocity", touch.gap.wall_velocity);
    member("slips", touch.gap.wall_slips);
    member("vessel", touch.gap.on_vessel);
    member("force", touch.force);
    member("torque", touch.torque);
    member("film", touch.is_film);
    member("impact", touch.is_impact);
    member("impulse", touch.impulse);
    member("energy", touch.energy);
    member("due", touch.is_due);
    member("rebound", touch.is_rebound);
  }
  /// \endcond
};

namespace detail {

/// The first mode of each body, and the number of modes.
inline std::vector<int> first_modes(const std::vector<Mode>& modes) {
  std::vector<int> first;
  for (int i = 0; i < count(modes); ++i) {
    if (modes[i].freedom == 0) first.push_back(i);
  }
  first.push_back(count(modes));
  return first;
}

/// How the modes of a gap's two bodies move its point, and turn, the one against the other.
template <int Dim>
struct Arms {
  struct Arm {
    int mode;
    Point<Dim> way;
    Spin<Dim> turn;
  };

  Arms(const Gap<Dim>& gap, const std::vector<BodyState<Dim>>& at, const std::vector<int>& first) {
    for (const int b : {gap.body, gap.other}) {
      if (b < 0) continue;
      const double sign = b == gap.body ? 1 : -1;
      const Point<Dim> r = gap.point - at[b].centre - (b == gap.body ? Point<Dim>() : gap.shift);
      for (int i = 0; i < first[b + 1] - first[b]; ++i) {
        const Spin<Dim> turn = i < Dim ? Spin<Dim>() : sign * Spin<Dim>::Unit(i - Dim);
        arms[size++] = {first[b] + i, i < Dim ? sign * Point<Dim>::Unit(i) : spin_cross(turn, r),
                        turn};
      }
    }
  }

  [[nodiscard]] const Arm* begin() const { return arms.data(); }
  [[nodiscard]] const Arm* end() const { return arms.data() + size; }
  [[nodiscard]] Point<Dim> velocity(const std::vector<double>& rates) const {
    Point<Dim> sum;
    for (const Arm& arm : *this) sum += rates[arm.mode] * arm.way;
    return sum;
  }

  std::array<Arm, 2 * freedoms<Dim>> arms{};
  int size = 0;
};

}  // namespace detail
}  // namespace stillmesh
