#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/core/bounds_tree.hpp"
#include "stillmesh/element/simplex.hpp"
#include "stillmesh/geometry/shapes.hpp"

namespace stillmesh {

/// Three corners in space, one to a column.
using Triangle = Simplex<3, 2>;

namespace detail {

/// The signed distance to a closed surface. A template, so that only its users compile it.
template <int Dim>
class TriangleSurface {
 public:
  using Face = Simplex<Dim, 2>;

  explicit TriangleSurface(std::vector<Face> faces) : faces_(std::move(faces)), tree_(boxes()) {}

  double operator()(const Point<Dim>& x) const {
    const double distance = std::sqrt(
        tree_.nearest(x, [&](int i) { return squared_distance_to<Dim>(faces_[i], x); }).second);
    // Counting the crossings of a ray does not depend on how the triangles are turned.
    Bounds<Dim> ray{x, x};
    ray.upper[0] = infinity;
    bool inside = false;
    tree_.query(ray, [&](int i) { inside = inside != is_hit(faces_[i], x); });
    return inside ? -distance : distance;
  }

  /// The planes of all triangles, or none if there are more than `most`.
  [[nodiscard]] std::vector<Surface<Dim>> planes(int most) const {
    std::vector<Surface<Dim>> result;
    for (const Face& face : faces_) {
      const Point<Dim> normal = normal_of(face);
      const double size = diameter<Dim, 2>(face);
      if (!(normal.norm() > 1e-9 * size * size)) continue;
      auto known = std::find_if(result.begin(), result.end(), [&](const Surface<Dim>& surface) {
        return std::all_of(face.columns.begin(), face.columns.end(), [&](const auto& x) {
          return std::abs(surface.value(x)) <= 1e-12 * face.maxAbs();
        });
      });
      if (known == result.end()) {
        if (count(result) == most) return {};
        known = result.insert(known, plane<Dim>(face.col(0), normal));
        known->bounds = Bounds<Dim>{};
      }
      known->bounds->include(bounds_of<Dim, 2>(face));
    }
    return result;
  }

 private:
  static Point<Dim> normal_of(const Face& face) {
    return cross(face.col(1) - face.col(0), face.col(2) - face.col(0));
  }

  [[nodiscard]] std::vector<Bounds<Dim>> boxes() const {
    std::vector<Bounds<Dim>> all;
    for (const Face& face : faces_) all.push_back(bounds_of<Dim, 2>(face));
    return all;
  }

  /// Whether the ray from x along the first axis meets a triangle. The two triangles at an edge
  /// compute the same numbers for it, so a ray through the edge meets just one.
  static bool is_hit(const Face& face, const Point<Dim>& x) {
    bool within = false;
    for (int i = 0; i < 3; ++i) {
      Point<Dim> a = face.col(i);
      Point<Dim> b = face.col((i + 1) % 3);
      if (a[2] > b[2]) std::swap(a, b);
      if (a[2] <= x[2] && x[2] < b[2] &&
          x[1] < a[1] + (b[1] - a[1]) * (x[2] - a[2]) / (b[2] - a[2]))
        within = !within;
    }
    const Point<Dim> normal = normal_of(face);
    return within && (normal.dot(face.col(0) - x) > 0) == (normal[0] > 0);
  }

  std::vector<Face> faces_;
  BoundsTree<Dim> tree_;
};

/// Drops the triangles that have a corner twice, and throws unless the others close up.
template <int Dim>
void require_closed(std::vector<Simplex<Dim, 2>>& faces) {
  std::erase_if(faces, [](const auto& f) {
    return f.col(0) == f.col(1) || f.col(1) == f.col(2) || f.col(2) == f.col(0);
  });
  if (faces.size() < 4) fail("a surface has ", faces.size(), " triangles: give a closed one");
  using Corner = std::array<double, Dim>;
  std::map<std::pair<Corner, Corner>, int> edges;
  for (const auto& face : faces) {
    for (const auto& x : face.columns) require_finite("a triangle's corner", x);
    for (int i = 0; i < 3; ++i) {
      const auto corner = [&](int k) {
        return Corner{face(0, k % 3), face(1, k % 3), face(2, k % 3)};
      };
      ++edges[std::minmax({corner(i), corner(i + 1)})];
    }
  }
  for (const auto& [edge, uses] : edges) {
    if (uses % 2 == 0) continue;
    fail("the surface is open at ", Point<Dim>{edge.first[0], edge.first[1], edge.first[2]},
         ": close its holes, join its vertices and remove double triangles");
  }
}

}  // namespace detail

/// The solid within a closed surface, whose triangles may face either way. If they lie in at most
/// 64 planes, its edges stay sharp. Otherwise it counts as a smooth surface, and quadrature finds
/// its edges only by halving cells.
template <int Dim = 3>
Shape<Dim> polyhedron(std::vector<Triangle> triangles) {
  detail::require_closed<Dim>(triangles);
  Bounds<Dim> bounds;
  for (const Triangle& triangle : triangles) bounds.include(detail::bounds_of<Dim, 2>(triangle));
  const auto surface = std::make_shared<const detail::TriangleSurface<Dim>>(std::move(triangles));
  detail::Solid<Dim> solid{[surface](const Point<Dim>& x) { return (*surface)(x); },
                           surface->planes(64), bounds, true};
  if (solid.surfaces.empty()) solid.surfaces.push_back({solid.value});
  return Shape<Dim>(std::move(solid));
}

}  // namespace stillmesh
