#pragma once

#include <span>
#include <vector>

#include "stillmesh/core/column_matrix.hpp"

namespace stillmesh::detail {

/// A right-hand side with few rows, each of a given width.
struct SparseLoad {
  std::vector<int> rows;
  std::vector<double> values;

  /// Moves the given rows out of `dense`, and leaves zeros.
  static SparseLoad take(std::span<double> dense, const Bits& rows, int width) {
    SparseLoad load;
    for (const int row : rows) {
      load.rows.push_back(row);
      for (double& value : dense.subspan(static_cast<std::size_t>(row) * width, width)) {
        load.values.push_back(value);
        value = 0;
      }
    }
    return load;
  }

  template <class Visit>
  void visit(int width, const Visit& visit) const {
    for (int i = 0; i < count(rows); ++i) {
      for (int c = 0; c < width; ++c) visit(rows[i] * width + c, values[i * width + c]);
    }
  }
  void add_to(std::span<double> dense, int width, double factor = 1) const {
    visit(width, [&](int place, double value) { dense[place] += factor * value; });
  }
  [[nodiscard]] double dot(std::span<const double> dense, int width) const {
    double sum = 0;
    visit(width, [&](int place, double value) { sum += value * dense[place]; });
    return sum;
  }
};

/// A solver, as `System` sees it: A⁻¹ = finish ∘ begin, on vectors with `width` numbers in a row.
/// Rows that are not free are 0 on entry and stay so.
class Backend {
 public:
  /// For a load b: `begun` is begin(b), and bᵀ A⁻¹ f = `probe` · begin(f) for any f.
  struct Reduced {
    SparseLoad begun, probe;
  };

  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Follows the changes that the matrix has on record. The matrix outlives the next solves.
  virtual void factorise(const ColumnMatrix& matrix) = 0;
  virtual void begin(std::span<double> x, int width) = 0;
  virtual void finish(std::span<double> /*x*/, int /*width*/) {}
  /// `scratch` is a zero vector, before and after.
  virtual Reduced reduce(const SparseLoad& load, int width, std::span<double> scratch) {
    load.add_to(scratch, width);
    begin(scratch, width);
    return {SparseLoad::take(scratch, Bits(count(scratch) / width, true), width), load};
  }
  /// How many unknowns the last factorisation eliminated anew; −1 if that is not known.
  [[nodiscard]] virtual int renewed() const { return -1; }
  /// Whether a solution must be checked against the matrix.
  [[nodiscard]] virtual bool is_doubtful() const { return false; }
};

}  // namespace stillmesh::detail
