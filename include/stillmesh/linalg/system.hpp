#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/core/timings.hpp"
#include "stillmesh/core/warning.hpp"
#include "stillmesh/forms/assembler.hpp"
#include "stillmesh/forms/load_assembly.hpp"
#include "stillmesh/linalg/band_solver.hpp"
#include "stillmesh/linalg/indefinite.hpp"
#include "stillmesh/linalg/levels.hpp"
#include "stillmesh/linalg/residual.hpp"
#include "stillmesh/linalg/solution.hpp"

namespace stillmesh {

/// How a `System` solves. The default is the direct solver; `iterative_solver`, `solver` and
/// `petsc::solver` give the others.
template <int Dim>
struct SolverChoice {
  /// \cond detail
  std::function<std::unique_ptr<detail::Backend>(const Mesh<Dim>&, const detail::Layout<Dim>&)>
      make;
  bool distributed = false;
  /// \endcond
};

/// Assembles and solves problems on one mesh. Between solves it keeps the matrices of whole cells
/// and the factorisation, and renews what a change of the domain reaches. For that, hold one system
/// for each equation, and write its terms in the same order each time.
///
/// Each solution is checked against the matrix, whichever solver made it. Where only a constant is
/// left open, as for a pressure without `pin`, one node is held at 0; data that allow no solution
/// then give a `SolveError`.
template <int Dim>
class System {
 public:
  /// \cond detail
  /// The solutions of a problem whose right-hand side is rhs + Σ cⱼ · loadⱼ, for any c.
  class Family {
   public:
    /// loadᵢ(u) for the solution u with c = 0.
    [[nodiscard]] double work(int i) const { return work_[i]; }
    /// How that grows with cⱼ.
    [[nodiscard]] double work(int i, int j) const { return loads_->influence(i, j); }

   private:
    friend class System;
    struct Loads {
      std::vector<detail::SparseLoad> given, begun, probes;
      detail::Dense influence;
    };
    std::shared_ptr<const int> stamp_;
    std::vector<double> load_, begun_, work_;
    std::shared_ptr<const Loads> loads_;
  };
  /// \endcond

  /// A distributed mesh needs `petsc::solver`, and no other mesh takes that; otherwise it throws
  /// `InputError`.
  explicit System(Mesh<Dim> mesh, SolverChoice<Dim> solver = {})
      : mesh_(std::move(mesh)), solver_(std::move(solver)) {
    if (solver_.distributed != mesh_.ranks().is_distributed()) {
      detail::fail(
          "the solver does not suit the mesh: use petsc::solver on a distributed mesh, and only "
          "there");
    }
  }

  /// The mesh that it was made for.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return mesh_; }

  /// Solves a problem on one space.
  template <int Order, int Components>
  Field<Dim, Order, Components> solve(const Lagrange<Dim, Order, Components>& space,
                                      BilinearForm<Dim> lhs, LinearForm<Dim> rhs,
                                      std::vector<Dirichlet<Dim>> fixed = {}) {
    return solve({space, std::move(lhs), std::move(rhs), std::move(fixed)})[space];
  }

  /// Solves a problem on a product of spaces.
  Solution<Dim> solve(const Problem<Dim>& problem) {
    factorise(problem);
    fixed_ = problem.fixed;
    return solve(begin(problem.rhs, true), {});
  }

  /// \cond detail
  /// Factorises, and finds how some further loads act on each other. A load that lies in the band
  /// costs no work outside it. This is how bodies and other small systems couple to a bulk.
  Family prepare(const Problem<Dim>& problem, const std::vector<LinearForm<Dim>>& forms) {
    factorise(problem);
    fixed_ = problem.fixed;
    Family family = begin(problem.rhs, true);
    const detail::Stopwatch watch(timings_.substitution);
    const int width = assembler_->layout.width;
    auto loads = std::make_shared<typename Family::Loads>();
    std::vector<detail::SparseLoad> on_free, on_fixed;
    for (const LinearForm<Dim>& form : forms) {
      auto [free, fixed] = sparse_load(form);
      auto& given = loads->given.emplace_back(free).entries;
      given.insert(given.end(), fixed.entries.begin(), fixed.entries.end());
      on_free.push_back(std::move(free));
      on_fixed.push_back(std::move(fixed));
    }
    detail::reduce_all(mesh_.ranks(), *backend_, on_free, width, scratch_, loads->begun,
                       loads->probes);
    for (const auto& probe : loads->probes) family.work_.push_back(probe.dot(family.begun_));
    const detail::Bits fixed_rows = write_fixed_values(scratch_);
    for (int i = 0; i < detail::count(forms); ++i) family.work_[i] += on_fixed[i].dot(scratch_);
    detail::clear_rows(scratch_, fixed_rows, width);
    if (!forms.empty()) wide_scratch_.resize(scratch_.size());
    loads->influence = detail::dot_products(loads->probes, loads->begun,
                                            detail::everywhere(mesh_, assembler_->matrix.symmetric),
                                            wide_scratch_);
    mesh_.ranks().reduce(family.work_, detail::Reduction::sum);
    mesh_.ranks().reduce(loads->influence.values(), detail::Reduction::sum);
    family.loads_ = std::move(loads);
    return family;
  }

