#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "stillmesh/forms/integral.hpp"

namespace stillmesh {

/// ∫ f for each cell of the mesh, and 0 where the measure has nothing. f gives a number, and is as
/// for `integrate`. The two cells at an inner facet each get half of its integral.
template <int Dim, int Sides, class Function>
std::vector<double> integrate_by_cell(const Measure<Dim, Sides>& measure, const Function& f,
                                      int degree = 10) {
  std::vector<double> parts(measure.mesh().cell_count());
  visit_points(measure, degree, [&](QuadraturePoints<Dim> points) {
    for (std::size_t q = 0; q < points.size(); q += Sides) {
      const double part = points[q].weight * detail::value_at(f, points[q]) / Sides;
      if (!detail::is_finite(part))
        detail::fail("an integrand is not finite at ", points[q].x, ": check the function there");
      for (int side = 0; side < Sides; ++side) parts[points[q + side].cell] += part;
    }
  });
  detail::cell_overlap(measure.mesh()).add_up(parts);
  return parts;
}

/// Kelly's indicator of the error in the H¹ seminorm, squared, for each cell of the mesh:
/// ½ Σ h ∫ |[∂ₙu]|² over its facets to others of `cells`, such as a cut's `Cut::domain_cells`.
template <int Dim, int Order, int Components>
[[gnu::cold]] std::vector<double> jump_indicator(const Field<Dim, Order, Components>& u,
                                                 const CellSet<Dim>& cells) {
  const Mesh<Dim>& mesh = cells.mesh();
  std::vector<double> squares(mesh.cell_count());
  visit_points(on_facets(facets_between(cells, cells)), 2 * Order - 2,
               [&](QuadraturePoints<Dim> points) {
                 double sum = 0;
                 for (std::size_t q = 0; q < points.size(); q += 2) {
                   const auto jump = u.gradient(points[q]) - u.gradient(points[q + 1]);
                   sum += points[q].weight * dot(jump, jump);
                 }
                 for (const int cell : {points[0].cell, points[1].cell})
                   squares[cell] += mesh.geometry(cell).size * sum / 2;
               });
  detail::cell_overlap(mesh).add_up(squares);
  return squares;
}
/// The same on all of the field's cells.
template <int Dim, int Order, int Components>
std::vector<double> jump_indicator(const Field<Dim, Order, Components>& u) {
  return jump_indicator(u, u.space().cells());
}

/// Dörfler's marking: the fewest cells that have this share of the sum of the indicators, which are
/// squares such as those of `jump_indicator`. Cells with equal indicators are marked together, so a
/// symmetry stays. If all are 0, none is marked.
template <int Dim>
CellSet<Dim> mark(const Mesh<Dim>& mesh, const std::vector<double>& indicators,
                  double share = 0.3) {
  if (!(share > 0 && share <= 1))
    detail::fail("the share to be marked is ", share, ": choose one above 0 and up to 1");
  std::vector<double> all = detail::of_whole_mesh(mesh, indicators);
  for (const double value : all) detail::require_not_negative("an indicator", value);
  std::sort(all.begin(), all.end(), std::greater());
  double missing = share * std::accumulate(all.begin(), all.end(), 0.0);
  double least = detail::infinity;
  for (int i = 0; i < detail::count(all) && missing > 0 && all[i] > 0; ++i)
    missing -= least = all[i];
  CellSet<Dim> marked(mesh);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (indicators[cell] >= (1 - 1e-6) * least) marked.insert(cell);
  }
  return marked;
}

}  // namespace stillmesh
