#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/approach.hpp"
#include "stillmesh/body/skin.hpp"
#include "stillmesh/body/surroundings.hpp"
#include "stillmesh/body/walls.hpp"
#include "stillmesh/mesh/cell_map.hpp"

namespace stillmesh {

/// Finds the gaps of bodies: each place where the distance to another body or to a wall has a local
/// minimum. Bodies may have corners and hollows, and so two may have several gaps.
template <int Dim>
class Gaps {
 public:
  /// One state for each body.
  using States = std::vector<BodyState<Dim>>;

  /// For these bodies, alone or in their surroundings.
  explicit Gaps(const std::vector<RigidBody<Dim>>& bodies,
                std::optional<Surroundings<Dim>> around = {});

  /// The gaps at `time` that are narrower than `range` times the `size` of their bodies, in the
  /// order of `Gap::body`. Those between two things that stand still are left out.
  [[nodiscard]] std::vector<Gap<Dim>> operator()(const States& states, double time,
                                                 double range) const;

  /// Half the least width of a gap's body, or of the smaller of its two.
  [[nodiscard]] double size(const Gap<Dim>& gap) const {
    return std::min(skin(gap.body).size, skin(gap.other < 0 ? gap.body : gap.other).size);
  }

  /// \cond detail
  [[nodiscard]] const detail::Skin<Dim>& skin(int body) const { return *bodies_.at(body).skin; }
  /// The gap at the point of the sharper surface that was in it in other states.
  [[nodiscard]] std::optional<Gap<Dim>> followed(const Gap<Dim>& gap, const States& then,
                                                 const States& now, double time) const;
  /// How far each of a smooth gap's surfaces has fallen back at an offset along it: the body's, and
  /// the other's. A meshed wall counts as flat.
  [[nodiscard]] Vector<2> recesses(const Gap<Dim>& gap, const States& at, double time,
                                   const Point<Dim>& offset) const;
  /// \endcond

 private:
  using Level = typename detail::Approach<Dim>::Level;
  using Walls = detail::Walls<Dim>;

  struct Body {
    Shape<Dim> shape;
    std::shared_ptr<const detail::Skin<Dim>> skin;
    bool stands_still;
  };

  /// Places are counted from `origin`, the centre of a gap's body, to spare their digits.
  [[nodiscard]] Level level_of(int b, const Point<Dim>& centre, const BodyState<Dim>& at) const {
    return [shape = &bodies_[b].shape, pose = Pose<Dim>{centre, at.pose().rotation}](
               const Point<Dim>& x) { return (*shape)(pose.undo(x)); };
  }
  [[nodiscard]] Point<Dim> in_mesh(Point<Dim> x) const {
    if (around_->mesh.is_axisymmetric()) x[0] = std::abs(x[0]);
    return detail::wrapped(around_->mesh, x);
  }
  [[nodiscard]] Level walls_level(const Point<Dim>& origin) const {
    return [this, origin](const Point<Dim>& x) { return walls_->distance(in_mesh(origin + x)); };
  }
  [[nodiscard]] Level vessel_level(const Shape<Dim>& vessel, const Point<Dim>& origin) const {
    return [this, vessel, origin](const Point<Dim>& x) { return -vessel(in_mesh(origin + x)); };
  }

  [[nodiscard]] Level other_level(const Gap<Dim>& gap, const States& at, double time) const {
    const Point<Dim>& origin = at[gap.body].centre;
    if (gap.other >= 0)
      return level_of(gap.other, at[gap.other].centre + gap.shift - origin, at[gap.other]);
    return gap.on_vessel ? vessel_level(around_->vessel->shape(time), origin) : walls_level(origin);
  }

  static Tensor<Dim> ball_curvature(const Point<Dim>& normal, double radius) {
    return (Tensor<Dim>::Identity() - outer(normal, normal)) / radius;
  }

