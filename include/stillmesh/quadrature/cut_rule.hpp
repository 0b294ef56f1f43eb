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

/// A point of a rule for a volume, in half the memory.
template <int Dim>
struct BarePoint {
  BarePoint(const RulePoint<Dim>& point) : x(point.x), weight(point.weight) {}
  Point<Dim> x;
  double weight;
};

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

/// `gauss_rule`, but for degree 4 and 5 on a tetrahedron Walkington's rule, with 14 points for 27.
template <int M>
const std::vector<GaussPoint<M>>& lean_gauss_rule(int degree) {
  if constexpr (M == 3) {
    static const std::vector<GaussPoint<3>> rule = [] {
      std::vector<GaussPoint<3>> points;
      const auto add = [&](double rest, int i, int j, double weight) {
        points.push_back({Barycentric<3>::Constant(rest), weight});
        points.back().at[i] = points.back().at[j] = i == j ? 1 - 3 * rest : 0.5 - rest;
      };
      for (int i = 0; i < 4; ++i) {
        add(0.31088591926330060980, i, i, 0.11268792571801585080);
        add(0.09273525031089122640, i, i, 0.07349304311636194954);
        for (int j = 0; j < i; ++j) add(0.04550370412564964949, i, j, 0.04254602077708146644);
      }
      return points;
    }();
    if (degree / 2 == 2) return rule;
  }
  return gauss_rule<M>(degree);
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
