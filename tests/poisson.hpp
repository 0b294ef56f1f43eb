#pragma once

#include "testing.hpp"

template <int Dim>
using ScalarData = std::type_identity_t<std::function<double(const sm::Point<Dim>&)>>;

/// −Δu = f on a cut, with the values g by Nitsche's method.
template <int Dim, int Order>
sm::Problem<Dim> poisson(const sm::Lagrange<Dim, Order>& space, const sm::Cut<Dim>& cut,
                         const ScalarData<Dim>& f, const ScalarData<Dim>& g) {
  return {space,
          sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
              sm::ghost_penalty_factor(Order) * sm::ghost_penalty(space, cut),
          sm::load(space, cut.inside(), f) + sm::nitsche_load(space, cut.interface(), g),
          {sm::dirichlet(space, sm::boundary_facets(cut.mesh()), g)}};
}

/// A problem whose matrix is indefinite with the default penalties: its plane leaves slivers of the
/// given width along the diagonals of the unit square's box mesh.
template <int Order>
std::pair<sm::Problem<2>, sm::Cut<2>> poisson_on_slivers(const sm::Mesh<2>& mesh, double width) {
  const auto cut = sm::cut(mesh, sm::half_space<2>({0.5 + width, 0.5}, {1, -1}), {.order = Order});
  const auto data = [](const sm::Point<2>& x) { return std::exp(x[0] - 2 * x[1] * x[1]); };
  return {poisson(sm::Lagrange<2, Order>{cut.active_cells()}, cut, data, data), cut};
}
