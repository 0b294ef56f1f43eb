#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/direct/multifrontal.hpp"
#include "stillmesh/numbering/layout.hpp"

namespace stillmesh::detail {

/// What the factor of some rows takes at least. A front has the unknowns of its cells that are not
/// eliminated below it; ghost penalties only add to those.
template <int Dim>
double factor_bytes(const Dissection& tree, const std::vector<int>& homes,
                    const Layout<Dim>& layout, const Product<Dim>& spaces, const Bits& free) {
  std::vector<double> rows(tree.nodes.size());
  std::vector<int> last(rows.size(), -1);
  for (int b = 0; b < count(layout.blocks); ++b) {
    const Space<Dim>& space = spaces.factors()[b];
    for (int node = 0; node < space.nodes().size(); ++node) {
      const int row = layout.blocks[b].row(node);
      if (!free.contains(row)) continue;
      for (const auto& use : space.nodes().uses(node)) {
        int front = space.cells().contains(use.cell) ? tree.leaf_of[use.cell] : -1;
        while (front >= 0 && std::exchange(last[front], row) != row) {
          rows[front] += layout.blocks[b].stride;
          front = front == homes[row] ? -1 : tree.nodes[front].parent;
        }
      }
    }
  }
  return std::inner_product(rows.begin(), rows.end(), rows.begin(), 0.0) * sizeof(double) / 2;
}

/// For each node, the smallest part of a dissection that holds all cells around it.
template <int Dim>
std::vector<int> homes_in(const Dissection& tree, const Nodes<Dim>& nodes) {
  std::vector<int> homes(nodes.size());
  for (int node = 0; node < nodes.size(); ++node) {
    const auto uses = nodes.uses(node);
    int& home = homes[node] = uses.empty() ? 0 : tree.leaf_of[uses[0].cell];
    for (const auto& use : uses) home = tree.common_ancestor(home, tree.leaf_of[use.cell]);
  }
  return homes;
}

/// The factorisation of a matrix on a mesh, which follows that matrix's changes. Its order of
/// elimination is George's nested dissection (1973), of the cells, and so does not depend on the
/// domain.
template <int Dim>
class KeptFactor {
 public:
  KeptFactor(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : tree_(dissection_for(mesh, layout)) {
    for (const auto& block : layout.blocks) {
      for (const int home : homes_in(tree_, *block.nodes))
        homes_.insert(homes_.end(), block.stride, home);
    }
    homes_.resize(layout.rows, count(tree_.nodes) - 1);
  }
  /// With a home for each row. `lean` is as for `Multifrontal`.
  KeptFactor(Dissection tree, std::vector<int> homes, bool lean)
      : tree_(std::move(tree)), is_lean_(lean), homes_(std::move(homes)) {}

  static Dissection dissection_for(const Mesh<Dim>& mesh, const Layout<Dim>& layout) {
    return {mesh.cell_count(), leaf_size(layout), CellSplitter<Dim>(mesh)};
  }

  /// Refuses a problem that is too large, before its matrix is made.
  void require_room(const Layout<Dim>& layout, const Product<Dim>& spaces, const Bits& free) const {
    require_memory("the factorisation", factor_bytes(tree_, homes_, layout, spaces, free));
  }

  /// Returns a row without a pivot, or −1. The rows in `last` are eliminated after all others.
  [[nodiscard]] int update(const std::shared_ptr<const ColumnStore>& store, const Bits& free,
                           const std::vector<int>& last = {}) {
    std::unique_ptr<Factor> working = std::move(factor_);
    if (!working || !matrix_.follows(store) || last != last_) {
      working.reset();
      matrix_ = {};
      last_ = last;
      working = std::make_unique<Multifrontal>(EliminationTree(tree_, homes_, store->border, last),
                                               is_lean_);
    }
    matrix_.follow(store, free);
    const int singular = working->factorise(matrix_);
    if (singular < 0) factor_ = std::move(working);
    return singular;
  }

  /// Only after an update that has succeeded.
  Factor& operator*() const { return *factor_; }
  Factor* operator->() const { return factor_.get(); }

 private:
  static int leaf_size(const Layout<Dim>& layout) {
    const double rows_per_cell =
        layout.blocks[0].stride * std::pow(layout.blocks[0].nodes->order(), Dim) / factorial(Dim);
    return std::max(1, static_cast<int>((Dim == 2 ? 32 : 48) / rows_per_cell));
  }

  Dissection tree_;
  bool is_lean_ = false;
  std::vector<int> homes_, last_;
  ColumnMatrix matrix_;
  std::unique_ptr<Factor> factor_;
};

template <int Dim>
[[noreturn]] void refuse_singular(const Layout<Dim>& layout, int row) {
  fail<SolveError>("the matrix is singular at ", layout.place_of(row),
                   ": check that boundary conditions or pin(space, cells) hold the "
                   "solution, and that a stabilisation covers the cells that are cut or "
                   "outside the domain");
}

}  // namespace stillmesh::detail
