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
