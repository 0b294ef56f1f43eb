#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/direct/dense_front.hpp"
#include "stillmesh/direct/elimination_tree.hpp"
#include "stillmesh/direct/factor.hpp"
#include "stillmesh/direct/forward_memory.hpp"
#include "stillmesh/direct/lanes.hpp"
#include "stillmesh/direct/shared_solve.hpp"
#include "stillmesh/direct/substitution.hpp"

namespace stillmesh::detail {

#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// L D Uᵀ by the multifrontal method of Duff and Reid (1983). Each front keeps its Schur
/// complement, so only those between a change and the root are factorised again, and the result has
/// the bits of a fresh one.
class Multifrontal final : public Factor {
 public:
  /// If it is `lean`, only the fronts that once were left unchanged keep their Schur complements.
  /// That halves the memory where all changes each time.
  [[gnu::cold]] explicit Multifrontal(EliminationTree plan, bool lean = false)
      : plan_(std::move(plan)),
        factors_(plan_.fronts.size()),
        forward_(count(factors_)),
        is_lean_(lean) {}

  int factorise(const ColumnMatrix& matrix) override {
    const int halves = matrix.symmetric ? 1 : 2;
    if (std::exchange(halves_, halves) != halves) {
      for (auto& front : plan_.fronts) front.state = State::reshaped;
    }
    is_split_ = false;
    plan_.update(matrix);
    if (is_lean_) recall_dropped();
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
    if (is_lean_) workspaces_.clear();
    return plan_.fronts.back().state == State::clean ? -1 : first_of(&FrontFactor::singular_pivot);
  }

  void forward(std::span<double> x, int width) override {
    forward_.run(plan_, x, width, [&](int node) {
      prefetch_panel(node + 1, 0);
      substitute_forward(panel(node, 0), x, width);
    });
  }

  void backward(std::span<double> x, int width) override {
    for (int node = count(factors_) - 1; node >= 0; --node) {
      prefetch_panel(node - 1, halves_ - 1);
      substitute_backward(panel(node, halves_ - 1), x, width);
    }
  }

  void solve(std::span<double> x, int width, bool transposed) override {
    if (!is_split_)
      shared_.update(plan_.tree, halves_, [&](int node, int half) { return panel(node, half); });
    is_split_ = true;
    shared_.solve(x, width, transposed);
  }

  /// Visits only the fronts between the load's rows and the root.
  SparseForward forward(const SparseVector& load, int width, std::span<double> scratch) override {
    Bits nodes(count(factors_));
    Bits rows(count(scratch) / width);
    for (const auto& entry : load.entries) {
      for (int node = plan_.place(entry.place / width); node >= 0 && nodes.insert(node);) {
        for (const int member : plan_.fronts[node].members) rows.insert(member);
        node = plan_.tree.nodes[node].parent;
      }
    }
    const auto substitute = [&](int half) {
      load.add_to(scratch);
      for (const int node : nodes) substitute_forward(panel(node, half), scratch, width);
      return SparseVector::take(scratch, rows, width);
    };
    SparseForward result{substitute(0), {}};
    (halves_ == 1 ? result.forward : substitute(1)).add_to(scratch);
    for (const int node : nodes) divide_by_pivots(panel(node, 0), scratch, width);
    result.adjoint = SparseVector::take(scratch, rows, width);
    return result;
  }

  [[nodiscard]] int negative_pivot() const override {
    return first_of(&FrontFactor::negative_pivot);
  }
  [[nodiscard]] int renewed() const override { return renewed_; }

 private:
  using State = EliminationTree::State;

  struct FrontFactor {
    std::array<Buffer, 2> panel;  ///< See `Panel`: L, and U unless they are equal.
    std::array<Buffer, 2> schur;  ///< Lower triangles, column after column.
    int negative_pivot = -1, singular_pivot = -1;
    bool drops_schur = false;  ///< Once its parent has taken it.
  };
  struct Workspace {
    DenseFront front;
    std::vector<int> positions;  ///< All 0 between uses.
    std::vector<double> diagonal;
  };

  [[nodiscard]] int first_of(int FrontFactor::* pivot) const {
    for (const FrontFactor& factor : factors_) {
      if (factor.*pivot >= 0) return factor.*pivot;
    }
    return -1;
  }

  /// Parents come after their children.
  void recall_dropped() {
    for (int node = count(factors_) - 1; node >= 0; --node) {
      State& state = plan_.fronts[node].state;
      const int parent = plan_.tree.nodes[node].parent;
      if (state != State::clean) {
        factors_[node].drops_schur = true;
      } else if (parent >= 0 && plan_.fronts[parent].state != State::clean &&
                 std::exchange(factors_[node].drops_schur, false)) {
        state = State::changed;
      }
    }
  }

