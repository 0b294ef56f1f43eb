#include <stillmesh/element/simplex.hpp>
#ifdef THEIRS
#include <Eigen/LU>
#endif

#include "timing.hpp"

int main() {
  report("3 × 3", [](long call) {
    const stillmesh::Vector<3> v{1, 2, static_cast<double>(call)};
    const stillmesh::Tensor<3> a = stillmesh::Tensor<3>::Identity() + outer(v, v / 9);
#ifdef THEIRS
    const stillmesh::Tensor<3> inverse = Eigen::Matrix3d(a).inverse();
#else
    const stillmesh::Tensor<3> inverse = stillmesh::detail::cofactors(a) / stillmesh::detail::determinant(a);
#endif
    return dot(inverse, inverse);
  });
}
