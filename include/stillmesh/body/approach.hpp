#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include "stillmesh/body/gap.hpp"
#include "stillmesh/geometry/solid.hpp"

namespace stillmesh::detail {

/// Finds where two solids come nearest, from a start near that place. It knows only their level
/// sets, which need be neither distances nor smooth.
template <int Dim>
class Approach {
 public:
  using Level = std::function<double(const Point<Dim>&)>;

  /// `size` is that of the smaller one.
  Approach(const Level& body, const Level& other, double size)
      : body_(&body), other_(&other), size_(size) {}

  /// The narrowest place within about `radius` of a point on the body.
  [[nodiscard]] Gap<Dim> near(const Point<Dim>& seed, double radius) const {
    const auto smooth = by_newton(seed, radius);
    return smooth ? *smooth : by_cuts(seed, radius);
  }

  /// The gap at a given point of the body's surface, or else of the other's.
  [[nodiscard]] Gap<Dim> at(const Point<Dim>& x, bool is_on_body) const {
    const Level& target = is_on_body ? *other_ : *body_;
    const Point<Dim> end = foot(target, x);
    const Point<Dim> away = slope(target, x).normalized();
    return {.point = (x + end) / 2,
            .normal = is_on_body ? away : -away,
            .width = (x - end).dot(away),
            .is_sharp = is_on_body,
            .other_is_sharp = !is_on_body};
  }

  [[nodiscard]] Point<Dim> slope(const Level& level, const Point<Dim>& x) const {
    const double step = 1e-6 * size_;
    Point<Dim> result;
    for (int i = 0; i < Dim; ++i) {
      const Point<Dim> offset = step * Point<Dim>::Unit(i);
      result[i] = (level(x + offset) - level(x - offset)) / (2 * step);
    }
    return result;
  }

 private:
  [[nodiscard]] Point<Dim> foot(const Level& level, Point<Dim> x) const {
    for (int iteration = 0; iteration < 12; ++iteration) {
      const double value = level(x);
      if (value == 0) break;
      const Point<Dim> rise = slope(level, x);
      if (rise.isZero()) break;
      x -= value / rise.squaredNorm() * rise;
      if (std::abs(value) < 1e-9 * size_ * rise.norm()) break;
    }
    return x;
  }

  /// Nothing at a kink, where the normal turns as much over a short way as over a longer one.
  [[nodiscard]] std::optional<Tensor<Dim>> curvature(const Level& level, const Point<Dim>& x,
                                                     const Point<Dim>& normal) const {
    Tensor<Dim> result;
    for (const Point<Dim>& tangent : tangents_of(normal)) {
      const auto turn = [&](double step) {
        return (slope(level, x + step * tangent).normalized() -
                slope(level, x - step * tangent).normalized()) /
               (2 * step);
      };
      const Point<Dim> rate = turn(1e-3 * size_);
      if ((rate - turn(3e-4 * size_)).norm() > 0.05 * rate.norm() + 1e-3 / size_)
        return std::nullopt;
      result = result + outer(tangential(rate, normal), tangent);
    }
    return (result + result.transpose()) / 2;
  }

  /// For smooth surfaces: moves along the body until its normal is opposite to the other's.
  [[nodiscard]] std::optional<Gap<Dim>> by_newton(Point<Dim> x, double radius) const {
    const Point<Dim> seed = x;
    for (int iteration = 0; iteration < 30 && (x - seed).norm() < 3 * radius; ++iteration) {
      x = foot(*body_, x);
      const Point<Dim> own = slope(*body_, x).normalized();
      Point<Dim> y = foot(*other_, x);
      // The gradient of a level set that is no distance does not lead to the nearest point.
      for (int pass = 0; pass < 8; ++pass) {
        const Point<Dim> aside = tangential(x - y, slope(*other_, y).normalized());
        if (aside.norm() < 1e-8 * size_) break;
        y = foot(*other_, y + aside / (1 + std::abs((x - y).dot(own)) / size_));
      }
      const Point<Dim> normal = slope(*other_, y).normalized();
      if (!(own.dot(normal) < -0.1)) break;
      const auto first = curvature(*body_, x, own);
      const auto second = first ? curvature(*other_, y, normal) : std::nullopt;
      if (!first || !second) break;
      const Gap<Dim> gap{.point = (x + y) / 2,
                         .normal = normal,
                         .width = (x - y).dot(normal),
                         .curvature = *first,
                         .other_curvature = *second};
      if (!is_parabolic(gap, size_)) break;
      const Principal<Dim> principal(gap);
      Point<Dim> move;
      for (int i = 0; i < Dim - 1; ++i)
        move -= (own + normal).dot(principal.axes[i]) / principal.curvatures[i] * principal.axes[i];
      if (move.norm() < 1e-7 * size_) return gap;
      x += std::min(1.0, radius / (2 * move.norm())) * move;
    }
    return std::nullopt;
  }

