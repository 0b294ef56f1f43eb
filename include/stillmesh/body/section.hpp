#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/rheology.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/forms/viscosity.hpp"
#include "stillmesh/linalg/system.hpp"
#include "stillmesh/mesh/refine.hpp"

namespace stillmesh::detail {

/// A flat piece of a boundary as a mesh of the plane, and the flow along a duct of that section. In
/// 2D the mesh is a strip with nothing varying across it. Each process has all of it.
template <int Dim>
class Section {
 public:
  Section(const FacetSet<Dim>& facets, const FacetSet<Dim>& slip_walls,
          const std::optional<Shape<Dim>>& vessel);

  [[nodiscard]] double area() const { return area_; }

  /// Solves for the profile. `strength` is its peak, or with an `order` the flux of its
  /// interpolant.
  void develop(double strength, int order, const std::optional<Rheology<Dim>>& law, double time);

  [[nodiscard]] double distance(const Point<Dim>& x) const {
    const auto [cell, at] = locate_near(all_cells(given_->mesh()), in_plane(x));
    const Barycentric<2> within = at.cwiseMax({}) / at.cwiseMax({}).sum();
    return (in_space(given_->mesh().corners(cell) * within) - x).norm();
  }
  [[nodiscard]] Point<Dim> velocity(const Point<Dim>& x) const {
    return value(*speed_, in_plane(x)) * inward_;
  }

 private:
  // These depend on Dim, so that only a program with an inflow compiles what they do.
  static constexpr int plane = Dim > 0 ? 2 : 0;
  using Profile = Field<plane, 4>;
  using Key = std::array<double, Dim>;
  using Corners = std::array<Key, Dim>;

  static Point<Dim> point_of(const Key& key) {
    Point<Dim> x;
    std::copy_n(key.begin(), Dim, x.data());
    return x;
  }
  /// The corners of all facets, in an order that no partition changes.
  static std::vector<Corners> corners_of(const FacetSet<Dim>& facets) {
    std::vector<Corners> all;
    for (const int facet : facets.bits() & facets.mesh().owned_facets()) {
      Corners& corners = all.emplace_back();
      for (int i = 0; i < Dim; ++i)
        std::copy_n(facets.mesh().facet_corners(facet).col(i).data(), Dim, corners[i].begin());
      std::sort(corners.begin(), corners.end());
    }
    all = gathered(facets.mesh(), all);
    std::sort(all.begin(), all.end());
    return all;
  }
  /// A facet's edge or end, opposite one of its corners.
  static std::array<Key, 2> ridge_of(const Corners& corners, int opposite) {
    return {corners[opposite == 0 ? 1 : 0], corners[opposite == Dim - 1 ? Dim - 2 : Dim - 1]};
  }

  [[nodiscard]] Point<2> in_plane(const Point<Dim>& x) const {
    return {axes_[0].dot(x - origin_), Dim == 2 ? width_ / 2 : axes_[1].dot(x - origin_)};
  }
  [[nodiscard]] Point<Dim> in_space(const Point<2>& y) const {
    return origin_ + y[0] * axes_[0] + y[1] * axes_[1];
  }
  /// The true area for a unit of the plane's.
  [[nodiscard]] double weight(const Point<2>& y) const {
    return (has_axis_ ? 2 * std::numbers::pi * in_space(y)[0] : 1) / width_;
  }
  static double value(const Profile& w, const Point<plane>& y) {
    return w.read(locate_near(w.space().cells(), y))[0];
  }

  void find_plane(const FacetSet<Dim>& facets, const std::vector<Corners>& all);
  [[nodiscard]] Mesh<plane> mesh_of(const std::vector<Corners>& all,
                                    const FacetSet<Dim>& slip_walls) const;
  [[nodiscard]] double peak_of(const Profile& w) const;
  [[nodiscard]] double flux_of(const Profile& w, int order) const;

