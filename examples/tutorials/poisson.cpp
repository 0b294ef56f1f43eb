// −Δu = 2 dim in the unit ball, with u = 1 on its surface. Compile with -DDIM=3 for 3D.

#include <iostream>
#include <stillmesh/forms.hpp>

#ifndef DIM
#define DIM 2
#endif

namespace sm = stillmesh;
using Point = sm::Point<DIM>;

int main() {
  const auto mesh = sm::box_mesh<DIM>(Point::Constant(-1.21), Point::Constant(1.21), 0.25);
  const auto cut = sm::cut(mesh, sm::ball<DIM>(1));
  const sm::Lagrange<DIM, 2> space{cut.active_cells()};

  const auto lhs = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                   0.1 * sm::ghost_penalty(space, cut);
  const auto rhs =
      sm::load(space, cut.inside(), 2.0 * DIM) + sm::nitsche_load(space, cut.interface(), 1.0);
  const auto u = sm::System<DIM>{mesh}.solve(space, lhs, rhs);

  const auto exact = [](const Point& x) { return 2 - x.squaredNorm(); };
  std::cout << "L2 error " << sm::l2_error(u, cut.inside(), exact) << '\n';
}
