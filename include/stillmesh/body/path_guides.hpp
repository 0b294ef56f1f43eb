#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"
#include "stillmesh/body/vessel.hpp"
#include "stillmesh/geometry/shapes.hpp"

// The surfaces that guide the paths of `BodyPaths`: how far each is from a point, and where it
// would take that point back to.

namespace stillmesh::detail {

template <int Dim>
bool is_distance(const Shape<Dim>& shape) {
  const auto& solids = shape.solids();
  return std::all_of(solids.begin(), solids.end(), [](auto& solid) { return solid.is_distance; });
}

/// 1 / distance², which stays finite on the surface.
inline double nearness(double distance, double length) {
  return 1 / (distance * distance + 1e-12 * length * length);
}

/// For each vertex node and each axis, the nearness of the walls that stop a path along that axis.
/// Paths slide along the sides of the mesh's bounds, and stick to all other walls.
template <int Dim>
std::vector<Point<Dim>> wall_nearness(const Mesh<Dim>& mesh) {
  const Bounds<Dim>& box = mesh.bounds();
  const double length = 1e-3 * box.extent().minCoeff();
  std::vector<Simplex<Dim, Dim - 1>> walls;
  for (const int facet : mesh.outer_facets()) {
    const Bounds<Dim> own = bounds_of<Dim, Dim - 1>(mesh.facet_corners(facet));
    if ((own.upper - box.lower).cwiseMin(box.upper - own.lower).minCoeff() > 1e-6 * length)
      walls.push_back(mesh.facet_corners(facet));
  }
  walls = gathered(mesh, walls);
  std::vector<Bounds<Dim>> boxes;
  boxes.reserve(walls.size());
  for (const auto& wall : walls) boxes.push_back(bounds_of<Dim, Dim - 1>(wall));
  const BoundsTree<Dim> tree(std::move(boxes));

  const std::vector<Point<Dim>> copies = periodic_shifts(mesh);
  std::vector<Point<Dim>> result(mesh.nodes(1).size());
  for (int node = 0; node < count(result); ++node) {
    const Point<Dim>& x = mesh.nodes(1).position(node);
    double square = infinity;
    for (const Point<Dim>& shift : copies) {
      const auto to_wall = [&](int i) { return squared_distance_to<Dim>(walls[i], x + shift); };
      square = std::min(square, tree.nearest(x + shift, to_wall).second);
    }
    result[node] = Point<Dim>::Constant(nearness(std::sqrt(square), length));
    for (int i = 0; i < Dim; ++i) {
      if (mesh.period()[i] > 0) continue;
      result[node][i] +=
          nearness(x[i] - box.lower[i], length) + nearness(box.upper[i] - x[i], length);
    }
  }
  return result;
}

/// A body, in its own axes.
template <int Dim>
class BodyGuide {
 public:
  explicit BodyGuide(const Shape<Dim>& shape)
      : box(bounds_of_body(shape)),
        radius(box.extent().sum() / (2 * Dim)),
        shape_(shape),
        is_distance_(is_distance(shape)),
        samples_(surface_samples(shape)) {
    std::vector<Bounds<Dim>> boxes;
    for (const RulePoint<Dim>& sample : *samples_) {
      boxes.push_back({sample.x, sample.x});
      const Point<Dim> outward = (sample.x - box.centre()).normalized();
      is_ball_ = is_ball_ && (sample.normal - outward).norm() < 1e-6;
    }
    if (!is_distance_) tree_.emplace(std::move(boxes));
  }

  /// 0 within. A level set that is no distance says nothing of it, so the surface's samples do.
  [[nodiscard]] double distance(const Point<Dim>& y) const {
    const double level = shape_(y);
    if (is_distance_ || level <= 0) return std::max(level, 0.0);
    return std::sqrt(
        tree_->nearest(y, [&](int i) { return ((*samples_)[i].x - y).squaredNorm(); }).second);
  }

