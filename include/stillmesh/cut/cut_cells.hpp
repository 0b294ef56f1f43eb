#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/in_order.hpp"
#include "stillmesh/cut/rule_store.hpp"
#include "stillmesh/cut/shape_on_mesh.hpp"
#include "stillmesh/mesh/global.hpp"
#include "stillmesh/quadrature/curved_rule.hpp"
#include "stillmesh/quadrature/linear_rule.hpp"

namespace stillmesh::detail {

/// A place in the domain, at or next to a point of a rule for it.
template <int Dim>
Point<Dim> just_within(const RulePoint<Dim>& point, double h) {
  return point.x - 1e-8 * h * point.normal;
}

/// What lies on one side of the interface.
template <int Dim>
struct CutSide {
  Bits cells;                 ///< Those wholly on this side.
  Bits facets{};              ///< Outer facets of cut cells that are wholly on this side.
  RuleStore<Dim> boundary{};  ///< This side's part of the cut outer facets.
  /// This side's part of each cut cell.
  std::shared_ptr<const VolumeRules<Dim>> volume = std::make_shared<VolumeRules<Dim>>();
};

/// The cells whose budget did not suffice.
template <int Dim>
struct Doubts {
  double cells = 0;
  double error = 0;  ///< An estimate of that in their volume.
  Point<Dim> place{};

  void add(const Doubts& more) {
    if (cells == 0) place = more.place;
    cells += more.cells;
    error += more.error;
  }
};

template <int Dim>
struct CutCells {
  CutSide<Dim> inside, outside;
  Bits cut;
  RuleStore<Dim> interface{};  ///< One entry for each cut cell and label.
  RuleStore<Dim> band{};       ///< The whole cell with normals, for each entry of `interface`.
  Doubts<Dim> doubts{};
};

/// Sorts the cells of a mesh into inside, outside and cut, and makes the rules of the cut ones that
/// this process owns.
template <int Dim>
class CellCutter {
 public:
  CellCutter(const Mesh<Dim>& mesh, const ShapeOnMesh<Dim>& shape, int order, bool curved)
      : mesh_(&mesh),
        shape_(&shape),
        degree_(2 * order),
        curved_(curved),
        cutters_(curved ? thread_count() : 1),
        facets_(degree_) {
    for (auto& cutter : cutters_) cutter.set_degree(degree_);
  }

  /// Gives the rules of one side of some cut cells again.
  using Remake = std::function<typename VolumeRules<Dim>::Store(const Bits& cut, Side side)>;

  /// With `remake`, the rules of the volumes are only a cache, which starts without the outside.
  CutCells<Dim> run(const Remake& remake = {}) {
    start({true, !remake});
    std::vector<int> candidates;
    Made made;
    for (const int cell : shape_->cells() & mesh_->owned_cells()) {
      if (curved_ && shape_->may_be_cut(cell)) {
        candidates.push_back(cell);
      } else {
        made.side = curved_ ? side_of_corner(cell) : cut_linear(cell, made.rule);
        if (made.side == Side::cut) add_band(cell, made);
        file(cell, made);
      }
    }
    cut_curved(candidates);
    cut_outer_facets();
    for (Bits* cells : {&result_.inside.cells, &result_.outside.cells, &result_.cut})
      mesh_->unite(*cells &= mesh_->owned_cells());
    if (!is_whole(*mesh_)) {
      const std::vector own{std::exchange(result_.doubts, {})};
      for (const Doubts<Dim>& some : gathered(*mesh_, own)) result_.doubts.add(some);
    }
    if (!curved_) refuse_unseen_parts();
    for (const Side side : {Side::inside, Side::outside}) {
      std::function<typename VolumeRules<Dim>::Store()> make;
      if (remake) make = [remake, side, cut = result_.cut] { return remake(cut, side); };
      (side == Side::inside ? result_.inside : result_.outside).volume =
          std::make_shared<const VolumeRules<Dim>>(std::move(volume(side)), std::move(make));
    }
    result_.outside.volume->forget();
    return std::move(result_);
  }

  /// The rules of one side of the cells that a curved `run` has cut. No other process takes part.
  typename VolumeRules<Dim>::Store rules_of(const Bits& cut, Side side) {
    start({side == Side::inside, side == Side::outside});
    std::vector<int> cells;
    for (const int cell : cut & mesh_->owned_cells()) cells.push_back(cell);
    cut_curved(cells);
    return std::move(volume(side));
  }

 private:
  /// What a cutter has made of one cell.
  struct Made {
    Side side = Side::outside;
    CutRule<Dim> rule;
    std::vector<const Surface<Dim>*> surfaces;
    double doubt = 0;
    std::vector<int> labels;           ///< Those of the interface.
    std::vector<RulePoint<Dim>> band;  ///< Equally many points for each label.
  };

