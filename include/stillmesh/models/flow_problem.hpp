#pragma once

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/fluid.hpp"
#include "stillmesh/forms/flow_forms.hpp"
#include "stillmesh/models/flow_options.hpp"
#include "stillmesh/time/bdf.hpp"

namespace stillmesh {

/// The equations of `CoupledFlow` at one time, around bodies that are held where a cut has them.
/// Body i has the label i, and the vessel the label −1.
template <int Dim, int Order>
class FlowProblem {
 public:
  /// The kind of field that u is.
  using Velocity = Field<Dim, Order, Dim>;

  /// The steady Stokes problem.
  FlowProblem(const FlowOptions<Dim>& options, const Cut<Dim>& cut, int bodies, double time)
      : FlowProblem(options, cut, bodies, time, 0) {}

  /// The unsteady one.
  FlowProblem(const FlowOptions<Dim>& options, const Cut<Dim>& cut, int bodies, double time,
              const TimeDerivative<Velocity>& ddt)
      : FlowProblem(options, cut, bodies, time, options.density * ddt.weight) {
    bulk_.problem.lhs += density_ * ddt.weight * mass(spaces_.velocity, omega_);
    bulk_.problem.rhs += -density_ * load(spaces_.velocity, omega_, ddt.past);
  }

  /// Adds ρ u·∇u, linearised at `w`: one step of Newton's method.
  void linearise_convection(const Velocity& w) {
    bulk_.problem.lhs += density_ * momentum_flux_derivative(spaces_.velocity, omega_, w);
    bulk_.problem.rhs += density_ * momentum_flux(spaces_.velocity, omega_, w);
  }

  /// Adds ρ u·∇u to the right-hand side, for `couple` to iterate on. With `linearised`, the matrix
  /// takes all but a quadratic remainder.
  void lag_convection(const Velocity& guess, bool linearised) {
    if (linearised) linearise_convection(guess);
    bulk_.lagged = {
        guess,
        [=, space = spaces_.velocity, omega = omega_, rho = density_](const AnyField<Dim>& u) {
          return -rho * momentum_flux(space, omega, linearised ? Velocity(u) - guess : Velocity(u));
        }};
  }

  /// The problem with all terms so far, for `couple` or `balance`. Its spaces are the velocity's,
  /// then the pressure's.
  [[nodiscard]] const BulkProblem<Dim>& bulk() const { return bulk_; }

  /// The facets of all `FlowOptions::outflow` boundaries.
  static FacetSet<Dim> open_facets(const FlowOptions<Dim>& options, const Mesh<Dim>& mesh) {
    FacetSet<Dim> facets(mesh);
    for (const std::string& name : options.outflow) facets = facets | boundary_facets(mesh, name);
    return facets;
  }

 private:
  FlowProblem(const FlowOptions<Dim>& options, const Cut<Dim>& cut, int bodies, double time,
              double mass_factor)
      : density_(options.density),
        spaces_(cut),
        omega_(cut.inside()),
        bulk_{{spaces_.velocity * spaces_.pressure, {}}, {}} {
    const double mu = options.viscosity;
    const double gamma = options.ghost_penalty.value_or(stokes_ghost_penalty_factor(Order));
    const double penalty = options.nitsche_penalty.value_or(stokes_nitsche_penalty(Order));
    auto& [spaces, lhs, rhs, fixed] = bulk_.problem;

    lhs = stokes(spaces_, omega_, mu) + stokes_nitsche(spaces_, cut.interface(), mu, penalty) +
          stokes_ghost_penalty(spaces_, cut, mu, mass_factor, gamma);
    if (options.source) rhs += load(spaces_.velocity, omega_, at_time(options.source, time));
    if (options.wall_values && options.vessel) {
      rhs += stokes_nitsche_load(spaces_, cut.interface({-1}), mu,
                                 at_time(options.wall_values, time), penalty);
    }
    for (int b = 0; b < bodies; ++b)
      bulk_.walls.push_back(stokes_nitsche_wall(spaces_, cut.interface({b}), mu, penalty));

    const FacetSet<Dim> open = open_facets(options, cut.mesh());
    FacetSet<Dim> walls = boundary_facets(cut.mesh()) - open;
    for (const auto& [name, values] : options.driven) {
      const FacetSet<Dim> facets = boundary_facets(cut.mesh(), name);
      hold(cut, facets, values, time);
      walls = walls - facets;
    }
    hold(cut, walls, options.wall_values,
         time);  // last, so that a moving wall does not leak at its ends
    if (cut.wetted(open).empty()) {
      fix_pressure_level(cut, !options.vessel || cut.interface({-1}).empty());
    } else {
      lhs += outflow(spaces_, cut.boundary(open), mu);
    }
  }

  void hold(const Cut<Dim>& cut, const FacetSet<Dim>& facets,
            const typename FlowOptions<Dim>::Data& values, double time) {
    const FacetSet<Dim> wet = cut.wetted(facets);
    bulk_.problem.fixed.push_back(values ? dirichlet(spaces_.velocity, wet, at_time(values, time))
                                         : dirichlet(spaces_.velocity, wet));
    if (!values) return;
    flux_ += integrate(
        cut.boundary(facets),
        [&](const auto& p) {
          const Point<Dim> u = values(p.x, time);
          return Vector<2>{u.dot(p.normal), u.norm()};
        },
        2 * Order);
  }

  void fix_pressure_level(const Cut<Dim>& cut, bool flux_is_known) {
    // The fixed node would silently swallow what the walls let in.
    if (flux_is_known && std::abs(flux_[0]) > 1e-3 * flux_[1]) {
      throw InputError(
          "the boundary's velocities have the net outflow " + std::to_string(flux_[0]) +
          ", but the fluid is incompressible: name an outflow boundary, or balance them");
    }
    const CellSet<Dim> whole = cut.domain_cells() - cut.cut_cells();
    bulk_.problem.fixed.push_back(
        pin(spaces_.pressure, whole.empty() ? cut.domain_cells() : whole));
  }

  double density_;
  TaylorHood<Dim, Order> spaces_;
  Measure<Dim> omega_;
  BulkProblem<Dim> bulk_;
  Vector<2> flux_;  ///< ∫ u·n and ∫ |u| over the outer boundary.
};

}  // namespace stillmesh