  [[nodiscard]] double bytes_needed() const {
    double values = 0;
    for (int node = 0; node < count(factors_); ++node) {
      const double rows = count(plan_.fronts[node].rows);
      const double dropped = factors_[node].drops_schur ? rows - plan_.fronts[node].pivots : 0;
      values += (rows * (rows + 1) - dropped * (dropped + 1)) / 2;
    }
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

  /// A front without a pivot does not become clean, and nor do those above it.
  void factorise(const ColumnMatrix& matrix, int node, Workspace& workspace) {
    auto& front = plan_.fronts[node];
    const std::array children{plan_.tree.nodes[node].left, plan_.tree.nodes[node].right};
    for (const int child : children) {
      if (child >= 0 && plan_.fronts[child].state != State::clean) return;
    }
    DenseFront& dense = workspace.front;
    for (const int member : front.members) prefetch(matrix.column(member));
    dense.reset(count(front.rows), halves_);
    add_matrix(matrix, node, workspace);
    for (const int child : children) {
      for (int h = 0; child >= 0 && h < halves_; ++h) add_child(child, h, dense.half(h));
      if (child >= 0 && factors_[child].drops_schur) factors_[child].schur = {};
    }
    dense.eliminate(front.pivots);
    check_pivots(node, dense.half(0), workspace.diagonal);
    if (factors_[node].singular_pivot >= 0) return;
    for (int h = 0; h < halves_; ++h) store(node, h, dense.half(h));
    front.state = State::clean;
  }

  void add_matrix(const ColumnMatrix& matrix, int node, Workspace& workspace) const {
    const auto& front = plan_.fronts[node];
    int* positions = workspace.positions.data();
    for (int i = 0; i < count(front.rows); ++i) positions[front.rows[i]] = i;
    const Columns lower = workspace.front.half(0);
    workspace.diagonal.resize(front.pivots);
    for (int k = 0; k < front.pivots; ++k) {
      const int unknown = front.rows[k];
      // Rows that came earlier land above the diagonal, where nothing is read. That saves a branch.
      for (const auto& [row, value] : matrix.column(unknown)) lower(positions[row], k) = value;
      if (k == 0) lower(0, 0) = matrix.at(unknown, unknown);
      workspace.diagonal[k] = lower(k, k);
      if (halves_ == 1) continue;
      const Columns upper = workspace.front.half(1);
      for (const auto& entry : matrix.column(unknown)) {
        if (positions[entry.row] > k)
          upper(positions[entry.row], k) = matrix.at(unknown, entry.row);
      }
      upper(k, k) = lower(k, k);
    }
    for (const int row : front.rows) positions[row] = 0;
  }

  /// Where column j starts in a triangle of the given size, less j.
  static std::ptrdiff_t offset(std::ptrdiff_t j, std::ptrdiff_t size) {
    return j * size - j * (j + 1) / 2;
  }

  void add_child(int child, int half, Columns dense) const {
    const int* places = plan_.fronts[child].in_parent.data();
    const int size = count(plan_.fronts[child].in_parent);
    for_each_column(0, size, [=, schur = factors_[child].schur[half].data()](int j) {
      const double* values = schur + offset(j, size);
      double* column = &dense(0, places[j]);
#pragma GCC unroll 4
      for (int i = j; i < size; ++i) column[places[i]] += values[i];
    });
  }

  /// Without pivoting, elimination is stable if multipliers get negative pivots and all else
  /// positive.
  void check_pivots(int node, Columns dense, std::span<const double> given) {
    const auto& front = plan_.fronts[node];
    int& negative = factors_[node].negative_pivot = -1;
    for (int k = 0; k < front.pivots; ++k) {
      const int unknown = front.rows[k];
      const double pivot = dense(k, k);
      if (!is_finite(pivot) || std::abs(pivot) <= 1e-14 * std::abs(given[k])) {
        factors_[node].singular_pivot = unknown;
        return;
      }
      if (negative < 0 && pivot < 0 && given[k] > 0) negative = unknown;
    }
  }

  void store(int node, int half, Columns dense) {
    const int size = count(plan_.fronts[node].rows);
    const int pivots = plan_.fronts[node].pivots;
    const int later = size - pivots;
    Buffer& columns = factors_[node].panel[half];
    Buffer& schur = factors_[node].schur[half];
    const std::size_t entries = offset(pivots, size) + pivots;
    if (is_lean_ && entries != columns.size()) columns = {};
    columns.resize(entries);
    schur.resize(offset(later, later) + later);
    for_each_column(0, size, [&](int j) {
      if (j < pivots) {
        double* out = columns.data() + offset(j, size) + j;
        *out = 1 / dense(j, j);
        copy_scaled(&dense(j, j) + 1, size - j - 1, *out, out + 1);
      } else {
        copy_scaled(&dense(j, j), size - j, 1,
                    schur.data() + offset(j - pivots, later) + j - pivots);
      }
    });
  }

  EliminationTree plan_;
  std::vector<FrontFactor> factors_;
  ForwardMemory forward_;
  SharedSolve shared_;
  bool is_lean_;
  bool is_split_ = false;  ///< Whether `shared_` has the present fronts.
  std::vector<Workspace> workspaces_;
  int halves_ = 1;
  int renewed_ = 0;
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
