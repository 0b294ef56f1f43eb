#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// Finds, among many boxes, those that meet a given one.
template <int Dim>
class BoundsTree {
 public:
  explicit BoundsTree(std::vector<Bounds<Dim>> boxes)
      : boxes_(std::move(boxes)), order_(boxes_.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    build(0, count(boxes_));
  }

  /// Calls `visit(i)` for each box i that meets `box`.
  template <class Visit>
  void query(const Bounds<Dim>& box, const Visit& visit) const {
    query_if([&](const Bounds<Dim>& other) { return other.meets(box); }, visit);
  }

  /// The same for any test that passes on each box around one on which it passes.
  template <class Test, class Visit>
  void query_if(const Test& test, const Visit& visit) const {
    for (int i = 0; i < count(nodes_);) {
      const Node& node = nodes_[i];
      if (!test(node.box)) {
        i = node.after;
        continue;
      }
      if (node.after != ++i) continue;
      for (int k = node.begin; k < node.end; ++k) {
        if (test(boxes_[order_[k]])) visit(order_[k]);
      }
    }
  }

  /// The i for which `squared_distance(i)` is least, and that value. It must not be less than the
  /// squared distance from `x` to box i.
  template <class Distance>
  [[nodiscard]] std::pair<int, double> nearest(const Point<Dim>& x,
                                               const Distance& squared_distance) const {
    std::pair best{-1, infinity};
    search(0, x, squared_distance, best);
    return best;
  }

 private:
  struct Node {
    Bounds<Dim> box;
    int begin, end;
    int after;  ///< The first node that is not below this one.
  };

  static double squared_gap(const Bounds<Dim>& box, const Point<Dim>& x) {
    return (box.lower - x).cwiseMax(x - box.upper).cwiseMax({}).squaredNorm();
  }

  template <class Distance>
  void search(int i, const Point<Dim>& x, const Distance& squared_distance,
              std::pair<int, double>& best) const {
    if (nodes_[i].after == i + 1) {
      for (int k = nodes_[i].begin; k < nodes_[i].end; ++k) {
        if (squared_gap(boxes_[order_[k]], x) >= best.second) continue;
        if (const double square = squared_distance(order_[k]); square < best.second)
          best = {order_[k], square};
      }
      return;
    }
    const int right = nodes_[i + 1].after;
    std::pair first{squared_gap(nodes_[i + 1].box, x), i + 1};
    std::pair second{squared_gap(nodes_[right].box, x), right};
    if (second < first) std::swap(first, second);
    if (first.first < best.second) search(first.second, x, squared_distance, best);
    if (second.first < best.second) search(second.second, x, squared_distance, best);
  }

  void build(int begin, int end) {
    constexpr int leaf_size = 8;
    Bounds<Dim> box;
    for (int k = begin; k < end; ++k) box.include(boxes_[order_[k]]);
    const int self = count(nodes_);
    nodes_.push_back({box, begin, end, 0});
    if (end - begin > leaf_size) {
      const Point<Dim> extent = box.extent();
      const auto axis =
          static_cast<int>(std::max_element(extent.begin(), extent.end()) - extent.begin());
      const int middle = (begin + end) / 2;
      const auto key = [&](int i) { return boxes_[i].lower[axis] + boxes_[i].upper[axis]; };
      std::nth_element(order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
                       [&](int a, int b) { return key(a) < key(b); });
      build(begin, middle);
      build(middle, end);
    }
    nodes_[self].after = count(nodes_);
  }

  std::vector<Bounds<Dim>> boxes_;
  std::vector<int> order_;
  std::vector<Node> nodes_;
};

}  // namespace stillmesh::detail
