#pragma once

#include <petscksp.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "stillmesh/element/gauss.hpp"
#include "stillmesh/petsc/rows.hpp"

namespace stillmesh::detail {

/// The mass matrix within a form, as a diagonal: its own one, scaled to each cell's volume. The
/// factor in front shows in the sums of the columns, since derivatives of a constant vanish.
template <int Dim>
std::vector<double> diagonal_inertia(const SharedRows<Dim>& rows, const ColumnMatrix& matrix,
                                     const Bits& definite, const Bits& band) {
  std::vector<double> diagonal(rows.layout.rows);
  Vector<2> far;  // the sums of the columns, and the integrals of their functions
  for (const auto& block : rows.layout.blocks) {
    const AnyBasis<Dim> basis(block.nodes->order());
    std::vector<double> means(basis.size());
    std::vector<double> squares(basis.size());
    for (const auto& gauss : gauss_rule<Dim>(2 * basis.order())) {
      const auto values = basis.values(gauss.at);
      for (int i = 0; i < basis.size(); ++i) {
        means[i] += gauss.weight * values[i];
        squares[i] += gauss.weight * values[i] * values[i];
      }
    }
    const double total = std::accumulate(squares.begin(), squares.end(), 0.0);
    for (int row = block.first; row < block.row(block.nodes->size()); ++row) {
      const bool plain = definite.contains(row) && !band.contains(row);
      for (const auto& [cell, local] : block.nodes->uses((row - block.first) / block.stride)) {
        const double volume = rows.mesh.geometry(cell).volume;
        diagonal[row] += volume * squares[local] / total;
        if (plain && rows.mesh.owns(cell)) far[1] += volume * means[local];
      }
      for (const auto& [other, value] : matrix.column(row)) {
        if (plain && other >= block.first && other < block.row(block.nodes->size()))
          far[0] += value;
      }
    }
  }
  far = rows.mesh.ranks().sum(far);
  for (double& value : diagonal) value *= far[1] > 0 ? std::max(0.0, far[0] / far[1]) : 0;
  return diagonal;
}

/// Cahouet and Chabard's approximate inverse of the Schur complement −(C + B A⁻¹ Bᵀ), from the
/// matrix alone. Viscosity gives the diagonal of C + B diag(A)⁻¹ Bᵀ, and inertia the Laplacian
/// C + B M⁻¹ Bᵀ. Their inverses add.
class PressureInverse {
 public:
  /// `inertia` is M, for each owned velocity.
  PressureInverse(Mat matrix, IS velocity, IS pressure, const std::vector<double>& inertia) {
    checked_call(
        MatCreateSubMatrix(matrix, pressure, velocity, MAT_INITIAL_MATRIX, divergence_.out()));
    checked_call(
        MatCreateSubMatrix(matrix, pressure, pressure, MAT_INITIAL_MATRIX, penalty_.out()));
    Handle<Vec> whole;
    Handle<Vec> weights;
    checked_call(MatCreateVecs(matrix, whole.out(), nullptr));
    checked_call(MatCreateVecs(divergence_, weights.out(), diagonal_.out()));
    checked_call(MatGetDiagonal(matrix, whole));
    checked_call(VecISCopy(whole, velocity, SCATTER_REVERSE, weights));
    double stiffest = 0;
    checked_call(VecMax(weights, nullptr, &stiffest));
    checked_call(MatGetDiagonal(schur_complement(weights), diagonal_));

    double heaviest = 0;
    checked_call(VecPlaceArray(weights, inertia.data()));
    checked_call(VecMax(weights, nullptr, &heaviest));
    if (heaviest > 1e-10 * stiffest) {
      checked_call(KSPCreate(PETSC_COMM_WORLD, laplacian.out()));
      const Handle<Mat> complement = schur_complement(weights);
      checked_call(KSPSetOperators(laplacian, complement, complement));
      checked_call(VecDuplicate(diagonal_, part_.out()));
    }
    checked_call(VecResetArray(weights));
    divergence_ = {};
    penalty_ = {};
  }

  /// For `PCSHELL`.
  static PetscErrorCode apply(PC shell, Vec residual, Vec result) {
    const PressureInverse* self = nullptr;
    PetscErrorCode code = PCShellGetContext(shell, static_cast<void*>(&self));
    if (code == 0) code = VecPointwiseDivide(result, residual, self->diagonal_);
    if (code == 0 && self->laplacian != nullptr) {
      code = KSPSolve(self->laplacian, residual, self->part_);
      if (code == 0) code = VecAXPY(result, 1, self->part_);
    }
    return code == 0 ? VecScale(result, -1) : code;
  }

  Handle<KSP> laplacian;  ///< Null for a steady problem.

 private:
  /// C + B diag(weights)⁻¹ Bᵀ
  [[nodiscard]] Handle<Mat> schur_complement(Vec weights) const {
    Handle<Vec> inverse;
    Handle<Mat> gradient;
    Handle<Mat> result;
    checked_call(VecDuplicate(weights, inverse.out()));
    checked_call(VecCopy(weights, inverse));
    checked_call(VecReciprocal(inverse));
    checked_call(MatTranspose(divergence_, MAT_INITIAL_MATRIX, gradient.out()));
    checked_call(MatDiagonalScale(gradient, inverse, nullptr));
    checked_call(MatMatMult(divergence_, gradient, MAT_INITIAL_MATRIX, 2, result.out()));
    checked_call(MatAXPY(result, -1, penalty_, DIFFERENT_NONZERO_PATTERN));
    return result;
  }

  Handle<Mat> divergence_, penalty_;
  Handle<Vec> diagonal_, part_;
};

}  // namespace stillmesh::detail
