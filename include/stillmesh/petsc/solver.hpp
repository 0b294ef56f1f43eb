#pragma once

#include <petscksp.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/linalg/system.hpp"
#include "stillmesh/petsc/preconditioner.hpp"

namespace stillmesh {
namespace petsc {

/// How PETSc solves. Its own options, such as `-ksp_rtol` and `-pc_type`, win over these.
struct SolverOptions {
  bool direct = false;       ///< Whether MUMPS factorises the whole matrix.
  double tolerance = 1e-10;  ///< For the preconditioned residual, relative to the solution.
  int max_iterations = 500;  ///< For one right-hand side.
  std::string prefix{};      ///< Of PETSc's options, to tell several solvers apart.
};

}  // namespace petsc

namespace detail {

template <int Dim>
class PetscMethod final : public Method<Dim>, Steps {
 public:
  PetscMethod(const Mesh<Dim>& mesh, const Layout<Dim>& layout, petsc::SolverOptions options)
      : rows_(mesh, layout), ranks_(mesh.ranks()), options_(std::move(options)) {
    char* all = nullptr;
    checked_call(PetscOptionsGetAll(nullptr, &all));
    const std::string given = all == nullptr ? "" : all;
    checked_call(PetscFree(all));
    has_krylov_options_ =
        ranks_.any(given.find("-" + options_.prefix + "ksp_") != std::string::npos);
  }

  int update(const Operator<Dim>& a) override {
    a_ = a;
    matrix_.follow(view_of(a).state->columns, view_of(a).free);
    const ColumnMatrix& matrix = matrix_;
    if (ranks_.all(matrix.changed.empty()) && solver_ != nullptr) return -1;
    solver_ = {};
    preconditioner_.reset();
    whole_ = {};
    free_ = rows_.number(matrix.free);
    size_ = static_cast<int>(ranks_.sum(count(free_.owned)));

    kinds_ = sort_rows(matrix);
    symmetric_ = ranks_.all(matrix.symmetric);
    whole_ = rows_.assemble(matrix, free_, scales_);
    checked_call(MatSetOption(whole_, MAT_SYMMETRIC, symmetric_ ? PETSC_TRUE : PETSC_FALSE));
    set_up(true);
    return -1;
  }

  int solve(std::span<const double> given, std::span<double> x) override {
    const int width = rows_.layout.width;
    std::vector<double> b(given.begin(), given.end());
    rows_.add_up(b);
    std::vector<double> load(free_.owned.size());
    std::vector<double> last_load = load;
    std::vector<double> solution = load;
    for (int c = 0; c < width; ++c) {
      for (int i = 0; const int row : free_.owned) load[i++] = scales_[row] * b[row * width + c];
      // A body's translations load each component alike.
      if (ranks_.any(load != last_load)) {
        for (int i = 0; const int row : free_.owned)
          solution[i++] = x[row * width + c] / scales_[row];
        solve_for(load, solution);
      }
      last_load = load;
      for (int row = 0; row < rows_.layout.rows; ++row) x[row * width + c] = 0;
      for (int i = 0; const int row : free_.owned)
        x[row * width + c] = scales_[row] * solution[i++];
    }
    rows_.share(x);
    return iterations_;
  }

  [[nodiscard]] int global_size() const override { return size_; }
  [[nodiscard]] double tolerance() const override {
    double relative = 0;
    double absolute = 0;
    checked_call(KSPGetTolerances(solver_, &relative, &absolute, nullptr, nullptr));
    return std::max(relative, absolute > 0 ? 1e-3 : 1e-13);
  }

  /// A user's options may have replaced the splits, or be meant for PETSc's own iteration.
  [[nodiscard]] Steps* steps() override {
    if (has_krylov_options_ || !preconditioner_ || preconditioner_->band_solver == nullptr)
      return nullptr;
    PetscBool has_splits = PETSC_FALSE;
    checked_call(
        PetscObjectTypeCompare(reinterpret_cast<PetscObject>(splits()), PCFIELDSPLIT, &has_splits));
    return has_splits ? this : nullptr;
  }

 private:
  [[nodiscard]] PC splits() const {
    PC result = nullptr;
    checked_call(KSPGetPC(solver_, &result));
    return result;
  }