  auto& volume(Side side) { return volumes_[side == Side::inside ? 0 : 1]; }

  void start(std::array<bool, 2> wanted) {
    wanted_ = wanted;
    const Bits none(mesh_->cell_count());
    const Bits far = Bits(mesh_->cell_count(), true) - shape_->cells();
    result_ = {{none}, {none}, none};
    (shape_->far_cells_are_inside() ? result_.inside : result_.outside).cells = far;
    result_.inside.facets = result_.outside.facets = Bits(mesh_->facet_count());
  }

  [[nodiscard]] Side side_of_corner(int cell) const {
    return shape_->value(mesh_->cell(cell)[0]) < 0 ? Side::inside : Side::outside;
  }

  /// The rules are stored in the cells' order, whichever thread has made them.
  void cut_curved(std::span<const int> cells) {
    const InOrder loop(count(cells), 1, Dim == 2 ? 128 : 32);
    std::vector<Made> slots(loop.slots());
    const auto make = [&](int i, int /*last*/, int slot, int thread) {
      const bool is_divided = mesh_->is_divided(cells[i]);
      CurvedCutter<Dim, Dim>& cutter = cutters_[thread];
      Made& made = slots[slot];
      made.side = cutter.split(mesh_->corners(cells[i]), shape_->in(cells[i]), !is_divided);
      if (is_divided && made.side == Side::cut) made.side = keep_own_side(cells[i], cutter.rule);
      made.doubt = cutter.doubt();
      if (made.side != Side::cut) return;
      if (!wanted_[0]) cutter.rule.inside.clear();
      if (!wanted_[1]) cutter.rule.outside.clear();
      cutter.finish(true);
      std::swap(made.rule, cutter.rule);
      std::swap(made.surfaces, cutter.surfaces);
      add_band(cells[i], made);
    };
    loop(make, [&](int first, int last, int slot) {
      for (int i = first; i < last; ++i) {
        const double factor = static_cast<double>(cells.size()) / (i + 1);
        for (auto& store : volumes_) store.expect(factor);
        result_.interface.expect(factor);
        const Made& made = slots[slot++];
        file(cells[i], made);
        const CellGeometry<Dim>& geometry = mesh_->geometry(cells[i]);
        if (made.doubt > 1e-6 * geometry.volume)
          result_.doubts.add({1, made.doubt, geometry.origin});
      }
    });
  }

  /// Of a cell that a wall divides, each copy has one side, and the first has the solid too.
  [[gnu::cold]] Side keep_own_side(int cell, CutRule<Dim>& rule) const {
    for (auto* points : {&rule.inside, &rule.interface}) {
      std::erase_if(*points, [&](const RulePoint<Dim>& point) {
        return mesh_->holder(cell, just_within(point, mesh_->geometry(cell).size)) != cell;
      });
    }
    if (mesh_->layers()->base_cells[cell] != cell) rule.outside.clear();
    return rule.interface.empty() ? Side::outside : Side::cut;
  }

  void file(int cell, const Made& made) {
    const Side side = made.side;
    if (side == Side::inside && mesh_->is_divided(cell)) {
      fail("the domain lacks the wall at ", mesh_->geometry(cell).origin,
           " that the mesh was separated for: keep the wall still, or give its vessel a speed");
    }
    if (side == Side::cut) return store(cell, made);
    (side == Side::inside ? result_.inside : result_.outside).cells.insert(cell);
  }

  template <int M>
  Side cut_linear(const Simplex<Dim, M>& corners, const Barycentric<M>& values,
                  CutRule<Dim>& rule) {
    if (values.maxCoeff() < 0) return Side::inside;
    if (values.minCoeff() >= 0) return Side::outside;
    cut_linearly<Dim, M>(corners, values, degree_, rule);
    return side_of<Dim, M>(rule);
  }

  Side cut_linear(int cell, CutRule<Dim>& rule) {
    const Simplex<Dim> corners = mesh_->corners(cell);
    const Barycentric<Dim> values = shape_->values(mesh_->cell(cell));
    if (values.isZero()) cutters_[0].cut(corners, shape_->in(cell));  // throws if φ is 0 throughout
    const Side side = cut_linear<Dim>(corners, values, rule);
    if (side == Side::cut) {
      auto& points = rule.interface;
      const int label = shape_->in(cell).label_at((points.front().x + points.back().x) / 2,
                                                  mesh_->geometry(cell).size);
      for (auto& point : points) point.label = label;
    }
    return side;
  }

  void store(int cell, const Made& made) {
    const CutRule<Dim>& rule = made.rule;
    result_.cut.insert(cell);
    volume(Side::inside).add(cell, rule.inside);
    volume(Side::outside).add(cell, rule.outside);
    const int each = count(made.band) / std::max(count(made.labels), 1);
    for (auto band = made.band.begin(); const int label : made.labels) {
      for (const auto& point : rule.interface) {
        if (point.label == label) result_.interface.points.push_back(point);
      }
      result_.interface.close(cell, label);
      result_.band.points.insert(result_.band.points.end(), band, band + each);
      result_.band.close(cell, label);
      band += each;
    }
  }

