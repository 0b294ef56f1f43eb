#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/mesh/mesh.hpp"

namespace stillmesh::detail {

/// Makes a mesh in which a vertex comes once for each side of a wall, and a cell once for each
/// choice of sides at its corners.
template <int Dim>
class LayerBuilder {
 public:
  using Sides = std::array<int, Dim + 1>;

  explicit LayerBuilder(const Mesh<Dim>& base)
      : base_(base),
        data_(std::make_shared<typename Mesh<Dim>::Data>(*base.data_)),
        copies_(base.cell_count()) {
    layers_.base = std::make_shared<const Mesh<Dim>>(base);
    layers_.base_cells.resize(base.cell_count());
    layers_.base_facets.resize(base.facet_count());
    std::iota(layers_.base_cells.begin(), layers_.base_cells.end(), 0);
    std::iota(layers_.base_facets.begin(), layers_.base_facets.end(), 0);
  }

  /// The copy of a cell with these sides at its corners. The first keeps the cell's number.
  int cell(int original, const Sides& sides) {
    typename Mesh<Dim>::Cell corners{};
    for (int i = 0; i <= Dim; ++i) corners[i] = vertex(base_.cell(original)[i], sides[i]);
    std::vector<int>& copies = copies_[original];
    for (const int copy : copies) {
      if (data_->cells[copy] == corners) return copy;
    }
    if (copies.empty()) {
      data_->cells[original] = corners;
      return copies.emplace_back(original);
    }
    data_->cells.push_back(corners);
    data_->geometry.push_back(base_.geometry(original));
    layers_.base_cells.push_back(original);
    return copies.emplace_back(count(data_->cells) - 1);
  }

  /// For the caller to set its functions.
  Layers<Dim>& layers() { return layers_; }

  /// The cells that were never asked for are dry.
  Mesh<Dim> finish() {
    const int cells = count(data_->cells);
    layers_.divided = layers_.dry = Bits(cells);
    for (int original = 0; original < base_.cell_count(); ++original) {
      std::vector<int>& copies = copies_[original];
      if (copies.empty()) layers_.dry.insert(copies.emplace_back(original));
      for (const int copy : copies) layers_.divided.assign(copy, copies.size() > 1);
    }
    data_->topology.of_cell.resize(cells);
    for (auto& facets : data_->topology.of_cell) facets.fill(-1);
    for (int facet = 0; facet < base_.facet_count(); ++facet) connect(facet);

    const int facets = count(layers_.base_facets);
    const auto lift = [&](Bits& bits) {
      Bits all(facets);
      for (int i = 0; i < facets; ++i) all.assign(i, bits.contains(layers_.base_facets[i]));
      bits = std::move(all);
    };
    lift(data_->outer);
    lift(data_->axis);
    for (auto& entry : data_->named) lift(entry.second);
    data_->owned_cells = Bits(cells, true);
    data_->owned_facets = data_->thin_walls = Bits(facets);
    // No measure has a facet that ends a side within the solid.
    for (int i = 0; i < facets; ++i) {
      data_->owned_facets.assign(
          i, data_->outer.contains(i) || !data_->topology.facets[i].on_boundary());
    }
    data_->layers = std::make_shared<const Layers<Dim>>(std::move(layers_));
    Mesh<Dim> result = base_;
    result.data_ = data_;
    return result;
  }

 private:
  int vertex(int original, int side) {
    if (side == 0) return original;
    const int twin = base_.joined(original) == original ? -1 : vertex(base_.joined(original), side);
    const auto [entry, is_new] = vertices_.try_emplace({original, side}, count(data_->vertices));
    if (is_new) data_->vertices.push_back(base_.vertex(original));
    if (is_new && !data_->seams.twins.empty())
      data_->seams.twins.push_back(twin < 0 ? entry->second : twin);
    return entry->second;
  }

  [[nodiscard]] std::array<int, Dim> corners_of(int cell, int opposite, bool joined) const {
    std::array<int, Dim> corners{};
    for (int i = 0; i < Dim; ++i) corners[i] = data_->cells[cell][i < opposite ? i : i + 1];
    if (joined) corners = data_->seams.joined(corners);
    sort_few(corners);
    return corners;
  }

  /// Copies are neighbours if they have the facet's vertices in common. At a wall's free rim, two
  /// would have the same neighbour. The first gets it, and the second shares only its nodes.
  void connect(int original) {
    const Facet old = base_.facet(original);
    Topology<Dim>& topology = data_->topology;
    int number = original;
    for (int side = 0; side < (old.on_boundary() ? 1 : 2); ++side) {
      for (const int cell : copies_[old.cells[side]]) {
        if (topology.of_cell[cell][old.opposite[side]] >= 0) continue;
        Facet facet{{cell, -1}, {old.opposite[side], -1}};
        const int across = old.opposite[1 - side];
        for (int k = 0; across >= 0 && k < count(copies_[old.cells[1 - side]]); ++k) {
          const int other = copies_[old.cells[1 - side]][k];
          if (topology.of_cell[other][across] >= 0 ||
              corners_of(other, across, true) != corners_of(cell, facet.opposite[0], true))
            continue;
          facet.cells[1] = other;
          facet.opposite[1] = across;
          topology.of_cell[other][across] = number;
          break;
        }
        if (number != original) {
          topology.facets.emplace_back();
          topology.vertices_of.emplace_back();
          layers_.base_facets.push_back(original);
        }
        topology.facets[number] = facet;
        topology.vertices_of[number] = corners_of(cell, facet.opposite[0], false);
        topology.of_cell[cell][facet.opposite[0]] = number;
        number = count(topology.facets);
      }
    }
  }

  Mesh<Dim> base_;
  std::shared_ptr<typename Mesh<Dim>::Data> data_;
  Layers<Dim> layers_;
  std::vector<std::vector<int>> copies_;         ///< Of each cell.
  std::map<std::pair<int, int>, int> vertices_;  ///< The copy of a vertex for a side.
};

}  // namespace stillmesh::detail
