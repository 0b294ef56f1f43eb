#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/cut/pieces.hpp"
#include "stillmesh/cut/wall_data.hpp"
#include "stillmesh/mesh/layer_builder.hpp"

namespace stillmesh {
namespace detail {

/// Finds the sides that a solid leaves around each vertex: the groups of the cells' pieces that
/// hang together through facets. This is the doubling of Hansbo and Hansbo (2004), for any number
/// of sides.
template <int Dim>
class Separator {
 public:
  Separator(const Mesh<Dim>& mesh, const Shape<Dim>& domain)
      : mesh_(mesh),
        domain_(domain),
        shape_(mesh_, domain_, 0),
        cells_(CellCutter<Dim>(mesh_, shape_, 1, true).run()),
        nodes_(&mesh_.nodes(1)) {}

  Mesh<Dim> run() {
    find_pieces();
    link_pieces();
    find_sides();
    for (auto& [vertex, sides] : sides_) drop_loose_sides(vertex, sides);
    return sides_.empty() ? mesh_ : layered();
  }

 private:
  /// The side of each piece.
  using Sides = std::map<int, int>;

  [[nodiscard]] int piece_at(int cell, const Point<Dim>& x) const {
    const auto found = divided_.find(cell);
    return first_[cell] + (found == divided_.end() ? 0 : found->second.piece_of(x));
  }
  [[nodiscard]] bool is_wet(int cell) const { return first_[cell + 1] > first_[cell]; }

  /// Only a cell with surfaces that face apart can hold a wall.
  void find_pieces() {
    std::map<int, Point<Dim>> normals;
    for (const auto& entry : cells_.interface.entries) {
      const int cell = entry.entity;
      for (const RulePoint<Dim>& point : cells_.interface.of(entry)) {
        if (normals.try_emplace(cell, point.normal).first->second.dot(point.normal) < 0.2)
          divided_.try_emplace(cell, mesh_.corners(cell), domain_, shape_.in(cell));
      }
    }
    std::erase_if(divided_, [](const auto& entry) { return entry.second.size() < 2; });
    first_.assign(1, 0);
    for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
      int pieces = cells_.outside.cells.contains(cell) ? 0 : 1;
      if (divided_.contains(cell)) pieces = divided_.at(cell).size();
      first_.push_back(first_.back() + pieces);
    }
    links_.resize(first_.back());
  }

  void link_pieces() {
    CurvedCutter<Dim, Dim - 1> cutter;
    for (int facet = 0; facet < mesh_.facet_count(); ++facet) {
      const int a = mesh_.facet(facet).cells[0];
      const int b = mesh_.facet(facet).cells[1];
      if (b < 0 || !is_wet(a) || !is_wet(b)) continue;
      const auto link = [&](const Point<Dim>& x) {
        const int p = piece_at(a, x);
        const int q = piece_at(b, x + mesh_.shift_between(a, b));
        if (std::count(links_[p].begin(), links_[p].end(), q) > 0) return;
        links_[p].push_back(q);
        links_[q].push_back(p);
      };
      const auto corners = mesh_.facet_corners(facet);
      const bool is_cut = cells_.cut.contains(a) && cells_.cut.contains(b);
      const Side side = is_cut ? cutter.split(corners, shape_.in(a), false) : Side::inside;
      if (side == Side::inside) link(corners * Barycentric<Dim - 1>::Constant(1.0 / Dim));
      for (int i = 0; side == Side::cut && i < count(cutter.rule.inside); ++i)
        link(cutter.rule.inside[i].x);
    }
  }

  /// The groups of the pieces in the cells at some vertices. A piece without links, which is a
  /// bubble in the solid, has nothing to hold its unknowns; so it goes with the first.
  [[nodiscard]] Sides groups_at(const std::vector<int>& vertices) const {
    Sides sides;
    for (const int vertex : vertices) {
      for (const auto& use : nodes_->uses(vertex)) {
        for (int piece = first_[use.cell]; piece < first_[use.cell + 1]; ++piece)
          sides[piece] = links_[piece].empty() ? 0 : -1;
      }
    }
    int next = 0;
    for (auto& [start, side] : sides) {
      if (side >= 0) continue;
      side = next++;
      for (std::vector<int> open{start}; !open.empty();) {
        const int piece = open.back();
        open.pop_back();
        for (const int other : links_[piece]) {
          const auto found = sides.find(other);
          if (found == sides.end() || found->second >= 0) continue;
          found->second = side;
          open.push_back(other);
        }
      }
    }
    return sides;
  }

  [[nodiscard]] std::vector<int> vertices_around(int vertex) const {
    std::vector<int> around;
    for (const auto& use : nodes_->uses(vertex))
      around.insert(around.end(), nodes_->of_cell(use.cell).begin(),
                    nodes_->of_cell(use.cell).end());
    std::sort(around.begin(), around.end());
    around.erase(std::unique(around.begin(), around.end()), around.end());
    return around;
  }

