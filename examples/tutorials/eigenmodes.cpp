// The lowest modes of −Δu = λ u in the unit disc, with u = 0 on its edge. usage: eigenmodes [H]

#include <Eigen/Eigenvalues>
#include <Eigen/SparseCholesky>
#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main(int argc, char** argv) {
  const double h = argc > 1 ? std::stod(argv[1]) : 0.1;
  const auto cut = sm::cut(sm::box_mesh<2>({-1.21, -1.21}, {1.21, 1.21}, h), sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto stiffness = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                         0.1 * sm::ghost_penalty(space, cut);
  const sm::Unknowns unknowns{space};
  const sm::SparseMatrix K = sm::assemble(unknowns, stiffness);
  const sm::SparseMatrix M = sm::assemble(unknowns, sm::mass(space, cut.inside()));

  const Eigen::SimplicialLDLT<sm::SparseMatrix> factor(K);
  Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> ritz;
  Eigen::MatrixXd X = Eigen::MatrixXd::Random(unknowns.size(), 12);
  for (int sweep = 0; sweep < 30; ++sweep) {  // inverse iteration on a subspace
    const Eigen::MatrixXd Y = factor.solve(M * X);
    X = Y * ritz.compute(Y.transpose() * (K * Y), Y.transpose() * (M * Y)).eigenvectors();
  }
  for (int i = 0; i < 6; ++i) std::cout << "λ " << sm::to_text(ritz.eigenvalues()[i]) << '\n';
  const auto mode = unknowns.field(space, X.col(3));
  sm::write_picture("out/eigenmodes/u.svg", cut, {"u", mode}, "The fourth mode of a disc");
}