  Point<Dim> origin_, inward_;
  std::array<Point<Dim>, 2> axes_{};
  double width_ = 1;  ///< Of the strip.
  double area_ = 0;
  bool has_axis_;
  std::optional<Cut<plane>> given_;  ///< On the facets themselves.
  std::optional<Profile> speed_;
};

template <int Dim>
Section<Dim>::Section(const FacetSet<Dim>& facets, const FacetSet<Dim>& slip_walls,
                      const std::optional<Shape<Dim>>& vessel)
    : has_axis_(facets.mesh().is_axisymmetric()) {
  const std::vector<Corners> all = corners_of(facets);
  if (all.empty()) return;
  find_plane(facets, all);
  const Mesh<plane> mesh = mesh_of(all, slip_walls);
  if (vessel) {
    // A vessel may end in the boundary itself, so this looks just beside that.
    const auto level = [shape = *vessel, axes = axes_,
                        origin = origin_ + 1e-10 * mesh.bounds().extent().norm() *
                                               inward_](const Point<2>& y) {
      return shape(origin + y[0] * axes[0] + y[1] * axes[1]);
    };
    given_ = cut(mesh, level, {.order = 4});
  } else {
    given_ = uncut(all_cells(mesh), 4);
  }
  area_ = integrate(given_->inside(), [&](const QuadraturePoint<plane>& p) { return weight(p.x); });
}

template <int Dim>
void Section<Dim>::find_plane(const FacetSet<Dim>& facets, const std::vector<Corners>& all) {
  const auto outward = [&](const QuadraturePoint<Dim>& p) { return p.normal; };
  inward_ = -integrate(on_boundary(facets), outward, 1).normalized();
  origin_ = point_of(all[0][0]);
  double length = 0;
  double depth = 0;
  for (const Corners& corners : all) {
    for (const Key& key : corners) {
      length = std::max(length, (point_of(key) - origin_).norm());
      depth = std::max(depth, std::abs(inward_.dot(point_of(key) - origin_)));
    }
  }
  if (inward_.isZero() || !(depth <= 1e-4 * length)) {
    fail("the inflow at ", origin_, " is not flat, so no duct leads to it: give each flat part a ",
         "name of its own, or give its velocity as a function");
  }
  const Point<Dim> edge = point_of(all[0][1]) - origin_;
  axes_[0] = (edge - edge.dot(inward_) * inward_).normalized();
  if constexpr (Dim == 3) {
    axes_[1] = cross(inward_, axes_[0]);
  } else {
    width_ = length / count(all);
  }
}

template <int Dim>
auto Section<Dim>::mesh_of(const std::vector<Corners>& all, const FacetSet<Dim>& slip_walls) const
    -> Mesh<plane> {
  std::map<Key, int> numbers;
  std::vector<Point<2>> vertices;
  std::vector<std::array<int, 3>> cells;
  std::map<std::array<Key, 2>, int> uses;
  for (const Corners& corners : all) {
    std::array<int, 3> own{};
    for (int i = 0; i < Dim; ++i) {
      const auto [entry, is_new] = numbers.try_emplace(corners[i], count(vertices));
      own[i] = entry->second;
      ++uses[ridge_of(corners, i)];
      const Point<2> y = in_plane(point_of(corners[i]));
      if (is_new) vertices.emplace_back(y[0], Dim == 2 ? 0 : y[1]);
      if (is_new && Dim == 2) vertices.emplace_back(y[0], width_);
    }
    if (Dim == 2) cells.push_back({own[0], own[1] + 1, own[0] + 1});
    cells.push_back({own[0], own[1], Dim == 2 ? own[1] + 1 : own[2]});
  }
  for (const Corners& corners : corners_of(slip_walls)) {
    for (int i = 0; i < Dim; ++i) uses.erase(ridge_of(corners, i));
  }
  const Mesh<Dim>& whole = slip_walls.mesh();
  const Bounds<Dim>& box = whole.bounds();
  Boundaries<2> rim{{"rim", {}}};
  for (const auto& [ridge, sides] : uses) {
    const auto lies_at = [&, &ends = ridge](int axis, double place) {
      return std::abs(ends[0][axis] - place) + std::abs(ends[1][axis] - place) <=
             1e-10 * box.extent()[axis];
    };
    bool is_wall = sides == 1 && !(has_axis_ && lies_at(0, 0));
    for (int axis = 0; axis < Dim; ++axis) {
      if (whole.period()[axis] > 0 &&
          (lies_at(axis, box.lower[axis]) || lies_at(axis, box.upper[axis])))
        is_wall = false;
    }
    if (is_wall) rim["rim"].push_back({numbers[ridge[0]], numbers[ridge[1]] + (Dim == 2 ? 1 : 0)});
  }
  return {std::move(vertices), std::move(cells), rim};
}

template <int Dim>
void Section<Dim>::develop(double strength, int order, const std::optional<Rheology<Dim>>& law,
                           double time) {
  // The flow's nodes beyond a vessel must lie in the profile's cells, so those then stay as given.
  Cut<plane> fine = given_.value();
  while (fine.domain_cells() - fine.cut_cells() == all_cells(fine.mesh()) &&
         fine.mesh().cell_count() < (law ? 800 : 200))
    fine = uncut(all_cells(refine(fine.mesh())), 4);
  const Lagrange<plane, 4> space(fine.active_cells());
  const FacetSet<plane> rim = fine.wetted(boundary_facets(fine.mesh(), "rim"));
  const auto scaled = [&](const Profile& w) {
    return strength / (order > 0 ? flux_of(w, order) : peak_of(w)) * w;
  };
  speed_ = scaled(interpolate(space, 1.0));
  if (strength == 0 || (rim.empty() && fine.interface().empty())) return;

  System<plane> system(fine.mesh());
  const auto solve = [&](const Viscosity<plane>& mu) {
    using Weight = typename Viscosity<plane>::Function;
    const Weight area = [&](const QuadraturePoint<plane>& p) { return weight(p.x); };
    const Weight penalty = [&](const QuadraturePoint<plane>& p) {
      return ghost_penalty_factor(4) * mu.in_cell(p.cell) * weight(p.x);
    };
    const auto lhs =
        weighted(mu * (diffusion(space, fine.inside()) + nitsche(space, fine.interface())), area) +
        weighted(ghost_penalty(space, fine), penalty);
    return scaled(system.solve(space, lhs, weighted(load(space, fine.inside(), 1.0), area),
                               {dirichlet<plane>(space, rim)}));
  };
  speed_ = solve(1.0);
  if (!law) return;

  const auto viscosity = [&](const QuadraturePoint<plane>& p, double rate) {
    return (*law)({in_space(p.x), {}, {}, {}, 0, p.h, 0, this}, time, rate);  // of no mesh
  };
  const auto slope = [&](const QuadraturePoint<plane>& p) { return speed_->gradient(p); };
  const double mean = l2_norm(fine.inside(), slope) / std::sqrt(size_of(fine.inside()));
  // Picard's iteration overshoots by the highest index that the law has as a power law.
  double index = 1;
  visit_points(fine.inside(), 0, [&](QuadraturePoints<plane> points) {
    for (int octave = -14; octave < 4 && !points.empty(); ++octave) {
      const double rate = std::ldexp(mean, octave);
      index = std::max(index,
                       1 + std::log2(viscosity(points[0], 2 * rate) / viscosity(points[0], rate)));
    }
  });
  for (int iteration = 0; iteration < 500; ++iteration) {
    const Profile change = solve({fine.inside(),
                                  [&](const QuadraturePoint<plane>& p) {
                                    return viscosity(p, std::hypot(slope(p).norm(), 1e-4 * mean));
                                  }}) -
                           *speed_;
    speed_ = scaled(*speed_ + 2 / (1 + index) * change);
    if (l2_norm(fine.inside(), change) <= 1e-7 * l2_norm(fine.inside(), *speed_)) return;
  }
  fail<ConvergenceError>("no developed profile was found for the inflow at ", origin_,
                         ": give its velocity as a function, like that of a moving wall");
}

/// A pattern search from the highest node.
template <int Dim>
double Section<Dim>::peak_of(const Profile& w) const {
  const auto space = w.space();
  double best = -infinity;
  Point<2> place;
  const auto consider = [&](const Point<2>& y, double speed) {
    if (speed > best && given_->domain()(y) < 0) std::tie(best, place) = std::pair(speed, y);
  };
  for (int node = 0; node < space.nodes().size(); ++node) {
    if (space.has_node(node)) consider(space.nodes().position(node), w.value(node, 0));
  }
  double step = space.mesh().geometry(locate_near(space.cells(), place).cell).diameter / 4;
  for (int round = 0; round < 60; ++round, step *= 0.7) {
    for (const Point<2>& way : {Point<2>{1, 0}, {0, 1}, {-1, 0}, {0, -1}}) {
      if (const auto found = locate(space.cells(), place + step * way))
        consider(place + step * way, w.read(*found)[0]);
    }
  }
  return best;
}

template <int Dim>
double Section<Dim>::flux_of(const Profile& w, int order) const {
  const AnyBasis<plane> basis(order);
  double flux = 0;
  visit_points(given_->inside(), order + 1, [&](QuadraturePoints<plane> points) {
    for (int i = 0; i < basis.size() && !points.empty(); ++i) {
      const double speed = value(w, given_->mesh().corners(points[0].cell) * basis.node(i));
      for (const QuadraturePoint<plane>& p : points)
        flux += p.weight * weight(p.x) * basis.values(p.at)[i] * speed;
    }
  });
  return flux;
}

}  // namespace stillmesh::detail
