#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/gaps.hpp"
#include "stillmesh/body/touch.hpp"

namespace stillmesh::detail {

/// What stays the same of the solid contacts of a motion.
template <int Dim>
struct Collider {
  /// Moves the bodies of `start` apart if they are closer than the roughness, and there is room.
  Collider(const std::vector<RigidBody<Dim>>& bodies, std::optional<Surroundings<Dim>> around,
           const Collisions& given, std::vector<BodyState<Dim>>& start, double time)
      : gaps(bodies, std::move(around)), laws(given), is_gone(bodies.size()) {
    if (!(laws.roughness >= 1e-6 && laws.roughness <= 0.5))
      fail("the roughness is ", laws.roughness,
           ": choose from 1e-6 to 0.5, in units of the radius");
    if (!(laws.restitution >= 0 && laws.restitution <= 1))
      fail("the restitution is ", laws.restitution, ": choose from 0 to 1");
    require_not_negative("the coefficient of friction", laws.friction);
    const double range = (1 - 1e-6) * laws.roughness;
    const auto is_deep = [&](const Gap<Dim>& gap) { return gap.width < -1e-6 * gaps.size(gap); };
    std::vector<BodyState<Dim>> at = start;
    for (int sweep = 0; sweep < 1000; ++sweep) {
      const std::vector<Gap<Dim>> narrow = gaps(at, time, range);
      if (sweep == 0 && std::any_of(narrow.begin(), narrow.end(), is_deep)) break;
      if (narrow.empty()) start = at;
      const std::vector<BodyState<Dim>> before = at;
      bool has_moved = false;
      for (const Gap<Dim>& gap : narrow) {
        const auto way_of = [&](int b) {
          return b < 0 ? 0 : (at[b].centre - before[b].centre).dot(gap.normal);
        };
        const double lack = 1.001 * limit(gap) - gap.width - way_of(gap.body) + way_of(gap.other);
        has_moved = (lack > 0 && part(gap, lack, bodies, at)) || has_moved;
      }
      if (!has_moved) break;
    }
    for (const Gap<Dim>& gap : gaps(start, time, range))
      closer[{gap.body, gap.other}] = std::min(limit(gap), gap.width);
  }

  /// Widens a gap by translations along free axes. It returns whether there are any.
  static bool part(const Gap<Dim>& gap, double lack, const std::vector<RigidBody<Dim>>& bodies,
                   std::vector<BodyState<Dim>>& at) {
    const auto free_part = [&](int b) {
      Point<Dim> way;
      for (int i = 0; i < Dim && b >= 0; ++i) way[i] = bodies[b].prescribed[i] ? 0 : gap.normal[i];
      return way;
    };
    const double mobility = free_part(gap.body).squaredNorm() + free_part(gap.other).squaredNorm();
    if (mobility < 1e-2) return false;
    at[gap.body].centre += lack / mobility * free_part(gap.body);
    if (gap.other >= 0) at[gap.other].centre -= lack / mobility * free_part(gap.other);
    return true;
  }

  /// The width at which a gap's surfaces touch.
  [[nodiscard]] double limit(const Gap<Dim>& gap) const {
    const auto found = closer.find({gap.body, gap.other});
    return found != closer.end() ? found->second : laws.roughness * gaps.size(gap);
  }
  [[nodiscard]] bool is_live(const Gap<Dim>& gap) const {
    return !is_gone[gap.body] && (gap.other < 0 || !is_gone[gap.other]);
  }
  [[nodiscard]] bool has_ball(const Gap<Dim>& gap) const {
    return gaps.skin(gap.body).is_ball || (gap.other >= 0 && gaps.skin(gap.other).is_ball);
  }

  Gaps<Dim> gaps;
  Collisions laws;
  std::vector<bool> is_gone;
  std::map<std::pair<int, int>, double> closer;  ///< The pairs without room for the roughness.
};

}  // namespace stillmesh::detail
