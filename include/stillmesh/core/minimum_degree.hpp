#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <utility>
#include <vector>

#include "stillmesh/core/influence.hpp"

namespace stillmesh::detail {

/// Rows that are eliminated together, followed by the later ones that this changes.
struct Clique {
  std::vector<int> rows;
  int pivots = 0;
};

/// For each row, sorted: itself, and those that an entry or its mirror image joins it to.
inline std::vector<std::vector<int>> neighbours_in(int size, const std::vector<Triplet>& entries) {
  std::vector<std::vector<int>> neighbours(size);
  for (const Triplet& entry : entries) {
    neighbours[entry.row].push_back(entry.column);
    neighbours[entry.column].push_back(entry.row);
  }
  std::vector<int> listed(size, -1);
  for (int i = 0; i < size; ++i) {
    neighbours[i].push_back(i);
    std::erase_if(neighbours[i], [&](int j) { return std::exchange(listed[j], i) == i; });
    std::sort(neighbours[i].begin(), neighbours[i].end());
  }
  return neighbours;
}

/// An order of elimination with little fill: always a row with the fewest neighbours, and with it
/// all that have no others.
inline std::vector<Clique> minimum_degree(int size, const std::vector<Triplet>& entries) {
  std::vector<std::vector<int>> neighbours = neighbours_in(size, entries);
  std::vector<std::pair<std::size_t, int>> queue;
  const auto enqueue = [&](int row) {
    queue.emplace_back(neighbours[row].size(), row);
    std::push_heap(queue.begin(), queue.end(), std::greater<>());
  };
  for (int row = 0; row < size; ++row) enqueue(row);

  std::vector<Clique> cliques;
  std::vector<int> rest, merged;
  while (!queue.empty()) {
    std::pop_heap(queue.begin(), queue.end(), std::greater<>());
    const auto [degree, least] = queue.back();
    queue.pop_back();
    if (degree != neighbours[least].size()) continue;
    const std::vector<int> all = neighbours[least];
    std::vector<int> rows;
    rest.clear();
    for (const int row : all) (neighbours[row] == all ? rows : rest).push_back(row);
    for (const int row : rows) neighbours[row] = std::vector<int>();
    for (const int row : rest) {
      merged.clear();
      std::set_union(neighbours[row].begin(), neighbours[row].end(), rest.begin(), rest.end(),
                     std::back_inserter(merged));
      std::erase_if(merged, [&](int other) { return neighbours[other].empty(); });
      neighbours[row].swap(merged);
      enqueue(row);
    }
    const auto pivots = static_cast<int>(rows.size());
    rows.insert(rows.end(), rest.begin(), rest.end());
    cliques.push_back({std::move(rows), pivots});
  }
  return cliques;
}

}  // namespace stillmesh::detail
