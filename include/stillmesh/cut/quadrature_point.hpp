#pragma once

#include <numbers>
#include <span>
#include <vector>

#include "stillmesh/core/bindings.hpp"
#include "stillmesh/cut/measure.hpp"
#include "stillmesh/mesh/cell_map.hpp"

namespace stillmesh {

/// What an integrand knows of the place where it is evaluated.
template <int Dim>
struct QuadraturePoint {
  Point<Dim> x;         ///< Where it lies; on a deformed mesh, after the map.
  Point<Dim> normal;    ///< On surfaces, and in `Cut::interface_band`; elsewhere 0.
  Simplex<Dim> slopes;  ///< The gradients of the cell's barycentric coordinates.
  Barycentric<Dim> at;  ///< The barycentric coordinates in the cell.
  double weight;        ///< The volume, area or length that it stands for. Integrands leave it out.
  double h;             ///< The size of the cell that holds the point: see `CellGeometry::size`.
  int cell;             ///< The number of that cell.
  /// \cond detail
  const void* mesh = nullptr;  ///< Its `Mesh::identity`, if that is known.
  /// \endcond
};

/// The points of one cell or facet. On a two-sided measure each point comes twice in a row, as the
/// first cell sees it and as the second does.
template <int Dim>
using QuadraturePoints = std::span<const QuadraturePoint<Dim>>;

namespace detail {

/// Makes the quadrature points of a region, one entity at a time.
template <int Dim>
class alignas(64) PointMaker {
 public:
  PointMaker(const Region<Dim>& region, int degree)
      : region_(&region), mesh_(&region.mesh), degree_(degree) {}

  [[nodiscard]] const Region<Dim>& region() const { return *region_; }

  QuadraturePoints<Dim> whole(int entity) {
    size_ = 0;
    if (region_->on_cells()) {
      add_cell(entity);
    } else if (region_->support == Support::patch) {
      add_patch(mesh_->facet(entity));
    } else {
      const auto corners = mesh_->facet_corners(entity);
      facet_rule_.clear();
      append_gauss<Dim, Dim - 1>(facet_rule_, corners, volume<Dim, Dim - 1>(corners), degree_);
      add_rule(entity, facet_rule_);
    }
    return {points_.data(), points_.data() + size_};
  }

  /// The points of an entity, given the first of its pieces.
  QuadraturePoints<Dim> pieces(int first) {
    const auto& all = region_->pieces;
    size_ = 0;
    for (int i = first; i < count(all) && all[i].entity == all[first].entity; ++i) {
      all[i].bare.empty() ? add_rule(all[i].entity, all[i].points)
                          : add_rule(all[i].entity, all[i].bare);
    }
    return {points_.data(), points_.data() + size_};
  }

  /// Calls `visit(entity, points)` once for each entity that has pieces.
  template <class Visit>
  void visit_pieces(const Visit& visit) {
    const auto& all = region_->pieces;
    for (int i = 0; i < count(all); ++i) {
      if (i == 0 || all[i].entity != all[i - 1].entity) visit(all[i].entity, pieces(i));
    }
  }

 private:
  std::span<QuadraturePoint<Dim>> extend(int more) {
    if (size_ + more > count(points_)) points_.resize(size_ + more);
    size_ += more;
    return {points_.data() + size_ - more, points_.data() + size_};
  }

  void add_cell(int cell) {
    const auto& rule = gauss_rule<Dim>(degree_);
    const CellGeometry<Dim> geometry = mesh_->geometry(cell);
    const Simplex<Dim> corners = mesh_->corners(cell);
    const auto points = extend(count(rule));
    for (int i = 0; i < count(rule); ++i) {
      set(points[i], cell, geometry, corners * rule[i].at, rule[i].at);
      points[i].normal = {};
      points[i].weight = geometry.volume * rule[i].weight;
    }
    if (mesh_->is_deformed(cell)) deform(cell, points);
    if (mesh_->is_axisymmetric()) revolve(points);
  }

  void add_patch(const Facet& facet) {
    add_cell(facet.cells[0]);
    const int in_first = size_;
    add_cell(facet.cells[1]);
    add_other_side(facet, in_first);
  }

