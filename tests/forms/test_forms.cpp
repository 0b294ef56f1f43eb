#include "poisson.hpp"

namespace {

template <int Dim, int Order>
double poisson_error(const sm::Mesh<Dim>& mesh, const sm::Shape<Dim>& domain, sm::Geometry geometry,
                     const std::function<double(const sm::Point<Dim>&)>& f,
                     const std::function<double(const sm::Point<Dim>&)>& exact) {
  const auto cut = sm::cut(mesh, domain, {.order = Order, .geometry = geometry});
  const sm::Lagrange<Dim, Order> space{cut.active_cells()};
  return sm::l2_error(sm::System<Dim>(mesh).solve(poisson(space, cut, f, exact))[space],
                      cut.inside(), exact);
}

}  // namespace

TEST_CASE_TEMPLATE(
    "a polynomial of the space's order is reproduced, also on stretched and graded cells", T,
    sm::Matrix<2, 1>, sm::Matrix<2, 2>, sm::Matrix<2, 3>, sm::Matrix<2, 4>, sm::Matrix<3, 1>,
    sm::Matrix<3, 2>, sm::Matrix<3, 4>) {
  constexpr int dim = T().col(0).size();
  constexpr int order = T().columns.size();
  std::array<std::vector<double>, dim> lines;
  lines.fill({0, 0.5, 1});
  lines[0] = {0, 0.005, 0.015, 0.1, 0.5, 1};
  sm::Point<dim> slope = sm::Point<dim>::Constant(0.4);
  slope[0] = 0.9;
  const auto exact = [=](const sm::Point<dim>& x) { return std::pow(1 + slope.dot(x), order); };
  const auto f = [=](const sm::Point<dim>& x) {
    return -order * (order - 1) * slope.squaredNorm() * std::pow(1 + slope.dot(x), order - 2);
  };
  const auto plane = sm::half_space<dim>(sm::Point<dim>::Constant(0.3), slope);
  for (const auto geometry : geometries)
    CHECK(poisson_error<dim, order>(sm::grid_mesh<dim>(lines), plane, geometry, f, exact) < 1e-10);
}

TEST_CASE_TEMPLATE("Poisson on an annulus converges at order k + 1", K, Int<1>, Int<2>, Int<3>,
                   Int<4>) {
  const auto exact = [](const sm::Point<2>& x) {
    return 20 * (0.75 - x.norm()) * (x.norm() - 0.25);
  };
  const auto f = [](const sm::Point<2>& x) { return 80 - 20 / x.norm(); };
  for (const auto geometry : {sm::Geometry::isoparametric, sm::Geometry::curved}) {
    std::vector<double> errors;
    for (const int n : {20, 40, 80}) {
      errors.push_back(poisson_error<2, K::value>(
          cube<2>(n, -1.01, 1), sm::ball<2>(0.75) - sm::ball<2>(0.25), geometry, f, exact));
    }
    CHECK(order_of(errors) > K::value + 0.75);
  }
}

TEST_CASE("Stokes, with components that couple, reproduces a quadratic flow") {
  const auto mesh = cube<2>(6, -1, 1);
  const sm::Lagrange<2, 2, 2> velocity{sm::all_cells(mesh)};
  const sm::Lagrange<2, 1> pressure{sm::all_cells(mesh)};
  const auto omega = sm::on_cells(sm::all_cells(mesh));
  const auto exact = [](const sm::Point<2>& x) {
    return sm::Point<2>{x[0] * x[0], -2 * x[0] * x[1]};
  };
  const auto lhs =
      sm::integral(velocity, omega,
                   [](auto u, auto v, auto) { return 2 * dot(sym_grad(u), sym_grad(v)); }) +
      sm::plus_transpose(sm::integral(velocity, pressure, omega,
                                      [](auto u, auto q, auto) { return -div(u) * q; }));
  const auto rhs = sm::load(velocity, omega, sm::Point<2>{1, 1});
  const auto level = [](const sm::Point<2>& x) { return 3 * x[0] + x[1]; };
  const sm::Dirichlet<2> pin{pressure, {0}, {level(mesh.vertex(0))}};
  const auto solution =
      sm::System<2>(mesh).solve({velocity * pressure,
                                 lhs,
                                 rhs,
                                 {sm::dirichlet(velocity, sm::boundary_facets(mesh), exact), pin}});
  CHECK(sm::l2_error(solution[velocity], omega, exact) < 1e-12);
  CHECK(sm::l2_error(solution[pressure], omega, level) < 1e-10);
}

TEST_CASE("the stabilisation of convection is consistent, and calms an outflow layer") {
  const auto mesh = cube<2>(16);
  const sm::Lagrange<2, 2> space{sm::all_cells(mesh)};
  const auto omega = sm::on_cells(space.cells());
  const sm::Point<2> wind{1, 0};
  const auto plain = 1e-5 * sm::diffusion(space, omega) + sm::convection(space, omega, wind);
  const auto stable = plain + sm::convection_stabilisation(space, wind);
  const auto ramp = [](const sm::Point<2>& x) { return x[0]; };
  const auto error = [&](const sm::BilinearForm<2>& lhs, double outflow) {
    const auto u = sm::System<2>(mesh).solve(
        space, lhs, sm::load(space, omega, 1.0),
        {sm::dirichlet(space, sm::boundary_facets(mesh, "xmin") | sm::boundary_facets(mesh, "xmax"),
                       [=](const sm::Point<2>& x) { return outflow * x[0]; })});
    return sm::l2_error(u, sm::cut(mesh, sm::half_space<2>({0.5, 0}, wind)).inside(), ramp);
  };
  CHECK(error(stable, 1) < 1e-11);
  CHECK(error(stable, 0) < error(plain, 0) / 100);
}

TEST_CASE("problems that make no sense are refused, and the system lives on") {
  const auto mesh = cube<2>(8, -1, 1);
  const auto cut = sm::cut(mesh, sm::ball<2>(0.6), {.strip = 0.3});
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto one = [](const sm::Point<2>&) { return 1.0; };
  const auto zero = [](const sm::Point<2>&) { return 0.0; };
  sm::System<2> system(mesh);
  const auto rhs = sm::load(space, cut.inside(), 1.0);
  check_refused<sm::SolveError>(
      "singular at (", [&] { system.solve(space, sm::diffusion(space, cut.inside()), rhs); });
  check_refused<sm::SolveError>("singular", [&] {
    system.solve(space, sm::diffusion(space, cut.inside()) + sm::ghost_penalty(space, cut), rhs);
  });
  check_refused("its space lacks",
                [&] { system.solve(space, sm::diffusion(space, cut.outside()), rhs); });
  check_refused("{.order = 3}",
                [&] { sm::diffusion(sm::Lagrange<2, 3>{cut.active_cells()}, cut.inside()); });
  check_refused("label 7", [&] { (void)cut.interface({0, 7}); });
  check_refused("label 7", [&] { (void)cut.cut_cells({7}); });
  check_refused("not among", [&] {
    system.solve(sm::Lagrange<2, 2>{cut.active_cells()}, sm::diffusion(space, cut.inside()), rhs);
  });
  check_refused("not finite", [&] {
    system.solve(poisson<2, 2>(space, cut, [](const auto&) { return std::nan(""); }, one));
  });
  const auto nothing = sm::cut(mesh, one);
  check_refused("empty", [&] {
    system.solve(poisson<2, 2>(sm::Lagrange<2, 2>{nothing.active_cells()}, nothing, one, one));
  });
  CHECK(sm::l2_error(system.solve(poisson<2, 2>(space, cut, zero, one))[space], cut.inside(), one) <
        1e-11);
}
