#pragma once

#include <vector>

#include "stillmesh/core/point.hpp"
#include "stillmesh/element/gauss.hpp"

namespace stillmesh {

/// A quadrature point in space. Its weight is positive.
template <int Dim>
struct RulePoint {
  Point<Dim> x;       ///< Where it lies in space, not on a reference simplex.
  Point<Dim> normal;  ///< On an interface, the unit normal out of the domain; elsewhere 0.
  double weight;      ///< The volume, area or length that it stands for.
  int label;          ///< On an interface, that of the surface.
};

/// Rules for the parts of a simplex that a level set φ cuts. Where φ is 0 counts as outside, so an
/// interface along a facet belongs to the simplex on its inner side, and is counted once.
template <int Dim>
struct CutRule {
  std::vector<RulePoint<Dim>> inside;     ///< On {φ < 0}.
  std::vector<RulePoint<Dim>> outside;    ///< On {φ > 0}.
  std::vector<RulePoint<Dim>> interface;  ///< On {φ = 0}; empty for a facet.

  /// Empties all three rules, and keeps their memory.
  void clear() {
    inside.clear();
    outside.clear();
    interface.clear();
  }
};

namespace detail {

/// Where a simplex lies.
enum class Side : char { inside, outside, cut };

/// A cell without an interface is not cut; a facet is cut if it has both sides.
template <int Dim, int M>
Side side_of(const CutRule<Dim>& rule) {
  const auto total = [](const auto& points) {
    double sum = 0;
    for (const auto& point : points) sum += point.weight;
    return sum;
  };
  if (M == Dim ? !rule.interface.empty() : !rule.inside.empty() && !rule.outside.empty()) {
    return Side::cut;
  }
  return total(rule.inside) > total(rule.outside) ? Side::inside : Side::outside;
}

template <int Dim, int M>
void append_gauss(std::vector<RulePoint<Dim>>& points, const Simplex<Dim, M>& corners,
                  double volume, int degree, const Point<Dim>& normal = Point<Dim>::Zero()) {
  for (const auto& gauss : gauss_rule<M>(degree)) {
    const double weight = volume * gauss.weight;
    if (weight > 0) points.push_back({corners * gauss.at, normal, weight, 0});
  }
}

}  // namespace detail
}  // namespace stillmesh
