#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/mesh/mesh.hpp"

namespace stillmesh::detail {

/// Items, split in two again and again. Children come before their parent, and the root is last.
struct Dissection {
  struct Node {
    int left = -1, right = -1, parent = -1;
    int first = 0;  ///< The lowest number in its subtree.
    int depth = 0;
  };
  std::vector<Node> nodes;
  std::vector<int> leaf_of;

  Dissection() = default;
  /// `split(items)` puts one part first, and returns its size.
  template <class Split>
  Dissection(int items, int leaf_size, Split split) : leaf_of(items) {
    std::vector<int> order(items);
    std::iota(order.begin(), order.end(), 0);
    build(order, leaf_size, split, 0);
  }

  [[nodiscard]] bool is_above(int a, int b) const { return nodes[a].first <= b && b <= a; }
  [[nodiscard]] int common_ancestor(int a, int b) const {
    while (!is_above(a, b)) a = nodes[a].parent;
    return a;
  }

  /// The tree for some unknowns only, without the splits that part none of them. Each has a home
  /// in this tree, which becomes that in the result.
  [[nodiscard]] Dissection pruned(std::vector<int>& homes, int leaf_size) const {
    std::vector<std::pair<int, int>> sorted;  // a home, and whose it is
    for (int i = 0; i < count(homes); ++i) sorted.emplace_back(homes[i], i);
    std::sort(sorted.begin(), sorted.end());
    Dissection result;
    result.copy(*this, count(nodes) - 1, sorted, leaf_size, 0, homes);
    return result;
  }

 private:
  // NOLINTNEXTLINE(misc-no-recursion)
  int copy(const Dissection& from, int top, std::span<const std::pair<int, int>> items,
           int leaf_size, int depth, std::vector<int>& homes) {
    Node node{.first = count(nodes), .depth = depth};
    if (count(items) > leaf_size && from.nodes[top].left >= 0) {
      const auto up_to = [&](int last) {
        const auto is_below = [=](const auto& item) { return item.first <= last; };
        return static_cast<int>(std::partition_point(items.begin(), items.end(), is_below) -
                                items.begin());
      };
      const int left = up_to(from.nodes[top].left);
      const int both = up_to(from.nodes[top].right);
      if (both == count(items) && (left == 0 || left == both)) {
        const int child = left == 0 ? from.nodes[top].right : from.nodes[top].left;
        return copy(from, child, items, leaf_size, depth, homes);
      }
      node.left = copy(from, from.nodes[top].left, items.first(left), leaf_size, depth + 1, homes);
      node.right = copy(from, from.nodes[top].right, items.subspan(left, both - left), leaf_size,
                        depth + 1, homes);
      nodes[node.left].parent = nodes[node.right].parent = count(nodes);
      items = items.subspan(both);
    }
    for (const auto& item : items) homes[item.second] = count(nodes);
    nodes.push_back(node);
    return count(nodes) - 1;
  }

  template <class Split>
  int build(std::span<int> items, int leaf_size, Split& split, int depth) {
    Node node{.first = count(nodes), .depth = depth};
    if (count(items) > leaf_size) {
      const int left = split(items);
      node.left = build(items.first(left), leaf_size, split, depth + 1);
      node.right = build(items.subspan(left), leaf_size, split, depth + 1);
      nodes[node.left].parent = nodes[node.right].parent = count(nodes);
    } else {
      for (const int item : items) leaf_of[item] = count(nodes);
    }
    nodes.push_back(node);
    return count(nodes) - 1;
  }
};

/// Splits cells by the plane along an axis that cuts the fewest facets for the balance it gives.
template <int Dim>
class CellSplitter {
 public:
  explicit CellSplitter(const Mesh<Dim>& mesh) : mesh_(&mesh), side_(mesh.cell_count(), absent) {}

  int operator()(std::span<int> cells) {
    const int n = count(cells);
    double best = infinity;
    int left = n / 2;
    for (int axis = 0; axis < Dim; ++axis) {
      sort_along(cells, axis);
      bool improved = false;
      for (int i = 0, facets = 0; i + 1 < n; ++i) {
        side_[keyed_[i].second] = first;
        facets += neighbours(keyed_[i].second, second) - neighbours(keyed_[i].second, first);
        const double score = (facets + 0.1) / ((i + 1.0) * (n - i - 1));
        if (score >= best || 4 * std::min(i + 1, n - i - 1) < n) continue;
        best = score;
        left = i + 1;
        improved = true;
      }
      for (int i = 0; improved && i < n; ++i) cells[i] = keyed_[i].second;
    }
    return smooth(cells, left);
  }

 private:
  enum Part : char { absent, first, second };

  void sort_along(std::span<const int> cells, int axis) {
    keyed_.clear();
    for (const int cell : cells) {
      double sum = 0;
      for (const int vertex : mesh_->cell(cell)) sum += mesh_->vertex(vertex)[axis];
      keyed_.emplace_back(sum, cell);
      side_[cell] = second;
    }
    std::sort(keyed_.begin(), keyed_.end());
  }

  [[nodiscard]] int neighbours(int cell, Part part) const {
    int total = 0;
    for (int i = 0; i <= Dim; ++i) {
      const int other = mesh_->neighbour(cell, i);
      total += other >= 0 && side_[other] == part ? 1 : 0;
    }
    return total;
  }

  /// Moves each cell to the part that has most of its neighbours.
  int smooth(std::span<int> cells, int left) {
    const int n = count(cells);
    for (int i = 0; i < n; ++i) side_[cells[i]] = i < left ? first : second;
    for (const int cell : cells) {
      const int pull = neighbours(cell, first) - neighbours(cell, second);
      const int after = left + (side_[cell] == second && pull > 0 ? 1 : 0) -
                        (side_[cell] == first && pull < 0 ? 1 : 0);
      if (after == left || 5 * std::min(after, n - after) < n) continue;
      side_[cell] = pull > 0 ? first : second;
      left = after;
    }
    std::partition(cells.begin(), cells.end(), [&](int cell) { return side_[cell] == first; });
    for (const int cell : cells) side_[cell] = absent;
    return left;
  }

  const Mesh<Dim>* mesh_;
  std::vector<Part> side_;
  std::vector<std::pair<double, int>> keyed_;
};

}  // namespace stillmesh::detail
