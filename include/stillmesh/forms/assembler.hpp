#pragma once

#include <vector>

#include "stillmesh/core/column_matrix.hpp"
#include "stillmesh/forms/layout.hpp"
#include "stillmesh/forms/term_store.hpp"
#include "stillmesh/space/dirichlet.hpp"

namespace stillmesh::detail {

/// Keeps the matrix of a form up to date while its domain moves. A column that anything new touches
/// is summed again from the cells' matrices, so it never depends on what it held before. The kept
/// matrices come first, and at cut cells their sum is kept too.
template <int Dim>
class Assembler {
 public:
  Assembler(const Product<Dim>& spaces, const BilinearForm<Dim>& form)
      : layout(spaces, form),
        matrix(layout.rows),
        mesh_(spaces.factors()[0].mesh()),
        kept_sums_(layout.rows),
        active_(layout.rows),
        cells_(layout.blocks.size(), Bits(mesh_.cell_count())) {
    for (const auto& term : form.terms) stores_.emplace_back(term, spaces);
  }

  /// Whether the form has the same terms in the same order as the one that it was made for.
  [[nodiscard]] bool suits(const Product<Dim>& spaces, const BilinearForm<Dim>& form) const {
    if (form.terms.size() != stores_.size() || Layout<Dim>(spaces, form) != layout) return false;
    for (int i = 0; i < count(stores_); ++i) {
      if (stores_[i].signature != TermStore<Dim>::signature_of(form.terms[i], spaces)) return false;
    }
    return true;
  }

  /// Returns the rows that are not fixed, for `ColumnMatrix::set_free`.
  [[nodiscard]] Bits update(const Product<Dim>& spaces, const BilinearForm<Dim>& form,
                            const std::vector<Dirichlet<Dim>>& fixed) {
    std::vector<Bits> stale(layout.blocks.size(), Bits(mesh_.cell_count()));
    std::vector<Bits> shifted = stale;  // where a kept matrix has come or gone
    std::vector<Bits> cut = stale;
    std::vector<Bits> band = stale;
    matrix.band.clear();
    matrix.symmetric = true;
    for (int i = 0; i < count(stores_); ++i) {
      const auto changes = stores_[i].update(form.terms[i]);
      const Region<Dim>& region = *form.terms[i].region;
      for (const int b : {stores_[i].signature.trial, stores_[i].signature.test}) {
        stale[b] |= cells_of(changes.fresh, stores_[i]);
        shifted[b] |= cells_of(changes.kept, stores_[i]);
        if (region.support == Support::patch) band[b] |= stores_[i].cells;
        for (const auto& piece : region.pieces) cut[b].insert(region.cell(piece.entity, 0));
      }
      matrix.symmetric = matrix.symmetric && stores_[i].is_symmetric();
    }
    for (int b = 0; b < count(layout.blocks); ++b) {
      const Bits anew = nodes_of(shifted[b], b);
      rebuild(b, nodes_of(stale[b], b) | anew, anew, nodes_of(cut[b], b));
      for (const int node : nodes_of(band[b] | cut[b], b)) {
        for (int c = 0; c < layout.blocks[b].stride; ++c)
          matrix.band.insert(layout.blocks[b].row(node, c));
      }
      update_active(b, spaces.factors()[b]);
    }
    Bits free = active_;
    for (const Dirichlet<Dim>& condition : fixed) {
      const auto& block = layout.blocks[spaces.index_of(condition.space)];
      for (const int node : condition.nodes) {
        require_between("a fixed node", node, 0, block.nodes->size() - 1);
        for (int c = 0; c < block.stride; ++c) free.erase(block.row(node, c));
      }
    }
    return free;
  }

  Layout<Dim> layout;
  ColumnMatrix matrix;

 private:
  /// One column of a term's matrices, or one row.
  struct Slice {
    const TermStore<Dim>& store;
    const typename Layout<Dim>::Block& target;
    int index_step, entry_step;
    double factor;
    ColumnBuilder& builder;
    bool kept;
  };

  [[nodiscard]] Bits cells_of(const Bits& entities, const TermStore<Dim>& store) const {
    if (store.on_cells) return entities;
    Bits cells(mesh_.cell_count());
    for (const int facet : entities) {
      for (int side = 0; side < store.sides; ++side) cells.insert(mesh_.facet(facet).cells[side]);
    }
    return cells;
  }

  [[nodiscard]] Bits nodes_of(const Bits& cells, int block) const {
    const Nodes<Dim>& all = *layout.blocks[block].nodes;
    Bits nodes(all.size());
    for (const int cell : cells) {
      for (const int node : all.of_cell(cell)) nodes.insert(node);
    }
    return nodes;
  }

