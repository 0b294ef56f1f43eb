#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/numbering/nodal.hpp"
#include "stillmesh/operator/column_matrix.hpp"
#include "stillmesh/operator/term_store.hpp"

namespace stillmesh::detail {

/// Entries that come from no cell: those of a border.
struct LooseEntries {
  std::vector<std::pair<int, ColumnEntry>> entries{};  ///< Each with its column, in rising order.
  bool mirrored = true;  ///< Whether the border's rows equal its columns, outside the corner.
};

/// Keeps the matrix of a form up to date while its domain moves. A column that anything new touches
/// is summed again from the cells' matrices, so it never depends on what it held before. The kept
/// matrices come first. In the band, the sum of those that all components share is kept too.
template <int Dim>
class Assembler {
 public:
  [[gnu::cold]] Assembler(Layout<Dim> layout, const Product<Dim>& spaces,
                          const BilinearForm<Dim>& form)
      : layout_(std::move(layout)),
        matrix_(std::make_shared<ColumnStore>(layout_.rows, layout_.border)),
        mesh_(spaces.factors()[0].mesh()) {
    for (const auto& block : layout_.blocks) shared_sums_.emplace_back(block.nodes->size());
    stores_.reserve(terms_of(form).size());
    for (const auto& term : terms_of(form)) stores_.emplace_back(term, spaces);
  }

  /// Whether the form has the same terms in the same order as the one that it was made for.
  [[nodiscard]] bool suits(const Layout<Dim>& layout, const Product<Dim>& spaces,
                           const BilinearForm<Dim>& form) const {
    const auto& terms = terms_of(form);
    if (terms.size() != stores_.size() || layout != layout_) return false;
    for (int i = 0; i < count(stores_); ++i) {
      if (stores_[i].signature != TermStore<Dim>::signature_of(terms[i], spaces)) return false;
    }
    return true;
  }

  [[nodiscard]] std::shared_ptr<const ColumnStore> columns() const { return matrix_; }
  /// For one that is being replaced: see `ColumnStore::release`.
  void release() { matrix_->release(); }
  /// The cells' matrices, term by term. See `TermStore::drop_fresh` for what is left of them.
  [[nodiscard]] const std::vector<TermStore<Dim>>& stores() const { return stores_; }

  void update(const BilinearForm<Dim>& form, LooseEntries loose) {
    ColumnStore& matrix = *matrix_;
    std::vector<Bits> stale(layout_.blocks.size(), Bits(mesh_.cell_count()));
    std::vector<Bits> shifted = stale;  // where a kept matrix has come or gone
    std::vector<Bits> cut = stale;
    std::vector<Bits> band = stale;
    matrix.band.clear();
    matrix.symmetric = true;
    for (int i = 0; i < count(stores_); ++i) {
      const auto changes = stores_[i].update(terms_of(form)[i]);
      const Region<Dim>& region = *terms_of(form)[i].region;
      for (const int b : {stores_[i].signature.trial, stores_[i].signature.test}) {
        stale[b] |= cells_of(changes.fresh, stores_[i]);
        shifted[b] |= cells_of(changes.kept, stores_[i]);
        if (region.support == Support::patch) band[b] |= stores_[i].cells;
        for (const auto& piece : region.pieces) cut[b].insert(region.cell(piece.entity, 0));
      }
      matrix.symmetric = matrix.symmetric && stores_[i].is_symmetric();
    }
    Bits bordered(layout_.rows);
    for (const auto& entry : loose_.entries) bordered.insert(entry.first);
    loose_ = std::move(loose);
    for (const auto& entry : loose_.entries) bordered.insert(entry.first);
    while (count(builders_) < thread_count()) builders_.emplace_back(layout_.rows);
    for (int b = 0; b < count(layout_.blocks); ++b) {
      const auto& block = layout_.blocks[b];
      const Bits anew = nodes_of_cells(*block.nodes, shifted[b]);
      Bits nodes = nodes_of_cells(*block.nodes, stale[b]) | anew;
      for (const int row : bordered) {
        if (row >= block.first && row < block.end())
          nodes.insert((row - block.first) / block.stride);
      }
      const Bits at_cut = nodes_of_cells(*block.nodes, cut[b]);
      const Bits in_band = nodes_of_cells(*block.nodes, band[b]) | at_cut;
      renew_sums(b, nodes, anew, block.stride > 1 ? in_band : at_cut);
      rebuild(b, nodes);
      insert_rows<Dim>(matrix.band, block, in_band);
    }
    if (layout_.border > 0) rebuild_border();
    matrix.commit();
    for (TermStore<Dim>& store : stores_)
      store.drop_fresh(layout_.blocks[store.signature.trial].stride);
  }

