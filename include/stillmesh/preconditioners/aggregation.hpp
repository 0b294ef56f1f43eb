#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "stillmesh/preconditioners/sparse_rows.hpp"

// The algebraic parts of a multigrid method, for scalar matrices that nearly annihilate constants.
namespace stillmesh::detail {

inline std::vector<double> diagonal_of(const SparseRows<>& a) {
  std::vector<double> diagonal(a.rows());
  for_rows(a.rows(), [&](int i, int /*thread*/) {
    a.visit(i, [&](int j, double value) { diagonal[i] += j == i ? value : 0; });
  });
  return diagonal;
}

/// Groups each row with its strong neighbours, and returns the number of groups. A row without any
/// gets −1: the sweeps alone solve it.
inline int aggregate(const SparseRows<>& strong, std::vector<int>& groups) {
  groups.assign(strong.rows(), -1);
  int size = 0;
  for (int i = 0; i < strong.rows(); ++i) {
    bool is_free = groups[i] < 0 && strong[i].size > 0;
    strong.visit(i, [&](int j, double /*weight*/) { is_free = is_free && groups[j] < 0; });
    if (!is_free) continue;
    strong.visit(i, [&](int j, double /*weight*/) { groups[j] = size; });
    groups[i] = size++;
  }
  const std::vector<int> cores = groups;
  for (int i = 0; i < strong.rows(); ++i) {
    double most = 0;
    strong.visit(i, [&](int j, double weight) {
      if (cores[i] >= 0 || cores[j] < 0 || weight <= most) return;
      most = weight;
      groups[i] = cores[j];
    });
  }
  return size;
}

/// The prolongation of smoothed aggregation (Vaněk, Mandel and Brezina 1996), for a symmetric
/// matrix. Only negative entries count as strong, so all weights are positive, also under a ghost
/// penalty.
inline void smoothed_aggregates(const SparseRows<>& a, SparseRows<>& prolongation) {
  const std::vector<double> diagonal = diagonal_of(a);
  std::vector<double> totals(a.rows());
  SparseRows<> strong;
  strong.assign(a.rows(), 0, [&](int i, RowBuilder<double>& row) {
    double sum = 0;
    double least = 0;
    a.visit(i, [&](int /*j*/, double value) {
      sum += value;
      least = std::min(least, value);
    });
    totals[i] = std::max(sum, 0.0);
    a.visit(i, [&](int j, double value) {
      if (value >= 0.1 * least || value * value < 1e-4 * diagonal[i] * diagonal[j]) return;
      if (j == i || sum > 0.5 * diagonal[i]) return;
      row.push(j, -value);
      totals[i] -= value;
    });
  });
  std::vector<int> groups;
  const int size = aggregate(strong, groups);
  prolongation.assign(a.rows(), size, [&](int i, RowBuilder<double>& row) {
    constexpr double damping = 2.0 / 3;
    if (groups[i] >= 0) row[groups[i]] += 1 - damping;
    strong.visit(i, [&](int j, double weight) {
      if (groups[j] >= 0) row[groups[j]] += damping * weight / totals[i];
    });
  });
}

/// Takes a matrix apart for a cycle that bears convection. Where the skew part outweighs the
/// diagonal, Gauss–Seidel sweeps diverge. They then get diffusion along each entry, as in Kuzmin's
/// discrete upwinding, and a larger diagonal. Either alone would have to be so strong that it costs
/// iterations.
class Upwinding {
 public:
  /// For `stabilised` on the given elements. With a third of it, sweeps diverge in a steady wake.
  static constexpr double finest_share = 0.45;

  explicit Upwinding(const SparseRows<>& a) : a_(&a), least_(a.rows()), shares_(a.rows()) {
    transposed_.assign_transpose(a);
    combine(-1, skew_);
    const std::vector<double> diagonal = diagonal_of(a);
    for_rows(a.rows(), [&](int i, int /*thread*/) {
      double sum = 0;
      skew_.visit(i, [&](int /*j*/, double value) { sum += std::abs(value); });
      least_[i] = sum / 2;
      shares_[i] = sum > 0.3 * diagonal[i] ? 1 - 0.3 * diagonal[i] / sum : 0;
    });
  }

  /// For `Sweeps::update`.
  [[nodiscard]] const std::vector<double>& least_diagonal() const { return least_; }

  [[nodiscard]] SparseRows<> symmetric_part() const {
    SparseRows<> part;
    combine(1, part);
    return part;
  }

  /// With at most this share of the diffusion that cancels the downwind entries.
  [[nodiscard]] SparseRows<> stabilised(double share) const {
    SparseRows<> result;
    result.assign(a_->rows(), a_->rows(), [&](int i, RowBuilder<double>& row) {
      a_->visit(i, [&](int j, double value) { row[j] += value; });
      skew_.visit(i, [&](int j, double value) {
        const double diffusion = share * std::max(shares_[i], shares_[j]) * std::abs(value);
        row[j] -= diffusion;
        row[i] += diffusion;
      });
    });
    return result;
  }

 private:
  void combine(double sign, SparseRows<>& result) const {
    result.assign(a_->rows(), a_->rows(), [&](int i, RowBuilder<double>& row) {
      a_->visit(i, [&](int j, double value) { row[j] += value / 2; });
      transposed_.visit(i, [&](int j, double value) { row[j] += sign * value / 2; });
    });
  }

  const SparseRows<>* a_;
  SparseRows<> transposed_, skew_;
  std::vector<double> least_, shares_;
};

}  // namespace stillmesh::detail
