#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/linalg/backend.hpp"
#include "stillmesh/linalg/dense_front.hpp"
#include "stillmesh/linalg/elimination_tree.hpp"
#include "stillmesh/linalg/forward_memory.hpp"
#include "stillmesh/linalg/substitution.hpp"

namespace stillmesh::detail {

/// Thrown where the matrix has no usable pivot, for a caller that knows what the unknown means.
struct SingularPivot : SolveError {
  explicit SingularPivot(int row)
      : SolveError(text("the matrix is singular at unknown ", row,
                        ", or needs pivoting: check it, or use another solver")),
        unknown(row) {}
  int unknown;
};

/// L D Uᵀ by the multifrontal method. Each front keeps its Schur complement, so only those between
/// a change and the root are factorised again, and the result has the bits of a fresh one.
class Multifrontal final : public Backend {
 public:
  Multifrontal(Dissection dissection, std::vector<int> homes)
      : plan_(std::move(dissection), std::move(homes)),
        factors_(plan_.fronts.size()),
        forward_(count(factors_)) {}

  void factorise(const ColumnMatrix& matrix) override {
    const int halves = matrix.symmetric ? 1 : 2;
    if (std::exchange(halves_, halves) != halves) {
      for (auto& front : plan_.fronts) front.state = State::reshaped;
    }
    plan_.update(matrix);
    require_memory("the factorisation", bytes_needed());
    workspaces_.resize(thread_count());
    for (auto& workspace : workspaces_) workspace.positions.resize(matrix.size());

    // Threads take whole subtrees, and then share each of the large fronts above them.
    const int shared_depth = thread_count() == 1 ? 0 : 4 + std::ilogb(thread_count());
    std::vector<int> subtrees;
    std::vector<int> above;
    renewed_ = 0;
    for (int node = 0; node < count(factors_); ++node) {
      if (plan_.fronts[node].state == State::clean) continue;
      forward_.forget(node);
      renewed_ += plan_.fronts[node].pivots;
      const int depth = plan_.tree.nodes[node].depth;
      if (depth <= shared_depth) (depth == shared_depth ? subtrees : above).push_back(node);
    }
    parallel_for(count(subtrees), [&](int i, int thread) {
      for (int node = plan_.tree.nodes[subtrees[i]].first; node <= subtrees[i]; ++node) {
        if (plan_.fronts[node].state != State::clean) factorise(matrix, node, workspaces_[thread]);
      }
    });
    for (const int node : above) factorise(matrix, node, workspaces_[0]);
  }

  void begin(std::span<double> x, int width) override {
    forward_.run(plan_, x, width, [&](int node) {
      prefetch_panel(node + 1, 0);
      substitute_forward(panel(node, 0), x, width);
    });
  }

  void finish(std::span<double> x, int width) override {
    for (int node = count(factors_) - 1; node >= 0; --node) {
      prefetch_panel(node - 1, halves_ - 1);
      substitute_backward(panel(node, halves_ - 1), x, width);
    }
  }

  void solve(std::span<double> x, int width) override {
    for (int node = 0; node < count(factors_); ++node) substitute_forward(panel(node, 0), x, width);
    finish(x, width);
  }

  /// Visits only the fronts between the load's rows and the root.
  Reduced reduce(const SparseLoad& load, int width, std::span<double> scratch) override {
    Bits nodes(count(factors_));
    Bits rows(count(scratch) / width);
    for (const auto& entry : load.entries) {
      for (int node = plan_.place(entry.place / width); node >= 0 && nodes.insert(node);) {
        for (const int member : plan_.fronts[node].members) rows.insert(member);
        node = plan_.tree.nodes[node].parent;
      }
    }
    const auto forward = [&](int half) {
      load.add_to(scratch);
      for (const int node : nodes) substitute_forward(panel(node, half), scratch, width);
      return SparseLoad::take(scratch, rows, width);
    };
    Reduced result{forward(0), {}};
    (halves_ == 1 ? result.begun : forward(1)).add_to(scratch);
    for (const int node : nodes) divide_by_pivots(panel(node, 0), scratch, width);
    result.probe = SparseLoad::take(scratch, rows, width);
    return result;
  }

  [[nodiscard]] bool is_doubtful() const override {
    return halves_ == 2 || std::any_of(factors_.begin(), factors_.end(),
                                       [](const Factor& f) { return f.doubtful; });
  }
  [[nodiscard]] int renewed() const override { return renewed_; }

 private:
  using State = EliminationTree::State;

  struct Factor {
    std::array<std::vector<double>, 2> panel;  ///< See `Panel`: L, and U unless they are equal.
    std::array<std::vector<double>, 2> schur;  ///< Lower triangles, column after column.
    bool doubtful = false;
  };
  struct Workspace {
    DenseFront front;
    std::vector<int> positions;
  };