  void update_active(int b, const Space<Dim>& space) {
    const auto& block = layout.blocks[b];
    for (const int node : nodes_of(cells_[b] ^ space.cells().bits(), b)) {
      for (int c = 0; c < block.stride; ++c)
        active_.assign(block.row(node, c), space.has_node(node));
    }
    cells_[b] = space.cells().bits();
  }

  /// The kept sums of the nodes in `anew` are outdated, and those of the ones in `cut` will be of
  /// use again.
  void rebuild(int b, const Bits& nodes, const Bits& anew, const Bits& cut) {
    const auto& block = layout.blocks[b];
    std::vector<int> rows;
    std::vector<int> starts;  // of the runs that share a word of the matrix's records
    for (const int node : nodes) {
      for (int row = block.row(node); row < block.row(node + 1); ++row) {
        if (rows.empty() || rows.back() / 64 != row / 64) starts.push_back(count(rows));
        rows.push_back(row);
      }
    }
    starts.push_back(count(rows));
    while (count(builders_) < thread_count()) builders_.emplace_back(layout.rows);
    parallel_for(count(starts) - 1, [&](int run, int thread) {
      for (int i = starts[run]; i < starts[run + 1]; ++i) {
        const int node = (rows[i] - block.first) / block.stride;
        const int component = (rows[i] - block.first) % block.stride;
        ColumnBuilder& builder = builders_[thread];
        auto& sum = kept_sums_[rows[i]];
        if (anew.contains(node) || sum.empty()) {
          add_terms(b, node, component, true, builder);
          if (cut.contains(node)) sum = builder.entries();
        } else {
          for (const auto& [row, value] : sum) builder.add(row, value);
        }
        if (!cut.contains(node)) sum = std::vector<ColumnMatrix::Entry>();
        add_terms(b, node, component, false, builder);
        builder.store(matrix, rows[i]);
      }
    });
  }

  void add_terms(int b, int node, int component, bool kept, ColumnBuilder& builder) {
    for (const TermStore<Dim>& store : stores_) {
      if (!store.has(kept)) continue;
      const auto& term = store.signature;
      if (term.trial == b) {
        gather({store, layout.blocks[term.test], store.rows, 1, store.factor, builder, kept}, b,
               node, component);
      }
      if (term.test == b && (term.with_transpose || term.trial != b)) {
        // Zeros keep the pattern symmetric.
        const double factor = term.with_transpose ? store.factor : 0;
        gather({store, layout.blocks[term.trial], 1, store.rows, factor, builder, kept}, b, node,
               component);
      }
    }
  }

  void gather(const Slice& slice, int b, int node, int component) {
    const TermStore<Dim>& store = slice.store;
    const auto& block = layout.blocks[b];
    const bool scalar = store.signature.componentwise;
    const auto add = [&](const double* values, int local, const int* cells) {
      const int index = scalar ? local : local * block.stride + component;
      add_entries(slice, values + static_cast<std::ptrdiff_t>(index) * slice.index_step, cells,
                  scalar ? component : -1);
    };
    for (const auto& use : block.nodes->uses(node)) {
      if (!store.cells.contains(use.cell)) continue;
      if (store.on_cells) {
        if (const double* values = store.find(use.cell, slice.kept))
          add(values, use.local, &use.cell);
        continue;
      }
      for (const int facet : mesh_.facets_of(use.cell)) {
        const double* values = store.find(facet, slice.kept);
        if (values == nullptr) continue;
        const auto& cells = mesh_.facet(facet).cells;
        add(values, use.local + (cells[0] == use.cell ? 0 : block.nodes->per_cell()), cells.data());
      }
    }
  }

  /// The values belong to one component of the cells' nodes, or to all if `component` is −1.
  void add_entries(const Slice& slice, const double* values, const int* cells, int component) {
    const auto target = slice.target;
    const int first = std::max(component, 0);
    const int last = component < 0 ? target.stride : component + 1;
    const std::ptrdiff_t step = std::ptrdiff_t{slice.entry_step} * (last - first);
    for (int side = 0; side < slice.store.sides; ++side) {
      const auto nodes = target.nodes->of_cell(cells[side]);
      for (int c = first; c < last; ++c) {
        slice.builder.add(
            nodes, target.first + c, target.stride,
            values + (side * count(nodes) * step + std::ptrdiff_t{c - first} * slice.entry_step),
            step, slice.factor);
      }
    }
  }

  Mesh<Dim> mesh_;
  std::vector<TermStore<Dim>> stores_;
  std::vector<ColumnBuilder> builders_;                      ///< One for each thread.
  std::vector<std::vector<ColumnMatrix::Entry>> kept_sums_;  ///< For each column; mostly empty.
  Bits active_;
  std::vector<Bits> cells_;  ///< Those of each space, as `active_` has them.
};

}  // namespace stillmesh::detail
