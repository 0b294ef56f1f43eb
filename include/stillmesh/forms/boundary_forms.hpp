#pragma once

#include <utility>

#include "stillmesh/forms/bulk_forms.hpp"

namespace stillmesh {

/// (λ, v) + (u, μ), which ties u to given values through the multiplier λ. Those values enter as a
/// `load` on the multiplier's space.
template <int Dim, int Order, int MultiplierOrder, int Components>
BilinearForm<Dim> interface_coupling(const Lagrange<Dim, Order, Components>& space,
                                     const Lagrange<Dim, MultiplierOrder, Components>& multipliers,
                                     const Measure<Dim>& surface) {
  return plus_transpose(detail::unchanging(
      integral(space, multipliers, surface,
               [](const auto& u, const auto& mu, const auto&) { return dot(u, mu); })));
}

/// Von Wahl and Richter's penalty for Nitsche's method, 40 k².
constexpr double nitsche_penalty(int order) { return 40.0 * order * order; }

/// Nitsche's terms −(∂ₙu, v) − (∂ₙv, u) + (penalty / h) (u, v), which tie u to given values. They
/// take the same factor as `diffusion`.
template <int Dim, int Order, int Components>
BilinearForm<Dim> nitsche(const Lagrange<Dim, Order, Components>& space,
                          const Measure<Dim>& surface, double penalty = nitsche_penalty(Order)) {
  require_positive("Nitsche's penalty", penalty);
  detail::require_surface(surface, "nitsche");
  return plus_transpose(
      integral(space, surface, [penalty](const auto& u, const auto& v, const auto& p) {
        return dot(penalty / (2 * p.h) * u - derivative(u, p.normal), v);
      }));
}

/// The right-hand side that goes with `nitsche`: −(∂ₙv, g) + (penalty / h) (g, v). The values g
/// are a constant, a field, or a function of x or of the `QuadraturePoint`.
template <int Dim, int Order, int Components, class Data>
LinearForm<Dim> nitsche_load(const Lagrange<Dim, Order, Components>& space,
                             const Measure<Dim>& surface, Data values,
                             double penalty = nitsche_penalty(Order)) {
  detail::require_surface(surface, "nitsche_load");
  using Value = typename Lagrange<Dim, Order, Components>::Value;
  return integral(space, surface,
                  [g = detail::as_values<Dim, Value>(std::move(values)), penalty](const auto& v,
                                                                                  const auto& p) {
                    return dot(penalty / p.h * v - derivative(v, p.normal), g(p));
                  });
}

/// One side of an interface between two materials.
template <int Dim, int Order, int Components>
struct Material {
  Lagrange<Dim, Order, Components> space;  ///< On cells that cover this side, up to the interface.
  double coefficient;                      ///< The factor of its `diffusion`.
};
/// Lets `Material{space, coefficient}` take its template arguments from the space.
template <int Dim, int Order, int Components>
Material(Lagrange<Dim, Order, Components>, double) -> Material<Dim, Order, Components>;

/// Nitsche's terms that make u and its flux continuous across a surface, whose normal points from
/// `inner` to `outer`. The flux is averaged with harmonic weights, which suit any contrast.
template <int Dim, int Order, int Components>
BilinearForm<Dim> transmission(const Material<Dim, Order, Components>& inner,
                               const Material<Dim, Order, Components>& outer,
                               const Measure<Dim>& surface,
                               double penalty = nitsche_penalty(Order)) {
  require_positive("Nitsche's penalty", penalty);
  require_positive("a material's coefficient", std::min(inner.coefficient, outer.coefficient));
  detail::require_surface(surface, "transmission");
  const auto block = [&](const auto& trial, double trial_sign, const auto& test, double test_sign) {
    return test_sign *
           integral(trial, test, surface, [=](const auto& u, const auto& v, const auto& p) {
             return dot(trial_sign * penalty / p.h * u - derivative(u, p.normal), v);
           });
  };
  return 1 / (1 / inner.coefficient + 1 / outer.coefficient) *
         plus_transpose(
             block(inner.space, 1, inner.space, 1) + block(outer.space, -1, inner.space, 1) +
             block(inner.space, 1, outer.space, -1) + block(outer.space, -1, outer.space, -1));
}

}  // namespace stillmesh
