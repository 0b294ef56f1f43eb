#include "testing.hpp"

TEST_CASE_TEMPLATE("a field of another mesh is found by the point's place", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto coarse = cube<dim>(2);
  const auto f = [](const Point& x) { return x.sum(); };
  for (const auto& [own, other] : {std::pair{coarse, cube<dim>(3)}, {cube<dim>(3), coarse}}) {
    const auto u = sm::interpolate(sm::Lagrange<dim, 2>{sm::all_cells(other)}, f);
    const sm::Lagrange<dim, 2> space{sm::all_cells(own)};
    const auto volume = sm::on_cells(space.cells());
    CHECK(sm::integrate(volume, u) == doctest::Approx(dim / 2.0).epsilon(1e-13));
    CHECK(sm::gradient_error(u, volume, [](auto) { return Point::Constant(1); }) < 1e-13);
    const auto projected =
        sm::System<dim>(own).solve(space, sm::mass(space, volume), sm::load(space, volume, u));
    CHECK(sm::l2_error(projected, volume, f) < 1e-13);
    check_refused("outside",
                  [&] { sm::integrate(sm::on_cells(sm::all_cells(cube<dim>(2, 0, 2))), u); });
  }
}

TEST_CASE("a form that is called constant and is not is integrated anew") {
  const auto mesh = cube<2>(16);
  const sm::Lagrange<2, 2> space{sm::all_cells(mesh)};
  const auto volume = sm::on_cells(space.cells());
  sm::System<2> by_reference(mesh), by_value(mesh);
  const auto agrees = [&](sm::System<2>& system, const sm::BilinearForm<2>& form) {
    const auto rhs = sm::load(space, volume, 1.0);
    return system.solve(space, sm::constant(form), rhs).values() ==
           sm::System<2>(mesh).solve(space, form, rhs).values();
  };
  for (double k = 1; k < 4; ++k) {  // NOLINT(clang-analyzer-security.FloatLoopCounter)
    CHECK(agrees(by_reference,
                 sm::integral(space, volume, [&k](auto u, auto v, auto) { return k * u * v; })));
    CHECK(agrees(by_value, sm::integral(space, volume, [k](auto u, auto v, auto p) {
                   return (p.cell == 77 ? k : 1) * u * v;
                 })));
  }
}

TEST_CASE("a form that takes the normal refuses a volume") {
  const auto cut = sm::cut(cube<2>(8, -1, 1), sm::ball<2>(0.6));
  const sm::TaylorHood<2, 2> spaces(cut);
  const auto& space = spaces.velocity;
  for (const auto& volume : {cut.inside(), cut.interface_band()}) {
    check_refused("no normal", [&] { sm::nitsche(space, volume); });
    check_refused("no normal", [&] { sm::nitsche_load(space, volume, sm::Point<2>()); });
    check_refused("no normal", [&] { sm::stokes_nitsche(spaces, volume, 1); });
    check_refused("no normal", [&] { sm::stokes_nitsche_load(spaces, volume, 1, sm::Point<2>()); });
    check_refused("no normal", [&] { sm::outflow(spaces, volume, 1); });
    check_refused("no normal", [&] {
      sm::transmission(sm::Material{space, 1}, sm::Material{space, 2}, volume);
    });
  }
  check_refused("interface_band", [&] { sm::multiplier_stabilisation(space, cut.inside()); });
}

TEST_CASE("a matrix can be integrated") {
  const auto moments = sm::integrate(sm::cut(cube<2>(8, -1, 1), sm::ball<2>(0.5)).inside(),
                                     [](const sm::Point<2>& x) { return sm::outer(x, x); });
  CHECK((moments - pi / 64 * sm::Tensor<2>::Identity()).maxAbs() < 1e-8);
}

TEST_CASE("the points that the library chooses may leave a field's mesh") {
  using Point = sm::Point<2>;
  const auto mesh = cube<2>(8);
  const auto plane = [](const Point& x) { return x.x() + x.y() - 0.97; };
  const auto phi = sm::interpolate(sm::Lagrange<2, 2>{sm::all_cells(mesh)}, plane);
  const auto u = sm::interpolate(sm::Lagrange<2, 2, 2>{sm::all_cells(mesh)}, Point{0.3, 1e-7});
  const auto carried = sm::carry(phi, [&](const Point& x, double) { return u(x); }, {0.1, 0.1});
  CHECK(sm::l2_error(carried, sm::on_cells(sm::all_cells(mesh)),
                     [&](Point x) { return plane(x) - 0.03 - 1e-8; }) < 1e-13);
  CHECK(sm::size_of(sm::cut(mesh, [&](const Point& x) { return phi(x); }).inside()) ==
        doctest::Approx(0.97 * 0.97 / 2).epsilon(1e-12));
  check_refused("outside", [&] { (void)u(Point{-1e-3, 0.5}); });
}
