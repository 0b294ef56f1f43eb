#pragma once

#include <petscksp.h>

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/petsc/pressure.hpp"

namespace stillmesh::detail {

/// Gives one of a solver's options a value, unless the user has.
inline void set_default(KSP solver, const std::string& name, const char* value) {
  const char* prefix = nullptr;
  checked_call(KSPGetOptionsPrefix(solver, &prefix));
  const std::string option = text('-', prefix != nullptr ? prefix : "", name);
  PetscBool given = PETSC_FALSE;
  checked_call(PetscOptionsHasName(nullptr, nullptr, option.c_str(), &given));
  if (!given) checked_call(PetscOptionsSetValue(nullptr, option.c_str(), value));
}

/// Sets the type of a solver's preconditioner, and returns that.
inline PC precondition_with(KSP solver, PCType type) {
  PC preconditioner = nullptr;
  checked_call(KSPGetPC(solver, &preconditioner));
  checked_call(PCSetType(preconditioner, type));
  return preconditioner;
}

inline void use_mumps(KSP solver, bool symmetric) {
  checked_call(PCFactorSetMatSolverType(precondition_with(solver, symmetric ? PCCHOLESKY : PCLU),
                                        MATSOLVERMUMPS));
  set_default(solver, "mat_mumps_icntl_14", "100");  // room for the pivoting that multipliers need
}

/// BoomerAMG, with the settings that its manual suggests for 3D.
inline void use_algebraic_multigrid(KSP solver) {
  precondition_with(solver, PCHYPRE);
  for (const auto& [name, value] : {std::pair{"strong_threshold", "0.5"},
                                    {"coarsen_type", "HMIS"},
                                    {"interp_type", "ext+i"},
                                    {"P_max", "4"}}) {
    set_default(solver, text("pc_hypre_boomeramg_", name), value);
  }
}

/// What the rows of a problem are. Each set is right for the owned rows.
struct RowKinds {
  Bits definite;     ///< Those with a positive diagonal.
  Bits constraints;  ///< The other free ones: multipliers and pressures.
  Bits band;
  Bits constrained;  ///< The constraints, and what they act on.
};

/// The default preconditioner: splits that follow each other, each on the residual of those before.
///
/// 1. `pressure`, if constraints reach beyond the band: see `PressureInverse`.
/// 2. `bulk`: a smoother on the full order, and algebraic multigrid on the linear elements.
/// 3. `band`: exactly, so that the iteration sees nothing of the cut.
///
/// The bulk overlaps the band, which a natural boundary condition needs for a number of iterations
/// that does not grow with refinement. Its smoother can diverge if the band is indefinite.
template <int Dim>
class SplitPreconditioner {
 public:
  SplitPreconditioner(KSP solver, const SharedRows<Dim>& rows, const ColumnMatrix& matrix,
                      const Numbering& free, const RowKinds& kinds, bool symmetric, bool overlap) {
    const auto has = [&](const Bits& some) {
      return rows.mesh.ranks().any(!(some & rows.owned).empty());
    };
    const bool flow = has(kinds.constraints - kinds.band);
    const Bits open = flow ? kinds.definite : kinds.definite - kinds.constrained;
    if (!has(open - kinds.band)) {
      use_mumps(solver, symmetric);
      return;
    }
    const Bits band = kinds.band | (kinds.definite - open);
    Numbering bulk = rows.number(open);
    if (!flow && !has(kinds.band)) {
      use_multigrid(solver, rows, bulk);
      return;
    }
    PC splits = precondition_with(solver, PCFIELDSPLIT);
    if (flow) {
      const Handle<IS> pressures = rows.number(kinds.constraints).within(free);
      const std::vector<double> inertia =
          diagonal_inertia(rows, matrix, kinds.definite, kinds.band);
      std::vector<double> owned;
      for (const int row : bulk.owned) owned.push_back(inertia[row]);
      Mat whole = nullptr;
      checked_call(KSPGetOperators(solver, &whole, nullptr));
      pressure_ = std::make_unique<PressureInverse>(whole, bulk.within(free), pressures, owned);
      use_pressure_inverse(add_split(splits, "pressure", pressures));
    }
    if (!overlap) bulk = rows.number(open - kinds.band);
    use_multigrid(add_split(splits, "bulk", bulk.within(free)), rows, bulk);
    if (!has(band)) return;
    const Numbering in_band = rows.number(band);
    KSP exact = add_split(splits, "band", in_band.within(free));
    use_mumps(exact, symmetric);
    if (flow) return;
    band_solver = exact;
    band_rows = in_band.owned;
  }

