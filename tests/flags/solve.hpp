#pragma once

#include <functional>
#include <stillmesh/forms.hpp>

/// Solves −Δu = f in the unit disc. Each file has its own copy, with its own flags.
static double solve_for_middle(const std::function<double(const stillmesh::Point<2>&)>& f) {
  namespace sm = stillmesh;
  const auto mesh = sm::box_mesh<2>({-1.2, -1.2}, {1.2, 1.2}, 0.05);
  const auto cut = sm::cut(mesh, sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto lhs = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                   0.1 * sm::ghost_penalty(space, cut);
  return sm::System<2>(mesh).solve(space, lhs, sm::load(space, cut.inside(), f))(sm::Point<2>());
}

double solve_with_all_flags();
