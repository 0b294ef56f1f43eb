#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/core/eigen.hpp"
#include "stillmesh/operator/operator.hpp"
#include "stillmesh/preconditioners/two_level_cycle.hpp"

namespace stillmesh {

/// An approximate inverse of an operator. `p.solve(r)` applies it to an Eigen vector with the
/// operator's rows. Whenever the operator is new, it gets `p.update(a)` with the `Operator`, or if
/// it has no such member, `p.compute(matrix)` with the `SparseMatrix`. So all of Eigen's
/// preconditioners and sparse solvers fit.
template <class P, int Dim>
concept Preconditioner =
    requires(P& p, const Eigen::VectorXd& r, Eigen::VectorXd& z) { z = p.solve(r); } &&
    (requires(P& p, const Operator<Dim>& a) { p.update(a); } ||
     requires(P& p, const SparseMatrix& matrix) { p.compute(matrix); });

namespace detail {

/// What a preconditioner of the library keeps, and the way from an operator's rows to its own.
template <int Dim, class Kept>
class OnNodalVectors {
 public:
  /// `renew(kept, view)` returns a row without a pivot, or −1.
  template <class Renew>
  void update(const Operator<Dim>& a, const Renew& renew) {
    const OperatorView<Dim>& view = view_of(a);
    view.unknowns.mesh().require_whole("a preconditioner of the library");
    std::unique_ptr<Kept> working = std::move(kept_);
    if (!working || columns_ != view.state->columns) {
      working.reset();
      working = std::make_unique<Kept>(view.unknowns.mesh(), view.layout());
    }
    if (const int row = renew(*working, view); row >= 0) refuse_singular(view.layout(), row);
    kept_ = std::move(working);
    columns_ = view.state->columns;
    a_ = a;
  }

  /// `apply(kept, x, width)` overwrites a nodal vector.
  template <class Apply>
  Eigen::VectorXd solve(const Eigen::VectorXd& r, const Apply& apply) const {
    if (!kept_) fail("a preconditioner has no operator: call its update first");
    const OperatorView<Dim>& view = view_of(a_);
    require_rows(r, view.unknowns.size());
    const int width = view.layout().width;
    std::vector<double> x(view.layout().values());
    scatter_rows(r.data(), view.free, width, x);
    apply(*kept_, x, width);
    Eigen::VectorXd z(r.size());
    gather_rows(x, view.free, width, z.data());
    return z;
  }

 private:
  Operator<Dim> a_;
  std::shared_ptr<const ColumnStore> columns_;
  std::unique_ptr<Kept> kept_;
};

}  // namespace detail

/// The default solver's factorisation as a `Preconditioner`: the exact inverse of an operator's
/// entries. An update renews only what a change of the domain reaches. It does not pivot.
template <int Dim>
class Factorisation {
 public:
  /// Factorises an operator, or a block of one. It throws `SolveError` if that is singular.
  void update(const Operator<Dim>& a) {
    kept_.update(a, [](auto& factor, const auto& view) {
      return factor.update(view.state->columns, view.free, view.last);
    });
  }
  /// A⁻¹ r, and A⁻ᵀ r.
  /// @{
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& r) const { return solve(r, false); }
  [[nodiscard]] Eigen::VectorXd solve_transposed(const Eigen::VectorXd& r) const {
    return solve(r, true);
  }
  /// @}

 private:
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& r, bool transposed) const {
    return kept_.solve(
        r, [=](auto& factor, auto& x, int width) { factor->solve(x, width, transposed); });
  }

  detail::OnNodalVectors<Dim, detail::KeptFactor<Dim>> kept_;
};

/// A `Preconditioner` for diffusion, elasticity or a flow's velocity, whose quality depends neither
/// on the cut nor on the mesh size. It solves the band exactly, and treats the rest with a
/// Gauss–Seidel sweep before and after a correction from the linear elements. It is symmetric if
/// the operator is.
template <int Dim>
class TwoLevel {
 public:
  /// Sets it up for an operator, or a block of one. It throws `SolveError` if that is singular.
  void update(const Operator<Dim>& a) {
    kept_.update(a, [](auto& cycle, const auto& view) { return cycle.update(view); });
  }
  /// One cycle for the residual r.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& r) const {
    return kept_.solve(r, [](auto& cycle, std::vector<double>& x, int /*width*/) {
      std::vector<double> residual = std::exchange(x, std::vector<double>(x.size()));
      cycle.solve_band(x, residual);
      cycle.apply(residual, residual, {});
      for (std::size_t i = 0; i < x.size(); ++i) x[i] += residual[i];
    });
  }

 private:
  detail::OnNodalVectors<Dim, detail::TwoLevelCycle<Dim>> kept_;
};

}  // namespace stillmesh
