#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/forms/layout.hpp"
#include "stillmesh/linalg/multifrontal.hpp"
#include "stillmesh/linalg/residual.hpp"
#include "stillmesh/linalg/solution.hpp"

namespace stillmesh::detail {

/// What the factor of a problem takes at least. A front has the unknowns of its cells that are not
/// eliminated below it; ghost penalties only add to those.
template <int Dim>
double factor_bytes(const Dissection& tree, const std::vector<int>& homes,
                    const Layout<Dim>& layout, const Problem<Dim>& problem) {
  std::vector<double> rows(tree.nodes.size());
  std::vector<int> last(rows.size(), -1);
  for (int b = 0; b < count(layout.blocks); ++b) {
    const Space<Dim>& space = problem.spaces.factors()[b];
    Bits free(space.nodes().size(), true);
    for (const Dirichlet<Dim>& condition : problem.fixed) {
      for (const int node : condition.nodes) {
        if (condition.space == space && node >= 0 && node < space.nodes().size()) free.erase(node);
      }
    }
    for (const int node : free) {
      const int row = layout.blocks[b].row(node);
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

/// Dissects the cells. An unknown's home is the smallest part that holds all cells around its node.
/// With the problem, it refuses one that is too large before its matrix is made.
template <int Dim>
std::unique_ptr<Backend> make_band_solver(const Mesh<Dim>& mesh, const Layout<Dim>& layout,
                                          const Problem<Dim>* problem = nullptr) {
  const double rows_per_cell =
      layout.blocks[0].stride * std::pow(layout.blocks[0].nodes->order(), Dim) / factorial(Dim);
  const int leaf_size = std::max(1, static_cast<int>((Dim == 2 ? 32 : 48) / rows_per_cell));
  Dissection tree(mesh.cell_count(), leaf_size, CellSplitter<Dim>(mesh));
  std::vector<int> homes;
  for (const auto& block : layout.blocks) {
    for (int node = 0; node < block.nodes->size(); ++node) {
      const auto uses = block.nodes->uses(node);
      int home = uses.empty() ? 0 : tree.leaf_of[uses[0].cell];
      for (const auto& use : uses) home = tree.common_ancestor(home, tree.leaf_of[use.cell]);
      homes.insert(homes.end(), block.stride, home);
    }
  }
  if (problem != nullptr)
    require_memory("the factorisation", factor_bytes(tree, homes, layout, *problem));
  return std::make_unique<Multifrontal>(std::move(tree), std::move(homes));
}

}  // namespace stillmesh::detail
