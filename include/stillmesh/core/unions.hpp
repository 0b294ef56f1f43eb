#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace stillmesh::detail {

/// Sets of numbers that are joined pair by pair. The least number stands for a set.
class Unions {
 public:
  explicit Unions(int size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

  int find(int i) {
    while (parents_[i] != i) i = parents_[i] = parents_[parents_[i]];
    return i;
  }
  void join(int a, int b) {
    a = find(a);
    b = find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<int> parents_;
};

}  // namespace stillmesh::detail
