#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/direct/dissection.hpp"
#include "stillmesh/operator/column_matrix.hpp"

namespace stillmesh::detail {

/// The assembly tree of the multifrontal method. It decides at which node of a fixed dissection
/// each unknown is eliminated, and which nodes a change of the matrix reaches. The result depends
/// on the matrix alone, not on earlier ones.
///
/// An unknown starts from its home. If the matrix couples it to one in another branch, as a ghost
/// penalty does across a separator, one of the two moves up to where the branches join. A
/// multiplier, known by a diagonal that is not positive, moves up behind all that it constrains;
/// LDLᵀ then needs no pivoting. The border is eliminated at the root, after the multipliers.
class EliminationTree {
 public:
  enum class State : char { clean, changed, reshaped };

  struct Front {
    std::vector<int> rows;  ///< In the order of elimination: its own unknowns, then later ones.
    int pivots = 0;
    std::vector<int> in_parent;  ///< Where the later ones stand among the parent's rows.
    std::vector<int> members;
    State state = State::reshaped;
  };

  /// The rows in `last` come even after the border.
  [[gnu::cold]] EliminationTree(Dissection dissection, std::vector<int> homes, int border,
                                const std::vector<int>& last)
      : tree(std::move(dissection)),
        fronts(tree.nodes.size()),
        homes_(std::move(homes)),
        places_(homes_.size(), -1),
        positions_(homes_.size(), -1),
        met_(homes_.size() + 1),
        multipliers_(count(homes_)),
        last_(count(homes_)),
        first_border_(count(homes_) - border) {
    for (const int row : last) {
      last_.insert(row);
      homes_[row] = count(fronts) - 1;
    }
  }

  /// Sets the state of each front that the matrix's changes reach, and renews its rows.
  void update(const ColumnMatrix& matrix) {
    // Multipliers are placed last, since they follow the others.
    Bits waiting(matrix.size());
    for (const int j : matrix.changed) {
      const bool multiplier = matrix.free.contains(j) &&
                              (j >= first_border_ || last_.contains(j) || !(matrix.at(j, j) > 0));
      if (multiplier) waiting.insert(j);
      if (multiplier == multipliers_.contains(j) && (multiplier || !matrix.reshaped.contains(j)))
        continue;
      if (!move(matrix, j, multiplier)) continue;
      for (const auto& entry : matrix.column(j)) waiting.insert(entry.row);
    }
    for (const int j : waiting &= multipliers_) move(matrix, j, true);

    for (const int j : matrix.changed) {
      mark(j, matrix.reshaped.contains(j) ? State::reshaped : State::changed);
      if (!matrix.symmetric) mark_neighbours(matrix, j, State::changed);
    }
    for (int node = 0; node < count(fronts); ++node) {
      if (fronts[node].state == State::clean) continue;
      if (fronts[node].state == State::reshaped) renew_rows(matrix, node);
      raise(tree.nodes[node].parent, fronts[node].state);
    }
  }

  /// The node that eliminates an unknown; −1 if it is not free.
  [[nodiscard]] int place(int unknown) const { return places_[unknown]; }

  Dissection tree;
  std::vector<Front> fronts;

 private:
  [[nodiscard]] int find_place(const ColumnMatrix& matrix, int j, bool multiplier) const {
    if (!matrix.free.contains(j)) return -1;
    const int home = homes_[j];
    int place = home;
    for (const auto& entry : matrix.column(j)) {
      const int i = entry.row;
      if (homes_[i] > home && !tree.is_above(homes_[i], home)) {
        place = tree.common_ancestor(place, homes_[i]);
      }
      if (multiplier && places_[i] >= 0 && !multipliers_.contains(i) && i != j) {
        place = tree.common_ancestor(place, places_[i]);
      }
    }
    return place;
  }

  /// Returns whether the unknown's turn has changed.
  bool move(const ColumnMatrix& matrix, int j, bool multiplier) {
    const int place = find_place(matrix, j, multiplier);
    if (place == places_[j] && multiplier == multipliers_.contains(j)) return false;
    mark(j, State::reshaped);
    if (places_[j] >= 0) std::erase(fronts[places_[j]].members, j);
    if (place >= 0) fronts[place].members.push_back(j);
    places_[j] = place;
    multipliers_.assign(j, multiplier);
    mark(j, State::reshaped);
    mark_neighbours(matrix, j, State::reshaped);
    return true;
  }

  void raise(int node, State state) {
    if (node >= 0) fronts[node].state = std::max(fronts[node].state, state);
  }
  void mark(int unknown, State state) { raise(places_[unknown], state); }
  void mark_neighbours(const ColumnMatrix& matrix, int j, State state) {
    for (const auto& entry : matrix.column(j)) mark(entry.row, state);
  }

  void renew_rows(const ColumnMatrix& matrix, int node) {
    Front& front = fronts[node];
    for (const int j : front.members) prefetch(matrix.column(j));
    int met = 0;
    // Most rows are met several times, in no order that a branch could follow.
    const auto add = [&](int i) {
      met_[met] = i;
      met -= std::exchange(positions_[i], 0);
    };
    for (const int j : front.members) {
      add(j);
      for (const auto& entry : matrix.column(j)) add(entry.row);
    }
    const auto for_children = [&](const auto& visit) {
      if (tree.nodes[node].left < 0) return;
      visit(fronts[tree.nodes[node].left]);
      visit(fronts[tree.nodes[node].right]);
    };
    for_children([&](const Front& child) {
      for (int i = child.pivots; i < count(child.rows); ++i) add(child.rows[i]);
    });
    keys_.clear();
    for (const int i : std::span(met_).first(met)) {
      positions_[i] = -1;
      if (places_[i] < node) continue;
      keys_.push_back(static_cast<std::uint64_t>(places_[i]) << 33 |
                      static_cast<std::uint64_t>(last_.contains(i)) << 32 |
                      static_cast<std::uint64_t>(multipliers_.contains(i)) << 31 |
                      static_cast<std::uint64_t>(i));
    }
    std::sort(keys_.begin(), keys_.end());

    front.pivots = count(front.members);
    front.rows.resize(keys_.size());
    for (int i = 0; i < count(keys_); ++i) {
      front.rows[i] = static_cast<int>(keys_[i] & 0x7fffffffU);
      positions_[front.rows[i]] = i;
    }
    for_children([&](Front& child) {
      child.in_parent.assign(child.rows.begin() + child.pivots, child.rows.end());
      for (int& row : child.in_parent) row = positions_[row];
    });
    for (const int row : front.rows) positions_[row] = -1;
  }

  std::vector<int> homes_, places_;
  std::vector<int> positions_;  ///< All −1 between uses.
  std::vector<int> met_;
  Bits multipliers_, last_;
  int first_border_;
  std::vector<std::uint64_t> keys_;
};

}  // namespace stillmesh::detail
