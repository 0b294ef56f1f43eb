#pragma once

#include <optional>
#include <vector>

#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/preconditioners/node_order.hpp"

namespace stillmesh::detail {

/// Numbers some rows of a layout without gaps: the bulk, block after block along Morton's curve,
/// and then the band.
class RowOrder {
 public:
  template <int Dim>
  [[gnu::cold]] RowOrder(const Mesh<Dim>& mesh, const Layout<Dim>& layout) : index_(layout.rows) {
    std::optional<NodeOrder<Dim>> order;
    for (const Nodes<Dim>* nodes = nullptr; const auto& block : layout.blocks) {
      if (block.nodes != nodes)
        order.emplace(mesh, *(nodes = block.nodes)).select([](int /*node*/) { return true; });
      for (const int node : order->nodes()) {
        for (int c = 0; c < block.stride; ++c) all_.push_back(block.row(node, c));
      }
    }
    while (count(all_) < layout.rows) all_.push_back(count(all_));
  }

  void select(const Bits& bulk, const Bits& band) {
    bulk_ = bulk.size();
    rows_.resize(bulk_ + band.size());
    int next = 0;
    for (const int row : all_) {
      index_[row] = bulk.contains(row) ? next++ : -1;
      if (index_[row] >= 0) rows_[index_[row]] = row;
    }
    for (const int row : band) rows_[index_[row] = next++] = row;
  }

  [[nodiscard]] int size() const { return count(rows_); }
  /// How many come before the band.
  [[nodiscard]] int bulk() const { return bulk_; }
  [[nodiscard]] int row(int i) const { return rows_[i]; }
  /// −1 for a row that is left out.
  [[nodiscard]] int index(int row) const { return index_[row]; }

 private:
  std::vector<int> all_, rows_, index_;
  int bulk_ = 0;
};

}  // namespace stillmesh::detail
