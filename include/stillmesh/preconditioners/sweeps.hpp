#pragma once

#include <algorithm>
#include <vector>

#include "stillmesh/preconditioners/sparse_rows.hpp"

namespace stillmesh::detail {

/// Gauss–Seidel sweeps for threads. The chunks of rows are coloured so that no two of one colour
/// are coupled, and the colours take turns. The pattern must be symmetric, and rows that are near
/// in number should be near in space.
class Sweeps {
 public:
  /// A row is relaxed as if its diagonal were at least the one in `least`, if that is given.
  /// `a` has `rows` and `visit` as `SparseRows` has. Its columns beyond the last row are for values
  /// that the sweeps read and do not change; those count as swept earlier.
  /// Runs of `chunks` chunks share a colour: long ones suit the caches, and short ones many
  /// threads.
  template <class Rows>
  void update(const Rows& a, const std::vector<double>& least = {}, int chunks = 1) {
    run_ = chunks * chunk_rows;
    excess_.assign(a.rows(), 0);
    colour(a);
    inverse_.assign(a.rows(), 0);
    earlier_.reshape(a.rows(), a.rows());
    later_.reshape(a.rows(), a.rows());
    std::vector<RowBuilder<double>> builders(2 * static_cast<std::size_t>(thread_count()));
    for_rows(a.rows(), [&](int i, int thread) {
      RowBuilder<double>& earlier = builders[2 * thread];
      RowBuilder<double>& later = builders[2 * thread + 1];
      const int own = colours_[i / chunk_rows];
      a.visit(i, [&](int j, double value) {
        const int other = j < a.rows() ? colours_[j / chunk_rows] : -1;
        if (j == i) {
          const double taken = least.empty() ? value : std::max(value, least[i]);
          inverse_[i] = taken > 0 ? 1 / taken : 0;
          excess_[i] = taken - value;
        } else if (value != 0) {
          ((other == own ? j < i : other < own) ? earlier : later).push(j, value);
        }
      });
      earlier.end_row();
      later.end_row();
      if ((i + 1) % chunk_rows != 0 && i + 1 < a.rows()) return;
      earlier_.store(i / chunk_rows, earlier);
      later_.store(i / chunk_rows, later);
    });
  }

  /// One sweep from x = 0, which needs half the matrix.
  template <int Width>
  void start(const std::vector<Vector<Width>>& load, std::vector<Vector<Width>>& x) const {
    x.resize(load.size());
    in_order(true, [&](int i) { x[i] = inverse_[i] * (load[i] - times(earlier_[i], x)); });
  }
  /// The residual after `start`, from the other half (Eisenstat 1981).
  template <int Width>
  void residual_of_start(const std::vector<Vector<Width>>& x,
                         std::vector<Vector<Width>>& residual) const {
    residual.resize(x.size());
    for_rows(later_.rows(),
             [&](int i, int /*thread*/) { residual[i] = excess_[i] * x[i] - times(later_[i], x); });
  }
  /// One sweep from any x.
  template <int Width>
  void sweep(bool forward, const std::vector<Vector<Width>>& load,
             std::vector<Vector<Width>>& x) const {
    in_order(forward, [&](int i) { x[i] = inverse_[i] * pull(i, load, x); });
  }
  /// A sweep backward that records its changes of x.
  template <int Width>
  void finish(const std::vector<Vector<Width>>& load, std::vector<Vector<Width>>& x,
              std::vector<Vector<Width>>& change) const {
    in_order(false, [&](int i) {
      const Vector<Width> next = inverse_[i] * pull(i, load, x);
      change[i] = next - x[i];
      x[i] = next;
    });
  }
  /// The residual after `finish`, from half the matrix. `change` may include later changes of the
  /// values beyond the last row.
  template <int Width>
  [[nodiscard]] Vector<Width> residual_of_finish(int i,
                                                 const std::vector<Vector<Width>>& change) const {
    return excess_[i] * change[i] - times(earlier_[i], change);
  }
  template <int Width>
  [[nodiscard]] Vector<Width> residual(int i, const std::vector<Vector<Width>>& load,
                                       const std::vector<Vector<Width>>& x) const {
    const Vector<Width> rest = pull(i, load, x);
    return inverse_[i] > 0 ? rest - x[i] / inverse_[i] : rest;
  }

 private:
  /// What the diagonal of row i must balance.
  template <int Width>
  [[nodiscard, gnu::always_inline]] Vector<Width> pull(int i,
                                                       const std::vector<Vector<Width>>& load,
                                                       const std::vector<Vector<Width>>& x) const {
    return load[i] + excess_[i] * x[i] - times(later_[i], x) - times(earlier_[i], x);
  }

  template <class Rows>
  void colour(const Rows& a) {
    const int chunks = chunk_count(a.rows());
    std::vector<std::vector<int>> neighbours(chunks);
    std::vector<std::vector<int>> seen(thread_count(), std::vector<int>(chunks, -1));
    for_rows(a.rows(), [&](int i, int thread) {
      const int own = i / chunk_rows;
      a.visit(i, [&](int j, double /*value*/) {
        if (j < own * chunk_rows && std::exchange(seen[thread][j / chunk_rows], own) != own)
          neighbours[own].push_back(j / chunk_rows);
      });
    });
    colours_.resize(chunks);
    groups_.clear();
    const int each = run_ / chunk_rows;
    std::vector<int> taken(chunks + 1, -1);
    for (int chunk = 0; chunk < chunks; ++chunk) {
      if (chunk % each != 0) {
        colours_[chunk] = colours_[chunk - 1];
        continue;
      }
      for (int member = chunk; member < std::min(chunk + each, chunks); ++member) {
        for (const int other : neighbours[member]) {
          if (other < chunk) taken[colours_[other]] = chunk;
        }
      }
      int free = 0;
      while (taken[free] == chunk) ++free;
      if (free == count(groups_)) groups_.emplace_back();
      groups_[colours_[chunk] = free].push_back(chunk);
    }
  }

  template <class Relax>
  void in_order(bool forward, const Relax& relax) const {
    for (int g = 0; g < count(groups_); ++g) {
      const std::vector<int>& group = groups_[forward ? g : count(groups_) - 1 - g];
      parallel_for(count(group), [&](int k, int /*thread*/) {
        const int first = group[k] * chunk_rows;
        const int size = std::min(run_, later_.rows() - first);
        for (int i = 0; i < size; ++i) relax(first + (forward ? i : size - 1 - i));
      });
    }
  }

  /// Off the diagonal, by when a column is swept. They lie apart, since most passes need only one.
  SparseRows<> earlier_, later_;
  std::vector<double> inverse_, excess_;
  std::vector<int> colours_;
  std::vector<std::vector<int>> groups_;  ///< For each colour, the first chunks of its runs.
  int run_ = chunk_rows;
};

}  // namespace stillmesh::detail
