#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "stillmesh/body/body_step.hpp"

namespace stillmesh::detail {

/// Aitken's Δ² factor from two residuals in a row.
template <int Dim>
double aitken_factor(const BodyStep<Dim>& equations, double before, const std::vector<double>& old,
                     const std::vector<double>& now) {
  double along = 0;
  double square = 0;
  for (int i = 0; i < count(now); ++i) {
    const double change = equations.lever(i) * (now[i] - old[i]);
    along += equations.lever(i) * old[i] * change;
    square += change * change;
  }
  return square > 0 && along != 0 ? std::min(1.0, std::abs(before * along / square)) : before;
}

/// Whether a residual has turned round, and is hardly smaller than the one before.
template <int Dim>
bool swings(const BodyStep<Dim>& equations, const std::vector<double>& old,
            const std::vector<double>& now) {
  const double size = equations.speed(now);
  return 2 * size > equations.speed(old) &&
         equations.speed(BodyStep<Dim>::moved(now, old, -1)) > 0.5 * size + equations.speed(old);
}

}  // namespace stillmesh::detail
