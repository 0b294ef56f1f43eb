#include <stillmesh/stillmesh.hpp>
#ifdef THEIRS
#include <Eigen/IterativeLinearSolvers>
#endif

#include "timing.hpp"

namespace sm = stillmesh;

int main() {
  const auto cut =
      sm::cut(sm::box_mesh<3>({0, 0, 0}, {1, 1, 1}, 0.05), ~sm::ball<3>(0.1, {0.5, 0.5, 0.5}));
  const sm::Lagrange<3, 2> space{cut.active_cells()};
  const sm::Operator<3> a(sm::Unknowns{space}, sm::diffusion(space, cut.inside()) +
                                                   sm::nitsche(space, cut.interface()) +
                                                   0.1 * sm::ghost_penalty(space, cut));
#ifdef THEIRS
  using Cg = sm::EigenKrylov<Eigen::ConjugateGradient<sm::SparseMatrix>>;
  sm::Solver<3> solver(sm::solver<3, sm::TwoLevel<3>>(Cg{}));
#else
  sm::Solver<3> solver(sm::iterative_solver<3>());
#endif
  solver.update(a);
  const Eigen::VectorXd b = sm::assemble(a, sm::load(space, cut.inside(), 1.0));
  report("Poisson around a ball", [&](long /*call*/) {
    Eigen::VectorXd x;
    return solver.solve(b, x).residual;
  });
}
