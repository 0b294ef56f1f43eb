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
