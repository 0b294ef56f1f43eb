// The Poisson tutorial on MPI: ./run mpi 2 parallel_poisson [PETSc's options]

#include <iostream>
#include <stillmesh/forms.hpp>
#include <stillmesh/petsc.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main(int argc, char** argv) try {
  sm::petsc::run(argc, argv, [](const sm::Ranks& ranks) {
    const auto mesh = sm::petsc::box_mesh<2>(ranks, {-1.21, -1.21}, {1.21, 1.21}, 0.05);
    sm::System<2> system{mesh, sm::petsc::solver<2>()};

    const auto cut = sm::cut(mesh, sm::ball<2>(1));
    const sm::Lagrange<2, 2> space{cut.active_cells()};
    const auto lhs = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                     0.1 * sm::ghost_penalty(space, cut);
    const auto rhs =
        sm::load(space, cut.inside(), 4.0) + sm::nitsche_load(space, cut.interface(), 1.0);
    const auto u = system.solve(space, lhs, rhs);

    const auto exact = [](const Point& x) { return 2 - x.squaredNorm(); };
    const double error = sm::l2_error(u, cut.inside(), exact);
    ranks.on_first([&] { std::cout << "L2 error " << error << '\n'; });
  });
} catch (const std::exception& error) {
  std::cerr << "parallel_poisson: " << error.what() << '\n';
  return 1;
}
