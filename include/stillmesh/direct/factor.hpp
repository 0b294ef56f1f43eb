#pragma once

#include <span>

#include "stillmesh/operator/column_matrix.hpp"
#include "stillmesh/operator/sparse_vector.hpp"

namespace stillmesh::detail {

/// A factorisation A = L D Uᵀ, on nodal vectors with `width` numbers in a row. Rows that are not
/// free are 0 on entry, and stay so. Files with different vector units meet only through this.
class Factor {
 public:
  /// For a load b: `forward` is L⁻¹ b, and bᵀ A⁻¹ f = `adjoint` · L⁻¹ f for any f.
  struct SparseForward {
    SparseVector forward, adjoint;
  };

  Factor() = default;
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  /// Follows the matrix's changes. It returns an unknown without a usable pivot, or else −1. After
  /// such a one, the factor is of no more use.
  [[nodiscard]] virtual int factorise(const ColumnMatrix& matrix) = 0;
  /// x ← L⁻¹ x. It skips the subtrees whose load and factor are those of the last call.
  virtual void forward(std::span<double> x, int width) = 0;
  /// x ← U⁻ᵀ D⁻¹ x.
  virtual void backward(std::span<double> x, int width) = 0;
  /// x ← A⁻¹ x or A⁻ᵀ x, for a load that has nothing in common with earlier ones. It uses threads,
  /// and neither reads nor changes the rows that are not free.
  virtual void solve(std::span<double> x, int width, bool transposed) = 0;
  /// `scratch` is a zero vector, before and after.
  virtual SparseForward forward(const SparseVector& load, int width, std::span<double> scratch) = 0;
  /// How many unknowns the last factorisation eliminated anew.
  [[nodiscard]] virtual int renewed() const = 0;
  /// An unknown with a positive diagonal and a negative pivot, or −1.
  [[nodiscard]] virtual int negative_pivot() const = 0;
};

}  // namespace stillmesh::detail
