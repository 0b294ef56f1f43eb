#include "testing.hpp"

TEST_CASE("a field has values and gradients where its cells are, and can be extended") {
  const auto mesh = cube<2>(16, -1, 1);
  const auto f = [](const sm::Point<2>& x) { return x[0] * x[1] + x[0] * x[0]; };
  const auto cells = [&](double radius) {
    return sm::cut(mesh, sm::ball<2>(radius)).active_cells();
  };
  const auto u = sm::interpolate(sm::Lagrange<2, 2>{cells(0.4)}, f);
  CHECK(u(sm::Point<2>{0.1, 0.2}) == doctest::Approx(0.03));
  CHECK((u.gradient(sm::Point<2>{0.1, 0.2}) - sm::Point<2>{0.4, 0.1}).norm() < 1e-13);
  check_refused("0 components", [&] { sm::Space<2>{cells(0.5), 1, 0}; });
  check_refused("outside", [&] { u(sm::Point<2>{0.9, 0.9}); });
  check_refused("no values in cell", [&] { sm::l2_norm(sm::on_cells(cells(0.5)), u); });

  CHECK(sm::l2_error(sm::extend(u, cells(0.48)), sm::on_cells(cells(0.48)), f) < 1e-13);
  const auto far = sm::extend(u, sm::all_cells(mesh));
  CHECK(std::abs(far(sm::Point<2>{0.95, 0.95})) < f({0.6, 0.6}));
  sm::CellSet<2> corner(mesh);
  corner.insert(0);
  CHECK(sm::extend(u, corner).space().cells().contains(0));
}

TEST_CASE("the transfer between isoparametric maps keeps the order") {
  const auto f = [](const sm::Point<2>& x) { return std::sin(2 * x[0] + x[1]); };
  std::vector<double> errors;
  for (const int n : {10, 20, 40}) {
    const auto mesh = cube<2>(n, -1, 1);
    const sm::CutOptions options{.order = 3, .strip = 0.2, .geometry = sm::Geometry::isoparametric};
    const auto before = sm::cut(mesh, sm::ball<2>(0.53), options);
    const auto after = sm::cut(mesh, sm::ball<2>(0.53, {0.1, 0.03}), options);
    const auto u = sm::interpolate(sm::Lagrange<2, 3>{before.active_cells()}, f);
    errors.push_back(sm::l2_error(sm::extend(u, after.domain_cells()), after.inside(), f));
  }
  CHECK(order_of(errors) > 3.75);
}
