#include "testing.hpp"

TEST_CASE("points and tensors convert to and from Eigen's") {
  using Point = sm::Point<2>;
  const Eigen::Vector2d a(1, 2);
  const Eigen::Matrix2d m{{1, 2}, {3, 4}};
  const Point x = m * a;
  const sm::Tensor<2> t = m;
  CHECK((x == Point{5, 11} && t(0, 1) == 2 && t * a == x && m * Point(a) == x));
  CHECK((m * t == sm::Tensor<2>(m * m) && t * m == t * t && t + m == 2 * t));
  CHECK((x - a == Point{4, 9} && a - x == Point{-4, -9} && sm::dot(a, x) == 27));
  Eigen::Vector2d y = x;
  const Eigen::VectorXd longer = x;
  const Eigen::Matrix2d back(t);
  CHECK((y == m * a && longer == y && back == m && Point(longer) == x));
  y = Point{7, 8};
  CHECK(y[1] == 8);
  check_refused("3 entries", [] { (void)Point(Eigen::VectorXd::Zero(3)); });
  check_refused("3 rows", [] { (void)sm::Tensor<2>(Eigen::MatrixXd::Zero(3, 2)); });

  // A matrix is still made from its columns, in each way that an aggregate is.
  const Point first{1, 3};
  const Point second{2, 4};
  CHECK((t == sm::Tensor<2>{first, second} && t == sm::Tensor<2>{{first, second}}));
  CHECK((t == sm::Tensor<2>{first, {2, 4}} && t == sm::Tensor<2>{{{{1, 3}, {2, 4}}}}));
  CHECK((sm::Matrix<2, 1>{{first}}.col(0) == first && sm::Tensor<2>{first}.col(1).isZero()));
  const sm::Tensor<2> one = {first};
  CHECK((t == sm::Tensor<2>({first, second}) && one == sm::Tensor<2>{Eigen::Vector2d(1, 3)}));
  CHECK(sm::Matrix<2, 5>{first, first, first, first, {2, 4}}.col(4) == second);
  check_refused("3 columns", [&] { (void)sm::Tensor<2>{first, first, first}; });
}

TEST_CASE("a problem written in Eigen's types has its exact solution") {
  using V = Eigen::Vector2d;
  const V wind(1, 2);
  const Eigen::Matrix2d k{{2, 1}, {1, 3}};
  const auto mesh = sm::box_mesh<2>(V(-1, -1), V(1, 1), 0.25);
  const auto cut = sm::cut(mesh, [](const V& x) { return x.squaredNorm() - 0.5; });
  const auto exact = [](const V& x) { return x.x() * x.y(); };
  const auto slope = [](const V& x) { return V(x.y(), x.x()); };
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto lhs = sm::integral(space, cut.inside(),
                                [&](auto u, auto v, auto) {
                                  return dot(k * grad(u), grad(v)) + dot(wind, grad(u)) * v +
                                         dot(u * wind - wind * u, grad(v)) +
                                         derivative(u, wind) * v + u * v;
                                }) -
                   sm::convection(space, cut.inside(), wind) + sm::ghost_penalty(space, cut);
  const auto rhs =
      sm::load(space, cut.inside(), [&](const V& x) { return wind.dot(slope(x)) + exact(x) - 2; }) +
      sm::integral(space, cut.interface(),
                   [&](auto v, const auto& p) { return sm::dot(k * slope(p.x), p.normal) * v; });
  const auto u = sm::System<2>(mesh).solve(space, lhs, rhs);
  CHECK(sm::gradient_error(u, cut.inside(), slope) < 1e-4);
  const V gradient = u.gradient(V(0.1, 0.2));
  CHECK((gradient - V(0.2, 0.1)).norm() < 1e-4);

  const sm::Lagrange<2, 2, 2> vectors{cut.active_cells()};
  CHECK(sm::l2_error(sm::interpolate(vectors, slope), cut.inside(), slope) < 1e-14);
  CHECK(sm::dirichlet(vectors, cut.ghost_facets(), wind).values[1] == 2);
  const V total = sm::integrate(cut.inside(), [&](const V& x) -> V { return x + wind; });
  CHECK((total - pi / 2 * wind).norm() < 1e-6);
  CHECK(std::abs(sm::assemble(sm::load(vectors, cut.inside(), wind)).sum() - 1.5 * pi) < 1e-6);
  CHECK(sm::assemble({space, lhs}).rows() == space.unknown_count());
}
