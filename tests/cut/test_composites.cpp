#include "poisson.hpp"
#include "solids.hpp"

namespace composites {

using Point = sm::Point<3>;

sm::Shape<3> rod(double radius, double from, double to) {
  return sm::cylinder(radius, {0, 0, from}, {0, 0, to});
}

TEST_CASE("surfaces that coincide, are parallel or touch give the right sizes") {
  struct Case {
    std::string name;
    sm::Shape<3> shape;
    double volume, area;
  };
  const auto pill = [](double r) { return sm::capsule<3>(r, {0, 0, -0.2}, {0, 0, 0.2}); };
  const auto upper = sm::half_space<3>({0, 0, 0.1}, {0, 0, -1});
  const auto globe = sm::ball<3>(0.5, {0, 0, 0.1});
  const auto across = sm::cylinder(0.4, {-0.6, 0, 0}, {0.6, 0, 0});
  const auto bend = sm::torus(0.4, 0.25) & sm::box<3>({0, 0, -1}, {1, 1, 1});
  const sm::Shape<3> tube = [](const Point& x) { return x[0] * x[0] + x[1] * x[1] - 0.16; };
  const sm::Shape<3> lid = [](const Point& x) { return x[2] - 0.1; };
  const std::vector<Case> cases{
      {"pipe", rod(0.4, 0, 0.6) - rod(0.39, 0, 0.6), 0.00474 * pi, 0.9638 * pi},
      {"coin", rod(0.4, 0.59, 0.6), 0.0016 * pi, 0.328 * pi},
      {"shaft", rod(0.5, -0.6, 0.1) | rod(0.3, 0.1, 0.6), 0.22 * pi, 1.5 * pi},
      {"rods", rod(0.4, -0.6, 0.2) | rod(0.4, -0.1, 0.6), 0.192 * pi, 1.28 * pi},
      {"hollow capsule", pill(0.5) - pill(0.4), (0.036 + 0.244 / 3) * pi, 2.36 * pi},
      {"halves", (globe & upper) | (globe - upper), pi / 6, pi},
      {"dome", rod(0.5, -0.4, 0.1) | globe, (0.125 + 1.0 / 12) * pi, 1.25 * pi},
      {"cup", rod(0.5, -0.6, 0.1) - globe, (0.175 - 1.0 / 12) * pi, 1.45 * pi},
      {"ball in a box", sm::box<3>({-0.5, -0.5, -0.4}, {0.5, 0.5, 0.6}) - globe, 1 - pi / 6,
       6 + pi},
      {"crossing", rod(0.4, -0.6, 0.6) & across, 16 * 0.064 / 3, 2.56},
      {"elbow", bend | sm::cylinder(0.25, {0.4, 0, 0}, {0.4, -0.5, 0}),
       0.0625 * pi * (0.2 * pi + 0.5), 0.5 * pi * (0.2 * pi + 0.5) + 0.125 * pi},
      {"lambda and rod", (tube & rod(0.6, 0, 0.3)) | rod(0.4, 0.1, 0.6), 0.096 * pi, 0.8 * pi},
      {"lambda and plane", (lid | upper) & globe, pi / 6, pi},
      {"lambda on a plane", lid & rod(0.4, -0.5, 0.1), 0.096 * pi, 0.8 * pi}};
  for (const Case& one : cases) {
    CAPTURE(one.name);
    const auto cut = sm::cut(cube<3>(6, -0.75, 0.75), one.shape, {.order = 3});
    CHECK(std::abs(sm::size_of(cut.inside()) / one.volume - 1) < 1e-6);
    CHECK(std::abs(sm::size_of(cut.interface()) / one.area - 1) < 1e-6);
    CHECK(cut.quadrature_error() == 0);
  }
}

TEST_CASE("flush faces keep their own labels") {
  const auto left = sm::box<2>({0.1, 0.1}, {0.43, 0.7}).labelled(1);
  const auto right = sm::box<2>({0.43, 0.1}, {0.9, 0.7}).labelled(2);
  const auto cut = sm::cut(cube<2>(4), left | right);
  CHECK(std::abs(sm::size_of(cut.interface({1})) - 1.26) < 1e-14);
  CHECK(std::abs(sm::size_of(cut.interface({2})) - 1.54) < 1e-14);
}

TEST_CASE("random unions and differences close up, and lose no piece") {
  // In 404, a tip pokes into a cell whose corners all have about the same value. In 843, a line of
  // the sweep would end where a surface touches a facet.
  for (const unsigned seed : {0U, 1U, 404U, 843U}) {
    CAPTURE(seed);
    const auto shape = solids::RandomSolid(seed)();
    const auto cut = sm::cut(cube<3>(16, -1, 1), shape, {.order = 3});
    CHECK(solids::closure_defect(cut) < 1e-6);
    CHECK(solids::sampling_defect(shape, sm::size_of(cut.inside()), 200'000) < 5);
  }
}

TEST_CASE("Poisson's problem in a solid with flush and coincident faces converges at order 4") {
  const auto shape =
      (sm::box<3>({-0.5, -0.4, -0.5}, {0.4, 0.4, 0}) | rod(0.4, -0.5, 0.4)) - rod(0.2, -0.5, 0.4);
  const auto exact = [](const Point& x) { return std::sin(2 * x[0] + x[1]) * std::exp(x[2]); };
  std::vector<double> errors;
  for (const int n : {6, 12}) {
    const auto cut = sm::cut(cube<3>(n, -0.75, 0.75), shape, {.order = 3});
    const sm::Lagrange<3, 3> space(cut.active_cells());
    const auto source = [&](const Point& x) { return 4 * exact(x); };
    const auto u = sm::System<3>(cut.mesh()).solve(poisson(space, cut, source, exact))[space];
    errors.push_back(sm::l2_norm(cut.inside(), [&](const auto& p) { return u(p) - exact(p.x); }));
  }
  MESSAGE("order ", order_of(errors));
  CHECK(order_of(errors) > 3.8);
}

}  // namespace composites
