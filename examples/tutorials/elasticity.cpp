// Linear elasticity in a box that the mesh does not fit, with the displacement g on its surface.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main() {
  const double mu = 1;
  const double lambda = 3;
  const auto g = [](Point x) { return Point{x[0] * x[1], x[0] * x[0]}; };
  const Point f{0, -3 * mu - lambda};  // makes g the solution

  const auto mesh = sm::box_mesh<2>({-1, -1}, {1, 1}, 0.125);
  const auto cut = sm::cut(mesh, sm::box<2>({-0.8, -0.7}, {0.6, 0.9}));
  const sm::Lagrange<2, 2, 2> space{cut.active_cells()};

  const auto stress = [=](auto u) {
    return 2 * mu * sym_grad(u) + lambda * div(u) * sm::Tensor<2>::Identity();
  };
  const double penalty = (2 * mu + lambda) * sm::nitsche_penalty(2);
  const auto bulk = sm::integral(space, cut.inside(),
                                 [=](auto u, auto v, auto) { return dot(stress(u), grad(v)); });
  const auto wall = sm::integral(space, cut.interface(), [=](auto u, auto v, auto p) {
    return dot(penalty / (2 * p.h) * u - stress(u) * p.normal, v);
  });
  const auto given = sm::integral(space, cut.interface(), [=](auto v, auto p) {
    return dot(penalty / p.h * v - stress(v) * p.normal, g(p.x));
  });
  const auto lhs =
      bulk + sm::plus_transpose(wall) + 0.1 * (2 * mu + lambda) * sm::ghost_penalty(space, cut);
  const auto u = sm::System<2>{mesh}.solve(space, lhs, sm::load(space, cut.inside(), f) + given);

  std::cout << "L2 error " << sm::l2_error(u, cut.inside(), g) << '\n';
  sm::write_picture("out/elasticity/u.svg", cut, {"u", u}, "The displacement");
}
