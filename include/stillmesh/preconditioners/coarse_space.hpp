#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "stillmesh/direct/kept_factor.hpp"
#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/preconditioners/row_order.hpp"

namespace stillmesh::detail {

/// The linear functions within a problem's spaces, and their Galerkin matrix, which follows the
/// changes of the full one. The functions are 0 in all rows but the `open` ones.
template <int Dim>
class CoarseSpace {
 public:
  CoarseSpace(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : linear_(linear_layout(mesh, layout)),
        children_(linear_.rows),
        own_(linear_.rows, -1),
        open_(layout.rows),
        free_(linear_.rows),
        matrix_(std::make_shared<ColumnStore>(linear_.rows)),
        factor_(mesh, linear_),
        values_(static_cast<std::size_t>(linear_.rows) * layout.width) {
    first_parent_.push_back(0);
    for (int b = 0; b < count(layout.blocks); ++b) add_block(layout.blocks[b], linear_.blocks[b]);
    first_parent_.resize(layout.rows + 1, count(parents_));
  }

  /// Returns whether its matrix is regular.
  [[nodiscard]] bool update(const ColumnMatrix& fine, const Bits& open, const RowOrder& order) {
    Bits changed = fine.changed;
    for (const int row : open ^ open_) {
      changed.insert(row);
      for (const auto& entry : fine.column(row)) changed.insert(entry.row);
    }
    open_ = open;
    Bits stale(linear_.rows);
    for (const int row : changed) {
      for (const Link& parent : parents(row)) stale.insert(parent.row);
    }

    // A function counts only if its own row is open, which keeps the functions independent.
    for (const int j : stale) free_.assign(j, open.contains(own_[j]));
    while (count(builders_) < thread_count()) builders_.emplace_back(linear_.rows);
    parallel_for((linear_.rows + 63) / 64, [&](int word, int thread) {
      for (int j = 64 * word; j < std::min(64 * (word + 1), linear_.rows); ++j) {
        if (!stale.contains(j)) continue;
        for (const Link& child : children_[j]) {
          if (open.contains(child.row)) add_column(fine, child, builders_[thread]);
        }
        builders_[thread].store(*matrix_, j);
      }
    });
    restriction_.assign(linear_.rows, 0, [&](int j, RowBuilder<double>& row) {
      if (!free_.contains(j)) return;
      for (const Link& child : children_[j]) {
        if (open.contains(child.row)) row.push(order.index(child.row), child.weight);
      }
    });
    prolongation_.assign(order.size(), 0, [&](int i, RowBuilder<double>& row) {
      if (!open.contains(order.row(i))) return;
      for (const Link& parent : parents(order.row(i))) row.push(parent.row, parent.weight);
    });
    matrix_->symmetric = fine.symmetric;
    matrix_->commit();
    return factor_.update(matrix_, free_) < 0;
  }

  /// Adds to x the correction from this space for a residual. Both are in the update's order.
  template <int Width>
  void correct(const std::vector<Packed<Width>>& residual, std::vector<Packed<Width>>& x) {
    for_rows(linear_.rows, [&](int j, int /*thread*/) {
      write_row<Width>(values_, j, times(restriction_[j], residual));
    });
    factor_->solve(values_, Width, false);
    for_rows(count(x), [&](int i, int /*thread*/) {
      Packed<Width> sum = x[i];
      prolongation_.visit(
          i, [&](int j, double weight) { sum += weight * read_row<Width>(values_, j); });
      x[i] = sum;
    });
  }

 private:
  struct Link {
    int row;
    float weight;
  };

  static Layout<Dim> linear_layout(const Mesh<Dim>& mesh, const Layout<Dim>& layout) {
    Layout<Dim> linear;
    for (const auto& block : layout.blocks) {
      linear.blocks.push_back({&mesh.nodes(1), linear.rows, block.stride});
      linear.rows = linear.blocks.back().end();
    }
    return linear;
  }

  void add_block(const typename Layout<Dim>::Block& fine,
                 const typename Layout<Dim>::Block& coarse) {
    const AnyBasis<Dim> basis(fine.nodes->order());
    for (int row = fine.first; row < fine.end(); ++row) {
      const auto uses = fine.nodes->uses((row - fine.first) / fine.stride);
      for (int i = 0; i <= Dim && !uses.empty(); ++i) {
        const auto weight = static_cast<float>(basis.node(uses[0].local)[i]);
        if (weight == 0) continue;
        const int parent =
            coarse.row(coarse.nodes->of_cell(uses[0].cell)[i], (row - fine.first) % fine.stride);
        parents_.push_back({parent, weight});
        children_[parent].push_back({row, weight});
        if (weight == 1) own_[parent] = row;
      }
      first_parent_.push_back(count(parents_));
    }
  }

  [[nodiscard]] std::span<const Link> parents(int row) const {
    return {parents_.data() + first_parent_[row], parents_.data() + first_parent_[row + 1]};
  }

  void add_column(const ColumnMatrix& fine, const Link& child, ColumnBuilder& builder) const {
    for (const auto& [row, value] : fine.column(child.row)) {
      if (!open_.contains(row)) continue;
      for (const Link& parent : parents(row))
        builder.add(parent.row, value * child.weight * parent.weight);
    }
  }

  Layout<Dim> linear_;
  std::vector<Link> parents_;
  std::vector<int> first_parent_;
  std::vector<std::vector<Link>> children_;
  std::vector<int> own_;  ///< The full matrix's row at each vertex.
  Bits open_, free_;
  std::shared_ptr<ColumnStore> matrix_;
  std::vector<ColumnBuilder> builders_;
  SparseRows<> restriction_, prolongation_;
  KeptFactor<Dim> factor_;
  std::vector<double> values_;
};

}  // namespace stillmesh::detail
