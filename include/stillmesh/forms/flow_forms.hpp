#pragma once

#include <algorithm>
#include <utility>

#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/flow_kernels.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/forms/viscosity.hpp"

namespace stillmesh {

/// Taylor and Hood's elements on a cut. The velocity reaches over the strip; the pressure has no
/// history, and lives only on the cells that meet the domain.
template <int Dim, int Order>
struct TaylorHood {
  static_assert(Order >= 2, "the pressure has one order less than the velocity, and at least 1");

  /// Makes both spaces anew. The cut's order must be at least `Order`.
  explicit TaylorHood(const Cut<Dim>& cut)
      : velocity(cut.active_cells()), pressure(cut.domain_cells()) {}

  Lagrange<Dim, Order, Dim> velocity;  ///< On `Cut::active_cells`.
  Lagrange<Dim, Order - 1> pressure;   ///< On `Cut::domain_cells`.
};

/// The penalty of `stokes_nitsche`: twice that of `nitsche`, since the stress has the factor 2μ.
constexpr double stokes_nitsche_penalty(int order) { return 2 * nitsche_penalty(order); }

/// A factor for `stokes_ghost_penalty` that suits an order.
constexpr double stokes_ghost_penalty_factor(int order) {
  return order <= 2 ? 0.1 : 0.4 * stokes_ghost_penalty_factor(order - 1);
}

/// The same for a flow whose history is `Carried`, so that the penalty has nothing to extend. A
/// smaller factor gives smoother forces, but at a quarter of this one slivers break Nitsche's
/// method.
constexpr double carried_ghost_penalty_factor(int order) {
  return std::min(order <= 2 ? 0.04 : 0.02, stokes_ghost_penalty_factor(order));
}

/// (u_r / r, v_r / r), the product of the hoop strains of two vectors on an `axisymmetric` mesh.
/// With `diffusion` it makes the vector Laplacian. It throws `InputError` on any other mesh.
template <int Order>
BilinearForm<2> hoop_strain(const Lagrange<2, Order, 2>& space, const Measure<2>& measure) {
  if (!measure.mesh().is_axisymmetric())
    detail::fail("hoop_strain got a plane mesh: make it axisymmetric, or leave the term out");
  return detail::unchanging(detail::rule_form<2>(
      space, space, measure, [](const detail::CellRule<2>& rule, std::span<double> out) {
        detail::FlowKernels<2, Order>::hoop_strain(rule, out);
      }));
}

/// 2μ (ε(u), ε(v)) − (p, div v) − (q, div u), for the dynamic viscosity μ. On an `axisymmetric`
/// mesh, strain and divergence have their hoop terms u_r / r, for a flow without swirl.
template <int Dim, int Order>
BilinearForm<Dim> stokes(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& measure,
                         const ViscosityArgument<Dim>& viscosity) {
  const auto strain =
      detail::rule_form<Dim>(spaces.velocity, spaces.velocity, measure,
                             [](const detail::CellRule<Dim>& rule, std::span<double> out) {
                               detail::FlowKernels<Dim, Order>::strain(rule, out);
                             });
  const auto divergence =
      detail::rule_form<Dim>(spaces.pressure, spaces.velocity, measure,
                             [](const detail::CellRule<Dim>& rule, std::span<double> out) {
                               detail::FlowKernels<Dim, Order>::divergence(rule, out);
                             });
  const auto viscous = [&](BilinearForm<Dim> term) {
    return viscosity * (2 * detail::unchanging(std::move(term)));
  };
  auto form = viscous(strain) - plus_transpose(detail::unchanging(divergence));
  if constexpr (Dim == 2) {
    const auto hoop = [](const detail::CellRule<2>& rule, std::span<double> out) {
      detail::FlowKernels<2, Order>::hoop_divergence(rule, out);
    };
    if (measure.mesh().is_axisymmetric()) {
      form += viscous(hoop_strain(spaces.velocity, measure)) -
              plus_transpose(detail::unchanging(
                  detail::rule_form<2>(spaces.pressure, spaces.velocity, measure, hoop)));
    }
  }
  return form;
}

/// Nitsche's terms −(σ(u, p) n, v) − (σ(v, q) n, u) + (penalty μ / h) (u, v), which tie the
/// velocity to given values. The stress is σ = 2μ ε(u) − p I.
template <int Dim, int Order>
BilinearForm<Dim> stokes_nitsche(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& surface,
                                 const ViscosityArgument<Dim>& viscosity,
                                 double penalty = stokes_nitsche_penalty(Order)) {
  require_positive("Nitsche's penalty", penalty);
  detail::require_surface(surface, "stokes_nitsche");
  auto viscous =
      detail::rule_form<Dim>(spaces.velocity, spaces.velocity, surface,
                             [penalty](const detail::CellRule<Dim>& rule, std::span<double> out) {
                               detail::FlowKernels<Dim, Order>::nitsche(rule, penalty, out);
                             });
  detail::terms_of(viscous)[0].captures.assign(reinterpret_cast<const char*>(&penalty),
                                               sizeof penalty);
  const auto normal =
      detail::rule_form<Dim>(spaces.pressure, spaces.velocity, surface,
                             [](const detail::CellRule<Dim>& rule, std::span<double> out) {
                               detail::FlowKernels<Dim, Order>::normal_pressure(rule, out);
                             });
  return plus_transpose(viscosity * viscous + normal);
}

namespace detail {

/// `stokes_nitsche_load`, where `given(rule, p)` is the velocity at some `PackedPoints`.
template <int Dim, int Order, class Given>
LinearForm<Dim> packed_nitsche_load(const TaylorHood<Dim, Order>& spaces,
                                    const Measure<Dim>& surface,
                                    const ViscosityArgument<Dim>& viscosity, double penalty,
                                    const Given& given) {
  require_surface(surface, "stokes_nitsche_load");
  const auto viscous = [=](const CellRule<Dim>& rule, std::span<double> out) {
    FlowKernels<Dim, Order>::nitsche_load(
        rule, penalty, [&](const auto& p) { return given(rule, p); }, out);
  };
  const auto normal = [=](const CellRule<Dim>& rule, std::span<double> out) {
    FlowKernels<Dim, Order>::normal_load(rule, [&](const auto& p) { return given(rule, p); }, out);
  };
  return viscosity * rule_form<Dim>(spaces.velocity, surface, viscous) +
         rule_form<Dim>(spaces.pressure, surface, normal);
}

}  // namespace detail

/// The right-hand side that goes with `stokes_nitsche`. The velocity is a constant, a field, or a
/// function of x or of the `QuadraturePoint`.
template <int Dim, int Order, class Data>
LinearForm<Dim> stokes_nitsche_load(const TaylorHood<Dim, Order>& spaces,
                                    const Measure<Dim>& surface,
                                    const ViscosityArgument<Dim>& viscosity, Data velocity,
                                    double penalty = stokes_nitsche_penalty(Order)) {
  auto form = detail::packed_nitsche_load(
      spaces, surface, viscosity, penalty,
      [g = detail::as_values<Dim, Point<Dim>>(std::move(velocity))](const auto& rule,
                                                                    const auto& p) {
        return by_lanes(p, [&](int lane) { return g(rule.points[p.first + lane]); });
      });
  for (auto& term : detail::terms_of(form)) term.on_rule = nullptr;  // the data take whole points
  return form;
}

/// Nitsche's terms for the normal component alone. They make a wall along which a fluid slips
/// freely.
template <int Dim, int Order>
BilinearForm<Dim> stokes_slip(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& surface,
                              const ViscosityArgument<Dim>& viscosity,
                              double penalty = stokes_nitsche_penalty(Order)) {
  require_positive("Nitsche's penalty", penalty);
  detail::require_surface(surface, "stokes_slip");
  const auto viscous = [penalty](const auto& u, const auto& v, const auto& p) {
    return dot(penalty / (2 * p.h) * u - 2 * (grad(u) * p.normal), p.normal) * dot(v, p.normal);
  };
  const auto normal = [](const auto& q, const auto& v, const auto& p) {
    return q * dot(v, p.normal);
  };
  return plus_transpose(viscosity * integral(spaces.velocity, surface, viscous) +
                        integral(spaces.pressure, spaces.velocity, surface, normal));
}

/// −μ (∇uᵀ n, v) on an open boundary. With it, `stokes` has the natural condition μ ∂ₙu = p n
/// there, which lets a channel's flow leave undisturbed; without it, σ n = 0.
template <int Dim, int Order>
BilinearForm<Dim> outflow(const TaylorHood<Dim, Order>& spaces, const Measure<Dim>& boundary,
                          const ViscosityArgument<Dim>& viscosity) {
  detail::require_surface(boundary, "outflow");
  return viscosity * -detail::unchanging(integral(spaces.velocity, boundary,
                                                  [](const auto& u, const auto& v, const auto& at) {
                                                    return dot(transpose(grad(u)) * at.normal, v);
                                                  }));
}

/// The velocity's part of `stokes_ghost_penalty`: (factor K μ + mass_factor δ² / 50) Σ h⁻² ∫
/// [u]·[v], on the strip of K layers and the width δ. The term in δ² damps what an extended history
/// continues over the strip, which a thin fluid does not.
template <int Dim, int Order>
BilinearForm<Dim> velocity_ghost_penalty(const TaylorHood<Dim, Order>& spaces, const Cut<Dim>& cut,
                                         const ViscosityArgument<Dim>& viscosity,
                                         double mass_factor = 0,
                                         double factor = stokes_ghost_penalty_factor(Order)) {
  const double strip = cut.options().strip;
  const auto weight = [layers = factor * cut.strip_layers(),
                       damping = mass_factor * strip * strip / 50](double mu) {
    return layers * mu + damping;
  };
  const BilinearForm<Dim> jumps = ghost_penalty(spaces.velocity, cut.ghost_facets());
  if (!viscosity.varies()) return weight(viscosity.typical()) * jumps;
  return weighted(jumps, typename Viscosity<Dim>::Function([=](const QuadraturePoint<Dim>& p) {
                    return weight(viscosity.in_cell(p.cell));
                  }));
}

namespace detail {

/// −Σ ∫ [p] [q] / resistance(point) at the cut cells.
template <int Dim, int Order, class Resistance>
BilinearForm<Dim> pressure_jumps(const TaylorHood<Dim, Order>& spaces, const Cut<Dim>& cut,
                                 const Resistance& resistance) {
  const auto patches = on_patches(facets_between(cut.cut_cells(), cut.domain_cells()));
  return -integral(spaces.pressure, patches, [=](const auto& p, const auto& q, const auto& at) {
    return jump(p) * jump(q) / resistance(at);
  });
}

}  // namespace detail

/// −factor Σ ∫ [p] [q] / (μ + ρ U h / k²) at the cut cells, where `momentum` is ρ U for a speed U
/// of the flow. It does not depend on the time step: see `Continuity`.
template <int Dim, int Order>
BilinearForm<Dim> pressure_ghost_penalty(const TaylorHood<Dim, Order>& spaces, const Cut<Dim>& cut,
                                         const ViscosityArgument<Dim>& viscosity,
                                         double momentum = 0,
                                         double factor = stokes_ghost_penalty_factor(Order)) {
  return factor * detail::pressure_jumps(spaces, cut, [=](const QuadraturePoint<Dim>& p) {
           return viscosity.in_cell(p.cell) + momentum * p.h / (Order * Order);
         });
}

/// The ghost penalties of `stokes`: `velocity_ghost_penalty`, and for the pressure −factor Σ ∫ [p]
/// [q] / (μ + mass_factor h² / (10 k²)) at the cut cells. `mass_factor` is the factor of the mass
/// matrix; no change of units changes the solution. With it the continuity equation depends on the
/// step, so use `Continuity` for steps that vary.
template <int Dim, int Order>
BilinearForm<Dim> stokes_ghost_penalty(const TaylorHood<Dim, Order>& spaces, const Cut<Dim>& cut,
                                       const ViscosityArgument<Dim>& viscosity,
                                       double mass_factor = 0,
                                       double factor = stokes_ghost_penalty_factor(Order)) {
  return velocity_ghost_penalty(spaces, cut, viscosity, mass_factor, factor) +
         factor * detail::pressure_jumps(spaces, cut, [=](const QuadraturePoint<Dim>& p) {
           return viscosity.in_cell(p.cell) + mass_factor * p.h * p.h / (10 * Order * Order);
         });
}

/// (w·∇w, v) for a known velocity.
template <int Dim, int Order>
LinearForm<Dim> momentum_flux(const Lagrange<Dim, Order, Dim>& space, const Measure<Dim>& measure,
                              const Field<Dim, Order, Dim>& w) {
  return convection_load(space, measure, w, w);
}

/// The derivative of `momentum_flux` at w, (w·∇u + u·∇w, v).
template <int Dim, int Order>
BilinearForm<Dim> momentum_flux_derivative(const Lagrange<Dim, Order, Dim>& space,
                                           const Measure<Dim>& measure,
                                           const Field<Dim, Order, Dim>& w) {
  return detail::rule_form<Dim>(space, space, measure,
                                [w](const detail::CellRule<Dim>& rule, std::span<double> out) {
                                  detail::add_flux_derivative(rule, w, out);
                                });
}

}  // namespace stillmesh