  /// From the points of body b's skin that are nearer to the other solid than their neighbours.
  [[nodiscard]] std::vector<Gap<Dim>> search(int b, const BodyState<Dim>& at, const Level& other,
                                             double size, double range) const {
    const detail::Skin<Dim>& own = skin(b);
    const Level body = level_of(b, {}, at);
    const detail::Approach<Dim> approach(body, other, size);
    const Tensor<Dim> turn = own.is_ball ? Tensor<Dim>::Identity() : at.pose().rotation;
    std::vector<double> levels;
    for (const auto& point : own.points) levels.push_back(other(turn * point.x));
    std::vector<std::pair<double, Point<Dim>>> seeds;
    for (int i = 0; i < detail::count(levels); ++i) {
      const auto is_lower = [&](int j) { return levels[j] < levels[i]; };
      if (std::any_of(own.neighbours[i].begin(), own.neighbours[i].end(), is_lower)) continue;
      const Point<Dim> x = turn * own.points[i].x;
      const Point<Dim> rise = approach.slope(other, x);
      const bool faces = (turn * own.points[i].normal).dot(rise) < 0.3 * rise.norm();
      if (faces && levels[i] < (range + own.spacing) * rise.norm())
        seeds.emplace_back(levels[i] / rise.norm(), x);
    }
    std::sort(seeds.begin(), seeds.end(), [](auto& p, auto& q) { return p.first < q.first; });
    std::vector<Gap<Dim>> found;
    std::vector<Point<Dim>> tried;
    for (const auto& [distance, x] : seeds) {
      const auto is_near = [&, seed = x](auto& y) { return (y - seed).norm() < 1.7 * own.spacing; };
      if (std::any_of(tried.begin(), tried.end(), is_near)) continue;
      tried.push_back(x);
      const Gap<Dim> gap = approach.near(x, 2 * own.spacing + std::abs(distance));
      const auto is_same = [&](auto& known) {
        return (known.point - gap.point).norm() < size / 100;
      };
      if (gap.width < range && !gap.normal.isZero() &&
          std::none_of(found.begin(), found.end(), is_same))
        found.push_back(gap);
    }
    return found;
  }

  void between(int b, int other, const States& states, double range,
               std::vector<Gap<Dim>>& gaps) const {
    const Point<Dim> offset = states[other].centre - states[b].centre;
    const Point<Dim> nearest = detail::shortest(offset, period_);
    const double size = std::min(skin(b).size, skin(other).size);
    for (const Point<Dim>& copy : copies_) {
      const Point<Dim> way = nearest + copy;
      const double apart = way.norm() - skin(b).radius - skin(other).radius;
      if (!(apart < range * size) || (way.isZero() && skin(b).is_ball && skin(other).is_ball))
        continue;
      std::vector<Gap<Dim>> found;
      if (skin(b).is_ball && skin(other).is_ball) {
        const Point<Dim> normal = -way.normalized();
        found.push_back({.point = -(skin(b).radius + apart / 2) * normal,
                         .normal = normal,
                         .width = apart,
                         .curvature = ball_curvature(normal, skin(b).radius),
                         .other_curvature = ball_curvature(normal, skin(other).radius)});
      } else if (skin(b).spacing <= skin(other).spacing) {
        found = search(b, states[b], level_of(other, way, states[other]), size, range * size);
      } else {
        found = search(other, states[other], level_of(b, -way, states[b]), size, range * size);
        for (Gap<Dim>& gap : found) {
          gap.point += way;
          gap.normal = -gap.normal;
          std::swap(gap.is_sharp, gap.other_is_sharp);
          std::swap(gap.curvature, gap.other_curvature);
        }
      }
      for (Gap<Dim>& gap : found) {
        gap.other = other;
        gap.shift = way - offset;
        add(gap, b, states[b], 0, gaps);
      }
    }
  }

