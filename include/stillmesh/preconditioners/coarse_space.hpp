#pragma once

#include <memory>
#include <span>
#include <vector>

#include "stillmesh/direct/kept_factor.hpp"
#include "stillmesh/numbering/layout.hpp"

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
        builder_(linear_.rows),
        factor_(mesh, linear_) {
    first_parent_.push_back(0);
    for (int b = 0; b < count(layout.blocks); ++b) add_block(layout.blocks[b], linear_.blocks[b]);
    first_parent_.resize(layout.rows + 1, count(parents_));
  }

  /// Returns whether its matrix is regular.
  [[nodiscard]] bool update(const ColumnMatrix& fine, const Bits& open) {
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

    for (const int j : stale) {
      for (const Link& child : children_[j]) {
        if (open.contains(child.row)) add_column(fine, child);
      }
      builder_.store(*matrix_, j);
      free_.assign(j, open.contains(own_[j]));  // which keeps the functions independent
    }
    matrix_->symmetric = fine.symmetric;
    matrix_->commit();
    return factor_.update(matrix_, free_) < 0;
  }

  /// Adds to x the correction from this space for a residual.
  template <int Width>
  void correct(std::span<const double> residual, std::span<double> x) {
    const auto for_links = [&](const auto& visit) {
      for (const int row : open_) {
        for (const Link& parent : parents(row)) {
#pragma GCC unroll 3
          for (int c = 0; c < Width; ++c)
            visit(row * Width + c, values_[parent.row * Width + c], parent.weight);
        }
      }
    };
    values_.assign(static_cast<std::size_t>(linear_.rows) * Width, 0);
    for_links([&](int fine, double& coarse, double weight) { coarse += weight * residual[fine]; });
    clear_rows(values_, Bits(linear_.rows, true) - free_, Width);
    factor_->solve(values_, Width, false);
    for_links([&](int fine, double coarse, double weight) { x[fine] += weight * coarse; });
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

  void add_column(const ColumnMatrix& fine, const Link& child) {
    for (const auto& [row, value] : fine.column(child.row)) {
      if (!open_.contains(row)) continue;
      for (const Link& parent : parents(row))
        builder_.add(parent.row, value * child.weight * parent.weight);
    }
  }

  Layout<Dim> linear_;
  std::vector<Link> parents_;
  std::vector<int> first_parent_;
  std::vector<std::vector<Link>> children_;
  std::vector<int> own_;  ///< The full matrix's row at each vertex.
  Bits open_, free_;
  std::shared_ptr<ColumnStore> matrix_;
  ColumnBuilder builder_;
  KeptFactor<Dim> factor_;
  std::vector<double> values_;
};

}  // namespace stillmesh::detail