  /// Overwrites a nodal load with `apply(b, x)` of each component, for vectors with the given rows.
  template <class Apply>
  void apply_on(const std::vector<int>& owned, std::span<double> nodal, const Apply& apply) {
    const int width = rows_.layout.width;
    std::vector<double> given(nodal.begin(), nodal.end());
    rows_.add_up(given);
    std::fill(nodal.begin(), nodal.end(), 0.0);
    std::array<std::vector<double>, 2> values;
    std::array<Handle<Vec>, 2> vectors;
    for (int k = 0; k < 2; ++k) {
      values[k].resize(owned.size() + 1);
      checked_call(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, count(owned), PETSC_DETERMINE,
                                         values[k].data(), vectors[k].out()));
    }
    for (int c = 0; c < width; ++c) {
      for (int i = 0; const int row : owned) values[0][i++] = scales_[row] * given[row * width + c];
      apply(vectors[0], vectors[1]);
      for (int i = 0; const int row : owned) nodal[row * width + c] = scales_[row] * values[1][i++];
    }
    rows_.share(nodal);
  }

  void precondition(std::span<const double> r, std::span<double> z,
                    std::span<double> product) override {
    std::copy(r.begin(), r.end(), z.begin());
    apply_on(free_.owned, z, [&](Vec b, Vec x) { checked_call(PCApply(splits(), b, x)); });
    std::fill(product.begin(), product.end(), 0.0);
    view_of(a_).subtract_product(z, product);
    for (double& value : product) value = -value;
  }
  void solve_band(std::span<double> nodal) override {
    apply_on(preconditioner_->band_rows, nodal,
             [&](Vec b, Vec x) { checked_call(KSPSolve(preconditioner_->band_solver, b, x)); });
  }
  bool fall_back() override {
    if (!overlap_ || !preconditioner_) return false;
    set_up(false);
    return true;
  }
  /// One body's translations share a solve, and PETSc's own iteration takes a user's options.
  [[nodiscard]] int few_bodies() const override { return 1; }
  [[nodiscard]] int max_iterations() const override { return options_.max_iterations; }

  void set_up(bool overlap) {
    overlap_ = overlap;
    solver_ = {};
    checked_call(KSPCreate(PETSC_COMM_WORLD, solver_.out()));
    checked_call(KSPSetOptionsPrefix(solver_, options_.prefix.c_str()));
    checked_call(KSPSetOperators(solver_, whole_, whole_));
    checked_call(
        KSPSetTolerances(solver_, options_.tolerance, 0, PETSC_DEFAULT, options_.max_iterations));
    checked_call(KSPSetType(solver_, KSPGMRES));
    checked_call(KSPGMRESSetRestart(solver_, 100));
    // With one pass of Gram and Schmidt, a steady flow stalls until the restart.
    checked_call(KSPGMRESSetCGSRefinementType(solver_, KSP_GMRES_CGS_REFINE_IFNEEDED));
    if (options_.direct) {
      use_mumps(solver_, symmetric_);
    } else {
      preconditioner_.emplace(solver_, rows_, matrix_, free_, kinds_, symmetric_, overlap);
    }
    checked_call(KSPSetFromOptions(solver_));
    checked_call(KSPSetUp(solver_));
  }

  /// Also scales the constraints to the size of the other rows, so that no tolerance depends on
  /// units.
  RowKinds sort_rows(const ColumnMatrix& matrix) {
    std::vector<double> diagonal(matrix.size());
    for (const int j : matrix.free) diagonal[j] = matrix.at(j, j);
    rows_.add_up(diagonal);
    const Bits none(matrix.size());
    RowKinds kinds{none, none, rows_.united(matrix.store().band) & matrix.free, none};
    Vector<4> sizes;  // of the definite rows and of the constraints, each with their number
    for (const int j : matrix.free) {
      const double own = rows_.owned.contains(j) ? 1 : 0;
      if (diagonal[j] > 0) {
        kinds.definite.insert(j);
        sizes += Vector<4>{own * diagonal[j], own, 0, 0};
        continue;
      }
      kinds.constraints.insert(j);
      sizes[3] += own;
      for (const auto& [row, value] : matrix.column(j)) {
        kinds.constrained.insert(row);
        if (diagonal[row] > 0) sizes[2] += std::abs(value);
      }
    }
    kinds.constrained = rows_.united(kinds.constrained);
    sizes = ranks_.sum(sizes);
    scales_.assign(matrix.size(), 1);
    for (const int j : kinds.constraints)
      scales_[j] = sizes[2] > 0 ? sizes[0] / sizes[1] / (sizes[2] / sizes[3]) : 1;
    return kinds;
  }

