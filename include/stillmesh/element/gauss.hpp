#pragma once

#include <array>
#include <boost/math/special_functions/jacobi.hpp>
#include <cmath>
#include <numbers>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/lazy.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh {

/// A point of a rule on the reference simplex. A rule's weights are positive and add up to 1.
template <int Dim>
struct GaussPoint {
  Barycentric<Dim> at;  ///< Where it lies: `corners * at` on a simplex with those corners.
  double weight;        ///< Its share of the simplex's volume.
};

namespace detail {

inline constexpr int max_gauss_points = 32;

/// The Gauss rule on [0, 1] for the weight (1 − t)^alpha, scaled so that its weights add up to 1.
inline std::vector<GaussPoint<1>> gauss_jacobi(int points, double alpha) {
  const auto n = static_cast<unsigned>(points);
  std::vector<double> roots;
  std::vector<GaussPoint<1>> rule;
  for (int i = 0; i < points; ++i) {
    double x = -std::cos((2 * i + 1) * std::numbers::pi / (2 * points));
    if (i > 0) x = (x + roots.back()) / 2;
    for (double change = 1; std::abs(change) > 1e-14;) {  // Newton, with known roots divided out
      double known = 0;
      for (const double root : roots) known += 1 / (x - root);
      const double value = boost::math::jacobi(n, alpha, 0.0, x);
      change = value / (boost::math::jacobi_prime(n, alpha, 0.0, x) - known * value);
      x -= change;
    }
    roots.push_back(x);
    const double slope = boost::math::jacobi_prime(n, alpha, 0.0, x);
    rule.push_back({{(1 - x) / 2, (1 + x) / 2}, (alpha + 1) / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

/// Stroud's conical product: the simplex is a cone over one of a dimension less.
template <int Dim>
std::vector<GaussPoint<Dim>> conical_rule(int points) {
  if constexpr (Dim == 0) {
    return {{Barycentric<0>(1), 1.0}};
  } else {
    std::vector<GaussPoint<Dim>> rule;
    const auto base = conical_rule<Dim - 1>(points);
    for (const auto& height : gauss_jacobi(points, Dim - 1)) {
      for (const auto& foot : base) {
        Barycentric<Dim> at;
        for (int i = 0; i < Dim; ++i) at[i] = height.at[0] * foot.at[i];
        at[Dim] = height.at[1];
        rule.push_back({at, height.weight * foot.weight});
      }
    }
    return rule;
  }
}

}  // namespace detail

/// A rule on the simplex of dimension `Dim` that is exact for polynomials up to `degree`.
template <int Dim>
const std::vector<GaussPoint<Dim>>& gauss_rule(int degree) {
  static const std::array<detail::Lazy<std::vector<GaussPoint<Dim>>>, detail::max_gauss_points>
      rules{};
  detail::require_between("the quadrature degree", degree, 0, 2 * detail::max_gauss_points - 1);
  return rules[degree / 2].get([degree] { return detail::conical_rule<Dim>(degree / 2 + 1); });
}

}  // namespace stillmesh
