#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "stillmesh/core/column_matrix.hpp"
#include "stillmesh/core/dense.hpp"
#include "stillmesh/core/error.hpp"
#include "stillmesh/core/ranks.hpp"

namespace stillmesh::detail {

/// The entries of a right-hand side that are not 0.
struct SparseLoad {
  struct Entry {
    int place;
    double value;
  };
  std::vector<Entry> entries;

  /// Moves the given rows, each of `width` numbers, out of `dense`, and leaves zeros.
  static SparseLoad take(std::span<double> dense, const Bits& rows, int width) {
    SparseLoad load;
    load.entries.reserve(rows.size());
    for (const int row : rows) {
      for (int place = row * width; place < (row + 1) * width; ++place) {
        if (dense[place] != 0) load.entries.push_back({place, dense[place]});
        dense[place] = 0;
      }
    }
    return load;
  }

  /// Its entries in those of the `width` columns that have their bit in the mask.
  [[nodiscard]] SparseLoad only(unsigned mask, int width) const {
    SparseLoad part = *this;
    std::erase_if(part.entries,
                  [=](const Entry& entry) { return (mask >> entry.place % width & 1U) == 0; });
    return part;
  }

  void add_to(std::span<double> dense, double factor = 1) const {
    for (const auto& [place, value] : entries) dense[place] += factor * value;
  }
  [[nodiscard]] double dot(std::span<const double> dense) const {
    double sum = 0;
    for (const auto& [place, value] : entries) sum += value * dense[place];
    return sum;
  }
};

/// The dot products of each of `left` with each of `right`, for a vector's worth of `right` in one
/// pass. If they are `symmetric`, it computes half. `scratch` is all zeros, before and after.
inline Dense dot_products(const std::vector<SparseLoad>& left, const std::vector<SparseLoad>& right,
                          bool symmetric, std::vector<Vector<4>>& scratch) {
  Dense products(count(left), count(right));
  for (int first = 0; first < count(right); first += 4) {
    const int last = std::min(first + 4, count(right));
    for (int j = first; j < last; ++j) {
      for (const auto& [place, value] : right[j].entries) scratch[place][j - first] = value;
    }
    for (int i = symmetric ? first : 0; i < count(left); ++i) {
      Vector<4> sum;
      for (const auto& [place, value] : left[i].entries) sum += value * scratch[place];
      for (int j = first; j < last; ++j) {
        products(i, j) = sum[j - first];
        if (symmetric && i >= last) products(j, i) = sum[j - first];
      }
    }
    for (int j = first; j < last; ++j) {
      for (const auto& entry : right[j].entries) scratch[entry.place] = {};
    }
  }
  return products;
}

/// Thrown where the matrix has no usable pivot, for a caller that knows what the unknown means.
struct SingularPivot : SolveError {
  explicit SingularPivot(int row)
      : SolveError(text("the matrix is singular at unknown ", row,
                        ", or needs pivoting: check it, or use another solver")),
        unknown(row) {}
  int unknown;
};

/// A solver, as `System` sees it: A⁻¹ = finish ∘ begin, on vectors with `width` numbers in a row.
/// Rows that are not free are 0 on entry and stay so. On a distributed mesh, the matrix and the
/// loads are sums over the ranks, and each rank gets the solution at all of its nodes.
class Backend {
 public:
  /// For a load b: `begun` is begin(b), and bᵀ A⁻¹ f = `probe` · begin(f) for any f.
  struct Reduced {
    SparseLoad begun, probe;
  };

  static constexpr double exact = 1e-16;

  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Follows the changes that the matrix has on record. The matrix outlives the next solves.
  virtual void factorise(const ColumnMatrix& matrix) = 0;
  virtual void begin(std::span<double> x, int width) = 0;
  virtual void finish(std::span<double> /*x*/, int /*width*/) {}
  /// Both halves, for a load that has nothing in common with earlier ones.
  virtual void solve(std::span<double> x, int width) {
    begin(x, width);
    finish(x, width);
  }
  /// `scratch` is a zero vector, before and after.
  virtual Reduced reduce(const SparseLoad& load, int width, std::span<double> scratch) {
    load.add_to(scratch);
    begin(scratch, width);
    return {SparseLoad::take(scratch, Bits(count(scratch) / width, true), width), load};
  }
  /// How many unknowns the last factorisation eliminated anew; −1 if that is not known.
  [[nodiscard]] virtual int renewed() const { return -1; }
  [[nodiscard]] virtual int iterations() const { return 0; }
  /// The rows of all ranks; −1 if it solves on one process.
  [[nodiscard]] virtual int shared_size() const { return -1; }
  /// The relative error that its solutions are held to.
  [[nodiscard]] virtual double tolerance() const { return exact; }
  /// An unknown with a positive diagonal and a negative pivot; −1 if it knows of none.
  [[nodiscard]] virtual int negative_pivot() const { return -1; }
};

/// Loads that follow each other and lie in different columns, as a body's translations do, share
/// one pass over the factor.
inline void reduce_all(const Ranks& ranks, Backend& backend, const std::vector<SparseLoad>& loads,
                       int width, std::span<double> scratch, std::vector<SparseLoad>& begun,
                       std::vector<SparseLoad>& probes) {
  std::vector<unsigned> columns(loads.size());
  std::vector<double> used(loads.size() * width);
  for (int i = 0; i < count(loads); ++i) {
    for (const auto& entry : loads[i].entries) used[i * width + entry.place % width] = 1;
  }
  ranks.reduce(used, Reduction::max);
  for (int k = 0; k < count(used); ++k) columns[k / width] |= used[k] > 0 ? 1U << k % width : 0;
  for (int first = 0, last = 0; first < count(loads); first = last) {
    SparseLoad together;
    for (unsigned taken = 0; last < count(loads) && (taken & columns[last]) == 0; ++last) {
      taken |= columns[last];
      together.entries.insert(together.entries.end(), loads[last].entries.begin(),
                              loads[last].entries.end());
    }
    const Backend::Reduced reduced = backend.reduce(together, width, scratch);
    for (int i = first; i < last; ++i) {
      begun.push_back(reduced.begun.only(columns[i], width));
      probes.push_back(reduced.probe.only(columns[i], width));
    }
  }
}

}  // namespace stillmesh::detail
