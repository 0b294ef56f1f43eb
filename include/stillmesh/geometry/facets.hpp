#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/core/bounds_tree.hpp"
#include "stillmesh/element/simplex.hpp"

namespace stillmesh::detail {

template <int Dim>
Point<Dim> offset_from_segment(const Point<Dim>& x, const Point<Dim>& a, const Point<Dim>& b) {
  return x - a - std::clamp((x - a).dot(b - a) / (b - a).squaredNorm(), 0.0, 1.0) * (b - a);
}

/// To a segment in 2D, and to a triangle in 3D.
template <int Dim>
double squared_distance_to(const Matrix<Dim, Dim>& corners, const Point<Dim>& x) {
  if constexpr (Dim == 2) {
    return offset_from_segment<2>(x, corners.col(0), corners.col(1)).squaredNorm();
  } else {
    const Point<3> normal = cross(corners.col(1) - corners.col(0), corners.col(2) - corners.col(0));
    double least = infinity;
    for (int i = 0; i < 3; ++i) {
      const Point<3>& a = corners.col(i);
      const Point<3>& b = corners.col((i + 1) % 3);
      if (cross(b - a, x - a).dot(normal) <= 0)
        least = std::min(least, offset_from_segment<3>(x, a, b).squaredNorm());
    }
    const double height = normal.dot(x - corners.col(0));
    return least < infinity ? least : height * height / normal.squaredNorm();
  }
}

/// The unit normal of a segment or a triangle, by the order of its corners; 0 if it has none.
template <int Dim>
Point<Dim> facet_normal(const Matrix<Dim, Dim>& corners) {
  const Point<Dim> first = corners.col(1) - corners.col(0);
  if constexpr (Dim == 2) {
    return Point<2>{first[1], -first[0]}.normalized();
  } else {
    // Rounding tilts a needle's normal, which must not take its plane away from its ends.
    const Point<3> normal = cross(first, corners.col(2) - corners.col(0));
    const auto [a, b] = longest_edge<3, 2>(corners);
    const Point<3> along = (corners.col(b) - corners.col(a)).normalized();
    return (normal - normal.dot(along) * along).normalized();
  }
}

/// Closed shells of segments in 2D or triangles in 3D, and the solid that they bound.
template <int Dim>
class Facets {
 public:
  struct Face {
    Matrix<Dim, Dim> corners;
    int shell = 0;
    Point<Dim> normal{};
  };
  struct Shell {
    bool is_oriented = false;  ///< If so, it encloses the parts where it overlaps itself too.
    int weight = 1;            ///< −1 for a cavity.
  };

  /// The solid is where the weights of the shells around a point have a positive sum.
  std::vector<Shell> shells;

  explicit Facets(std::vector<Face> faces, std::vector<Shell> all_shells = std::vector<Shell>(1))
      : shells(std::move(all_shells)), faces_(std::move(faces)), tree_(boxes()) {
    for (Face& face : faces_) {
      face.normal = facet_normal<Dim>(face.corners);
      bounds_.include(bounds_of<Dim, Dim - 1>(face.corners));
    }
  }

  [[nodiscard]] const Bounds<Dim>& bounds() const { return bounds_; }
  [[nodiscard]] int face_count() const { return count(faces_); }
  [[nodiscard]] const Face& face(int i) const { return faces_[i]; }
  [[nodiscard]] const BoundsTree<Dim>& tree() const { return tree_; }

  /// Negative inside. It is 0 also on a face that lies within the solid.
  [[nodiscard]] double distance(const Point<Dim>& x) const {
    const auto to_face = [&](int i) { return squared_distance_to<Dim>(faces_[i].corners, x); };
    const double distance = std::sqrt(tree_.nearest(x, to_face).second);
    return contains(x) ? -distance : distance;
  }

  [[nodiscard]] bool contains(const Point<Dim>& x) const {
    int total = 0;
    visit_shells_around(x, [&](int shell) { total += shells[shell].weight; });
    return total > 0;
  }

  /// Counts the crossings of a ray. Its direction is odd, so that it lies in no face of a design.
  template <class Visit>
  void visit_shells_around(const Point<Dim>& x, const Visit& visit) const {
    if (!bounds_.meets({x, x})) return;
    Point<Dim> way;
    way[0] = x[0] > bounds_.centre()[0] ? 1 : -1;
    for (int i = 1; i < Dim; ++i) way[i] = i == 1 ? 0.0137035999177 : 0.0291547594742;
    const double margin = 1e-12 * (bounds_.extent().sum() + x.cwiseAbs().sum());
    const auto meets = [&](const Bounds<Dim>& box) {
      const double a = (box.lower[0] - x[0]) * way[0];
      const double b = (box.upper[0] - x[0]) * way[0];
      bool met = std::max(a, b) >= 0;
      for (int i = 1; i < Dim && met; ++i) {
        met = x[i] + way[i] * std::max(a, b) + margin >= box.lower[i] &&
              x[i] + way[i] * std::max(0.0, std::min(a, b)) - margin <= box.upper[i];
      }
      return met;
    };
    static thread_local std::vector<std::pair<int, int>> windings;  // with their shells
    windings.clear();
    tree_.query_if(meets, [&](int i) {
      const int turn = crossing(faces_[i], x, way);
      if (turn == 0) return;
      for (auto& [shell, winding] : windings) {
        if (shell == faces_[i].shell) return void(winding += turn);
      }
      windings.emplace_back(faces_[i].shell, turn);
    });
    for (const auto& [shell, winding] : windings) {
      if (shells[shell].is_oriented ? winding != 0 : winding % 2 != 0) visit(shell);
    }
  }

 private:
  [[nodiscard]] std::vector<Bounds<Dim>> boxes() const {
    std::vector<Bounds<Dim>> all;
    all.reserve(faces_.size());
    for (const Face& face : faces_) all.push_back(bounds_of<Dim, Dim - 1>(face.corners));
    return all;
  }

  /// 1 if a ray leaves through a face, −1 if it enters, and else 0. The two faces at an edge
  /// compute the same numbers for it, so a ray through the edge meets just one.
  static int crossing(const Face& face, const Point<Dim>& x, const Point<Dim>& way) {
    Matrix<Dim, Dim> seen;  // along the ray
    for (int i = 0; i < Dim; ++i) {
      const Point<Dim> offset = face.corners.col(i) - x;
      seen.col(i) = offset - offset[0] * way[0] * way;
    }
    bool within = Dim == 2 && (seen(1, 0) > 0) != (seen(1, 1) > 0);
    for (int i = 0; Dim == 3 && i < 3; ++i) {
      Point<Dim> a = seen.col(i);
      Point<Dim> b = seen.col((i + 1) % Dim);
      if (a[Dim - 1] > b[Dim - 1]) std::swap(a, b);
      if (a[Dim - 1] <= 0 && 0 < b[Dim - 1] && a[1] * b[Dim - 1] > b[1] * a[Dim - 1])
        within = !within;
    }
    if (!within) return 0;
    const bool leaves = face.normal.dot(way) > 0;
    if ((face.normal.dot(face.corners.col(0) - x) > 0) != leaves) return 0;
    return leaves ? 1 : -1;
  }

  std::vector<Face> faces_;
  BoundsTree<Dim> tree_;
  Bounds<Dim> bounds_;
};

}  // namespace stillmesh::detail