  void solve_for(const std::vector<double>& load, std::vector<double>& solution) {
    Handle<Vec> b;
    Handle<Vec> x;
    checked_call(
        VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, count(load), size_, load.data(), b.out()));
    checked_call(
        VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, count(load), size_, solution.data(), x.out()));
    const auto is_zero = [&](const std::vector<double>& values) {
      return ranks_.all(std::count(values.begin(), values.end(), 0.0) == count(values));
    };
    PetscBool iterates_not = PETSC_FALSE;
    checked_call(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(KSP{solver_}), KSPPREONLY,
                                        &iterates_not));
    const bool guessed = !iterates_not && !is_zero(solution) && !is_zero(load);
    checked_call(KSPSetInitialGuessNonzero(solver_, guessed ? PETSC_TRUE : PETSC_FALSE));
    std::string failure = try_solve(b, x);
    if (!failure.empty() && fall_back()) failure = try_solve(b, x);
    if (!failure.empty()) {
      fail<SolveError>("PETSc's solver has stopped after ", iterations_, " iterations with ",
                       failure,
                       ": check that the problem has boundary conditions and a ghost penalty, or "
                       "choose the direct solver, which also suits dominant convection");
    }
  }

  /// Returns what went wrong, if anything did.
  std::string try_solve(Vec b, Vec x) {
    checked_call(KSPSolve(solver_, b, x));
    KSPConvergedReason reason{};
    PetscInt iterations = 0;
    checked_call(KSPGetConvergedReason(solver_, &reason));
    checked_call(KSPGetIterationNumber(solver_, &iterations));
    iterations_ = static_cast<int>(iterations);
    if (reason < 0) return KSPConvergedReasons[reason];
    return is_solved(b, x) ? "" : "a large true residual";
  }

  /// Where the smoother diverges, the preconditioned residual falls without meaning. The true one
  /// must be small beside the load or, with each row scaled to 1, beside the solution.
  [[nodiscard]] bool is_solved(Vec b, Vec x) const {
    const auto norm = [](Vec v) {
      double result = 0;
      checked_call(VecNorm(v, NORM_2, &result));
      return result;
    };
    double relative = 0;
    double absolute = 0;
    checked_call(KSPGetTolerances(solver_, &relative, &absolute, nullptr, nullptr));
    const auto allowed = [&](Vec v) { return std::max(relative, 1e-13) * norm(v) + absolute; };
    Handle<Vec> residual;
    Handle<Vec> sizes;
    checked_call(MatCreateVecs(whole_, sizes.out(), residual.out()));
    checked_call(MatResidual(whole_, b, x, residual));
    if (norm(residual) <= 2 * allowed(b)) return true;
    checked_call(MatGetRowMaxAbs(whole_, sizes, nullptr));
    checked_call(VecPointwiseDivide(residual, residual, sizes));
    return norm(residual) <= 100 * allowed(x);
  }

  SharedRows<Dim> rows_;
  Ranks ranks_;
  petsc::SolverOptions options_;
  Operator<Dim> a_;
  Numbering free_;
  ColumnMatrix matrix_;
  RowKinds kinds_;
  bool has_krylov_options_ = false;
  bool symmetric_ = false;
  bool overlap_ = true;  ///< Whether the preconditioner's bulk includes the band.
  std::vector<double> scales_;
  Handle<Mat> whole_;
  std::optional<SplitPreconditioner<Dim>> preconditioner_;
  Handle<KSP> solver_;
  int size_ = 0;
  int iterations_ = 0;
};

}  // namespace detail

namespace petsc {

/// Makes a `System` on a distributed mesh solve with PETSc. By default that is GMRES, with
/// multigrid on the bulk, an exact solve on the band, and for a flow a block for the pressure.
template <int Dim>
SolverChoice<Dim> solver(const SolverOptions& options = {}) {
  require_positive("the solver's tolerance", options.tolerance);
  detail::require_between("the solver's number of iterations", options.max_iterations, 1,
                          1'000'000);
  const auto make = [options](const Mesh<Dim>& mesh, const detail::Layout<Dim>& layout) {
    return std::make_unique<detail::PetscMethod<Dim>>(mesh, layout, options);
  };
  return detail::MethodMaker<Dim>{.make = make, .distributed = true}.choice();
}

}  // namespace petsc
}  // namespace stillmesh