  /// The family that was prepared last, with more on its right-hand side.
  Family add(Family family, const LinearForm<Dim>& more) {
    require_current(family);
    const Family added = begin(more, false);
    for (int i = 0; i < detail::count(added.begun_); ++i) family.begun_[i] += added.begun_[i];
    for (int i = 0; i < detail::count(added.load_); ++i) family.load_[i] += added.load_[i];
    for (int i = 0; i < detail::count(family.work_); ++i)
      family.work_[i] += detail::global_sum(mesh_, family.loads_->probes[i].dot(added.begun_));
    return family;
  }

  /// The member of the family that was prepared last, for the coefficients c.
  Solution<Dim> solve(Family family, std::span<const double> c) {
    require_current(family);
    if (c.size() != family.work_.size()) {
      detail::fail("a family of solutions does not fit ", c.size(),
                   " coefficients: give one for each of its loads");
    }
    const detail::Stopwatch watch(timings_.substitution);
    const auto& layout = assembler_->layout;
    std::vector<double>& x = family.begun_;
    for (int j = 0; j < detail::count(c); ++j) family.loads_->begun[j].add_to(x, c[j]);
    backend_->finish(x, layout.width);
    for (int j = 0; j < detail::count(c); ++j) family.loads_->given[j].add_to(family.load_, c[j]);
    check(family.load_, x);
    write_fixed_values(x);
    std::vector<AnyField<Dim>> fields;
    for (int b = 0; b < detail::count(layout.blocks); ++b) {
      fields.emplace_back(
          spaces_->factors()[b],
          std::vector(x.begin() + layout.first_value(b), x.begin() + layout.first_value(b + 1)));
    }
    return Solution<Dim>(std::move(fields));
  }
  /// \endcond

  /// Solves with the last matrix again. The same nodes must be fixed, to any values.
  Solution<Dim> solve_again(const LinearForm<Dim>& rhs,
                            const std::vector<Dirichlet<Dim>>& fixed = {}) {
    require_matrix();
    const auto same = [](auto& a, auto& b) { return a.space == b.space && a.nodes == b.nodes; };
    if (!std::equal(fixed.begin(), fixed.end(), fixed_.begin(), fixed_.end(), same)) {
      detail::fail("solve_again got other fixed nodes than the last solve: call solve instead");
    }
    stamp_ = std::make_shared<const int>();
    fixed_ = fixed;
    return solve(begin(rhs, true), {});
  }

  /// rhs(v) − lhs(u, v) with the last matrix, where v is 1 in one component on the nodes of `where`
  /// and 0 elsewhere. That is the flux into a fitted boundary, at twice the order of ∇u.
  std::vector<double> reaction(const Solution<Dim>& u, const LinearForm<Dim>& rhs,
                               const Dirichlet<Dim>& where) {
    require_matrix();
    const auto& layout = assembler_->layout;
    std::vector<double> x;
    for (const auto& field : u.fields())
      x.insert(x.end(), field.values().begin(), field.values().end());
    if (detail::count(x) != layout.values())
      detail::fail("a reaction needs a solution of the last problem");
    std::vector<double> residual(x.size());
    detail::add_load(rhs, *spaces_, layout, residual);
    for (int j = 0; j < layout.rows; ++j)
      detail::subtract_column(assembler_->matrix, j, x, residual, layout.width);
    const int first = layout.first_value(spaces_->index_of(where.space));
    std::vector<double> total(where.space.components());
    for (const int node : where.nodes) {
      for (int c = 0; c < detail::count(total); ++c)
        total[c] += residual[first + node * detail::count(total) + c];
    }
    mesh_.ranks().reduce(total, detail::Reduction::sum);
    return total;
  }

