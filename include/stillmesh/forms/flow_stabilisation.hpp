#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "stillmesh/forms/flow_forms.hpp"
#include "stillmesh/space/peak.hpp"

namespace stillmesh {
namespace detail {

/// The cell Reynolds number |u| h / (k ν) up to which viscosity keeps a flow smooth.
inline constexpr double resolved_reynolds = 30;

/// For each cell, the part of its highest speed that its size does not resolve. A cut cell has that
/// in its fluid, or in the whole cells around it. The result is rounded to powers of two, so that a
/// matrix changes in few cells from one step to the next.
template <int Dim, int Order>
std::vector<double> excess_speeds(const Field<Dim, Order, Dim>& wind, const Cut<Dim>& cut,
                                  double density, const Viscosity<Dim>& viscosity) {
  const Mesh<Dim>& mesh = cut.mesh();
  const CellSet<Dim> whole = (cut.domain_cells() - cut.cut_cells()) & wind.space().cells();
  const Nodes<Dim>& corners = mesh.nodes(1);
  std::vector<double> speeds(mesh.cell_count());
  std::vector<double> around(corners.size());
  for (const int cell : whole) {
    double square = 0;
    for (const int node : wind.space().nodes().of_cell(cell)) {
      double own = 0;
      for (int c = 0; c < Dim; ++c) own += wind.value(node, c) * wind.value(node, c);
      square = std::max(square, own);
    }
    speeds[cell] = std::sqrt(square);
    for (const int node : corners.of_cell(cell))
      around[node] = std::max(around[node], speeds[cell]);
  }
  visit_points(cut.inside().within(cut.cut_cells() & wind.space().cells()), 0,
               [&](QuadraturePoints<Dim> points) {
                 for (const QuadraturePoint<Dim>& p : points)
                   speeds[p.cell] = std::max(speeds[p.cell], wind(p).norm());
               });
  for (const int cell : cut.active_cells()) {
    for (const int node : corners.of_cell(cell))
      speeds[cell] = std::max(speeds[cell], whole.contains(cell) ? 0 : around[node]);
    const double nu = viscosity.in_cell(cell) / density;
    const double resolved = resolved_reynolds * Order * nu / mesh.geometry(cell).size;
    const double excess = speeds[cell] / resolved - 1;
    speeds[cell] = excess > 0.1 ? resolved * std::exp2(std::round(std::log2(excess))) : 0;
  }
  return speeds;
}

}  // namespace detail

/// What a flow needs where the cell Reynolds number |w| h / (k ν) of a known velocity w is above
/// 30, and nothing elsewhere: Burman and Hansbo's penalty on the jumps of the gradient, one on the
/// divergence, and a ghost penalty. Each is in proportion to ρ times the speed beyond that limit,
/// and vanishes for the exact solution.
template <int Dim, int Order>
BilinearForm<Dim> flow_stabilisation(const TaylorHood<Dim, Order>& spaces, const Cut<Dim>& cut,
                                     const Field<Dim, Order, Dim>& wind, double density,
                                     const ViscosityArgument<Dim>& viscosity) {
  const Mesh<Dim>& mesh = cut.mesh();
  const CellSet<Dim> whole = (cut.domain_cells() - cut.cut_cells()) & wind.space().cells();
  const auto reynolds = [&](int cell) {
    return mesh.geometry(cell).size / (Order * (viscosity.in_cell(cell) / density));
  };
  const double peak = std::sqrt(detail::peak_of(wind, whole.bits(), reynolds).square);
  if (detail::global_max(mesh, peak) <= detail::resolved_reynolds) return {};

  const auto speeds = std::make_shared<const std::vector<double>>(
      detail::excess_speeds(wind, cut, density, viscosity));
  CellSet<Dim> fast(mesh);
  for (const int cell : cut.active_cells()) {
    if ((*speeds)[cell] > 0) fast.insert(cell);
  }
  const auto thickening = [=](const QuadraturePoint<Dim>& p) {
    return density * (*speeds)[p.cell] * p.h;
  };
  const FacetSet<Dim> facets = facets_between(fast, cut.active_cells());
  const bool has_axis = mesh.is_axisymmetric();
  const auto divergence = [=](const auto& u, const QuadraturePoint<Dim>& p) {
    return div(u) + dot(u, (has_axis ? 1 / p.x[0] : 0) * Point<Dim>::Unit(0));
  };
  return integral(spaces.velocity, on_facets(facets),
                  [=](const auto& u, const auto& v, const auto& p) {
                    return 0.05 / std::pow(Order, 3.5) * thickening(p) * p.h *
                           dot(jump(grad(u)), jump(grad(v)));
                  }) +
         integral(spaces.velocity, cut.inside().within(fast),
                  [=](const auto& u, const auto& v, const auto& p) {
                    return 0.1 / Order * thickening(p) * (divergence(u, p) * divergence(v, p));
                  }) +
         integral(spaces.velocity, on_patches(facets & cut.ghost_facets()),
                  [=](const auto& u, const auto& v, const auto& p) {
                    return stokes_ghost_penalty_factor(Order) / (10 * Order) * thickening(p) *
                           dot(jump(u), jump(v)) / (p.h * p.h);
                  });
}

/// ½ ρ (|w·n| u, v) where a known velocity w enters through an open boundary. It takes away the
/// energy that such a flow brings in, which would else grow without bound. `viscosity` damps a slow
/// one itself, so the term sets in at the cell Reynolds number `onset`.
template <int Dim, int Order>
BilinearForm<Dim> backflow(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& boundary,
                           const Field<Dim, Order, Dim>& wind, double density,
                           const ViscosityArgument<Dim>& viscosity, double onset = 1) {
  detail::require_surface(boundary, "backflow");
  const auto drag = [=](const QuadraturePoint<Dim>& p) {
    return std::max(0.0, -density * wind(p).dot(p.normal) -
                             onset * Order * viscosity.in_cell(p.cell) / p.h) /
           2;
  };
  const Measure<Dim> known = boundary.within(wind.space().cells());
  if (integrate(known, drag, 2 * Order) == 0) return {};
  return integral(spaces.velocity, known,
                  [=](const auto& u, const auto& v, const auto& p) { return drag(p) * dot(u, v); });
}

}  // namespace stillmesh
