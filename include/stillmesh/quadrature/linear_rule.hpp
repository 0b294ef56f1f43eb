#pragma once

#include <array>
#include <bit>

#include "stillmesh/core/error.hpp"
#include "stillmesh/element/simplex.hpp"
#include "stillmesh/geometry/solid.hpp"
#include "stillmesh/quadrature/cut_rule.hpp"

namespace stillmesh {
namespace detail {

/// The parts of a cut simplex are products of two simplices, with corners `corner(i, j)` for
/// i < rows and any number of columns. Each rising path through that table is a simplex of a split.
template <int M, class Corner, class Visit>
void visit_staircases(int rows, const Corner& corner, const Visit& visit) {
  for (unsigned path = 0; path < 1U << M; ++path) {
    if (std::popcount(path) != rows - 1) continue;
    std::array<decltype(corner(0, 0)), M + 1> part{};
    for (int step = 0; step <= M; ++step) {
      const int row = std::popcount(path & ((1U << step) - 1));
      part[step] = corner(row, step - row);
    }
    visit(part);
  }
}

template <int Dim, int M, class Corner>
void append_staircases(std::vector<RulePoint<Dim>>& points, int rows, const Corner& corner,
                       int degree, const Point<Dim>& normal = Point<Dim>::Zero()) {
  visit_staircases<M>(rows, corner, [&](const auto& corners) {
    const Simplex<Dim, M> part{corners};
    append_gauss<Dim, M>(points, part, volume<Dim, M>(part), degree, normal);
  });
}

template <int Dim>
Point<Dim> linear_normal(const Simplex<Dim>& corners, const Barycentric<Dim>& values) {
  return direction_of<Dim>(barycentric_slopes<Dim>(corners) *
                           (values / values.cwiseAbs().maxCoeff()));
}

/// Fills `rule` for a simplex with a linear level set that is negative at some corners only.
template <int Dim, int M>
void cut_linearly(const Simplex<Dim, M>& corners, const Barycentric<M>& values, int degree,
                  CutRule<Dim>& rule) {
  std::array<int, M + 1> in{};
  std::array<int, M + 1> out{};
  int ins = 0;
  int outs = 0;
  for (int i = 0; i <= M; ++i) (values[i] < 0 ? in[ins++] : out[outs++]) = i;

  const auto root = [&](int i, int j) -> Point<Dim> {
    const double t = values[out[j]] / (values[out[j]] - values[in[i]]);
    return corners.col(out[j]) + t * (corners.col(in[i]) - corners.col(out[j]));
  };
  const auto inner = [&](int i, int j) -> Point<Dim> {
    return j == 0 ? corners.col(in[i]) : root(i, j - 1);
  };
  const auto outer = [&](int j, int i) -> Point<Dim> {
    return i == 0 ? corners.col(out[j]) : root(i - 1, j);
  };
  rule.clear();
  append_staircases<Dim, M>(rule.inside, ins, inner, degree);
  append_staircases<Dim, M>(rule.outside, outs, outer, degree);
  if constexpr (M == Dim) {
    append_staircases<Dim, M - 1>(rule.interface, ins, root, degree,
                                  linear_normal<Dim>(corners, values));
  }
}

}  // namespace detail

/// Rules on a simplex for the linear level set with the given values at its corners. They are exact
/// for polynomials up to `degree`.
template <int Dim>
CutRule<Dim> linear_rule(const Simplex<Dim>& corners, const Barycentric<Dim>& values, int degree) {
  for (int i = 0; i <= Dim; ++i) detail::checked_level<Dim>(values[i], corners.col(i));
  if (values.isZero()) {
    detail::fail("the level set is 0 on the whole cell at ", corners.col(0),
                 ": give it a sign there");
  }
  CutRule<Dim> rule;
  if (values.minCoeff() < 0 && values.maxCoeff() >= 0) {
    detail::cut_linearly<Dim, Dim>(corners, values, degree, rule);
  } else {
    detail::append_gauss<Dim, Dim>(values[0] < 0 ? rule.inside : rule.outside, corners,
                                   detail::volume<Dim, Dim>(corners), degree);
  }
  return rule;
}

}  // namespace stillmesh
