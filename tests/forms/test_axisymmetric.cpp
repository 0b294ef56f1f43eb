#include "testing.hpp"

namespace revolving {

sm::Mesh<2> half_plane(double h) {
  return sm::axisymmetric(sm::box_mesh<2>({0, -1.2}, {1.2, 1.2}, h));
}

TEST_CASE("axisymmetric measures are those of the solid, also after refinement") {
  const auto mesh = half_plane(0.2);
  for (const auto& one : {mesh, sm::refine(mesh), sm::refine(sm::all_cells(mesh)),
                          sm::refine<2>(mesh, [](const auto&) { return 0.15; })}) {
    const auto ball = sm::cut(one, sm::ball<2>(0.93), {.order = 4});
    CHECK(sm::size_of(ball.inside()) ==
          doctest::Approx(4 * pi / 3 * std::pow(0.93, 3)).epsilon(1e-9));
    CHECK(sm::size_of(ball.interface()) == doctest::Approx(4 * pi * 0.93 * 0.93).epsilon(1e-9));
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(one))) == doctest::Approx(6 * pi * 1.44));
    CHECK(sm::axis_facets(one) == sm::boundary_facets(one, "xmin"));
  }
  const auto ring = sm::body_of_revolution(sm::ball<2>(0.2, {0.7, 0.3}), 2);
  CHECK(ring.mass == doctest::Approx(2 * 2 * pi * 0.7 * pi * 0.04).epsilon(1e-10));
  CHECK(ring.start.centre[1] == doctest::Approx(0.3));
  check_refused("half plane", [] { sm::axisymmetric(cube<2>(2, -1, 1)); });
}

TEST_CASE("the vector Laplacian in a ball converges in (r, z)") {
  // The gradient of the harmonic function exp(z) J₀(r).
  const auto exact = [](const sm::Point<2>& x) -> sm::Point<2> {
    const double r = std::abs(x[0]);
    return std::exp(x[1]) * sm::Point<2>{-std::cyl_bessel_j(1, r), std::cyl_bessel_j(0, r)};
  };
  std::vector<double> errors;
  for (const double h : {0.2, 0.1, 0.05}) {
    const auto mesh = half_plane(h);
    const auto cut = sm::cut(mesh, sm::ball<2>(0.93));
    const sm::Lagrange<2, 2, 2> space{cut.active_cells()};
    const auto lhs = sm::diffusion(space, cut.inside()) + sm::hoop_strain(space, cut.inside()) +
                     sm::nitsche(space, cut.interface()) + 0.1 * sm::ghost_penalty(space, cut) +
                     sm::mass(space, cut.inside());
    const auto rhs = sm::nitsche_load(space, cut.interface(), exact) +
                     sm::load(space, cut.inside(), sm::interpolate(space, exact));
    const auto u = sm::System<2>{mesh}.solve(space, lhs, rhs,
                                             {sm::dirichlet(space, sm::axis_facets(mesh)).only(0)});
    errors.push_back(sm::l2_error(u, cut.inside(), exact));
  }
  CHECK(order_of(errors) > 2.85);
}

}  // namespace revolving
