#include <string>
#ifdef THEIRS
#include <Eigen/Cholesky>
#endif
#include <stillmesh/direct/dense_front.hpp>

#include "timing.hpp"

// A quarter of the unknowns are eliminated. Eigen gets the easier job, since it has no LDLᵀ in
// blocks.
int main() {
  for (const int n : {40, 100, 1000}) {
    const int k = n / 4;
    const auto fill = [n](auto&& a) {
      for (int j = 0; j < n; ++j) {
        for (int i = j; i < n; ++i) a(i, j) = i == j ? n : 0.5;
      }
    };
#ifdef THEIRS
    Eigen::MatrixXd a(n, n);
    report((std::to_string(n) + " rows").c_str(), [&](long /*call*/) {
      a.triangularView<Eigen::Lower>().setZero();
      fill(a);
      Eigen::Ref<Eigen::MatrixXd> head = a.topLeftCorner(k, k);
      const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(head);
      factor.matrixU().solveInPlace<Eigen::OnTheRight>(a.bottomLeftCorner(n - k, k));
      a.bottomRightCorner(n - k, n - k)
          .selfadjointView<Eigen::Lower>()
          .rankUpdate(a.bottomLeftCorner(n - k, k), -1);
      return a(n - 1, n - 1);
    });
#else
    stillmesh::detail::DenseFront a;
    report((std::to_string(n) + " rows").c_str(), [&](long /*call*/) {
      a.reset(n, 1);
      fill(a.half(0));
      a.eliminate(k);
      return a.half(0)(n - 1, n - 1);
    });
#endif
  }
}