  [[nodiscard]] double bytes_needed() const {
    double values = 0;
    for (const auto& front : plan_.fronts)
      values += count(front.rows) * (count(front.rows) + 1.0) / 2;
    return sizeof(double) * halves_ * values;
  }

  [[nodiscard]] Panel panel(int node, int half) const {
    return {plan_.fronts[node].rows, plan_.fronts[node].pivots, factors_[node].panel[half].data()};
  }

  [[gnu::always_inline]] void prefetch_panel(int node, int half) const {
    if (node < 0 || node >= count(factors_)) return;
    prefetch(plan_.fronts[node].rows);
    prefetch(factors_[node].panel[half]);
  }

  void factorise(const ColumnMatrix& matrix, int node, Workspace& workspace) {
    auto& front = plan_.fronts[node];
    DenseFront& dense = workspace.front;
    dense.reset(count(front.rows), halves_);
    add_matrix(matrix, node, workspace);
    for (const int child : {plan_.tree.nodes[node].left, plan_.tree.nodes[node].right}) {
      for (int h = 0; child >= 0 && h < halves_; ++h) add_child(child, h, dense.half(h));
    }
    dense.eliminate(front.pivots);
    check_pivots(matrix, node, dense.half(0));
    for (int h = 0; h < halves_; ++h) store(node, h, dense.half(h));
    front.state = State::clean;
  }

  void add_matrix(const ColumnMatrix& matrix, int node, Workspace& workspace) const {
    const auto& front = plan_.fronts[node];
    for (int i = 0; i < count(front.rows); ++i) workspace.positions[front.rows[i]] = i;
    const Columns lower = workspace.front.half(0);
    for (int k = 0; k < front.pivots; ++k) {
      for (const auto& [row, value] : matrix.column(front.rows[k])) {
        const int i = workspace.positions[row];
        if (plan_.place(row) < node || i < k) continue;
        lower(i, k) = value;
        if (halves_ == 2) workspace.front.half(1)(i, k) = matrix.at(front.rows[k], row);
      }
    }
  }

  void add_child(int child, int half, Columns dense) const {
    const int* places = plan_.fronts[child].in_parent.data();
    const int size = count(plan_.fronts[child].in_parent);
    const double* value = factors_[child].schur[half].data();
    for (int j = 0; j < size; ++j) {
      double* column = &dense(0, places[j]);
#pragma GCC unroll 4
      for (int i = j; i < size; ++i) column[places[i]] += *value++;
    }
  }

  /// Without pivoting, elimination is stable if multipliers get negative pivots and all else
  /// positive.
  void check_pivots(const ColumnMatrix& matrix, int node, Columns dense) {
    const auto& front = plan_.fronts[node];
    factors_[node].doubtful = false;
    for (int k = 0; k < front.pivots; ++k) {
      const int unknown = front.rows[k];
      const double pivot = plan_.is_multiplier(unknown) ? -dense(k, k) : dense(k, k);
      const double diagonal = std::abs(matrix.at(unknown, unknown));
      if (!std::isfinite(pivot) || std::abs(pivot) <= 1e-14 * diagonal)
        throw SingularPivot(unknown);
      if (pivot < 1e-9 * diagonal) factors_[node].doubtful = true;
    }
  }

  void store(int node, int half, Columns dense) {
    const int size = count(plan_.fronts[node].rows);
    const int pivots = plan_.fronts[node].pivots;
    const auto triangle = [](std::size_t n) { return n * (n + 1) / 2; };
    const auto room = [](std::vector<double>& values, std::size_t needed) {
      if (needed > values.capacity()) values = std::vector<double>();  // no copy, and no doubling
      values.resize(needed);
      return values.data();
    };
    double* out = room(factors_[node].panel[half], triangle(size) - triangle(size - pivots));
    for (int k = 0; k < pivots; ++k) {
      const double inverse = 1 / dense(k, k);
      const double* column = &dense(0, k);
      *out++ = inverse;
#pragma GCC unroll 4
      for (int i = k + 1; i < size; ++i) *out++ = column[i] * inverse;
    }
    out = room(factors_[node].schur[half], triangle(size - pivots));
    for (int j = pivots; j < size; ++j) out = std::copy_n(&dense(j, j), size - j, out);
  }

  EliminationTree plan_;
  std::vector<Factor> factors_;
  ForwardMemory forward_;
  std::vector<Workspace> workspaces_;
  int halves_ = 1;
  int renewed_ = 0;
};

}  // namespace stillmesh::detail
