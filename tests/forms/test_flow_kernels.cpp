#include "testing.hpp"

namespace {

/// Compares the ready forms of a flow with their integrands, written out.
template <int Dim, int Order>
void check_flow_forms(const sm::Cut<Dim>& cut) {
  const sm::TaylorHood<Dim, Order> spaces(cut);
  const auto& space = spaces.velocity;
  const sm::Unknowns<Dim> unknowns(space * spaces.pressure);
  const auto check_same = [&](const auto& ready, const auto& written) {
    const auto known = sm::assemble(unknowns, written);
    CHECK((sm::assemble(unknowns, ready) - known).norm() < 1e-13 * known.norm());
  };
  const auto swirl = [](const sm::Point<Dim>& x) {
    sm::Point<Dim> value;
    for (int i = 0; i < Dim; ++i) value[i] = std::sin(i + 3 * x[i] + 2 * x[(i + 1) % Dim]);
    return value;
  };
  const auto w = sm::interpolate(space, swirl);
  const auto inside = cut.inside();
  const auto surface = cut.interface();
  // One integrand serves both measures, since the normal is 0 in a volume.
  const auto on_velocities = [&](const sm::Measure<Dim>& measure, double in, double on) {
    return sm::integral(space, measure, [=](const auto& u, const auto& v, const auto& p) {
      const auto flux = in * (grad(u) * w(p) + w.gradient(p) * u + 5.0 * u);
      return in * dot(sym_grad(u), sym_grad(v)) +
             dot(flux + on / p.h * u - 2.0 * (sym_grad(u) * p.normal), v);
    });
  };
  const auto on_pressures = [&](const sm::Measure<Dim>& measure, double in) {
    return sm::plus_transpose(sm::integral(spaces.pressure, space, measure,
                                           [=](const auto& q, const auto& v, const auto& p) {
                                             return q * (dot(v, p.normal) - in * div(v));
                                           }));
  };
  check_same(sm::stokes(spaces, inside, 0.5) + sm::momentum_flux_derivative(space, inside, w) +
                 5 * sm::mass(space, inside),
             on_velocities(inside, 1, 0) + on_pressures(inside, 1));
  check_same(sm::stokes_nitsche(spaces, surface, 1, 6),
             sm::plus_transpose(on_velocities(surface, 0, 3)) + on_pressures(surface, 0));
  check_same(sm::momentum_flux(space, inside, w),
             sm::load(space, inside,
                      [&](const sm::QuadraturePoint<Dim>& p) { return w.gradient(p) * w(p); }));

  sm::BodyState<Dim> state;
  state.velocity = state.centre = swirl({});
  state.omega = 0.3 * sm::cross(swirl({}), sm::Point<Dim>::Unit(0));
  const auto rigid = [=](const sm::Point<Dim>& x) { return state.velocity_at(x); };
  const auto written =
      sm::integral(space, surface,
                   [=](const auto& v, const auto& p) {
                     return dot(6 / p.h * v - 2.0 * (sym_grad(v) * p.normal), rigid(p.x));
                   }) +
      sm::load(spaces.pressure, surface,
               [=](const sm::QuadraturePoint<Dim>& p) { return rigid(p.x).dot(p.normal); });
  check_same(sm::stokes_nitsche_load(spaces, surface, 1, rigid, 6), written);
  check_same(sm::stokes_nitsche_wall(spaces, surface, 1, 6).load(state), written);
}

}  // namespace

TEST_CASE("the kernels of a flow equal its integrands on whole, cut and deformed cells") {
  // The first cells are deformed, and yet the models of the straight ones.
  for (const auto geometry : geometries)
    check_flow_forms<2, 2>(sm::cut(cube<2>(7), ~sm::ball<2>(0.21, {0.25, 0.27}), {2, 0, geometry}));
  check_flow_forms<3, 2>(sm::cut(cube<3>(3), ~sm::ball<3>(0.3, {0.4, 0.35, 0.38})));
}
