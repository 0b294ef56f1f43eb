#pragma once

#include <vector>

#include "stillmesh/forms/layout.hpp"
#include "stillmesh/linalg/band_solver.hpp"

namespace stillmesh::detail {

/// The linear functions within a problem's spaces, and their Galerkin matrix, which follows the
/// changes of the full one. The functions are 0 in all rows but the `open` ones.
class CoarseSpace {
 public:
  template <int Dim>
  CoarseSpace(const Mesh<Dim>& mesh, const Layout<Dim>& layout) {
    Layout<Dim> linear;
    for (const auto& block : layout.blocks) {
      linear.blocks.push_back({&mesh.nodes(1), linear.rows, block.stride});
      linear.rows += mesh.nodes(1).size() * block.stride;
    }
    children_.resize(linear.rows);
    own_.assign(linear.rows, -1);
    first_parent_.push_back(0);
    for (int b = 0; b < count(layout.blocks); ++b)
      add_block<Dim>(layout.blocks[b], linear.blocks[b]);
    matrix_ = ColumnMatrix(linear.rows);
    builder_ = ColumnBuilder(linear.rows);
    open_ = Bits(layout.rows);
    solver_ = make_band_solver(mesh, linear);
  }

  void update(const ColumnMatrix& fine, const Bits& open) {
    Bits changed = fine.changed;
    for (const int row : open ^ open_) {
      changed.insert(row);
      for (const auto& entry : fine.column(row)) changed.insert(entry.row);
    }
    open_ = open;
    Bits stale(matrix_.size());
    for (const int row : changed) {
      for (const Link& parent : parents(row)) stale.insert(parent.row);
    }
    Bits free = matrix_.free;
    for (const int j : stale) {
      for (const Link& child : children_[j]) {
        if (open.contains(child.row)) add_column(fine, child);
      }
      builder_.store(matrix_, j);
      free.assign(j, open.contains(own_[j]));  // which keeps the functions independent
    }
    matrix_.set_free(free);
    matrix_.symmetric = fine.symmetric;
    solver_->factorise(matrix_);
    matrix_.changed.clear();
    matrix_.reshaped.clear();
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
    values_.assign(static_cast<std::size_t>(matrix_.size()) * Width, 0);
    for_links([&](int fine, double& coarse, double weight) { coarse += weight * residual[fine]; });
    clear_fixed_rows(matrix_, values_, Width);
    solver_->solve(values_, Width);
    for_links([&](int fine, double coarse, double weight) { x[fine] += weight * coarse; });
  }

 private:
  struct Link {
    int row;
    float weight;
  };

  template <int Dim>
  void add_block(const typename Layout<Dim>::Block& fine,
                 const typename Layout<Dim>::Block& coarse) {
    const AnyBasis<Dim> basis(fine.nodes->order());
    for (int row = fine.first; row < fine.row(fine.nodes->size()); ++row) {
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

  std::vector<Link> parents_;
  std::vector<int> first_parent_;
  std::vector<std::vector<Link>> children_;
  std::vector<int> own_;  ///< The full matrix's row at each vertex.
  Bits open_;
  ColumnMatrix matrix_;
  ColumnBuilder builder_;
  std::unique_ptr<Backend> solver_;
  std::vector<double> values_;
};

}  // namespace stillmesh::detail
