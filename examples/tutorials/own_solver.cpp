// A linear solver of one's own, on Eigen's matrices: conjugate gradients with Jacobi's scaling.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

struct ConjugateGradients {
  sm::SparseMatrix a;
  sm::Series* log = nullptr;
  bool converged = true;

  void compute(const sm::SparseMatrix& matrix) { a = matrix; }
  [[nodiscard]] Eigen::ComputationInfo info() const {
    return converged ? Eigen::Success : Eigen::NoConvergence;
  }

  Eigen::VectorXd solve(const Eigen::VectorXd& b) {
    const Eigen::VectorXd diagonal = a.diagonal();
    Eigen::VectorXd x = 0 * b;
    Eigen::VectorXd residual = b;
    Eigen::VectorXd direction = x;
    double before = 1;
    for (int iteration = 1; iteration <= 5000; ++iteration) {
      const double now = residual.dot(residual.cwiseQuotient(diagonal));
      direction = residual.cwiseQuotient(diagonal) + now / before * direction;
      const Eigen::VectorXd image = a * direction;
      x += now / direction.dot(image) * direction;
      residual -= now / direction.dot(image) * image;
      before = now;
      log->x.push_back(iteration);
      log->y.push_back(std::log10(residual.norm() / b.norm()));
      converged = log->y.back() < -12;
      if (converged) break;
    }
    return x;
  }
};

int main() {
  const auto mesh = sm::box_mesh<2>({-1.21, -1.21}, {1.21, 1.21}, 0.1);
  const auto cut = sm::cut(mesh, sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto lhs = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                   0.1 * sm::ghost_penalty(space, cut);

  sm::Series log;
  sm::System<2> system{mesh, sm::solver<2, ConjugateGradients>([&](auto& own) { own.log = &log; })};
  const auto u = system.solve(space, lhs, sm::load(space, cut.inside(), 4.0));

  std::cout << "L2 error "
            << sm::l2_error(u, cut.inside(), [](sm::Point<2> x) { return 1 - x.squaredNorm(); })
            << '\n';
  sm::write_plots("out/own_solver/residual.svg",
                  {{"Conjugate gradients", "iteration", "log₁₀ of the residual", {log}}});
}