  void add_band(int cell, Made& made) const {
    auto& labels = made.labels;
    labels.clear();
    made.band.clear();
    for (const auto& point : made.rule.interface) {
      if (std::count(labels.begin(), labels.end(), point.label) > 0) continue;
      labels.push_back(point.label);
      add_band(cell, point.label, made);
    }
  }

  void add_band(int cell, int label, Made& made) const {
    auto& points = made.band;
    const int first = count(points);
    const CellGeometry<Dim>& geometry = mesh_->geometry(cell);
    append_gauss<Dim, Dim>(points, mesh_->corners(cell), geometry.volume, degree_ - 2,
                           made.rule.interface[0].normal);
    for (int i = first; curved_ && i < count(points); ++i) {
      const int near = nearest_point(made.rule.interface, points[i].x, label);
      const Surface<Dim>& surface = *made.surfaces[near];
      const Point<Dim>& there = made.rule.interface[near].normal;
      Point<Dim> normal =
          surface.is_flat() ? there : surface.normal(points[i].x, geometry.diameter);
      if (normal.isZero()) normal = there;
      points[i].normal = normal.dot(there) < 0 ? -normal : normal;
    }
  }

  static int nearest_point(const std::vector<RulePoint<Dim>>& points, const Point<Dim>& x,
                           int label) {
    int nearest = 0;
    double least = infinity;
    for (int i = 0; i < count(points); ++i) {
      const double distance = (points[i].x - x).squaredNorm();
      if (points[i].label == label && distance < least) {
        least = distance;
        nearest = i;
      }
    }
    return nearest;
  }

  void cut_outer_facets() {
    Bits outer(mesh_->facet_count());
    for (const int cell : result_.cut) {
      for (const int facet : mesh_->facets_of(cell)) outer.insert(facet);
    }
    for (const int facet : outer &= mesh_->outer_facets()) {
      const auto corners = mesh_->facet_corners(facet);
      const auto values = shape_->values(mesh_->facet_vertices(facet));
      const int cell = mesh_->facet(facet).cells[0];
      Side side = curved_ ? facets_.split(corners, shape_->in(cell), !mesh_->is_divided(cell))
                          : cut_linear<Dim - 1>(corners, values, facets_.rule);
      if (mesh_->is_divided(cell) && side == Side::cut) keep_own_side(cell, facets_.rule);
      const Point<Dim> middle = corners * Barycentric<Dim - 1>::Constant(1.0 / Dim);
      if (side == Side::inside && mesh_->holder(cell, middle) != cell) continue;
      if (side == Side::outside && mesh_->is_divided(cell) &&
          mesh_->layers()->base_cells[cell] != cell)
        continue;
      if (side == Side::cut) {
        result_.inside.boundary.add(facet, facets_.rule.inside);
        result_.outside.boundary.add(facet, facets_.rule.outside);
      } else {
        (side == Side::inside ? result_.inside : result_.outside).facets.insert(facet);
      }
    }
  }

  /// The linear interpolant misses what lies between the vertices. Next to its own interface that
  /// is its usual error; elsewhere a part of the shape would be lost.
  void refuse_unseen_parts() {
    Bits seen(mesh_->vertex_count());
    for (const int cell : result_.cut) {
      for (const int vertex : mesh_->cell(cell)) seen.insert(vertex);
    }
    for (const int cell : shape_->cells() & mesh_->owned_cells()) {
      const auto& vertices = mesh_->cell(cell);
      if (std::any_of(vertices.begin(), vertices.end(), [&](int v) { return seen.contains(v); })) {
        continue;
      }
      if (!shape_->may_be_cut(cell) ||
          cutters_[0].cut(mesh_->corners(cell), shape_->in(cell)) != Side::cut)
        continue;
      fail("a part of the shape, at ", cutters_[0].rule.interface[0].x,
           ", falls between the vertices of a cell of size ", mesh_->geometry(cell).size,
           ": refine the mesh there, or use curved geometry");
    }
  }

  const Mesh<Dim>* mesh_;
  const ShapeOnMesh<Dim>* shape_;
  int degree_;
  bool curved_;
  std::vector<CurvedCutter<Dim, Dim>> cutters_;  ///< One for each thread.
  CurvedCutter<Dim, Dim - 1> facets_;
  std::array<bool, 2> wanted_{};  ///< Of the volumes inside and outside.
  std::array<typename VolumeRules<Dim>::Store, 2> volumes_;
  CutCells<Dim> result_;
};

}  // namespace stillmesh::detail
