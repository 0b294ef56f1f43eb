#include "testing.hpp"

TEST_CASE_TEMPLATE("Gauss rules integrate monomials exactly", D, Int<1>, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  for (int degree = 0; degree <= 14; ++degree) {
    for (int a = 0; a <= degree; ++a) {
      double sum = 0;
      for (const auto& point : sm::gauss_rule<dim>(degree)) {
        REQUIRE(point.weight > 0);
        sum += point.weight * std::pow(point.at[0], a) * std::pow(point.at[dim], degree - a);
      }
      const double exact = std::tgamma(dim + 1) * std::tgamma(a + 1) * std::tgamma(degree - a + 1) /
                           std::tgamma(degree + dim + 1);
      CHECK(std::abs(sum / exact - 1) < 1e-13);
    }
  }
}

TEST_CASE_TEMPLATE("a Lagrange basis reproduces polynomials, also outside its cell", Basis,
                   sm::LagrangeBasis<2, 1>, sm::LagrangeBasis<2, 4>, sm::LagrangeBasis<3, 2>,
                   sm::LagrangeBasis<3, 3>, sm::LagrangeBasis<3, 4>) {
  constexpr int dim = Basis::lattice[0].size() - 1;
  constexpr int order = Basis::lattice[0][0];
  const auto mesh = cube<dim>(1);
  sm::Point<dim> slope = sm::Point<dim>::Constant(0.7);
  slope[0] = -0.4;
  const sm::Point<dim> x = sm::Point<dim>::Constant(1.3) - slope;
  const auto at = mesh.geometry(1).barycentric(x);
  double value = 0;
  sm::Point<dim> gradient;
  for (int i = 0; i < Basis::size; ++i) {
    const double nodal = std::pow(1 + slope.dot(mesh.corners(1) * Basis::node(i)), order);
    value += nodal * Basis::values(at)[i];
    for (int axis = 0; axis < dim; ++axis)
      gradient[axis] += nodal * Basis::gradients(at, mesh.geometry(1).slopes)[axis][i];
  }
  CHECK(std::abs(value - std::pow(1 + slope.dot(x), order)) < 1e-11);
  CHECK((gradient - order * std::pow(1 + slope.dot(x), order - 1) * slope).norm() < 1e-10);
}
