#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/forms/layout.hpp"
#include "stillmesh/linalg/multifrontal.hpp"
#include "stillmesh/linalg/residual.hpp"

namespace stillmesh::detail {

/// Dissects the cells. An unknown's home is the smallest part that holds all cells around its node.
template <int Dim>
std::unique_ptr<Backend> make_band_solver(const Mesh<Dim>& mesh, const Layout<Dim>& layout) {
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
  return std::make_unique<Multifrontal>(std::move(tree), std::move(homes));
}

}  // namespace stillmesh::detail
