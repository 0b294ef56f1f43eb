#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "stillmesh/direct/elimination_tree.hpp"

namespace stillmesh::detail {

/// The last forward substitution, by subtrees. One whose factor and load are as they were is not
/// visited again, so the later solves of a step stay out of the far field. What a subtree hands up
/// is always summed on its own, so the result has the bits of a fresh one.
class ForwardMemory {
 public:
  explicit ForwardMemory(int fronts) : known_(fronts), handed_up_(fronts) {}

  /// Call it for each front whose factor changes.
  void forget(int node) { known_.erase(node); }

  /// `substitute(node)` applies one front's columns to x.
  template <class Substitute>
  void run(const EliminationTree& plan, std::span<double> x, int width,
           const Substitute& substitute) {
    if (load_.size() != x.size()) known_.clear();
    load_.resize(x.size());
    result_.resize(x.size());
    const int root = count(plan.fronts) - 1;
    for (int node = 0; node <= root; ++node) {
      const auto differs = [&](int row) {
        return !std::equal(&x[row * width], &x[row * width] + width, &load_[row * width]);
      };
      const auto& members = plan.fronts[node].members;
      if (known_.contains(node) && std::none_of(members.begin(), members.end(), differs)) continue;
      known_.erase(node);
      if (node < root) known_.erase(plan.tree.nodes[node].parent);
    }
    std::copy(x.begin(), x.end(), load_.begin());
    visit(plan, root, x, width, substitute);
    std::copy(x.begin(), x.end(), result_.begin());
    known_ = Bits(root + 1, true);
  }

 private:
  /// Smaller subtrees are not worth the bookkeeping.
  static constexpr int least_fronts = 24;

  template <class Substitute>
  void visit(const EliminationTree& plan, int node, std::span<double> x, int width,
             const Substitute& substitute) {
    const auto& place = plan.tree.nodes[node];
    const auto later = std::span(plan.fronts[node].rows).subspan(plan.fronts[node].pivots);
    std::vector<double>& part = handed_up_[node];
    const auto for_later = [&](const auto& act) {
      for (int i = 0; const int row : later) {
        for (int c = 0; c < width; ++c) act(x[row * width + c], part[i++]);
      }
    };
    if (known_.contains(node)) {
      for (int below = place.first; below <= node; ++below) {
        for (const int row : plan.fronts[below].members) {
          // A loop of unknown length would become a call of memmove for each row.
          const int first = row * width;
          x[first] = result_[first];
          if (width > 1) x[first + 1] = result_[first + 1];
          if (width > 2) x[first + 2] = result_[first + 2];
        }
      }
      return for_later([](double& value, double kept) { value += kept; });
    }
    part.resize(later.size() * width);
    for_later([](double& value, double& kept) { kept = std::exchange(value, 0.0); });
    if (node - place.first < least_fronts) {
      for (int below = place.first; below < node; ++below) substitute(below);
    } else {
      visit(plan, place.left, x, width, substitute);
      visit(plan, place.right, x, width, substitute);
    }
    substitute(node);
    for_later([](double& value, double& kept) { value += std::exchange(kept, value); });
  }

  Bits known_;
  std::vector<std::vector<double>> handed_up_;
  std::vector<double> load_, result_;
};

}  // namespace stillmesh::detail