  /// The rows of the last matrix. Components that share it count once.
  [[nodiscard]] int matrix_size() const {
    if (backend_ && backend_->shared_size() >= 0) return backend_->shared_size();
    return assembler_ ? assembler_->matrix.free.size() : 0;
  }
  /// \cond detail
  /// How many of those the last factorisation eliminated anew.
  [[nodiscard]] int renewed_rows() const {
    return backend_ && backend_->renewed() >= 0 ? backend_->renewed() : matrix_size();
  }
  /// \endcond
  /// How many iterations an iterative solver took for its last right-hand side.
  [[nodiscard]] int iterations() const { return backend_ ? backend_->iterations() : 0; }
  /// The time of all its solves so far, on this rank.
  [[nodiscard]] const Timings& timings() const { return timings_; }
  /// What its solves have found to be doubtful.
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }

 private:
  void require_matrix() const {
    if (!stamp_) detail::fail("the system has no matrix: solve a problem first");
  }

  void require_current(const Family& family) const {
    if (!stamp_ || family.stamp_ != stamp_) {
      detail::fail(
          "a family of solutions does not fit: take the one that this system prepared last");
    }
  }

  void factorise(const Problem<Dim>& problem) {
    if (!mesh_.same_cells(problem.spaces.factors()[0].mesh())) {
      detail::fail("a problem's spaces are not on the system's mesh: make a system for their mesh");
    }
    // Without a stamp, the last attempt threw and left things half done.
    if (detail::anywhere(mesh_, !std::exchange(stamp_, nullptr) ||
                                    !assembler_->suits(problem.spaces, problem.lhs))) {
      backend_.reset();
      kept_load_ = {};
      assembler_ = std::make_unique<detail::Assembler<Dim>>(problem.spaces, problem.lhs);
      scratch_.assign(assembler_->layout.values(), 0);
      residuals_.emplace(mesh_, assembler_->layout);
      levels_ = {};
    }
    spaces_ = problem.spaces;
    const auto& factors = problem.spaces.factors();
    if (std::all_of(factors.begin(), factors.end(), [](auto& s) { return s.cells().empty(); })) {
      detail::fail("the domain is empty, so there is nothing to solve for: check that the level ",
                   "set is negative somewhere on the mesh");
    }
    if (!backend_ && !solver_.make) {
      const detail::Stopwatch watch(timings_.factorisation);
      backend_ = detail::make_band_solver(mesh_, assembler_->layout, &problem);
    }
    {
      const detail::Stopwatch watch(timings_.matrix);
      detail::Bits free = collectively(
          mesh_, [&] { return assembler_->update(problem.spaces, problem.lhs, problem.fixed); });
      levels_.find(problem, assembler_->layout, assembler_->matrix, free);
      assembler_->matrix.set_free(free);
    }
    const detail::Stopwatch watch(timings_.factorisation);
    detail::ColumnMatrix& matrix = assembler_->matrix;
    factorise_holding(matrix);
    residuals_->update(matrix);
    if (!warnings_.has("indefinite")) {
      const int row = std::max(residuals_->wrong_diagonal(matrix), backend_->negative_pivot());
      warnings_.add(detail::blame_nitsche(problem, assembler_->layout, matrix, row));
    }
    matrix.changed.clear();
    matrix.reshaped.clear();
    stamp_ = std::make_shared<const int>();
  }

  /// An unknown without a pivot is left open by the others, as by a rotation that nothing resists.
  /// It is held at 0, and the check of the solution decides whether the data allow that.
  void factorise_holding(detail::ColumnMatrix& matrix) {
    held_.clear();
    for (;;) {
      if (!backend_) {
        backend_ = solver_.make ? solver_.make(mesh_, assembler_->layout)
                                : detail::make_band_solver(mesh_, assembler_->layout);
      }
      try {
        return backend_->factorise(matrix);
      } catch (const detail::SingularPivot& error) {
        if (held_.size() == 12 || matrix.at(error.unknown, error.unknown) == 0)
          refuse_singular(error.unknown);
        held_.push_back(error.unknown);
        matrix.free.erase(error.unknown);
        matrix.changed = matrix.reshaped = detail::Bits(matrix.size(), true);
        backend_.reset();
      }
    }
  }

