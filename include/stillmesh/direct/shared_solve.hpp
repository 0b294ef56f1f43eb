#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/parallel.hpp"
#include "stillmesh/direct/dissection.hpp"
#include "stillmesh/direct/substitution.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// Both substitutions, for threads. These take whole subtrees, and share each large front above
/// them. The split follows from the fronts' sizes alone, so no result depends on the threads.
class SharedSolve {
 public:
  /// `panel(node, half)` gives a front's columns. They must stay in place until the next update.
  template <class PanelOf>
  void update(const Dissection& tree, int halves, const PanelOf& panel) {
    std::vector<double> sums(1);  // of the entries before each front
    std::vector<int> used(1);     // the fronts with pivots before it
    for (int node = 0; node < count(tree.nodes); ++node) {
      const Panel own = panel(node, 0);
      sums.push_back(sums.back() + own.pivots * (count(own.rows) - own.pivots / 2.0));
      used.push_back(used.back() + (own.pivots > 0 ? 1 : 0));
    }
    const auto is_above = [&](int node) {
      return node < 0 || sums.back() < least_entries ||
             sums[node + 1] - sums[tree.nodes[node].first] > sums.back() / least_subtrees;
    };
    fronts_.clear();
    subtrees_.clear();
    above_.clear();
    for (int node = 0; node < count(tree.nodes); ++node) {
      const Panel own = panel(node, 0);
      const int first = used[tree.nodes[node].first];
      if (own.pivots > 0) fronts_.push_back({own, panel(node, halves - 1).values});
      if (is_above(node)) {
        if (own.pivots > 0) above_.push_back(used[node]);
      } else if (is_above(tree.nodes[node].parent) && first < count(fronts_)) {
        subtrees_.push_back({first, count(fronts_), own.rows.subspan(own.pivots), {}});
      }
    }
  }

  /// x ← A⁻¹ x or A⁻ᵀ x.
  [[gnu::noinline]] void solve(std::span<double> x, int width, bool transposed) {
    if (count(scratch_) < thread_count()) scratch_.resize(thread_count());
    parallel_for(count(subtrees_), [&](int i, int thread) {
      scratch_[thread].resize(x.size());
      forward(subtrees_[i], transposed, x, scratch_[thread], width);
    });
    for (const Subtree& subtree : subtrees_) {
      for (const double* next = subtree.handed_up.data(); const int row : subtree.later) {
        for (int c = 0; c < width; ++c) x[row * width + c] += *next++;
      }
    }
    for (const int front : above_) share_forward(panel(front, transposed), x, width);
    for (int i = count(above_) - 1; i >= 0; --i)
      share_backward(panel(above_[i], !transposed), x, width);
    parallel_for(count(subtrees_), [&](int i, int /*thread*/) {
      for (int front = subtrees_[i].last - 1; front >= subtrees_[i].first; --front) {
        prefetch_panel(front - 1, !transposed);
        substitute_backward(panel(front, !transposed), x, width);
      }
    });
  }

 private:
  /// A smaller factor is not worth the threads, nor is a smaller front.
  static constexpr int least_entries = 50'000;
  static constexpr int least_rows = 192;
  static constexpr int least_subtrees = 12;
  /// The columns of a shared front whose triangle one thread solves while the others wait.
  static constexpr int block = 64;

  struct Front {
    Panel lower;
    const double* upper;
  };
  struct Subtree {
    int first, last;             ///< Among `fronts_`.
    std::span<const int> later;  ///< The rows above it that it changes.
    std::vector<double> handed_up;
  };

  [[nodiscard]] Panel panel(int front, bool upper) const {
    const Panel& lower = fronts_[front].lower;
    return {lower.rows, lower.pivots, upper ? fronts_[front].upper : lower.values};
  }

  [[gnu::always_inline]] void prefetch_panel(int front, bool upper) const {
    if (front < 0 || front >= count(fronts_)) return;
    __builtin_prefetch(panel(front, upper).rows.data());
    __builtin_prefetch(panel(front, upper).values);
  }

  /// Subtrees meet in their later rows, so each works in `own`, which is 0 before and after.
  void forward(Subtree& subtree, bool upper, std::span<double> x, std::span<double> own,
               int width) const {
    subtree.handed_up.resize(subtree.later.size() * width);
    for (int front = subtree.first; front < subtree.last; ++front) {
      prefetch_panel(front + 1, upper);
      const Panel columns = panel(front, upper);
      for (const int row : columns.rows.first(columns.pivots)) {
        for (int i = row * width; i < (row + 1) * width; ++i) own[i] += x[i];
      }
      substitute_forward(columns, own, width);
      for (const int row : columns.rows.first(columns.pivots)) {
        for (int i = row * width; i < (row + 1) * width; ++i) x[i] = std::exchange(own[i], 0);
      }
    }
    for (double* next = subtree.handed_up.data(); const int row : subtree.later) {
      for (int c = 0; c < width; ++c) *next++ = std::exchange(own[row * width + c], 0);
    }
  }

  /// Each row takes its columns in the same order, however the rows are split.
  static void share_forward(const Panel& panel, std::span<double> x, int width) {
    const int rows = count(panel.rows);
    for (int k = 0; k < panel.pivots; k += block) {
      const int end = std::min(k + block, panel.pivots);
      const int split = rows - end < least_rows || thread_count() == 1 ? rows : end;
      substitute_forward(panel, {k, end, k, split}, x.data(), width);
      const int run = std::max(least_rows / 2, (rows - split) / thread_count() + 1);
      parallel_runs(rows - split, run, [&](int first, int last) {
        substitute_forward(panel, {k, end, split + first, split + last}, x.data(), width);
      });
    }
  }

  static void share_backward(const Panel& panel, std::span<double> x, int width) {
    const int rows = count(panel.rows);
    for (int k = (panel.pivots - 1) / block * block; k >= 0; k -= block) {
      const int end = std::min(k + block, panel.pivots);
      const int split = rows - end < least_rows ? rows : end;
      parallel_runs(split < rows ? end - k : 0, 8, [&](int first, int last) {
        substitute_backward(panel, {k + first, k + last, split, rows}, x.data(), width);
      });
      substitute_backward(panel, {k, end, k, split}, x.data(), width);
    }
  }

  std::vector<Front> fronts_;  ///< Those with pivots.
  std::vector<Subtree> subtrees_;
  std::vector<int> above_;
  std::vector<std::vector<double>> scratch_;
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
