#include "testing.hpp"

TEST_CASE_TEMPLATE("a level set that a vortex winds up and back returns, also if it is redistanced",
                   K, Int<2>, Int<3>) {
  const auto disc = sm::ball<2>(0.2, {0.5, 0.7});
  const auto vortex = [](sm::Point<2> x, double t) {
    return std::cos(2 * pi * t) *
           sm::Point<2>{-std::pow(std::sin(pi * x[0]), 2) * std::sin(2 * pi * x[1]),
                        std::pow(std::sin(pi * x[1]), 2) * std::sin(2 * pi * x[0])};
  };
  for (const bool renew : {false, true}) {
    std::vector<double> errors;
    for (const int n : {12, 24, 48}) {
      const auto mesh = cube<2>(n);
      auto phi = sm::interpolate(sm::Lagrange<2, K::value>{sm::all_cells(mesh)}, disc);
      for (const sm::Step& step : sm::uniform_steps(0, 0.5, 1.5 / n)) {
        phi = sm::carry(phi, vortex, step);
        if (renew && std::abs(step.time - 0.25) < 1e-9)
          phi = sm::redistance(phi.space(), sm::cut(mesh, phi));
      }
      errors.push_back(
          sm::l2_norm(sm::cut(mesh, phi).interface(), [&](const auto& p) { return disc(p.x); }));
    }
    MESSAGE("error ", errors.back(), ", order ", order_of(errors));
    CHECK(order_of(errors) > K::value - 0.25);
  }
}

TEST_CASE_TEMPLATE("redistancing gives the distance, near and far", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto ball = sm::ball<dim>(0.3, sm::Point<dim>::Constant(0.47));
  const auto mesh = cube<dim>(6);
  const sm::Lagrange<dim, 1> space{sm::all_cells(mesh)};
  const auto steep = [&](const sm::Point<dim>& x) { return 1e4 * std::exp(3 * x[0]) * ball(x); };
  const auto difference =
      sm::redistance(space, sm::cut(mesh, steep)) - sm::interpolate(space, ball);
  for (const double value : difference.values()) CHECK(std::abs(value) < 1e-7);
  check_refused("no interface",
                [&] { sm::redistance(space, sm::cut(mesh, [](auto) { return 1.0; })); });
}

TEST_CASE("a level set is carried through a periodic seam") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.05, {true, false});
  auto phi = sm::interpolate(sm::Lagrange<2, 3>{sm::all_cells(mesh)},
                             sm::tiled(mesh, sm::ball<2>(0.2, {0.5, 0.5})));
  phi = sm::carry(phi, [](auto, double) { return sm::Point<2>{1, 0}; }, {0.43, 0.43});
  phi = sm::redistance(phi.space(), sm::cut(mesh, phi));
  CHECK(std::abs(phi(sm::Point<2>{0.2, 0.5}) - 0.07) < 1e-4);
}
