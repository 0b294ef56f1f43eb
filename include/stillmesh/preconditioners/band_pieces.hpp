#pragma once

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "stillmesh/preconditioners/scalar_cycle.hpp"

namespace stillmesh::detail {

/// A part of the band, as rows of a scalar matrix: its own, and then one ring of the others'.
struct BandPiece {
  std::vector<int> rows;
  int own = 0;
};

/// For each row of the band, the label of the nearest surface in the matrix's graph.
template <int Dim>
std::vector<int> nearest_labels(const SparseRows<>& a, const NodeOrder<Dim>& order,
                                const Nodes<Dim>& nodes, const Band& band, Bits unreached) {
  std::vector<int> labels(a.rows(), std::numeric_limits<int>::min());
  std::vector<int> queue;
  const auto reach = [&](int i, int label) {
    if (i < 0 || !unreached.contains(i)) return;
    unreached.erase(i);
    labels[i] = label;
    queue.push_back(i);
  };
  for (const auto [cell, label] : band.surfaces) {
    for (const int node : nodes.of_cell(cell)) reach(order.index(node), label);
  }
  for (int k = 0, left = unreached.size() + count(queue); k < count(queue) && count(queue) < left;
       ++k)
    a.visit(queue[k], [&, label = labels[queue[k]]](int j, double /*value*/) { reach(j, label); });
  return labels;
}

/// Splits the band into its connected parts, and those where they pass from one surface to
/// another.
template <int Dim>
std::vector<BandPiece> pieces_of(const SparseRows<>& a, const NodeOrder<Dim>& order,
                                 const Nodes<Dim>& nodes, const Band& band) {
  Bits rows(a.rows());
  for (const int node : band.nodes) rows.insert(order.index(node));
  const std::vector<int> labels = nearest_labels(a, order, nodes, band, rows);
  std::vector<BandPiece> pieces;
  std::vector<int> met(a.rows(), -1);  // by which piece last
  Bits taken(a.rows());
  for (const int first : rows) {
    if (taken.contains(first)) continue;
    std::vector<int> own{first};
    std::vector<int> ring;
    const int number = met[first] = count(pieces);
    for (int k = 0; k < count(own); ++k) {
      taken.insert(own[k]);
      a.visit(own[k], [&](int j, double /*value*/) {
        if (std::exchange(met[j], number) != number && rows.contains(j))
          (labels[j] == labels[first] ? own : ring).push_back(j);
      });
    }
    std::sort(own.begin(), own.end());
    const int size = count(own);
    own.insert(own.end(), ring.begin(), ring.end());
    pieces.push_back({std::move(own), size});
  }
  return pieces;
}

}  // namespace stillmesh::detail
