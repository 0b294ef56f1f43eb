#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/core/sparse_solver.hpp"

namespace stillmesh::detail {

/// What the last steps of a descent have shown of the curvature that an approximate Jacobian
/// lacks: Nocedal's limited-memory BFGS.
class Secants {
 public:
  using Values = std::vector<double>;

  /// A step has changed the residual by `answer`.
  void remember(Values step, Values answer) {
    const double curvature = dot(step, answer);
    if (!(curvature > 0)) return pairs_.clear();
    if (pairs_.size() == 8) pairs_.erase(pairs_.begin());
    pairs_.push_back({std::move(step), std::move(answer), curvature});
  }

  /// Newton's step for the corrected Jacobian.
  [[nodiscard]] Values step(const SparseSolver& jacobian, Values residual) const {
    const int n = count(residual);
    Values shares(pairs_.size());
    for (int j = count(pairs_) - 1; j >= 0; --j) {
      shares[j] = dot(pairs_[j].step, residual) / pairs_[j].curvature;
      subtract_row(residual.data(), pairs_[j].answer.data(), shares[j], n);
    }
    Values change = std::move(residual);
    for (double& value : change) value = -value;
    jacobian.solve(change);
    for (int j = 0; j < count(pairs_); ++j) {
      const double share = shares[j] + dot(pairs_[j].answer, change) / pairs_[j].curvature;
      subtract_row(change.data(), pairs_[j].step.data(), share, n);
    }
    return change;
  }

  static double dot(const Values& a, const Values& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }

 private:
  struct Pair {
    Values step, answer;
    double curvature;
  };
  std::vector<Pair> pairs_;
};

}  // namespace stillmesh::detail
