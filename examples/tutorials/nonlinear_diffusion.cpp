// −div((1 + u²) ∇u) = f in the unit disc, with u = 0 on its edge, by Newton's method.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main() {
  const auto exact = [](Point x) { return 1 - x.squaredNorm(); };
  const auto f = [&](Point x) { return 4 - 8 * exact(x) + 12 * exact(x) * exact(x); };

  const auto mesh = sm::box_mesh<2>({-1.21, -1.21}, {1.21, 1.21}, 0.125);
  const auto cut = sm::cut(mesh, sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  sm::System<2> system{mesh};

  const auto form = sm::nonlinear(space, cut.inside(), [](double u, auto slope, auto v, auto) {
    return (1 + u * u) * dot(slope, grad(v));
  });
  const auto lhs = sm::nitsche(space, cut.interface()) + 0.1 * sm::ghost_penalty(space, cut);
  const auto rhs = sm::load(space, cut.inside(), f);
  const auto guess = sm::interpolate(space, 0.0);
  const auto [u, iterations] = sm::newton(system, form, {space, lhs, rhs}, guess);

  std::cout << "iterations " << iterations << '\n';
  std::cout << "L2 error " << sm::l2_error(u, cut.inside(), exact) << '\n';
  sm::write_picture("out/nonlinear_diffusion/u.svg", cut, {"u", u}, "Nonlinear diffusion");
}
