#include <stillmesh/core/dense.hpp>
#include <string>
#ifdef THEIRS
#include <Eigen/LU>
#endif

#include "timing.hpp"

int main() {
  for (const int n : {3, 30, 300, 1500}) {
    stillmesh::detail::Dense a(n, n);
    for (int k = 0; k < n * n; ++k) a(k / n, k % n) = 1.0 / (1 + k / n + k % n) + (k / n == k % n);
    report((std::to_string(n) + " rows").c_str(), [&](long /*call*/) -> double {
#ifdef THEIRS
      const Eigen::PartialPivLU<Eigen::MatrixXd> lu(Eigen::Map<Eigen::MatrixXd>(&a(0, 0), n, n));
      return lu.solve(Eigen::VectorXd::Ones(n)).eval()[0];
#else
      return solve_dense(a, {n, 1, 1})(0, 0);
#endif
    });
  }
}
