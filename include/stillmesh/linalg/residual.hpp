#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/linalg/direct_method.hpp"
#include "stillmesh/linalg/sketch.hpp"
#include "stillmesh/numbering/layout.hpp"

namespace stillmesh::detail {

/// Whether A x = load holds in a row that was left out of the solve.
inline bool holds_in_row(const ColumnMatrix& matrix, int row, std::span<const double> load,
                         std::span<const double> x, int width) {
  for (int c = 0; c < width; ++c) {
    double rest = load[row * width + c];
    double size = std::abs(rest);
    for (const auto& entry : matrix.column(row)) {
      const double term = matrix.at(row, entry.row) * x[entry.row * width + c];
      rest -= term;
      size += std::abs(term);
    }
    // The row collects the rounding of all others, also where the solution is 0 around it.
    for (const int j : matrix.free) size += std::abs(load[j * width + c]);
    if (std::abs(rest) > 1e-7 * size) return false;
  }
  return true;
}

/// The check that each solution passes, whichever solver made it. Rows and unknowns are scaled to a
/// unit diagonal, and constraints to a unit Schur complement, so that no verdict depends on units.
template <int Dim>
class ResidualCheck {
 public:
  [[gnu::cold]] ResidualCheck(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : mesh_(mesh),
        layout_(layout),
        owned_(layout.owned_rows(mesh)),
        constraints_(layout.rows),
        diagonal_(layout.rows),
        sizes_(layout.rows) {}

  /// Follows the changes that the matrix has on record. Only an `exact` method needs the sketch.
  void update(const ColumnMatrix& matrix, bool exact) {
    const bool shared = !is_whole(mesh_);
    const Bits rows = shared ? Bits(matrix.size(), true) : matrix.changed;
    for_members(rows, [&](int j) { diagonal_[j] = matrix.at(j, j); });
    layout_.add_up(mesh_, diagonal_);
    for (const int j : rows) {
      sizes_[j] = owned_.contains(j) ? std::abs(diagonal_[j]) : 0;
      constraints_.assign(j, !(diagonal_[j] > 0));
    }
    for_members(constraints_ & matrix.free, [&](int j) {
      sizes_[j] = owned_.contains(j) ? -diagonal_[j] : 0;
      for (const auto& [row, value] : matrix.column(j)) {
        if (diagonal_[row] > 0) sizes_[j] += value * value / diagonal_[row];
      }
    });
    layout_.add_up(mesh_, sizes_);
    if (!shared && exact) sketch_.update(matrix, rows | (constraints_ & matrix.free), sizes_);
  }

  /// A row with a negative diagonal in a block that has positive ones, or −1.
  [[nodiscard]] int wrong_diagonal(const ColumnMatrix& matrix) const {
    const Bits definite = matrix.free - constraints_;
    std::vector<char> has_positive(layout_.blocks.size() + 1);
    for (int b = 0; const auto& block : layout_.blocks)
      has_positive[b++] = definite.any_within(block.first, block.end());
    for (const int j : constraints_& matrix.free) {
      if (diagonal_[j] < 0 && has_positive[layout_.block_of(j)] != 0) return j;
    }
    return -1;
  }

  /// For the norm of a residual: one for each value, and 0 where this process has no equation.
  [[nodiscard]] std::vector<double> weights(const Bits& free) const {
    std::vector<double> result(layout_.values());
    for (const int j : free& owned_)
      std::fill_n(&result[j * layout_.width], layout_.width, sizes_[j] > 0 ? 1 / sizes_[j] : 1);
    return result;
  }
  /// The rows whose diagonal is not positive.
  [[nodiscard]] const Bits& constraints() const { return constraints_; }

  /// The root of the mean scale of a block's rows. Times a value there, it compares with other
  /// blocks.
  [[nodiscard]] double scale_of(int block, const Bits& free) const {
    Vector<2> sum;
    for (const int j : free& owned_) {
      if (layout_.block_of(j) == block) sum += Vector<2>{sizes_[j], 1};
    }
    sum = global_sum(mesh_, sum);
    return sum[0] > 0 ? std::sqrt(sum[0] / sum[1]) : 1;
  }

  /// Iterative refinement, until A x = load holds in the free rows as well as the method has
  /// promised. It throws if that fails.
  void refine(const OperatorView<Dim>& a, Method<Dim>& method, std::span<const double> load,
              std::span<double> x, SolveReport& report) {
    const double promise = method.tolerance();
    if (promise <= exact_tolerance && is_plainly_solved(load, x, report)) return;
    double before = infinity;
    for (int step = 0;; ++step) {
      const Norms norms = measure(a, load, x);
      report.residual = norms.relative();
      // A singular matrix gives a huge x, beside which any residual is small.
      const bool is_solved = norms.residual <= std::max(1e-3, 2 * promise) * norms.load;
      const auto is_within = [&](double tolerance) {
        return is_solved && norms.residual <= tolerance * (2 * norms.load + 100 * norms.solution);
      };
      const bool stalls = step == 10 || !(norms.residual < before / 2);
      const bool is_done = is_within(promise) || (stalls && is_within(1e-9));
      if (is_done && norms.solution > 1e6 * norms.load) require_regular(a, method, load, x, norms);
      if (is_done) return;
      if (stalls)
        refuse(norms.residual <= 1e-11 * norms.solution || promise <= exact_tolerance, norms);
      before = norms.residual;
      std::vector<double> change(x.size());
      report.iterations += method.solve(residual_, change);
      for (int i = 0; i < count(x); ++i) x[i] += change[i];
    }
  }

 private:
  using Norms = ResidualNorms;

  /// A direct solver is nearly always right to rounding, and any fault lies far above that.
  [[nodiscard]] bool is_plainly_solved(std::span<const double> load, std::span<const double> x,
                                       SolveReport& report) const {
    const int width = layout_.width;
    const Norms norms =
        width == 1 ? sketch_.measure<1>(load, x)
                   : (width == 2 ? sketch_.measure<2>(load, x) : sketch_.measure<3>(load, x));
    report.residual = norms.relative();
    return is_finite(norms.residual + norms.solution) && norms.residual <= 1e-14 * norms.solution &&
           norms.solution <= 1e6 * norms.load;
  }

  /// Leaves this process's share of the residual in `residual_`.
  Norms measure(const OperatorView<Dim>& a, std::span<const double> load,
                std::span<const double> x) {
    if (anywhere(mesh_, !all_finite(x)))
      fail<SolveError>("the solution is not finite: check the forms and their data");
    const int width = layout_.width;
    residual_.assign(load.begin(), load.end());
    a.subtract_product(x, residual_);
    clear_rows(residual_, Bits(layout_.rows, true) - a.free, width);
    std::span<const double> residual = residual_;
    std::vector<double> whole_residual, whole_load;
    if (!is_whole(mesh_)) {
      layout_.add_up(mesh_, whole_residual = residual_);
      layout_.add_up(mesh_, whole_load = {load.begin(), load.end()});
      residual = whole_residual;
      load = whole_load;
    }
    Vector<3> squares;
    for (const int j : a.free& owned_) {
      const double size = sizes_[j] > 0 ? sizes_[j] : 1;
      Vector<3> row;
      for (int i = j * width; i < (j + 1) * width; ++i)
        row += Vector<3>{residual[i] * residual[i], load[i] * load[i], x[i] * x[i]};
      squares += row.cwiseProduct({1 / size, 1 / size, size});
    }
    squares = global_sum(mesh_, squares);
    return {std::sqrt(squares[0]), std::sqrt(squares[1]), std::sqrt(squares[2])};
  }

  /// A solution that dwarfs its load may be rounding, divided by a pivot that should be 0. Then one
  /// more refinement changes it by as much again, or inverse iteration from it finds an eigenvalue
  /// of the scaled matrix that is 0 to rounding.
  [[gnu::cold]] void require_regular(const OperatorView<Dim>& a, Method<Dim>& method,
                                     std::span<const double> load, std::span<const double> x,
                                     const Norms& norms) {
    const auto size_for = [&](const std::vector<double>& b) {
      std::vector<double> y(x.size());
      method.solve(b, y);
      return measure(a, load, y).solution;
    };
    if (size_for(residual_) > 0.1 * norms.solution) refuse(true, norms);
    std::vector<double> scaled(x.size());
    for (int i = 0; i < count(x); ++i) {
      if (owned_.contains(i / layout_.width)) scaled[i] = sizes_[i / layout_.width] * x[i];
    }
    if (4 * epsilon * size_for(scaled) > norms.solution) refuse(true, norms);
  }

  [[noreturn]] static void refuse(bool is_singular, const Norms& norms) {
    if (is_singular) {
      fail<SolveError>(
          "the matrix is singular to rounding: check that the problem has boundary conditions and "
          "a ghost penalty, fix what may float with pin(space, cells), or use a solver with "
          "pivoting");
    }
    fail<ConvergenceError>(
        "the linear solver has stopped at a wrong solution, whose residual is ",
        norms.residual / norms.load,
        " times the load: use the default solver, which suits more matrices, and check that "
        "boundary conditions or pin(space, cells) hold the solution");
  }

  Mesh<Dim> mesh_;
  Layout<Dim> layout_;
  Bits owned_, constraints_;
  std::vector<double> diagonal_, sizes_, residual_;
  ResidualSketch sketch_;
};

}  // namespace stillmesh::detail
