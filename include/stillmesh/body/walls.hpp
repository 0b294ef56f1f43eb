#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/mesh/sets.hpp"

namespace stillmesh::detail {

/// Some outer facets of a mesh, as what a body can touch. Each process has all of them.
template <int Dim>
class Walls {
 public:
  /// The direction in which a wall pushes, and how far it is. Behind it the gap is negative.
  struct Touch {
    Point<Dim> inward;
    double gap;
  };

  struct Wall {
    CellGeometry<Dim> cell;  ///< The one behind the facet.
    Simplex<Dim, Dim - 1> corners;
    int opposite;
    int kind;  ///< The index of its set.

    [[nodiscard]] Point<Dim> inward() const { return cell.slopes.col(opposite).normalized(); }
    [[nodiscard]] double gap(const Point<Dim>& x) const {
      return cell.barycentric(x)[opposite] / cell.slopes.col(opposite).norm();
    }
    /// For a point in its plane.
    [[nodiscard]] bool holds(const Point<Dim>& x) const {
      return cell.barycentric(x).minCoeff() >= -1e-9;
    }
    [[nodiscard]] Point<Dim> nearest(const Point<Dim>& x) const {
      if (const Point<Dim> foot = x - gap(x) * inward(); holds(foot)) return foot;
      Touch rim{{}, infinity};
      approach_rim(*this, x, rim);
      return x - rim.gap * rim.inward;
    }
  };

  explicit Walls(const std::vector<FacetSet<Dim>>& kinds)
      : walls_(walls_of(kinds)), tree_(boxes_of(walls_)) {}

  /// There must be one.
  [[nodiscard]] const Wall& nearest(const Point<Dim>& x) const {
    return walls_[tree_.nearest(x, [&](int i) { return (walls_[i].nearest(x) - x).squaredNorm(); })
                      .first];
  }

  /// Negative behind the walls.
  [[nodiscard]] double distance(const Point<Dim>& x) const {
    const Wall& first = nearest(x);
    const Point<Dim> point = first.nearest(x);
    const double way = (x - point).norm();
    bool is_before = first.gap(x) > 0;
    if (!is_before) {  // at an edge that juts out, or on a baffle, another facet may face x
      const double slack = 1e-7 * first.cell.size;
      tree_.query(Bounds<Dim>{point, point}.widened(slack), [&](int i) {
        is_before = is_before || (walls_[i].gap(x) > 1e-3 * way &&
                                  (walls_[i].nearest(point) - point).norm() < slack);
      });
    }
    return is_before ? way : -way;
  }

  /// The points of some walls at which the distance from x has a local minimum below `range`, and
  /// whether each is on an edge or a corner.
  static std::vector<std::pair<Point<Dim>, bool>> dips(const std::vector<const Wall*>& candidates,
                                                       const Point<Dim>& x, double range) {
    std::vector<std::pair<Point<Dim>, const Wall*>> all;
    for (const Wall* wall : candidates) {
      const Point<Dim> point = wall->nearest(x);
      if (wall->gap(x) > 0 && (point - x).norm() < range) all.emplace_back(point, wall);
    }
    std::sort(all.begin(), all.end(), [&](const auto& a, const auto& b) {
      return (a.first - x).squaredNorm() < (b.first - x).squaredNorm();
    });
    std::vector<std::pair<Point<Dim>, bool>> found;
    for (auto next = all.begin(); next != all.end(); ++next) {
      const Point<Dim>& point = next->first;
      const auto hides = [&](const auto& known) {
        return (point - known.first).dot(x - known.first) < 1e-9 * range * range;
      };
      const auto holds = [&](const auto& nearer) {
        return (nearer.second->nearest(point) - point).norm() < 1e-9 * range;
      };
      if (std::any_of(found.begin(), found.end(), hides) || std::any_of(all.begin(), next, holds))
        continue;
      found.emplace_back(point, next->second->gap(x) < (1 - 1e-9) * (point - x).norm());
    }
    return found;
  }

