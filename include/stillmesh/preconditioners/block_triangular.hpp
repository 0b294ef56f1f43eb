#pragma once

#include <vector>

#include "stillmesh/preconditioners/flow_cycle.hpp"
#include "stillmesh/preconditioners/preconditioners.hpp"

namespace stillmesh {

/// A `Preconditioner` for a flow on `TaylorHood` elements, steady or not, with convection or
/// without. It has a multigrid cycle for the velocity and an approximate Schur complement for the
/// pressure, and reads viscosity, inertia and wind off the operator's cell matrices. Its work for
/// an unknown depends neither on the cut nor on the mesh size. It is not symmetric, so use `Gmres`.
template <int Dim>
class BlockTriangular {
 public:
  /// Sets it up. It throws `InputError` unless the operator is a flow's, with the velocity first.
  void update(const Operator<Dim>& a) {
    if (!detail::view_of(a).is_flow()) {
      detail::fail(
          "BlockTriangular got an operator that is no flow's: give it a velocity and then ",
          "a pressure of a lower order, without a border, or choose TwoLevel");
    }
    kept_.update(a, [](auto& cycle, const auto& view) { return cycle.update(view); });
  }
  /// One cycle for the residual r.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& r) const {
    return kept_.solve(r, [](auto& cycle, std::vector<double>& x, int /*width*/) {
      cycle.apply(std::vector<double>(x), x, {});
    });
  }

 private:
  detail::OnNodalVectors<Dim, detail::FlowCycle<Dim>> kept_;
};

}  // namespace stillmesh
