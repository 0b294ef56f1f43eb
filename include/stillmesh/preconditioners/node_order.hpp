#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "stillmesh/mesh/mesh.hpp"
#include "stillmesh/preconditioners/sparse_rows.hpp"

namespace stillmesh::detail {

/// Numbers some of a mesh's nodes without gaps, along Morton's curve. Nodes that are near in number
/// are then near in space, which suits the caches and the threads.
template <int Dim>
class NodeOrder {
 public:
  NodeOrder(const Mesh<Dim>& mesh, const Nodes<Dim>& nodes) : index_(nodes.size(), -1) {
    constexpr int bits = 20;
    const double scale = ((1 << bits) - 1) / mesh.bounds().extent().maxCoeff();
    std::vector<std::pair<std::uint64_t, int>> keys;
    for (int node = 0; node < nodes.size(); ++node) {
      const Point<Dim> x = scale * (nodes.position(node) - mesh.bounds().lower);
      std::uint64_t key = 0;
      for (int bit = bits - 1; bit >= 0; --bit) {
        for (int i = 0; i < Dim; ++i) key = 2 * key + (static_cast<int>(x[i]) >> bit & 1);
      }
      keys.emplace_back(key, node);
    }
    std::sort(keys.begin(), keys.end());
    for (const auto& key : keys) all_.push_back(key.second);
  }

  /// Takes the nodes for which `is_wanted(node)` holds.
  template <class IsWanted>
  void select(const IsWanted& is_wanted) {
    nodes_.clear();
    for (const int node : all_) {
      index_[node] = is_wanted(node) ? size() : -1;
      if (index_[node] >= 0) nodes_.push_back(node);
    }
  }

  [[nodiscard]] int size() const { return count(nodes_); }
  [[nodiscard]] const std::vector<int>& nodes() const { return nodes_; }
  [[nodiscard]] int node(int i) const { return nodes_[i]; }
  /// −1 for a node that is left out.
  [[nodiscard]] int index(int node) const { return index_[node]; }

 private:
  std::vector<int> all_, nodes_, index_;
};

/// The interpolation from a lower order that divides the present one, so that its nodes are among
/// the present ones. `members` are the nodes of the rows, and become those of the columns. The
/// coarse functions of nodes that are no members are left out.
template <int Dim>
void interpolation_from(int lower, const Nodes<Dim>& nodes, std::vector<int>& members,
                        SparseRows<>& prolongation) {
  const AnyBasis<Dim> all(nodes.order());
  const AnyBasis<Dim> coarse(lower);
  std::vector<std::vector<std::pair<int, double>>> parents(all.size());
  std::vector<int> locals(coarse.size());
  std::vector<char> is_coarse(all.size());
  for (int i = 0; i < all.size(); ++i) {
    for (int c = 0; c < coarse.size(); ++c) {
      if ((all.node(i) - coarse.node(c)).isZero()) is_coarse[locals[c] = i] = 1;
    }
  }
  for (int i = 0; i < all.size(); ++i) {
    const auto weights = coarse.values(all.node(i));
    for (int c = 0; c < coarse.size(); ++c) {
      if (std::abs(weights[c]) > 1e-12) parents[i].emplace_back(locals[c], weights[c]);
    }
  }
  const std::vector<int> fine = std::exchange(members, {});
  std::vector<int> columns(nodes.size(), -1);
  for (const int node : fine) {
    if (is_coarse[nodes.uses(node)[0].local] == 0) continue;
    columns[node] = count(members);
    members.push_back(node);
  }
  prolongation.assign(count(fine), count(members), [&](int i, RowBuilder<double>& row) {
    const auto use = nodes.uses(fine[i])[0];
    for (const auto& [local, weight] : parents[use.local]) {
      if (const int j = columns[nodes.of_cell(use.cell)[local]]; j >= 0) row.push(j, weight);
    }
  });
}

}  // namespace stillmesh::detail
