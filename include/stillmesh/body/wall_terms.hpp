#pragma once

#include <algorithm>
#include <vector>

#include "stillmesh/body/bulk_problem.hpp"
#include "stillmesh/body/touch.hpp"

namespace stillmesh::detail {

/// What a film adds to the resistance against the motion in its gap.
template <int Dim>
auto resistance_of(const Film<Dim>& film, bool with_squeeze) {
  if (!with_squeeze) return film.sliding;
  const auto normal = stacked<Dim>(film.gap.normal, {});
  const double width = std::max(film.gap.width, 1e-8 * film.reach);
  const double squeeze = film.squeeze / (film.is_planar() ? width * std::sqrt(width) : width);
  return film.sliding + std::max(0.0, squeeze - film.eased_squeeze) * outer(normal, normal);
}

/// All that a bulk problem's walls and films add to it, but for their loads. The force on the modes
/// is the loads' work, plus `offsets`, less `resistance` times the velocities. A step treats the
/// squeezing of films itself, since that is not linear.
template <int Dim>
struct WallTerms {
  WallTerms(const BulkProblem<Dim>& bulk, const std::vector<Mode>& modes,
            const std::vector<BodyState<Dim>>& states, bool with_squeeze)
      : rhs(bulk.problem.rhs), offsets(modes.size()) {
    if (bulk.walls.size() != states.size()) {
      fail("a bulk problem has ", bulk.walls.size(), " walls: give one for each of the ",
           states.size(), " bodies");
    }
    for (const BodyWall<Dim>& wall : bulk.walls) rhs += wall.given;
    for (int i = 0; const auto [body, freedom] : modes) {
      units.push_back({.centre = states[body].centre});
      units.back().rate(freedom) = 1;
      const BodyWall<Dim>& wall = bulk.walls[body];
      if (wall.offset) offsets[i] = wall.offset(units[i]);
      for (int j = i - freedom; j <= i && wall.resistance; ++j) {
        resistance.push_back({i, j, wall.resistance(units[j], units[i])});
        if (j < i) resistance.push_back({j, i, wall.resistance(units[i], units[j])});
      }
      ++i;
    }
    const std::vector<int> first = first_modes(modes);
    for (const Film<Dim>& film : bulk.films) {
      const auto matrix = resistance_of(film, with_squeeze);
      const Arms<Dim> arms(film.gap, states, first);
      for (const auto& row : arms) {
        const auto pull = matrix * stacked<Dim>(row.way, row.turn);
        offsets[row.mode] -= pull.dot(film.drive);
        for (const auto& [mode, way, turn] : arms)
          resistance.push_back({row.mode, mode, pull.dot(stacked<Dim>(way, turn))});
      }
    }
  }

  LinearForm<Dim> rhs;
  std::vector<BodyState<Dim>> units;  ///< The motion of each mode.
  std::vector<double> offsets;
  std::vector<Triplet> resistance;
};

/// The forces that `WallTerms` has of the films, on bodies with the velocities of `states`.
template <int Dim>
void add_film_touches(const std::vector<Film<Dim>>& films,
                      const std::vector<BodyState<Dim>>& states, bool with_squeeze,
                      std::vector<Touch<Dim>>& touches) {
  for (const Film<Dim>& film : films) {
    const Gap<Dim>& gap = film.gap;
    const BodyState<Dim> other = gap.other < 0 ? BodyState<Dim>() : states[gap.other];
    const auto motion = stacked<Dim>(
        states[gap.body].velocity_at(gap.point) - other.velocity_at(gap.point - gap.shift),
        states[gap.body].omega - other.omega);
    const auto load = -(resistance_of(film, with_squeeze) * (motion + film.drive));
    touches.push_back({gap, {}, true});
    std::copy_n(load.begin(), Dim, touches.back().force.data());
    std::copy_n(load.begin() + Dim, rotations<Dim>, touches.back().torque.data());
  }
}

/// Adds the forces of the films among some touches to the bulk's loads on the bodies.
template <int Dim>
void add_film_loads(const std::vector<Touch<Dim>>& touches, const std::vector<Mode>& modes,
                    std::vector<BodyState<Dim>>& states) {
  const std::vector<int> first = first_modes(modes);
  for (const Touch<Dim>& touch : touches) {
    if (!touch.is_film) continue;
    for (const auto& arm : Arms<Dim>(touch.gap, states, first))
      states[modes[arm.mode].body].load(modes[arm.mode].freedom) += arm.way.dot(touch.force);
  }
}

}  // namespace stillmesh::detail