  [[noreturn]] void refuse_singular(int row) const {
    detail::fail<SolveError>("the matrix is singular at ", assembler_->layout.place_of(row),
                             ": check that boundary conditions or pin(space, cells) hold the "
                             "solution, and that a stabilisation covers the cells that are cut or "
                             "outside the domain");
  }

  void check(std::span<const double> load, std::span<double> x) {
    const detail::ColumnMatrix& matrix = assembler_->matrix;
    const int width = assembler_->layout.width;
    residuals_->settle(matrix, *backend_, load, x);
    levels_.require_balanced(mesh_.ranks(), load, x, width, fixed_);
    for (const int row : held_) {
      if (!detail::holds_in_row(matrix, row, load, x, width)) refuse_singular(row);
    }
  }

  Family begin(const LinearForm<Dim>& rhs, bool with_fixed_values) {
    const auto& layout = assembler_->layout;
    const detail::ColumnMatrix& matrix = assembler_->matrix;
    Family family;
    family.stamp_ = stamp_;
    {
      const detail::Stopwatch watch(timings_.load);
      std::vector<double>& load = family.begun_;
      load.resize(layout.values());
      collectively(mesh_,
                   [&] { detail::add_load(rhs, *spaces_, layout, load, nullptr, &kept_load_); });
      if (with_fixed_values) {
        const detail::Bits rows = write_fixed_values(scratch_);
        for (const int j : rows) detail::subtract_column(matrix, j, scratch_, load, layout.width);
        detail::clear_rows(scratch_, rows, layout.width);
      }
      family.load_ = load;
      detail::clear_fixed_rows(matrix, load, layout.width);
    }
    const detail::Stopwatch watch(timings_.substitution);
    backend_->begin(family.begun_, layout.width);
    return family;
  }

  /// Returns the rows that it wrote to.
  detail::Bits write_fixed_values(std::vector<double>& x) const {
    const auto& layout = assembler_->layout;
    detail::Bits rows(layout.rows);
    for (const Dirichlet<Dim>& condition : fixed_) {
      const int first = layout.first_value(spaces_->index_of(condition.space));
      const int components = condition.space.components();
      for (int i = 0; i < detail::count(condition.nodes) * components; ++i) {
        const int place = first + condition.nodes[i / components] * components + i % components;
        x[place] = condition.values.at(i);
        rows.insert(place / layout.width);
      }
    }
    return rows;
  }

  /// A load's free rows, and its other ones.
  std::pair<detail::SparseLoad, detail::SparseLoad> sparse_load(const LinearForm<Dim>& form) {
    const auto& layout = assembler_->layout;
    detail::Bits rows(layout.rows);
    auto stamp = std::exchange(stamp_, nullptr);  // an exception would leave the scratch dirty
    collectively(mesh_, [&] { detail::add_load(form, *spaces_, layout, scratch_, &rows); });
    stamp_ = std::move(stamp);
    return {detail::SparseLoad::take(scratch_, rows & assembler_->matrix.free, layout.width),
            detail::SparseLoad::take(scratch_, rows - assembler_->matrix.free, layout.width)};
  }

  Mesh<Dim> mesh_;
  SolverChoice<Dim> solver_;
  std::unique_ptr<detail::Assembler<Dim>> assembler_;
  std::unique_ptr<detail::Backend> backend_;
  std::optional<Product<Dim>> spaces_;
  std::vector<Dirichlet<Dim>> fixed_;
  std::vector<double> scratch_;          ///< All zeros between uses.
  std::vector<Vector<4>> wide_scratch_;  ///< Likewise.
  std::shared_ptr<const int> stamp_;     ///< Its address tells one factorisation from another.
  detail::KeptLoad kept_load_;
  detail::Levels<Dim> levels_;
  std::vector<int> held_;  ///< The rows without a pivot.
  std::optional<detail::ResidualCheck<Dim>> residuals_;
  Warnings warnings_;
  Timings timings_;
};

}  // namespace stillmesh
