#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/core/minimum_degree.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// A multifrontal LU factorisation for the bodies' matrices, which are nearly symmetric and
/// positive definite. It exchanges rows only within a front. A small or a full matrix is one front,
/// so that may be any regular one.
class SparseSolver {
 public:
  SparseSolver() = default;
  SparseSolver(int size, const std::vector<Triplet>& entries) {
    constexpr int small = 32;
    const bool is_full = 4 * entries.size() > static_cast<std::size_t>(size) * size;
    if (size > small && !is_full) {
      for (Clique& clique : minimum_degree(size, entries)) fronts_.push_back({std::move(clique)});
    } else if (size > 0) {
      fronts_.push_back({{std::vector<int>(size), size}});
      std::iota(fronts_[0].rows.begin(), fronts_[0].rows.end(), 0);
    }
    factorise(size, entries);
  }

  /// For another matrix, all of whose entries lie where the first one had some.
  void refactorise(int size, const std::vector<Triplet>& entries) { factorise(size, entries); }

  /// Replaces a right-hand side by the solution, which is not finite if the matrix is singular.
  void solve(std::span<double> x) const {
    std::vector<double> local;
    const auto gather = [&](const Front& front) {
      local.resize(front.rows.size());
      for (int i = 0; i < count(local); ++i) local[i] = x[front.rows[i]];
    };
    for (const Front& front : fronts_) {
      gather(front);
      for (int k = 0; k < front.pivots; ++k) std::swap(local[k], local[front.exchanged[k]]);
      for (int i = 0; i < count(local); ++i) {
        double sum = local[i];
        for (int k = 0; k < std::min(i, front.pivots); ++k) sum -= front.lower(i, k) * local[k];
        x[front.rows[i]] = local[i] = sum;
      }
    }
    for (int f = count(fronts_) - 1; f >= 0; --f) {
      const Front& front = fronts_[f];
      gather(front);
      for (int i = front.pivots - 1; i >= 0; --i) {
        double sum = local[i];
        for (int k = i + 1; k < count(local); ++k) sum -= front.top(i, k) * local[k];
        x[front.rows[i]] = local[i] = sum / front.top(i, i);
      }
    }
  }

 private:
  struct Front : Clique {
    std::vector<int> exchanged{};  ///< The row that took the place of each pivot.
    Dense top{}, side{};           ///< The factors in the pivots' rows, and below those.

    [[nodiscard]] double lower(int i, int k) const {
      return i < pivots ? top(i, k) : side(i - pivots, k);
    }
  };

  void factorise(int size, const std::vector<Triplet>& entries) {
    std::vector<int> front_of(size);
    for (int f = 0; f < count(fronts_); ++f) {
      for (int k = 0; k < fronts_[f].pivots; ++k) front_of[fronts_[f].rows[k]] = f;
    }
    std::vector<std::vector<int>> own(fronts_.size());
    for (int e = 0; e < count(entries); ++e)
      own[std::min(front_of[entries[e].row], front_of[entries[e].column])].push_back(e);

    std::vector<std::vector<int>> children(fronts_.size());
    std::vector<Dense> complements(fronts_.size());
    std::vector<int> place(size);
    for (int f = 0; f < count(fronts_); ++f) {
      Front& front = fronts_[f];
      const int n = count(front.rows);
      const int pivots = front.pivots;
      for (int i = 0; i < n; ++i) place[front.rows[i]] = i;
      Dense a(n, n);
      for (const int e : own[f])
        a(place[entries[e].row], place[entries[e].column]) += entries[e].value;
      for (const int child : children[f]) {
        const Dense part = std::move(complements[child]);
        const int* rows = &fronts_[child].rows[fronts_[child].pivots];
        for (int i = 0; i < part.rows(); ++i) {
          for (int j = 0; j < part.cols(); ++j) a(place[rows[i]], place[rows[j]]) += part(i, j);
        }
      }
      front.exchanged = eliminate(a, pivots);
      if (pivots == n) {
        front.top = std::move(a);
        continue;
      }
      front.top = block(a, 0, pivots, 0, n);
      front.side = block(a, pivots, n, 0, pivots);
      complements[f] = block(a, pivots, n, pivots, n);
      int parent = count(fronts_);
      for (int i = pivots; i < n; ++i) parent = std::min(parent, front_of[front.rows[i]]);
      children[parent].push_back(f);
    }
  }

  static constexpr int run = 8;

  /// Takes multiples of `run` rows, which lie `stride` apart, from one that is read only once.
  [[gnu::noinline]] static void subtract_rows(double* __restrict row,
                                              const double* __restrict others, std::size_t stride,
                                              const double* __restrict factors, int size) {
    std::ptrdiff_t j = 0;
    for (; j + 8 <= size; j += 8) {
#pragma GCC unroll 8
      for (int k = 0; k < run; ++k) {
#pragma GCC unroll 8
        for (int m = 0; m < 8; ++m) row[j + m] -= factors[k] * others[k * stride + j + m];
      }
    }
    for (int k = 0; k < run; ++k)
      subtract_row(row + j, others + k * stride + j, factors[k], static_cast<int>(size - j));
  }

  /// Gauss's elimination of the first rows, in panels that stay in the cache.
  static std::vector<int> eliminate(Dense& a, int pivots) {
    constexpr int panel = 32;
    const int n = a.rows();
    std::vector<int> exchanged(pivots);
    for (int begin = 0; begin < pivots; begin += panel) {
      const int end = std::min(begin + panel, pivots);
      for (int k = begin; k < end; ++k) {
        int& best = exchanged[k] = k;
        for (int i = k + 1; i < pivots; ++i) {
          if (std::abs(a(i, k)) > std::abs(a(best, k))) best = i;
        }
        for (int j = 0; j < n && best != k; ++j) std::swap(a(k, j), a(best, j));
        for (int i = k + 1; i < n; ++i) {
          if (a(i, k) == 0) continue;
          a(i, k) /= a(k, k);
          subtract_row(&a(i, k) + 1, &a(k, k) + 1, a(i, k), end - k - 1);
        }
      }
      for (int i = begin + 1; i < n && end < n; ++i) {
        int k = begin;
        for (; k + run <= std::min(i, end); k += run)
          subtract_rows(&a(i, end), &a(k, end), n, &a(i, k), n - end);
        for (; k < std::min(i, end); ++k) {
          if (a(i, k) != 0) subtract_row(&a(i, end), &a(k, end), a(i, k), n - end);
        }
      }
    }
    return exchanged;
  }

  static Dense block(Dense& a, int top, int bottom, int left, int right) {
    Dense part(bottom - top, right - left);
    for (int i = top; i < bottom; ++i) std::copy_n(&a(i, left), right - left, &part(i - top, 0));
    return part;
  }

  std::vector<Front> fronts_;
};

}  // namespace stillmesh::detail
