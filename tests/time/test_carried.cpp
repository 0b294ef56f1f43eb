#include "testing.hpp"

namespace {

/// One step of ∂ₜu − ν Δu = f, with the exact solution on the interface.
template <int Dim, int Order, class Exact, class Source>
sm::Field<Dim, Order> carried_step(const sm::Carried<Dim, Order>& ddt, const sm::Cut<Dim>& cut,
                                   double nu, const Exact& exact, const Source& source) {
  const sm::Lagrange<Dim, Order> space{cut.active_cells()};
  return sm::System<Dim>{cut.mesh()}.solve(
      space,
      ddt.weight() * sm::mass(space, cut.inside()) -
          sm::convection(space, cut.inside(), ddt.drift()) +
          nu * (sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                0.1 * sm::ghost_penalty(space, cut)),
      sm::load(space, cut.inside(), source) + nu * sm::nitsche_load(space, cut.interface(), exact) -
          ddt.past(space));
}

/// The error after three steps of BDF2 in a ball that moves by 3.4 cells of the coarsest mesh. The
/// solution is quadratic along straight paths, of the speed `follow` times the ball's. Linear
/// geometry makes the quadrature exact.
template <int Dim>
double quadratic_error(double follow, const std::function<sm::Mesh<Dim>(int)>& mesh_of_step) {
  using Point = sm::Point<Dim>;
  const Point wind = Point::Unit(0) + 0.1 * Point::Unit(1);
  const auto exact = [](Point x, double t) { return x[0] * x[1] + t * x[0] - t * t; };
  const auto source = [](Point x, double t) { return x[0] - 2 * t; };
  const auto cut_at = [&](int n, double t) {
    return sm::cut(mesh_of_step(n), sm::ball<Dim>(0.27, Point::Constant(0.3) + t * wind),
                   {.geometry = sm::Geometry::linear});
  };
  const auto known = [&](int n, double t) {
    return sm::interpolate(sm::Lagrange<Dim, 2>{cut_at(n, t).active_cells()},
                           sm::at_time(exact, t));
  };
  sm::Bdf history{2, known(0, 0)};
  history.push({0.1, 0.1}, known(1, 0.1));
  double error = 0;
  for (int n = 2; const sm::Step step : {sm::Step{0.2, 0.1}, {0.23, 0.03}, {0.34, 0.11}}) {
    const auto cut = cut_at(n++, step.time);
    const sm::Carried<Dim, 2> ddt(history, step, cut, [&](Point x, double then) {
      return x + follow * (then - step.time) * wind;
    });
    const auto now = sm::at_time(exact, step.time);
    history.push(step, carried_step(ddt, cut, 0.01, now, sm::at_time(source, step.time)));
    error = std::max(error, sm::l2_error(history.latest(), cut.inside(), now));
  }
  return error;
}

/// At t = 1, in a disc that travels with a wave at the speed 0.8 through a thin bulk.
double wave_error(const sm::Mesh<2>& mesh, int bdf, double dt, sm::Geometry geometry) {
  const double nu = 1e-3;
  const auto phase = [](sm::Point<2> x, double t) { return 2 * pi * (x[0] - 0.8 * t); };
  const auto exact = [&](sm::Point<2> x, double t) {
    return std::sin(phase(x, t)) * std::exp(-2 * t);
  };
  const auto source = [&](sm::Point<2> x, double t) {
    return (4 * pi * pi * nu - 2) * exact(x, t) -
           1.6 * pi * std::cos(phase(x, t)) * std::exp(-2 * t);
  };
  const auto cut_at = [&](double t) {
    const auto disc = sm::ball<2>(0.3, {0.4 + 0.8 * t, 0.5});
    return sm::cut(mesh, mesh.period().isZero() ? disc : sm::tiled(mesh, disc),
                   {.order = 3, .geometry = geometry});
  };
  const auto known = [&](double t) {
    return sm::interpolate(sm::Lagrange<2, 3>{cut_at(t).active_cells()}, sm::at_time(exact, t));
  };
  sm::Bdf history{bdf, known(0)};
  for (int n = 1; const sm::Step step : sm::uniform_steps(0, 1, dt)) {
    if (n++ < bdf) {
      history.push(step, known(step.time));
      continue;
    }
    const auto cut = cut_at(step.time);
    const sm::Carried<2, 3> ddt(history, step, cut, [&](sm::Point<2> x, double then) {
      return x + sm::Point<2>{0.8 * (then - step.time), 0};
    });
    history.push(step, carried_step(ddt, cut, nu, sm::at_time(exact, step.time),
                                    sm::at_time(source, step.time)));
  }
  return sm::l2_error(history.latest(), cut_at(1).inside(), sm::at_time(exact, 1));
}

}  // namespace

TEST_CASE_TEMPLATE("a carried history is exact for quadratics along its paths", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh_of_step = [mesh = cube<dim>(dim == 2 ? 10 : 5)](int /*n*/) { return mesh; };
  CHECK(quadratic_error<dim>(1, mesh_of_step) < 1e-11);
  // These paths leave the earlier domains, by less than a cell.
  CHECK(quadratic_error<dim>(0.8, mesh_of_step) < 1e-11);
}

TEST_CASE("a carried history may come from other meshes") {
  CHECK(quadratic_error<2>(1, [](int n) { return cube<2>(10 + 3 * (n % 3)); }) < 1e-11);
}

TEST_CASE(
    "a carried history has the order of its formula at up to 3 cells in a step, with no strip") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1.6, 1}, 1 / 30.0);
  for (int bdf = 1; bdf <= 4; ++bdf) {
    const double order = order_of({wave_error(mesh, bdf, 0.125, sm::Geometry::curved),
                                   wave_error(mesh, bdf, 0.0625, sm::Geometry::curved)});
    MESSAGE("BDF", bdf, ": order ", order);
    CHECK(order > bdf - 0.4);
  }
}

TEST_CASE("a carried history passes through a seam, and from one isoparametric map to the next") {
  const auto plain = sm::box_mesh<2>({0, 0}, {1.6, 1}, 0.05);
  const auto periodic = sm::box_mesh<2>({0, 0}, {1, 1}, 0.05, {true, false});
  const double error = wave_error(plain, 3, 0.1, sm::Geometry::curved);
  CHECK(error < 1e-3);
  CHECK(wave_error(periodic, 3, 0.1, sm::Geometry::curved) ==
        doctest::Approx(error).epsilon(1e-6).scale(0));
  CHECK(std::abs(wave_error(plain, 3, 0.1, sm::Geometry::isoparametric) / error - 1) < 0.05);
}

TEST_CASE("a carried history refuses shifts that do not fit") {
  using Shifts = std::vector<sm::Field<2, 1, 2>>;
  const auto mesh = cube<2>(6);
  const auto cut = sm::cut(mesh, sm::ball<2>(0.4, {0.5, 0.5}));
  const sm::Bdf history{2, sm::Field(sm::Lagrange<2, 2>{cut.active_cells()})};
  const sm::Field whole(sm::Lagrange<2, 1, 2>{cut.domain_cells()});
  const sm::Field part(sm::Lagrange<2, 1, 2>{cut.cut_cells()});
  using Carried = sm::Carried<2, 2>;
  check_refused("one for each", [&] { Carried(history, {1, 1}, cut, Shifts{whole, whole}); });
  check_refused("lack cells", [&] { Carried(history, {1, 1}, cut, Shifts{part}); });
  check_refused("finite", [&] {
    Carried(history, {1, 1}, cut, [](sm::Point<2> x, double) { return std::nan("") * x; });
  });
}
