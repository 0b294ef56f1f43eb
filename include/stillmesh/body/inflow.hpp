#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "stillmesh/body/section.hpp"
#include "stillmesh/mesh/connected.hpp"

namespace stillmesh {

/// How strong a `developed_inflow` is, and what shapes it. Give `peak` or `flux`; a negative one
/// draws fluid out.
template <int Dim>
struct InflowOptions {
  std::optional<double> peak{};  ///< The highest speed, on each separate piece.
  /// The volume that enters in a unit of time. Separate pieces share it at one mean speed.
  std::optional<double> flux{};
  /// Of the velocity's elements. Their interpolant on this mesh then has the `flux` exactly.
  int order = 4;
  std::optional<FacetSet<Dim>> slip_walls{};  ///< The profile is not 0 where it meets these.
  std::optional<Shape<Dim>> vessel{};         ///< What the fluid may fill.
  std::optional<Rheology<Dim>> rheology{};    ///< By default the viscosity is constant.
  double time = 0;                            ///< For the `rheology`.
};

/// The velocity on some outer facets, as a function of x, of the steady flow that comes through a
/// long, straight duct with their cross-section. Each connected piece must be flat, and may have
/// any tilt and outline. The speed w solves −div(μ ∇w) = const on it. It is 0 on the rim, but not
/// at slip walls, periodic sides, or the axis of an `axisymmetric` mesh.
template <int Dim>
[[gnu::cold]] std::function<Point<Dim>(const Point<Dim>&)> developed_inflow(
    const FacetSet<Dim>& facets, const std::type_identity_t<InflowOptions<Dim>>& options) {
  const double strength = options.peak.value_or(options.flux.value_or(0));
  if (options.peak.has_value() == options.flux.has_value() || !detail::is_finite(strength))
    detail::fail("an inflow needs its strength: give either a peak or a flux, and make it finite");
  detail::require_between("an inflow's order", options.order, 1, detail::max_order);
  if (!(facets - boundary_facets(facets.mesh())).empty())
    detail::fail("an inflow has facets inside the mesh: choose a part of its boundary");
  const auto sections = std::make_shared<std::vector<detail::Section<Dim>>>();
  double area = 0;
  for (const FacetSet<Dim>& piece : connected_parts(facets)) {
    detail::Section<Dim> section(piece, options.slip_walls.value_or(FacetSet<Dim>(facets.mesh())),
                                 options.vessel);
    area += section.area();
    if (section.area() > 0) sections->push_back(std::move(section));
  }
  if (sections->empty())
    detail::fail("an inflow has no facets in the fluid: choose another boundary");
  for (detail::Section<Dim>& section : *sections) {
    section.develop(options.flux ? strength * section.area() / area : strength,
                    options.flux ? options.order : 0, options.rheology, options.time);
  }
  return [sections](const Point<Dim>& x) {
    const auto is_nearer = [&](const auto& a, const auto& b) {
      return a.distance(x) < b.distance(x);
    };
    return std::min_element(sections->begin(), sections->end(), is_nearer)->velocity(x);
  };
}

}  // namespace stillmesh
