#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "stillmesh/space/space.hpp"

namespace stillmesh::detail {

[[gnu::noinline]] inline void clear_rows(std::span<double> nodal, const Bits& rows, int width) {
  for (const int row : rows) {
    for (int c = 0; c < width; ++c) nodal[row * width + c] = 0;
  }
}

/// The background numbering: block after block, each with all nodes of the mesh, and then the
/// border. So an unknown keeps its row while the domain moves, and whatever is kept between solves
/// is keyed by these rows. A nodal vector has `width` numbers in each row: components that a matrix
/// treats alike share one. For any width, it is the fields' values, one field after the other.
template <int Dim>
struct Layout {
  struct Block {
    const Nodes<Dim>* nodes;
    int first;   ///< Its first row.
    int stride;  ///< Rows for each node.

    [[nodiscard]] int row(int node, int component = 0) const {
      return first + node * stride + component;
    }
    [[nodiscard]] int end() const { return row(nodes->size()); }
    bool operator==(const Block&) const = default;
  };

  std::vector<Block> blocks;
  int rows = 0;
  int width = 1;
  int border = 0;  ///< How many of the last rows belong to no node.

  Layout() = default;
  explicit Layout(const Product<Dim>& spaces, int shared = 1, int border_rows = 0)
      : width(shared), border(border_rows) {
    for (const Space<Dim>& space : spaces.factors()) {
      blocks.push_back({&space.nodes(), rows, space.components() / width});
      const double total = rows + static_cast<double>(space.nodes().size()) * blocks.back().stride;
      if (total * width + border >= std::numeric_limits<int>::max()) {
        fail("the problem has ", total * width + border,
             " unknowns, and the limit is 2³¹: use a coarser mesh");
      }
      rows = static_cast<int>(total);
    }
    rows += border;
  }

  [[nodiscard]] int values() const { return rows * width; }
  /// Where a block starts in a nodal vector. The border counts as one more block.
  [[nodiscard]] int first_value(int block) const {
    return (block < count(blocks) ? blocks[block].first : rows - border) * width;
  }
  [[nodiscard]] int block_of(int row) const {
    int b = count(blocks);
    while (first_value(b) > row * width) --b;
    return b;
  }
  /// Where a row's node lies, for a message.
  [[nodiscard, gnu::cold]] std::string place_of(int row) const {
    const int b = block_of(row);
    if (b == count(blocks)) return text("row ", row - rows + border, " of the border");
    const Point<Dim>& x = blocks[b].nodes->position((row - blocks[b].first) / blocks[b].stride);
    return blocks.size() > 1 ? text(x, ", in space ", b + 1, " of ", blocks.size()) : text(x);
  }

  /// On a distributed mesh, gives each copy of a row the sum over all copies. There are equally
  /// many values for each row.
  [[gnu::noinline]] void add_up(const Mesh<Dim>& mesh, std::span<double> all) const {
    for (const Block& block : blocks)
      node_overlap(mesh, block.nodes->order()).add_up(part(all, block));
  }
  /// Likewise, gives each copy its owner's values.
  void share(const Mesh<Dim>& mesh, std::span<double> all) const {
    for (const Block& block : blocks)
      node_overlap(mesh, block.nodes->order()).share(part(all, block));
  }
  /// Adds up a nodal vector, and clears the `foreign` rows, so that each value counts once.
  void collect(const Mesh<Dim>& mesh, const Bits& foreign, std::span<double> all) const {
    if (!is_whole(mesh)) add_up(mesh, all);
    clear_rows(all, foreign, width);
  }
  /// The rows that this process owns.
  [[nodiscard]] Bits owned_rows(const Mesh<Dim>& mesh) const {
    Bits owned(rows, true);
    for (int b = 0; b < count(blocks) && !is_whole(mesh); ++b) {
      const Overlap overlap = node_overlap(mesh, blocks[b].nodes->order());
      for (int row = blocks[b].first; row < blocks[b].end(); ++row)
        owned.assign(row, overlap.owns((row - blocks[b].first) / blocks[b].stride));
    }
    return owned;
  }
  bool operator==(const Layout&) const = default;

 private:
  [[nodiscard]] std::span<double> part(std::span<double> all, const Block& block) const {
    const std::size_t each = all.size() / rows;
    return all.subspan(each * block.first, each * (block.end() - block.first));
  }
};

/// Copies some rows of a nodal vector to a vector that has only those, and back.
inline void gather_rows(std::span<const double> nodal, const Bits& rows, int width, double* x) {
  for (const int row : rows) {
    for (int c = 0; c < width; ++c) *x++ = nodal[row * width + c];
  }
}
inline void scatter_rows(const double* x, const Bits& rows, int width, std::span<double> nodal) {
  for (const int row : rows) {
    for (int c = 0; c < width; ++c) nodal[row * width + c] = *x++;
  }
}

}  // namespace stillmesh::detail
