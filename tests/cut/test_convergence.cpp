#include "testing.hpp"

namespace {

/// Saye's ellipse x² + 4y² < 1 and ellipsoid x² + 4y² + 9z² < 1: the errors of volume and surface.
template <int Dim>
std::array<double, 2> ellipsoid_errors(int cells, int order, sm::Geometry geometry) {
  const auto phi = [](const sm::Point<Dim>& x) {
    double sum = -1;
    for (int i = 0; i < Dim; ++i) sum += (i + 1) * (i + 1) * x[i] * x[i];
    return sum;
  };
  const auto cut =
      sm::cut(cube<Dim>(cells, -1.1, 1.1), phi, {.order = order, .geometry = geometry});
  return {sm::size_of(cut.inside()) - (Dim == 2 ? pi / 2 : 2 * pi / 9),
          sm::size_of(cut.interface()) - (Dim == 2 ? 4.844224110273838 : 4.400809564664970)};
}

template <int Dim>
void check_order(int order, sm::Geometry geometry, const std::vector<int>& meshes,
                 double expected) {
  std::array<std::vector<double>, 2> errors;
  for (const int cells : meshes) {
    const auto both = ellipsoid_errors<Dim>(cells, order, geometry);
    for (int i = 0; i < 2; ++i) errors[i].push_back(both[i]);
  }
  MESSAGE(Dim, "D, geometry ", static_cast<int>(geometry), ", k = ", order, ": orders ",
          order_of(errors[0]), " ", order_of(errors[1]), ", finest errors ", errors[0].back(), " ",
          errors[1].back());
  // Errors at the level of rounding have no order to show.
  for (const auto& series : errors)
    CHECK((order_of(series) > expected - 0.25 || std::abs(series.back()) < 1e-13));
}

}  // namespace

TEST_CASE(
    "volume and surface converge at order k + 1 in both curved modes, and 2 in the linear one") {
  check_order<2>(2, sm::Geometry::linear, {16, 32, 64, 128}, 2);
  check_order<3>(2, sm::Geometry::linear, {16, 32}, 2);
  for (int k = 2; k <= 4; ++k) {
    check_order<2>(k, sm::Geometry::isoparametric, {16, 32, 64, 128}, k + 1);
    check_order<3>(k, sm::Geometry::isoparametric, {8, 16, 32}, k + 1);
    check_order<2>(k, sm::Geometry::curved, {8, 16, 32, 64}, k + 1);
    check_order<3>(k, sm::Geometry::curved, {8, 16, 32}, k + 1);
  }
}

TEST_CASE(
    "curved geometry reaches 1e-12 in 2D and 1e-10 in 3D, and copes with one square or cube") {
  for (const double error : ellipsoid_errors<2>(16, 4, sm::Geometry::curved))
    CHECK(std::abs(error) < 1e-12);
  for (const double error : ellipsoid_errors<3>(16, 4, sm::Geometry::curved))
    CHECK(std::abs(error) < 1e-10);
  for (const double error : ellipsoid_errors<2>(1, 3, sm::Geometry::curved))
    CHECK(std::abs(error) < 1e-7);
  for (const double error : ellipsoid_errors<3>(1, 3, sm::Geometry::curved))
    CHECK(std::abs(error) < 1e-4);
}

TEST_CASE("a torus and an annulus have their volume and surface, and obey the divergence theorem") {
  const auto ring = sm::cut(cube<3>(8, -2, 2), sm::torus(1, 0.6), {.order = 3});
  CHECK(std::abs(sm::size_of(ring.inside()) - 0.72 * pi * pi) < 1e-6);
  CHECK(std::abs(sm::size_of(ring.interface()) - 2.4 * pi * pi) < 1e-5);
  CHECK(std::abs(sm::integrate(ring.interface(), [](const auto& p) { return p.x.dot(p.normal); }) -
                 2.16 * pi * pi) < 1e-5);

  // Its gradient jumps midway, and has no direction at the vertex in the centre.
  const auto phi = [](const sm::Point<2>& x) { return std::abs(x.norm() - 0.5) - 0.25; };
  const auto annulus = sm::cut(cube<2>(16, -1, 1), phi, {.order = 4, .strip = 0.3});
  CHECK(std::abs(sm::size_of(annulus.inside()) - pi / 2) < 1e-9);
  CHECK(std::abs(sm::size_of(annulus.interface()) - 2 * pi) < 1e-8);
  CHECK(std::abs(sm::size_of(annulus.complement().inside()) - (4 - pi / 2)) < 1e-9);
}