  KSP band_solver = nullptr;   ///< Null for a flow, and where there is no such split.
  std::vector<int> band_rows;  ///< The owned ones.

 private:
  static KSP add_split(PC splits, const char* name, IS rows) {
    checked_call(PCFieldSplitSetIS(splits, name, rows));
    PetscInt size = 0;
    KSP* solvers = nullptr;
    checked_call(PCFieldSplitGetSubKSP(splits, &size, &solvers));
    KSP last = solvers[size - 1];
    checked_call(PetscFree(solvers));
    return last;
  }

  void use_pressure_inverse(KSP solver) {
    PC shell = precondition_with(solver, PCSHELL);
    checked_call(PCShellSetName(shell, "Cahouet-Chabard"));
    checked_call(PCShellSetContext(shell, pressure_.get()));
    checked_call(PCShellSetApply(shell, PressureInverse::apply));
    KSP laplacian = pressure_->laplacian;
    if (laplacian == nullptr) return;
    const char* prefix = nullptr;
    checked_call(KSPGetOptionsPrefix(solver, &prefix));
    checked_call(KSPSetOptionsPrefix(laplacian, text(prefix, "laplacian_").c_str()));
    checked_call(KSPSetType(laplacian, KSPPREONLY));
    use_algebraic_multigrid(laplacian);
    checked_call(KSPSetFromOptions(laplacian));
  }

  static void use_multigrid(KSP solver, const SharedRows<Dim>& rows, const Numbering& fine) {
    if (rows.layout.blocks[0].nodes->order() == 1) return use_algebraic_multigrid(solver);
    PC levels = precondition_with(solver, PCMG);
    checked_call(PCMGSetLevels(levels, 2, nullptr));
    checked_call(PCMGSetGalerkin(levels, PC_MG_GALERKIN_BOTH));
    checked_call(PCMGSetInterpolation(levels, 1, interpolation(rows, fine)));
    KSP level = nullptr;
    checked_call(PCMGGetCoarseSolve(levels, &level));
    use_algebraic_multigrid(level);
    checked_call(PCMGGetSmoother(levels, 1, &level));
    checked_call(KSPSetType(level, KSPRICHARDSON));
    checked_call(KSPSetTolerances(level, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
    precondition_with(level, PCSOR);
  }

  /// From the linear elements to the full order.
  static Handle<Mat> interpolation(const SharedRows<Dim>& rows, const Numbering& fine) {
    Bits vertices(rows.layout.rows);
    for (const auto& block : rows.layout.blocks) {
      for (int row = block.first; row < block.row(rows.mesh.vertex_count()); ++row)
        vertices.assign(row, fine.numbers[row] >= 0);
    }
    const Numbering coarse = rows.number(vertices);
    Handle<Mat> result;
    checked_call(MatCreate(PETSC_COMM_WORLD, result.out()));
    checked_call(MatSetSizes(result, count(fine.owned), count(coarse.owned), PETSC_DETERMINE,
                             PETSC_DETERMINE));
    // The size of its blocks tells algebraic multigrid which unknowns are one component.
    const auto& first = rows.layout.blocks[0];
    const bool one_space = rows.mesh.ranks().all(
        fine.owned.empty() || (fine.owned.back() < first.row(first.nodes->size()) &&
                               count(coarse.owned) % first.stride == 0));
    checked_call(MatSetBlockSizes(result, 1, one_space ? first.stride : 1));
    checked_call(MatSetType(result, MATAIJ));
    checked_call(MatSeqAIJSetPreallocation(result, Dim + 1, nullptr));
    checked_call(MatMPIAIJSetPreallocation(result, Dim + 1, nullptr, Dim + 1, nullptr));
    auto block = rows.layout.blocks.begin();
    for (const int row : fine.owned) {
      while (row >= block->row(block->nodes->size())) ++block;
      const auto [cell, local] = block->nodes->uses((row - block->first) / block->stride)[0];
      const Barycentric<Dim> weights = AnyBasis<Dim>(block->nodes->order()).node(local);
      for (int i = 0; i <= Dim; ++i) {
        const PetscInt parent =
            coarse
                .numbers[block->row(rows.mesh.cell(cell)[i], (row - block->first) % block->stride)];
        if (weights[i] != 0)
          checked_call(MatSetValue(result, fine.numbers[row], parent, weights[i], INSERT_VALUES));
      }
    }
    rows.finish_assembly(result);
    return result;
  }

  std::unique_ptr<PressureInverse> pressure_;
};

}  // namespace stillmesh::detail
