#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "stillmesh/forms/form.hpp"

namespace stillmesh::detail {

/// The rows of a problem's matrix: block after block, each with all nodes of the mesh, so that an
/// unknown keeps its row while the domain moves. A right-hand side has `width` numbers in each row.
template <int Dim>
struct Layout {
  struct Block {
    const Nodes<Dim>* nodes;
    int first;   ///< Its first row.
    int stride;  ///< Rows for each node.

    [[nodiscard]] int row(int node, int component = 0) const {
      return first + node * stride + component;
    }
    bool operator==(const Block&) const = default;
  };

  std::vector<Block> blocks;
  int rows = 0;
  int width = 1;

  Layout() = default;
  /// If the form treats all components alike, they share the rows of one scalar matrix.
  Layout(const Product<Dim>& spaces, const BilinearForm<Dim>& form) {
    const auto& factors = spaces.factors();
    const int components = factors[0].components();
    const bool shared =
        components <= 3 &&
        std::all_of(factors.begin(), factors.end(),
                    [&](auto& s) { return s.components() == components; }) &&
        std::all_of(form.terms.begin(), form.terms.end(), [](auto& t) { return t.componentwise; });
    width = shared ? components : 1;
    for (const Space<Dim>& space : factors) {
      blocks.push_back({&space.nodes(), rows, space.components() / width});
      const double total = rows + static_cast<double>(space.nodes().size()) * blocks.back().stride;
      if (total * width >= std::numeric_limits<int>::max()) {
        fail("the problem has ", total * width,
             " unknowns, and the limit is 2³¹: use a coarser mesh");
      }
      rows = static_cast<int>(total);
    }
  }

  [[nodiscard]] int values() const { return rows * width; }
  /// Where a block's nodal values start in a right-hand side or a solution.
  [[nodiscard]] int first_value(int block) const {
    return block < count(blocks) ? blocks[block].first * width : values();
  }
  [[nodiscard]] int block_of(int row) const {
    int b = count(blocks) - 1;
    while (blocks[b].first > row) --b;
    return b;
  }
  /// Where a row's node lies, for a message.
  [[nodiscard]] std::string place_of(int row) const {
    const int b = block_of(row);
    return text(blocks[b].nodes->position((row - blocks[b].first) / blocks[b].stride),
                blocks.size() > 1 ? text(", in space ", b + 1, " of ", blocks.size()) : "");
  }
  /// Gives each copy of a row the sum of all ranks' values. There are equally many for each row.
  void add_up(const Mesh<Dim>& mesh, std::span<double> all) const {
    const std::size_t each = all.size() / rows;
    for (const Block& block : blocks) {
      if (const Halo* halo = mesh.node_halo(block.nodes->order())) {
        halo->combine(all.subspan(each * block.first, each * block.stride * block.nodes->size()),
                      Reduction::sum);
      }
    }
  }
  /// The rows that this rank owns.
  [[nodiscard]] Bits owned_rows(const Mesh<Dim>& mesh) const {
    Bits owned(rows, mesh.part() == nullptr);
    for (int b = 0; b < count(blocks) && mesh.part() != nullptr; ++b) {
      for (const int node : mesh.node_halo(blocks[b].nodes->order())->owned) {
        for (int row = blocks[b].row(node); row < blocks[b].row(node + 1); ++row) owned.insert(row);
      }
    }
    return owned;
  }
  bool operator==(const Layout&) const = default;
};

}  // namespace stillmesh::detail