 private:
  /// `shared` are the kept matrices that couple each component of a block to itself alike.
  enum class Share : char { shared, kept, fresh };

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

  void add_loose_entries(int column, ColumnBuilder& builder) const {
    auto entry = std::partition_point(loose_.entries.begin(), loose_.entries.end(),
                                      [=](const auto& one) { return one.first < column; });
    for (; entry != loose_.entries.end() && entry->first == column; ++entry)
      builder.add(entry->second.row, entry->second.value);
  }

  [[gnu::cold]] void rebuild_border() {
    const int first = layout_.rows - layout_.border;
    bool& symmetric = matrix_->symmetric;
    symmetric = symmetric && loose_.mirrored;
    for (int j = first; j < layout_.rows; ++j) {
      add_loose_entries(j, builders_[0]);
      builders_[0].store(*matrix_, j);
      matrix_->band.insert(j);
      for (const auto& [i, value] : matrix_->column(j))
        symmetric = symmetric && (i < first || i >= j || value == matrix_->at(j, i));
    }
  }

  /// Among `nodes`, the sums of those in `anew` are outdated, and those of the `wanted` ones will
  /// be of use more than once.
  void renew_sums(int b, const Bits& nodes, const Bits& anew, const Bits& wanted) {
    std::vector<int> missing;
    for (const int node : nodes) {
      auto& sum = shared_sums_[b][node];
      if (!wanted.contains(node)) sum = std::vector<ColumnEntry>();
      if (wanted.contains(node) && (anew.contains(node) || sum.empty())) missing.push_back(node);
    }
    parallel_for(count(missing), [&](int i, int thread) {
      add_terms(b, missing[i], 0, Share::shared, builders_[thread]);
      shared_sums_[b][missing[i]] = builders_[thread].take();
    });
  }

  void rebuild(int b, const Bits& nodes) {
    const auto& block = layout_.blocks[b];
    std::vector<int> rows;
    std::vector<int> starts;  // of the runs that share a word of the matrix's records
    for (const int node : nodes) {
      for (int row = block.row(node); row < block.row(node + 1); ++row) {
        if (rows.empty() || rows.back() / 64 != row / 64) starts.push_back(count(rows));
        rows.push_back(row);
      }
    }
    starts.push_back(count(rows));
    parallel_for(count(starts) - 1, [&](int run, int thread) {
      for (int i = starts[run]; i < starts[run + 1]; ++i) {
        const int node = (rows[i] - block.first) / block.stride;
        const int component = (rows[i] - block.first) % block.stride;
        ColumnBuilder& builder = builders_[thread];
        const auto& sum = shared_sums_[b][node];
        if (sum.empty()) add_terms(b, node, component, Share::shared, builder);
        for (const auto& [row, value] : sum) builder.add(row + component, value);
        add_terms(b, node, component, Share::kept, builder);
        add_terms(b, node, component, Share::fresh, builder);
        add_loose_entries(rows[i], builder);
        builder.store(*matrix_, rows[i]);
      }
    });
  }

  void add_terms(int b, int node, int component, Share share, ColumnBuilder& builder) {
    const bool kept = share != Share::fresh;
    for (const TermStore<Dim>& store : stores_) {
      const auto& term = store.signature;
      const bool is_shared =
          term.trial == term.test && (term.componentwise || layout_.blocks[b].stride == 1);
      if (!store.has(kept) || (kept && is_shared != (share == Share::shared))) continue;
      if (term.trial == b) {
        gather({store, layout_.blocks[term.test], store.rows, 1, store.factor, builder, kept}, b,
               node, component);
      }
      if (term.test == b && (term.with_transpose || term.trial != b)) {
        // Zeros keep the pattern symmetric.
        const double factor = term.with_transpose ? store.factor : 0;
        gather({store, layout_.blocks[term.trial], 1, store.rows, factor, builder, kept}, b, node,
               component);
      }
    }
  }

  void gather(const Slice& slice, int b, int node, int component) {
    const TermStore<Dim>& store = slice.store;
    const auto& block = layout_.blocks[b];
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

  Layout<Dim> layout_;
  std::shared_ptr<ColumnStore> matrix_;
  Mesh<Dim> mesh_;
  std::vector<TermStore<Dim>> stores_;
  std::vector<ColumnBuilder> builders_;  ///< One for each thread.
  /// For each block and node, that of its first component; mostly empty.
  std::vector<std::vector<std::vector<ColumnEntry>>> shared_sums_;
  LooseEntries loose_;
};

}  // namespace stillmesh::detail