  /// The displacement that takes the body from one pose back to another, as an affine map of the
  /// offset from its centre. A ball's turning moves no surface, and is left out.
  [[nodiscard]] Pose<Dim> way_back(const Pose<Dim>& now, const Pose<Dim>& then) const {
    const Tensor<Dim> turn = then.rotation - now.rotation;
    if (!is_ball_) return {then.shift - now.shift, turn * now.rotation.transpose()};
    const Point<Dim> middle = box.centre().norm() > 1e-9 * radius ? box.centre() : Point<Dim>();
    return {then.shift - now.shift + turn * middle, Tensor<Dim>()};
  }

  /// No point of its surface moves on faster than this.
  [[nodiscard]] double speed(const BodyState<Dim>& state) const {
    const double arm = is_ball_ ? box.centre().norm() : box.upper.cwiseMax(-box.lower).norm();
    return state.velocity.norm() + arm * state.omega.norm();
  }

  Bounds<Dim> box;
  double radius;  ///< The mean half side of the box.

 private:
  Shape<Dim> shape_;
  bool is_distance_;
  bool is_ball_ = true;
  Samples<Dim> samples_;
  std::optional<BoundsTree<Dim>> tree_;
};

/// A vessel in one step. Only its shapes are known, so a point moves with the centre of their
/// bounds, and near the surface along the normal too, so that it keeps its level.
template <int Dim>
class VesselGuide {
 public:
  VesselGuide(const Vessel<Dim>& vessel, double time, const std::vector<double>& ages,
              const Bounds<Dim>& mesh_box)
      : shifts(ages.size()), now_(vessel.shape(time)) {
    const auto box = now_.bounds();
    length_ = std::min(mesh_box.extent().minCoeff(), box.value_or(mesh_box).extent().minCoeff());
    for (int j = 0; j < count(ages) && vessel.speed > 0; ++j) {
      earlier_.push_back(vessel.shape(time - ages[j]));
      if (const auto then = earlier_[j].bounds(); then && box)
        shifts[j] = then->centre() - box->centre();
      farthest_ = std::max(farthest_, vessel.speed * ages[j] + shifts[j].norm());
    }
    reach = std::max(length_ / 4, 1.5 * farthest_);
  }

  [[nodiscard]] bool moves() const { return !earlier_.empty(); }

  /// From x to the surface, to the first order, and 0 outside; and the level set's gradient there.
  [[nodiscard]] std::pair<double, Point<Dim>> survey(const Point<Dim>& x) const {
    const Point<Dim> slope = numerical_gradient<Dim>(now_, x, length_ / 16);
    const double depth = std::max(0.0, -now_(x));
    return {depth < length_ * slope.norm() ? depth / slope.norm() : length_, slope};
  }

  /// What the normal adds to `shifts[j]`, by the secant method. It is 0 where that finds nothing.
  [[nodiscard]] Point<Dim> correction(const Point<Dim>& x, const Point<Dim>& slope, int j) const {
    const Point<Dim> normal = direction_of<Dim>(slope);
    const double level = now_(x);
    double rate = slope.norm();
    double along = 0;
    double miss = earlier_[j](x + shifts[j]) - level;
    for (int iteration = 0; iteration < 30; ++iteration) {
      const double change = -miss / rate;
      along += change;
      if (!(std::abs(along) <= 2 * farthest_)) break;
      if (std::abs(change) <= 1e-12 * length_) return along * normal;
      const double before =
          std::exchange(miss, earlier_[j](x + shifts[j] + along * normal) - level);
      rate = (miss - before) / change;
    }
    return {};
  }

  std::vector<Point<Dim>> shifts;
  double reach = 0;  ///< Of the correction.

 private:
  Shape<Dim> now_;
  std::vector<Shape<Dim>> earlier_;
  double length_ = 0;
  double farthest_ = 0;
};

}  // namespace stillmesh::detail