  /// Any bulge or corner parts the cells at some vertex. A wall also parts the next ring of cells,
  /// and is followed from there to its rim.
  void find_sides() {
    Bits near(nodes_->size());
    for (const int cell : cells_.cut) {
      for (const int vertex : nodes_->of_cell(cell)) near.insert(vertex);
    }
    std::map<int, Sides> parted;
    std::vector<int> open;
    for (const int vertex : near) {
      Sides sides = groups_at({vertex});
      if (std::none_of(sides.begin(), sides.end(), [](auto& one) { return one.second > 0; }))
        continue;
      const Sides wider = groups_at(vertices_around(vertex));
      int seen = -1;
      for (const auto& [piece, side] : sides) {
        if (links_[piece].empty()) continue;
        if (seen >= 0 && seen != wider.at(piece)) open.push_back(vertex);
        seen = wider.at(piece);
      }
      parted.emplace(vertex, std::move(sides));
    }
    while (!open.empty()) {
      auto entry = parted.extract(open.back());
      open.pop_back();
      if (entry.empty()) continue;
      for (const int vertex : vertices_around(entry.key())) open.push_back(vertex);
      sides_.insert(std::move(entry));
    }
  }

  [[nodiscard]] std::array<int, Dim + 1> sides_of(int cell, int piece) const {
    std::array<int, Dim + 1> sides{};
    for (int i = 0; i <= Dim; ++i) {
      const auto found = sides_.find(nodes_->of_cell(cell)[i]);
      sides[i] = found == sides_.end() ? 0 : found->second.at(piece);
    }
    return sides;
  }

  /// At a rim, each piece of a side may have all its other vertices in common with a second piece
  /// of its cell. No ghost facet need then hold that side's unknowns, so it joins the second's.
  void drop_loose_sides(int vertex, Sides& sides) const {
    std::map<int, int> twins;  // of each side, or −1
    for (const auto& [cell, local] : nodes_->uses(vertex)) {
      for (int piece = first_[cell]; piece < first_[cell + 1]; ++piece) {
        int twin = -1;
        for (int other = first_[cell]; other < first_[cell + 1]; ++other) {
          auto theirs = sides_of(cell, other);
          theirs[local] = sides.at(piece);
          if (sides.at(other) != sides.at(piece) && theirs == sides_of(cell, piece))
            twin = sides.at(other);
        }
        int& known = twins.try_emplace(sides.at(piece), twin).first->second;
        known = std::min(known, twin);
      }
    }
    for (auto& [piece, side] : sides) {
      if (const int twin = twins.at(side); twin >= 0 && (twins.at(twin) < 0 || twin < side))
        side = twin;
    }
  }

  Mesh<Dim> layered() {
    LayerBuilder<Dim> builder(mesh_);
    struct Divided {
      std::shared_ptr<const CellPieces<Dim>> pieces;
      std::vector<int> copies;  ///< That of each piece.
    };
    auto known = std::make_shared<std::map<int, Divided>>();
    for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
      std::vector<int> copies;
      for (int piece = first_[cell]; piece < first_[cell + 1]; ++piece)
        copies.push_back(builder.cell(cell, sides_of(cell, piece)));
      if (std::count(copies.begin(), copies.end(), cell) == count(copies)) continue;
      const auto pieces = std::make_shared<const CellPieces<Dim>>(std::move(divided_.at(cell)));
      for (const int copy : copies) (*known)[copy] = {pieces, copies};
    }
    builder.layers().holder = [known](int cell, const Point<Dim>& x) {
      const Divided& divided = known->at(cell);
      return divided.copies[divided.pieces->piece_of(x)];
    };
    builder.layers().level = domain_;
    builder.layers().continue_data = [domain = domain_](const BoundaryData<Dim>& data) {
      continue_beyond_walls(domain, data);
    };
    return builder.finish();
  }

  Mesh<Dim> mesh_;
  Shape<Dim> domain_;
  ShapeOnMesh<Dim> shape_;
  CutCells<Dim> cells_;
  const Nodes<Dim>* nodes_;
  std::map<int, CellPieces<Dim>> divided_;  ///< The cells with several pieces.
  std::vector<int> first_;                  ///< The number of each cell's first piece.
  std::vector<std::vector<int>> links_;     ///< Of each piece, across facets.
  std::map<int, Sides> sides_;              ///< At the vertices of walls.
};

}  // namespace detail

/// A mesh on which the two sides of a domain's thin walls have nothing in common. A cell that a
/// wall divides comes once for each side, and so does a vertex whose cells it divides. No unknown
/// and no ghost penalty then crosses a wall, however thin, and a field finds the side of a point.
///
/// Cut it with this domain, or with one that lacks more, such as bodies; the walls must stand
/// still. Sets of `mesh` combine with those of the result. It gives `mesh` itself if there is no
/// such wall, or if that is distributed or has walls already.
template <int Dim>
Mesh<Dim> separated(const Mesh<Dim>& mesh, const std::type_identity_t<Shape<Dim>>& domain) {
  if (mesh.deformation() != nullptr)
    detail::fail("a deformed mesh cannot be separated: use the mesh that it was made from");
  if (!detail::is_whole(mesh) || mesh.has_thin_walls() || mesh.layers() != nullptr) return mesh;
  return detail::Separator<Dim>(mesh, domain).run();
}

}  // namespace stillmesh