  /// For any surfaces: moves the other solid until the least of the larger level is 0. They then
  /// touch where that is taken.
  [[nodiscard]] Gap<Dim> by_cuts(Point<Dim> x, double radius) const {
    Gap<Dim> gap;
    Point<Dim> shift;
    const Level moved = [&](const Point<Dim>& y) { return (*other_)(y - shift); };
    double before = 0;
    double step = 0;
    for (int pass = 0; pass < 5; ++pass) {
      x = lowest(moved, x, radius);
      const double level = std::max((*body_)(x), moved(x));
      find_normal(moved, x, gap);
      double rate = 1 / (1 / slope(*body_, x).norm() + 1 / slope(moved, x).norm());
      if (pass > 0) rate = std::clamp((before - level) / step, rate / 4, 4 * rate);
      step = rate > 0 ? level / rate : 0;
      before = level;
      shift += step * gap.normal;
      if (std::abs(step) < 1e-6 * size_) break;
      radius = std::min(radius, 0.05 * size_) + 2 * std::abs(step);
    }
    gap.width = shift.dot(gap.normal);
    gap.point = x - gap.width / 2 * gap.normal;
    return gap;
  }

  /// The ellipsoid method of Shor, Yudin and Nemirovski, which does not mind kinks.
  [[nodiscard]] Point<Dim> lowest(const Level& other, const Point<Dim>& start,
                                  double radius) const {
    Point<Dim> x = start;
    Point<Dim> best = start;
    double least = infinity;
    Tensor<Dim> axes = radius * Tensor<Dim>::Identity();
    for (int iteration = 0; iteration < 70 * Dim * Dim; ++iteration) {
      Point<Dim> rise = x - start;
      if (rise.norm() <= radius) {
        const double first = (*body_)(x);
        const double second = other(x);
        const double level = std::max(first, second);
        if (level < least) std::tie(least, best) = std::pair(level, x);
        const Level& larger = first > second ? *body_ : other;
        for (int i = 0; i < Dim; ++i)
          rise[i] = larger(x + 1e-8 * size_ * Point<Dim>::Unit(i)) - level;
      }
      const Point<Dim> along = axes.transpose() * rise.normalized();
      if (!(along.norm() > 1e-9 * size_)) break;
      const Point<Dim> way = axes * along.normalized();
      x -= way / (Dim + 1);
      axes = (axes + (std::sqrt((Dim - 1.0) / (Dim + 1)) - 1) * outer(way, along.normalized())) *
             (Dim / std::sqrt(Dim * Dim - 1.0));
    }
    return best;
  }

  /// That of a smooth side. Between two sharp ones, it is what their cones of normals share.
  void find_normal(const Level& other, const Point<Dim>& x, Gap<Dim>& gap) const {
    constexpr int each = 1 << Dim;
    std::vector<Point<Dim>> normals;
    for (const Level* level : {body_, &other}) {
      for (int corner = 0; corner < each; ++corner) {
        Point<Dim> offset;  // off the planes of symmetry, where kinks like to lie
        for (int i = 0; i < Dim; ++i)
          offset[i] = ((corner >> i & 1) != 0 ? 1 : -1) * (1 + 0.37 * i);
        offset += 0.29 * Point<Dim>{offset - offset.sum() * Point<Dim>::Unit(corner % Dim)};
        normals.push_back(slope(*level, x + 1e-4 * size_ * offset).normalized());
      }
    }
    const auto spread = [&](int first) {
      double most = 0;
      for (int i = 1; i < each; ++i)
        most = std::max(most, (normals[first + i] - normals[first]).norm());
      return most;
    };
    gap.is_sharp = spread(0) > 0.01;
    gap.other_is_sharp = spread(each) > 0.01;
    if (!gap.is_sharp || !gap.other_is_sharp) {
      gap.normal = (gap.other_is_sharp ? -slope(*body_, x) : slope(other, x)).normalized();
      return;
    }
    const std::vector<double> weights = shortest_mix(normals);
    gap.normal = {};
    for (int i = 0; i < 2 * each; ++i) gap.normal += (i < each ? -1 : 1) * weights[i] * normals[i];
    gap.normal = gap.normal.normalized();
  }

  /// The convex combination of least length, by exchanges between two weights.
  static std::vector<double> shortest_mix(const std::vector<Point<Dim>>& vectors) {
    std::vector<double> weights(vectors.size(), 1.0 / count(vectors));
    Point<Dim> sum;
    for (const Point<Dim>& v : vectors) sum += v / count(vectors);
    for (int iteration = 0; iteration < 300; ++iteration) {
      int from = -1;
      int to = 0;
      for (int i = 0; i < count(vectors); ++i) {
        if (vectors[i].dot(sum) < vectors[to].dot(sum)) to = i;
        if (weights[i] > 0 && (from < 0 || vectors[i].dot(sum) > vectors[from].dot(sum))) from = i;
      }
      const Point<Dim> way = vectors[from] - vectors[to];
      if (!(way.dot(sum) > 1e-18)) break;
      const double share = std::min(weights[from], way.dot(sum) / way.squaredNorm());
      weights[from] -= share;
      weights[to] += share;
      sum -= share * way;
    }
    return weights;
  }

  const Level* body_;
  const Level* other_;
  double size_;
};

}  // namespace stillmesh::detail