  template <class Rule>
  void add_rule(int entity, const Rule& rule) {
    const int cell = region_->cell(entity, 0);
    const CellGeometry<Dim> geometry = mesh_->geometry(cell);
    const auto points = extend(count(rule));
    for (int i = 0; i < count(rule); ++i) {
      set(points[i], cell, geometry, rule[i].x, geometry.barycentric(rule[i].x));
      points[i].normal = {};
      if constexpr (requires { rule[i].normal; }) points[i].normal = rule[i].normal;
      points[i].weight = rule[i].weight;
    }
    if (!region_->on_cells()) {
      const Point<Dim> normal = -geometry.slopes.col(mesh_->facet(entity).opposite[0]).normalized();
      for (auto& point : points) point.normal = normal;
    }
    if (mesh_->is_deformed(cell)) deform(cell, points);
    if (mesh_->is_axisymmetric()) revolve(points);
    if (region_->sides() == 2) add_other_side(mesh_->facet(entity), size_);
  }

  void set(QuadraturePoint<Dim>& point, int cell, const CellGeometry<Dim>& geometry,
           const Point<Dim>& x, const Barycentric<Dim>& at) const {
    point.x = x;
    point.slopes = geometry.slopes;
    point.at = at;
    point.h = geometry.size;
    point.cell = cell;
    point.mesh = mesh_->identity();
  }

  /// Doubles each point. The first `in_first` of them stem from the facet's first cell.
  void add_other_side(const Facet& facet, int in_first) {
    const int points = size_;
    extend(points);
    const std::array<CellMap<Dim>, 2> maps{{{*mesh_, facet.cells[0]}, {*mesh_, facet.cells[1]}}};
    const Point<Dim> shift = mesh_->shift_between(facet.cells[0], facet.cells[1]);
    for (int i = points - 1; i >= 0; --i) {
      const int other = i < in_first ? 1 : 0;
      points_[2 * i] = points_[2 * i + 1] = points_[i];
      QuadraturePoint<Dim>& twin = points_[2 * i + other];
      twin.cell = facet.cells[other];
      twin.at = maps[other].barycentric(other == 1 ? twin.x + shift : twin.x - shift);
      twin.slopes = mesh_->geometry(twin.cell).slopes;
      if (mesh_->is_deformed(twin.cell)) {
        const Tensor<Dim> stretch = maps[other].stretch(twin.at);
        twin.slopes = cofactors<Dim>(stretch) * twin.slopes / determinant<Dim>(stretch);
      }
    }
  }

  static void revolve(std::span<QuadraturePoint<Dim>> points) {
    for (auto& point : points) point.weight *= 2 * std::numbers::pi * point.x[0];
  }

  void deform(int cell, std::span<QuadraturePoint<Dim>> points) const {
    const CellMap<Dim> map(*mesh_, cell);
    const bool is_volume =
        region_->support == Support::volume || region_->support == Support::patch;
    for (auto& point : points) {
      const Tensor<Dim> stretch = map.stretch(point.at);
      const Tensor<Dim> turn = cofactors<Dim>(stretch);
      const double ratio = turn.col(0).dot(stretch.col(0));
      if (!(ratio > 0)) {
        fail("the mesh's map turns cell ", cell, " inside out at ", point.x,
             ": move its nodes less, or use a finer mesh");
      }
      const Point<Dim> area = turn * point.normal;  // Nanson's formula
      point.x = map.position(point.at);
      point.slopes = turn * point.slopes / ratio;
      point.normal = area.normalized();
      point.weight *= is_volume ? ratio : area.norm();
    }
  }

  const Region<Dim>* region_;
  const Mesh<Dim>* mesh_;
  int degree_;
  std::vector<QuadraturePoint<Dim>> points_;
  int size_ = 0;
  std::vector<RulePoint<Dim>> facet_rule_;
};

}  // namespace detail

/// Calls `visit(points)` for each cell or facet of a measure. Whole ones get a rule of the given
/// degree; cut ones have the degree of their cut.
template <int Dim, int Sides, class Visit>
void visit_points(const Measure<Dim, Sides>& measure, int degree, const Visit& visit) {
  detail::PointMaker<Dim> maker(*measure.region(), degree);
  for (const int entity : measure.region()->whole) visit(maker.whole(entity));
  maker.visit_pieces([&](int /*entity*/, QuadraturePoints<Dim> points) { visit(points); });
}

/// Lets a structured binding name the members up to `cell`.
template <std::size_t I, detail::IsA<QuadraturePoint> Given>
auto&& get(Given&& given) {
  return detail::member<I, Given>(given.x, given.normal, given.slopes, given.at, given.weight,
                                  given.h, given.cell);
}

}  // namespace stillmesh

template <int Dim>
struct std::tuple_size<stillmesh::QuadraturePoint<Dim>> : std::integral_constant<std::size_t, 7> {};
template <std::size_t I, int Dim>
struct std::tuple_element<I, stillmesh::QuadraturePoint<Dim>>
    : stillmesh::detail::MemberType<I, stillmesh::QuadraturePoint<Dim>> {};