  [[nodiscard]] std::vector<const Wall*> near(const Bounds<Dim>& box) const {
    std::vector<const Wall*> found;
    tree_.query(box, [&](int i) { found.push_back(&walls_[i]); });
    return found;
  }

  /// Lists what lies within `range` of a point x of a body, whose surface has the given normal:
  /// each plane once, or else an edge or a corner that juts out. It may have sunk `depth` into one
  /// wall.
  void touch(const std::vector<const Wall*>& candidates, const Point<Dim>& x,
             const Point<Dim>& normal, double range, double depth,
             std::vector<Touch>& found) const {
    found.clear();
    std::optional<Touch> sunk;
    Touch rim{{}, range};
    for (const Wall* wall : candidates) {
      const double gap = wall->gap(x);
      if (gap >= range || gap < -depth) continue;
      const Touch here{wall->inward(), gap};
      const Point<Dim> foot = x - gap * here.inward;
      const auto same_plane = [&](const Touch& known) {
        return known.inward.dot(here.inward) > 1 - 1e-9;
      };
      if (!wall->holds(foot)) {
        if (gap > 0) approach_rim(*wall, x, rim);
      } else if (gap >= 0) {
        if (std::none_of(found.begin(), found.end(), same_plane)) found.push_back(here);
      } else if (normal.dot(here.inward) < 0 && (!sunk || gap > sunk->gap) &&
                 !is_shielded(x, foot)) {
        sunk = here;
      }
    }
    if (sunk) found.push_back(*sunk);
    const auto hides_rim = [&](const Touch& face) { return face.gap <= rim.gap; };
    if (rim.gap < range && std::none_of(found.begin(), found.end(), hides_rim))
      found.push_back(rim);
  }

 private:
  static std::vector<Wall> walls_of(const std::vector<FacetSet<Dim>>& kinds) {
    std::vector<Wall> walls;
    for (int kind = 0; kind < count(kinds); ++kind) {
      const Mesh<Dim>& mesh = kinds[kind].mesh();
      std::vector<Wall> own;
      for (const int facet : kinds[kind].bits() & mesh.outer_facets()) {
        own.push_back({mesh.geometry(mesh.facet(facet).cells[0]), mesh.facet_corners(facet),
                       mesh.facet(facet).opposite[0], kind});
      }
      for (const Wall& wall : gathered(mesh, own)) walls.push_back(wall);
    }
    return walls;
  }

  static std::vector<Bounds<Dim>> boxes_of(const std::vector<Wall>& walls) {
    std::vector<Bounds<Dim>> boxes;
    for (const Wall& wall : walls) boxes.push_back(bounds_of<Dim, Dim - 1>(wall.corners));
    return boxes;
  }

  static void approach_rim(const Wall& wall, const Point<Dim>& x, Touch& rim) {
    for (int a = 0; a < Dim; ++a) {
      for (int b = 0; b < a; ++b) {
        const Point<Dim> from = wall.corners.col(a);
        const Point<Dim> edge = wall.corners.col(b) - from;
        const double share = std::clamp((x - from).dot(edge) / edge.squaredNorm(), 0.0, 1.0);
        const Point<Dim> away = x - from - share * edge;
        if (away.norm() < rim.gap) rim = {away.normalized(), away.norm()};
      }
    }
  }

  /// Whether the way from x to a point passes into a wall. Then x is in the mesh, on the far side
  /// of a baffle, and has not sunk into anything.
  [[nodiscard]] bool is_shielded(const Point<Dim>& x, const Point<Dim>& to) const {
    Bounds<Dim> box{x, x};
    box.include(to);
    const auto walls = near(box.widened(1e-9 * box.extent().norm()));
    return std::any_of(walls.begin(), walls.end(), [&](const Wall* wall) {
      const double before = wall->gap(x);
      const double after = wall->gap(to);
      return before >= 0 && after < 1e-9 * before &&
             wall->holds(x + before / (before - after) * (to - x));
    });
  }

  std::vector<Wall> walls_;
  BoundsTree<Dim> tree_;
};

}  // namespace stillmesh::detail
