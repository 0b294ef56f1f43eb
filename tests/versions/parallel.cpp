// A Stokes flow that the elements hold exactly, on a partitioned mesh, with both of PETSc's
// solvers.

#include <iostream>
#include <stillmesh/forms.hpp>
#include <stillmesh/forms/flow_forms.hpp>
#include <stillmesh/petsc.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main(int argc, char** argv) try {
  double worst = 0;
  sm::petsc::run(argc, argv, [&](const sm::Ranks& ranks) {
    const auto mesh = sm::petsc::distribute<2>(
        ranks, [] { return sm::box_mesh<2>({-1.2, -1.2}, {1.2, 1.2}, 0.1); });
    const auto cut = sm::cut(mesh, sm::ball<2>(0.97));
    const sm::TaylorHood<2, 2> spaces(cut);
    const auto exact = [](const Point& x) { return Point{1 - x.y() * x.y(), 0}; };
    const sm::Problem<2> problem{spaces.velocity * spaces.pressure,
                                 sm::stokes(spaces, cut.inside(), 1) +
                                     sm::stokes_nitsche(spaces, cut.interface(), 1) +
                                     sm::stokes_ghost_penalty(spaces, cut, 1),
                                 sm::stokes_nitsche_load(spaces, cut.interface(), 1, exact)};
    for (const bool direct : {false, true}) {
      sm::System<2> system{mesh, sm::petsc::solver<2>({.direct = direct})};
      worst = std::max(worst,
                       sm::l2_error(system.solve(problem)[spaces.velocity], cut.inside(), exact));
    }
    ranks.on_first([&] {
      std::cout << "the velocity's error is " << worst << " on " << ranks.size() << " ranks\n";
    });
  });
  return worst < 1e-5 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
