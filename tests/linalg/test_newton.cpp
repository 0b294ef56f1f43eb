#include "poisson.hpp"

TEST_CASE("Newton's method finds Scherk's minimal surface at full order") {
  const auto exact = [](sm::Point<2> x) { return std::log(std::cos(x[0]) / std::cos(x[1])); };
  std::vector<double> errors;
  for (const int n : {12, 24, 48}) {
    const auto mesh = cube<2>(n, -1.21, 1.21);
    const auto cut = sm::cut(mesh, sm::ball<2>(1));
    const sm::Lagrange<2, 2> space{cut.active_cells()};
    const auto flux = [](sm::Point<2> slope) { return slope / std::sqrt(1 + slope.squaredNorm()); };
    const auto form =
        sm::nonlinear(space, cut.inside(),
                      [&](double, auto slope, auto v, auto) { return dot(flux(slope), grad(v)); }) +
        sm::nonlinear(space, cut.interface(), [&](double u, auto slope, auto v, auto p) {
          return (100 / p.h * (u - exact(p.x)) - flux(slope).dot(p.normal)) * v;
        });
    sm::System<2> system(mesh);
    const auto [u, iterations] = sm::newton(
        system, form, {space, 0.1 * sm::ghost_penalty(space, cut)}, sm::Field<2, 2>(space));
    CHECK(iterations < 15);
    errors.push_back(sm::l2_error(u, cut.inside(), exact));
  }
  MESSAGE("order ", order_of(errors));
  CHECK(order_of(errors) > 2.75);
}

TEST_CASE(
    "Newton's method is damped where it would overshoot, takes vectors, and says when it fails") {
  const auto mesh = cube<2>(4);
  const sm::Lagrange<2, 1, 2> space{sm::all_cells(mesh)};
  const auto guess = sm::interpolate(space, [](auto) { return sm::Point<2>{9, 4}; });
  sm::System<2> system(mesh);
  const auto form = [&](double level) {
    return sm::nonlinear(space, sm::on_cells(space.cells()),
                         [=](sm::Point<2> u, auto slope, auto v, auto) {
                           return dot(slope, grad(v)) +
                                  dot(sm::Point<2>{std::atan(u[0]) - level, u[1] - 2 * u[0]}, v);
                         });
  };
  const auto u = sm::newton(system, form(pi / 4), {space, {}}, guess).solution;
  CHECK((u(sm::Point<2>{0.3, 0.6}) - sm::Point<2>{1, 2}).norm() < 1e-9);
  check_refused<sm::SolveError>(": ", [&] { sm::newton(system, form(2), {space, {}}, guess); });
  check_refused<sm::ConvergenceError>("after 1 iterations", [&] {
    sm::newton(system, form(pi / 4), {space, {}}, guess, {.max_iterations = 1});
  });
}

TEST_CASE("Newton's method steps back from where the integrand is not finite") {
  const auto mesh = cube<2>(3);
  const sm::Lagrange<2, 1> space{sm::all_cells(mesh)};
  const auto form = sm::nonlinear(space, sm::on_cells(space.cells()),
                                  [](double u, auto, auto v, auto) { return std::log(u) * v; });
  sm::System<2> system(mesh);
  const auto u = sm::newton(system, form, {space, {}}, sm::interpolate(space, 20.0)).solution;
  CHECK(std::abs(u(sm::Point<2>{0.3, 0.6}) - 1) < 1e-9);
  const auto strict =
      sm::nonlinear(space, sm::on_cells(space.cells()), [](double w, auto, auto v, auto) {
        sm::require_positive("u", w);
        return std::log(w) * v;
      });
  CHECK(sm::newton(system, strict, {space, {}}, sm::interpolate(space, 20.0)).solution.values() ==
        u.values());
  check_refused("not finite",
                [&] { sm::newton(system, form, {space, {}}, sm::interpolate(space, -1.0)); });
}

TEST_CASE("Newton's method on a product finds Kovasznay's flow, and one without pressure") {
  using Point = sm::Point<2>;
  const double reynolds = 20;
  const double decay = reynolds / 2 - std::sqrt(reynolds * reynolds / 4 + 4 * pi * pi);
  const auto kovasznay = [=](const Point& x) {
    const double size = std::exp(decay * x[0]);
    return Point{1 - size * std::cos(2 * pi * x[1]),
                 decay / (2 * pi) * size * std::sin(2 * pi * x[1])};
  };
  const auto error_of = [&](int n, const std::function<Point(const Point&)>& exact) {
    const auto mesh = cube<2>(n);
    const auto cut = sm::uncut(sm::all_cells(mesh), 2);
    const sm::TaylorHood<2, 2> spaces(cut);
    const auto& [velocity, pressure] = spaces;
    const auto form =
        sm::nonlinear(std::tuple{velocity, pressure}, velocity, cut.inside(),
                      [&](Point u, auto du, double p, auto, auto v, auto) {
                        return dot(du * u, v) + dot(du, grad(v)) / reynolds - p * div(v);
                      }) +
        sm::nonlinear(std::tuple{velocity}, pressure, cut.inside(),
                      [](auto, auto du, auto q, auto) { return -(du(0, 0) + du(1, 1)) * q; });
    sm::System<2> system(mesh);
    const auto [flow, iterations] =
        sm::newton(system, form,
                   {velocity * pressure,
                    {},
                    {},
                    {sm::dirichlet(velocity, sm::boundary_facets(mesh), exact),
                     sm::pin(pressure, pressure.cells())}},
                   sm::Solution<2>({sm::Field<2, 2, 2>(velocity), sm::Field<2, 1>(pressure)}));
    CHECK(iterations <= 6);
    return sm::l2_error(flow[velocity], cut.inside(), exact);
  };
  CHECK(order_of({error_of(6, kovasznay), error_of(12, kovasznay), error_of(24, kovasznay)}) > 2.8);
  CHECK(error_of(6, [](const Point& x) { return Point{x[1], 0}; }) < 1e-10);
}

TEST_CASE("Newton's method settles each field of a product, however small it is") {
  const auto mesh = cube<2>(3);
  const sm::Lagrange<2, 1> large{sm::all_cells(mesh)};
  const sm::Lagrange<2, 2> small{sm::all_cells(mesh)};
  const auto omega = sm::on_cells(large.cells());
  // With s = 1e9 b, the equations are a = 2 and s³ = 4 a.
  const auto form =
      sm::nonlinear(large, omega, [](double a, auto, auto v, auto) { return (a - 2) * v; }) +
      sm::nonlinear(std::tuple{large, small}, small, omega,
                    [](double a, auto, double b, auto, auto v, auto) {
                      return 1e9 * (std::pow(1e9 * b, 3) - 4 * a) * v;
                    });
  sm::System<2> system(mesh);
  const sm::Solution<2> guess({sm::interpolate(large, 0.0), sm::interpolate(small, 7e-9)});
  const auto found = sm::newton(system, form, {large * small, {}}, guess).solution;
  CHECK(std::abs(found[small](sm::Point<2>{0.3, 0.6}) / 2e-9 - 1) < 1e-9);
}