  void to_walls(int b, const BodyState<Dim>& at, double time, double range,
                std::vector<Gap<Dim>>& gaps) const {
    const detail::Skin<Dim>& own = skin(b);
    const Point<Dim> centre = in_mesh(at.centre);
    const auto near = walls_->near(Bounds<Dim>{centre, centre}.widened(own.radius + range));
    if (near.empty()) return;
    if (!own.is_ball) {
      for (const Gap<Dim>& gap : search(b, at, walls_level(at.centre), own.size, range))
        add(gap, b, at, time, gaps);
      return;
    }
    for (const auto& [point, is_sharp] : Walls::dips(near, centre, own.radius + range)) {
      const Point<Dim> normal = (centre - point).normalized();
      const double width = (centre - point).norm() - own.radius;
      add({.point = -(own.radius + width / 2) * normal,
           .normal = normal,
           .width = width,
           .other_is_sharp = is_sharp,
           .curvature = ball_curvature(normal, own.radius)},
          b, at, time, gaps);
    }
  }

  /// Completes a gap whose point is counted from its body's centre.
  void add(Gap<Dim> gap, int b, const BodyState<Dim>& at, double time,
           std::vector<Gap<Dim>>& gaps) const {
    gap.body = b;
    gap.point += at.centre;
    if (around_ && around_->mesh.is_axisymmetric() && gap.point[0] < -1e-3 * skin(b).size) return;
    if (gap.other < 0) {
      const Point<Dim> x = in_mesh(gap.point - gap.width / 2 * gap.normal);
      if (gap.on_vessel) {
        if (const auto& velocity = around_->vessel_velocity) {
          gap.wall_velocity = velocity(x, time);
          const double step = 1e-4 * skin(b).size;
          for (const Point<Dim>& t : detail::tangents_of(gap.normal)) {
            const Point<Dim> change = velocity(x + step * t, time) - velocity(x - step * t, time);
            gap.wall_spin += change.dot(gap.normal) / (2 * step) * Spin<Dim>(cross(t, gap.normal));
          }
        }
      } else {
        const auto& wall = around_->walls[walls_->nearest(x).kind];
        gap.wall_slips = wall.slips;
        if (wall.velocity) gap.wall_velocity = wall.velocity(x, time);
      }
    }
    gaps.push_back(gap);
  }

