#pragma once

#include <algorithm>
#include <cmath>

#include "stillmesh/quadrature/trace.hpp"

// A function that touches 0 without crossing it, as where two surfaces are tangent, parts nothing.
// No bound on its values can show that, however often a triangle is halved. Its minimum does.
namespace stillmesh::detail {

/// The least value on [0, 1] of a function that is close to a parabola, or the first negative one
/// that turns up. A window moves to the vertex, and narrows around it. If that does not settle, the
/// result is negative.
template <class Function>
double least_value(const Function& f) {
  double least = infinity;
  double centre = 0.5;
  double radius = 0.5;
  for (int round = 0; round < 12; ++round) {
    centre = std::clamp(centre, radius, 1 - radius);
    const double left = f(centre - radius);
    const double middle = f(centre);
    const double right = f(centre + radius);
    least = std::min({least, left, middle, right});
    if (least < 0) return least;
    const double curve = left + right - 2 * middle;
    const double vertex = curve > 0 ? (left - right) / (2 * curve) : (left <= right ? -2 : 2);
    const bool is_at_end = vertex < 0 ? centre <= radius : centre >= 1 - radius;
    if (std::abs(vertex) > 1 && !is_at_end && least > 0) {
      centre += radius * std::clamp(vertex, -2.0, 2.0);
      continue;
    }
    centre += radius * std::clamp(vertex, -1.0, 1.0);
    if (std::abs(vertex) < 1) least = std::min(least, f(centre));
    // What is left to gain is small beside the window's own curvature.
    if (least < 0 || radius < 1e-3 ||
        (round > 0 && (std::abs(vertex) >= 2 || least > std::abs(curve))))
      return least;
    radius /= 6;
  }
  return -1;
}

/// The sign of a function that is close to quadratic on a triangle and has no other there; else 0.
template <int Dim>
int only_sign(const Trace<Dim, 2>& f, const QuadraticModel<2>& model) {
  if (model.error() > 0.1 * model.bend()) return 0;
  int apex = 0;  // lies opposite the edge that runs across the valley
  const auto sag = [&](int i) { return model.sag((i + 1) % 3, (i + 2) % 3); };
  for (int i = 1; i < 3; ++i) apex = std::abs(sag(i)) > std::abs(sag(apex)) ? i : apex;
  const int sign = sag(apex) > 0 ? 1 : -1;
  for (int i = 0; i < 3; ++i) {
    if (sign * model.corner(i) < 0) return 0;
  }
  const Point<Dim>& tip = f.corners.col(apex);
  const Point<Dim> a = f.corners.col((apex + 1) % 3) - tip;
  const Point<Dim> b = f.corners.col((apex + 2) % 3) - tip;
  const auto across = [&](double s) {
    return least_value([&](double t) { return sign * f(tip + s * (a + t * (b - a))); });
  };
  // The floor of the valley has a kink where it leaves the triangle, so those edges come extra.
  const auto along = [&](const Point<Dim>& edge) {
    return least_value([&](double s) { return sign * f(tip + s * edge); });
  };
  const bool dips = along(a) < 0 || along(b) < 0 || least_value(across) < 0 || across(0.25) < 0 ||
                    across(0.75) < 0;
  return dips ? 0 : sign;
}

}  // namespace stillmesh::detail
