#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/direct/kept_factor.hpp"
#include "stillmesh/preconditioners/band_pieces.hpp"

namespace stillmesh::detail {

/// The inverse of the band's part of a scalar matrix. Penalties couple the nodes there so strongly
/// that no sweep smooths them.
///
/// Around a few bodies it is exact. The band of a crowd fills space, and its factor would cost the
/// square of their number. So each body's piece gets a factor of its own, as in restricted additive
/// Schwarz (Cai and Sarkis 1999). That is still exact for the pieces that do not touch.
template <int Dim>
class BandSolver {
 public:
  BandSolver(const Dissection& tree, const Nodes<Dim>& nodes)
      : nodes_(&nodes), tree_(tree), homes_(homes_in(tree, nodes)) {}

  static Dissection dissection_for(const Mesh<Dim>& mesh, const Nodes<Dim>& nodes) {
    Layout<Dim> layout;
    layout.blocks.push_back({&nodes, 0, 1});
    return KeptFactor<Dim>::dissection_for(mesh, layout);
  }

  /// Returns a node without a pivot, or −1.
  [[nodiscard]] int update(const SparseRows<>& a, const NodeOrder<Dim>& order, const Band& band,
                           bool symmetric) {
    constexpr int few = 4;
    const std::vector<BandPiece> pieces = pieces_of(a, order, *nodes_, band);
    const bool is_split = count(pieces) > few;
    if (std::exchange(is_split_, is_split) != is_split) parts_.clear();
    parts_.resize(is_split ? count(pieces) : std::min(count(pieces), 1));
    std::vector<std::vector<int>> tables(thread_count());
    parallel_for(count(parts_), [&](int p, int thread) {
      Part& part = parts_[p];
      const bool has_moved = is_split && number_piece(part, order, pieces[p]);
      if (!is_split) number_all(part, order, band.nodes);
      std::vector<int>& places = tables[thread];
      places.resize(a.rows(), -1);
      for (int k = 0; k < count(part.rows); ++k) places[part.rows[k]] = part.places[k];
      part.singular = factorise(part, a, places, symmetric);
      for (const int row : part.rows) places[row] = -1;
      if (has_moved) part.store->release();  // it will move on, and need no comparison
    });
    return first_node([](const Part& part) { return part.singular; });
  }

  /// Calls `take(i, value)` with the solution for `load(i)`, for the band's rows i. Both are called
  /// from threads, and all loads come first.
  template <int Components, class Load, class Take>
  void solve(const Load& load, const Take& take) {
    parallel_for(count(parts_), [&](int p, int /*thread*/) {
      Part& part = parts_[p];
      part.values.resize(static_cast<std::size_t>(part.store->size()) * Components);
      for_rows(count(part.rows), [&](int k, int /*thread*/) {
        write_row<Components>(part.values, part.places[k], load(part.rows[k]));
      });
      (*part.factor)->solve(part.values, Components, true);  // the store has rows for columns
    });
    parallel_for(count(parts_), [&](int p, int /*thread*/) {
      const Part& part = parts_[p];
      for_rows(part.own, [&](int k, int /*thread*/) {
        take(part.rows[k], read_row<Components>(part.values, part.places[k]));
      });
    });
  }

  /// A node with a negative pivot, or −1.
  [[nodiscard]] int negative_pivot() const {
    return first_node([](const Part& part) { return (*part.factor)->negative_pivot(); });
  }

 private:
  /// A piece, or all of the band. Its factor lasts while its numbering does.
  struct Part {
    std::vector<int> rows, places;  ///< In the given matrix, and in `store`.
    int own = 0;                    ///< It gives the solution in the first so many.
    std::vector<int> nodes;         ///< Those of a piece's places.
    Bits used;                      ///< The places in the last update.
    std::shared_ptr<ColumnStore> store;
    std::unique_ptr<KeptFactor<Dim>> factor;
    std::vector<double> values;
    int singular = -1;

    void start(Dissection tree, std::vector<int> homes) {
      store = std::make_shared<ColumnStore>(count(homes));
      used = Bits(count(homes));
      factor = std::make_unique<KeptFactor<Dim>>(std::move(tree), std::move(homes), true);
    }
  };

  /// The places are the nodes, so that what stands still is not factorised again.
  void number_all(Part& part, const NodeOrder<Dim>& order, const Bits& nodes) const {
    if (!part.store) part.start(tree_, homes_);
    part.rows.clear();
    part.places.clear();
    for (const int node : nodes) {
      part.rows.push_back(order.index(node));
      part.places.push_back(node);
    }
    part.own = count(part.rows);
  }

  /// Returns whether it starts anew.
  bool number_piece(Part& part, const NodeOrder<Dim>& order, const BandPiece& piece) const {
    part.rows = piece.rows;
    part.own = piece.own;
    std::vector<int> nodes;
    for (const int row : piece.rows) nodes.push_back(order.node(row));
    if (nodes == part.nodes) return false;
    part.nodes = std::move(nodes);
    part.places.clear();
    std::vector<int> homes;
    for (const int node : part.nodes) {
      part.places.push_back(count(homes));
      homes.push_back(homes_[node]);
    }
    Dissection tree = tree_.pruned(homes, Dim == 2 ? 24 : 48);
    part.start(std::move(tree), std::move(homes));
    return true;
  }

  /// `places` has one for each row of `a`, or −1. Returns a place without a pivot, or −1.
  static int factorise(Part& part, const SparseRows<>& a, const std::vector<int>& places,
                       bool symmetric) {
    ColumnStore& store = *part.store;
    std::vector<int> rows(store.size(), -1);
    const Bits before = std::exchange(part.used, Bits(store.size()));
    for (int k = 0; k < count(part.rows); ++k) {
      rows[part.places[k]] = part.rows[k];
      part.used.insert(part.places[k]);
    }
    std::vector<ColumnBuilder> builders(thread_count(), ColumnBuilder(store.size()));
    for_rows(store.size(), [&](int j, int thread) {
      const auto add = [&](int i, double value) {
        if (places[i] >= 0) builders[thread].add(places[i], value);
      };
      if (rows[j] >= 0) a.visit(rows[j], add);
      if (rows[j] >= 0 || before.contains(j)) builders[thread].store(store, j);
    });
    store.symmetric = symmetric;
    store.commit();
    return part.factor->update(part.store, part.used);
  }

  template <class PlaceIn>
  [[nodiscard]] int first_node(const PlaceIn& place_in) const {
    for (const Part& part : parts_) {
      if (const int place = place_in(part); place >= 0)
        return is_split_ ? part.nodes[place] : place;
    }
    return -1;
  }

  const Nodes<Dim>* nodes_;
  Dissection tree_;
  std::vector<int> homes_;
  bool is_split_ = false;
  std::vector<Part> parts_;
};

}  // namespace stillmesh::detail