  std::vector<Body> bodies_;
  std::optional<Surroundings<Dim>> around_;
  std::optional<Walls> walls_;
  Point<Dim> period_;
  std::vector<Point<Dim>> copies_ = std::vector<Point<Dim>>(1);
};

/// \cond detail
template <int Dim>
Gaps<Dim>::Gaps(const std::vector<RigidBody<Dim>>& bodies, std::optional<Surroundings<Dim>> around)
    : around_(std::move(around)) {
  for (const RigidBody<Dim>& body : bodies)
    bodies_.push_back({body.shape, detail::Skin<Dim>::of(body.shape), detail::stands_still(body)});
  if (!around_) return;
  std::vector<FacetSet<Dim>> kinds;
  for (const auto& wall : around_->walls) kinds.push_back(wall.facets);
  walls_.emplace(kinds);
  period_ = around_->mesh.period();
  copies_ = detail::periodic_shifts(around_->mesh);
}

template <int Dim>
std::vector<Gap<Dim>> Gaps<Dim>::operator()(const States& states, double time, double range) const {
  detail::require_one_each(states, detail::count(bodies_));
  detail::require_not_negative("the range of gaps", range);
  const detail::Reaching reaching;
  std::vector<Bounds<Dim>> boxes;
  for (int b = 0; b < detail::count(states); ++b) {
    detail::require_finite("a body's centre", states[b].centre);
    const Point<Dim> centre = around_ ? in_mesh(states[b].centre) : states[b].centre;
    boxes.push_back(Bounds<Dim>{centre, centre}.widened(skin(b).radius));
  }
  const detail::BoundsTree<Dim> tree(boxes);
  std::optional<Shape<Dim>> vessel;
  if (around_ && around_->vessel) vessel = around_->vessel->shape(time);
  std::vector<Gap<Dim>> gaps;
  std::vector<int> others;
  for (int b = 0; b < detail::count(states); ++b) {
    const double reach = range * skin(b).size;
    others.clear();
    for (const Point<Dim>& copy : copies_) {
      tree.query(Bounds<Dim>{boxes[b].lower + copy, boxes[b].upper + copy}.widened(reach),
                 [&](int other) {
                   if (other < b && !(bodies_[b].stands_still && bodies_[other].stands_still))
                     others.push_back(other);
                 });
    }
    std::sort(others.begin(), others.end());
    others.erase(std::unique(others.begin(), others.end()), others.end());
    for (const int other : others) between(b, other, states, range, gaps);
    if (bodies_[b].stands_still) continue;
    if (walls_) to_walls(b, states[b], time, reach, gaps);
    if (!vessel) continue;
    const Level level = vessel_level(*vessel, states[b].centre);
    const auto& solids = vessel->solids();
    if (solids.size() == 1 && solids[0].is_distance && level({}) >= skin(b).radius + reach)
      continue;
    for (Gap<Dim> gap : search(b, states[b], level, skin(b).size, reach)) {
      gap.on_vessel = true;
      add(gap, b, states[b], time, gaps);
    }
  }
  return gaps;
}

template <int Dim>
std::optional<Gap<Dim>> Gaps<Dim>::followed(const Gap<Dim>& gap, const States& then,
                                            const States& now, double time) const {
  const int b = gap.body;
  const bool on_body = gap.is_sharp || !gap.other_is_sharp;
  if (!on_body && gap.on_vessel && around_->vessel->speed > 0) return std::nullopt;
  Point<Dim> x = gap.point + (on_body ? 0.5 : -0.5) * gap.width * gap.normal;
  if (on_body) {
    x = now[b].pose().apply(then[b].pose().undo(x));
  } else if (gap.other >= 0) {
    x = now[gap.other].pose().apply(then[gap.other].pose().undo(x - gap.shift)) + gap.shift;
  }
  const detail::Reaching reaching;
  const Point<Dim>& origin = now[b].centre;
  const Level body = level_of(b, {}, now[b]);
  const Level other = other_level(gap, now, time);
  Gap<Dim> next = detail::Approach<Dim>(body, other, size(gap)).at(x - origin, on_body);
  if (!(next.normal.dot(gap.normal) > 0.9)) return std::nullopt;
  next.other = gap.other;
  next.shift = gap.shift;
  next.on_vessel = gap.on_vessel;
  std::vector<Gap<Dim>> result;
  add(next, b, now[b], time, result);
  return result.empty() ? std::nullopt : std::optional(result[0]);
}

template <int Dim>
Vector<2> Gaps<Dim>::recesses(const Gap<Dim>& gap, const States& at, double time,
                              const Point<Dim>& offset) const {
  const detail::Reaching reaching;
  const auto along = [&](const Level& level, const Tensor<Dim>& curvature, double side) {
    const Point<Dim> way = side * gap.normal;
    const Point<Dim> x = gap.point - at[gap.body].centre + offset + gap.width / 2 * way;
    const double parabola = offset.dot(curvature * offset) / 2;
    const double nudge = 1e-6 * size(gap);
    double depth = parabola;
    for (int iteration = 0; iteration < 4; ++iteration) {
      const double value = level(x + depth * way);
      depth -= value * nudge / (level(x + (depth + nudge) * way) - value);
    }
    return std::abs(depth - parabola) < offset.norm() / 4 ? depth : parabola;
  };
  const bool is_flat = gap.other < 0 && !gap.on_vessel;
  return {along(level_of(gap.body, {}, at[gap.body]), gap.curvature, 1),
          is_flat ? 0 : along(other_level(gap, at, time), gap.other_curvature, -1)};
}
/// \endcond

}  // namespace stillmesh
