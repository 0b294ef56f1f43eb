#pragma once

#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {

/// A new mesh with the same cells, which stands for the solid that they sweep around the line
/// x = 0. So x is the radius r, and y the axis z. All its measures have the weight 2πr, and the
/// forms of a flow get their hoop terms. The facets on the axis are no boundary: see `axis_facets`.
/// Meshes that are refined from it stay axisymmetric. It throws `InputError` if a vertex has x < 0.
inline Mesh<2> axisymmetric(const Mesh<2>& mesh) {
  detail::require_without_walls(mesh, "made axisymmetric");
  if (mesh.bounds().lower[0] < -mesh.axis_tolerance() || mesh.period()[0] > 0) {
    detail::fail("an axisymmetric mesh reaches to x = ", mesh.bounds().lower[0],
                 mesh.period()[0] > 0 ? " and is periodic in x" : "",
                 ", but x is the radius: mesh only the half plane x ≥ 0");
  }
  return mesh.with_traits({mesh.traits().ancestry, true});
}

/// The facets on the axis of an `axisymmetric` mesh; none for any other. A scalar needs no
/// condition there, and a vector has the radial component 0: `dirichlet(space, axis).only(0)`.
template <int Dim>
FacetSet<Dim> axis_facets(const Mesh<Dim>& mesh) {
  return {mesh, mesh.facets_on_axis()};
}

}  // namespace stillmesh
