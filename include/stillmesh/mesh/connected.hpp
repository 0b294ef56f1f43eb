#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {
namespace detail {

/// Numbers the groups of a set's members that hang together at vertices, alike on all processes, in
/// the order of their first cells.
template <int Dim, Entity Kind>
class Connection {
 public:
  explicit Connection(const EntitySet<Dim, Kind>& set)
      : mesh_(set.mesh()),
        vertices_(&mesh_.nodes(1)),
        roots_(vertices_->size()),
        parts_(roots_.size(), -1) {
    std::iota(roots_.begin(), roots_.end(), 0);
    for (const int member : set) {
      // The lowest root wins, so that a large part keeps its root and its paths stay short.
      std::array<int, corners> met{};
      int lowest = count(roots_);
#pragma GCC unroll 4
      for (int i = 0; i < corners; ++i) {
        met[i] = root(vertex_of(member, i));
        lowest = std::min(lowest, met[i]);
      }
#pragma GCC unroll 4
      for (int i = 0; i < corners; ++i) roots_[vertex_of(member, i)] = roots_[met[i]] = lowest;
    }
    for (int& parent : roots_) parent = roots_[parent];  // a parent is never after its child
    const std::vector<double> keys = keys_of(set);
    const auto number_of = [&](int root) { return static_cast<std::uint64_t>(-keys[root]); };
    std::vector<std::uint64_t> known;
    for (int vertex = 0; vertex < count(roots_); ++vertex) {
      if (roots_[vertex] == vertex && keys[vertex] > none) known.push_back(number_of(vertex));
    }
    known = gathered(mesh_, known);
    std::sort(known.begin(), known.end());
    known.erase(std::unique(known.begin(), known.end()), known.end());
    size_ = count(known);
    for (int vertex = 0; vertex < count(roots_); ++vertex) {
      if (roots_[vertex] != vertex || keys[vertex] == none) continue;
      parts_[vertex] = static_cast<int>(
          std::lower_bound(known.begin(), known.end(), number_of(vertex)) - known.begin());
    }
  }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int part_of(int member) const { return parts_[roots_[vertex_of(member, 0)]]; }

 private:
  static constexpr double none = -1e300;

  static constexpr int corners = Kind == Entity::cell ? Dim + 1 : Dim;

  [[nodiscard]] int vertex_of(int member, int corner) const {
    if constexpr (Kind == Entity::cell) {
      return vertices_->of_cell(member)[corner];
    } else {
      const Facet& facet = mesh_.facet(member);
      return vertices_->original(
          vertices_->of_cell(facet.cells[0])[corner < facet.opposite[0] ? corner : corner + 1]);
    }
  }

  int root(int vertex) {
    vertex = roots_[roots_[vertex]];  // mostly enough, so that the loop's end is foreseen
    while (roots_[vertex] != vertex) vertex = roots_[vertex] = roots_[roots_[vertex]];
    return vertex;
  }

  /// At each root, the largest key of its part. Keys fall with the number of a member's cell.
  std::vector<double> keys_of(const EntitySet<Dim, Kind>& set) {
    std::vector<double> keys(roots_.size(), none);
    for (const int member : set) {
      const int cell = Kind == Entity::cell ? member : mesh_.facet(member).cells[0];
      const int side = Kind == Entity::cell ? 0 : mesh_.facet(member).opposite[0];
      const double number = global_number(mesh_, cell);
      double& key = keys[roots_[vertex_of(member, 0)]];
      if (-4 * number - side > key) key = -4 * number - side;
    }
    while (!is_whole(mesh_)) {
      const std::vector<double> before = keys;
      std::vector<double> shared(keys.size());
      for (int vertex = 0; vertex < count(keys); ++vertex) shared[vertex] = keys[roots_[vertex]];
      node_overlap(mesh_, 1).maximise(shared);
      for (int vertex = 0; vertex < count(keys); ++vertex)
        keys[roots_[vertex]] = std::max(keys[roots_[vertex]], shared[vertex]);
      if (everywhere(mesh_, keys == before)) break;
    }
    return keys;
  }

  Mesh<Dim> mesh_;
  const Nodes<Dim>* vertices_;  ///< Those on a thin wall come once for each side.
  std::vector<int> roots_, parts_;
  int size_ = 0;
};

}  // namespace detail

/// Splits a set of cells or facets into its separate parts, in the order of their first cells.
/// Members that share a vertex belong to one part, as they do for a continuous function, unless a
/// thin wall divides them.
template <int Dim, Entity Kind>
std::vector<EntitySet<Dim, Kind>> connected_parts(const EntitySet<Dim, Kind>& set) {
  const detail::Connection<Dim, Kind> connection(set);
  if (connection.size() == 1) return {set};
  std::vector parts(connection.size(), EntitySet<Dim, Kind>(set.mesh()));
  for (const int member : set) parts[connection.part_of(member)].insert(member);
  return parts;
}

}  // namespace stillmesh
