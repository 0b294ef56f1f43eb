#pragma once

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <vector>

#include "stillmesh/geometry/shape.hpp"
#include "stillmesh/quadrature/cut_rule.hpp"
#include "stillmesh/quadrature/sweep.hpp"

namespace stillmesh {
namespace detail {

/// Makes rules that follow the true interface in M-simplices. It reuses its memory.
template <int Dim, int M>
class CurvedCutter {
 public:
  CutRule<Dim> rule;                          ///< The last result, if that was `Side::cut`.
  std::vector<const Surface<Dim>*> surfaces;  ///< The surface of each of its interface points.

  explicit CurvedCutter(int degree = 0) { set_degree(degree); }

  void set_degree(int degree) {
    degree_ = degree;
    options_ = {degree + (degree > 4 ? 4 : 2),
                std::min(0.75, (Dim == 2 ? 0.3 : 0.15) + 0.05 * degree)};
  }

  Side cut(const Simplex<Dim, M>& corners, const LocalShape<Dim>& shape) {
    corners_ = corners;
    shape_ = shape;
    diameter_ = diameter<Dim, M>(corners);
    gather_surfaces();
    sweep_.run(options_, M == 3 ? 15 : 20);
    if (sweep_.lines.empty() && sweep_.wholes.size() == 1) return side_of_whole(corners);

    rule.clear();
    surfaces.clear();
    const double size = volume<Dim, M>(corners);
    for (const auto& whole : sweep_.wholes) {
      const Simplex<Dim, M> part = corners * whole.region;
      append_gauss<Dim, M>(is_inside(centre(part), noise_) ? rule.inside : rule.outside, part,
                           size * whole.weight, degree_);
    }
    for (const auto& line : sweep_.lines) follow(line, size * line.weight);
    return side_of<Dim, M>(rule);
  }

 private:
  static Point<Dim> centre(const Simplex<Dim, M>& part) {
    return part * Barycentric<M>::Constant(1.0 / (M + 1));
  }
  [[nodiscard]] bool is_inside(const Point<Dim>& x, double noise = 0) const {
    return shape_(x) < -noise;
  }

  void gather_surfaces() {
    const Bounds<Dim> box = bounds_of<Dim, M>(corners_).widened(1e-9 * diameter_);
    noise_ = infinity;
    sweep_.traces.clear();
    for (const Solid<Dim>* solid : shape_.solids) {
      for (const Surface<Dim>& surface : solid->surfaces) {
        if (surface.bounds && !surface.bounds->meets(box)) continue;
        const double slope = solid->is_distance ? 1 : slope_of(surface);
        const double noise = noise_of(surface, slope);
        noise_ = std::min(noise_, noise);
        sweep_.traces.push_back({&surface.value, corners_, noise, &surface});
      }
    }
    if (sweep_.traces.empty()) noise_ = 0;
  }

  /// A surface that all but lies on a facet must be taken as on it, or as off it, on the whole
  /// facet and from both sides. So its corners alone decide, and the result keeps clear of their
  /// values.
  [[nodiscard]] double noise_of(const Surface<Dim>& surface, double slope) const {
    const double usual = level_noise(slope, corners_.maxAbs());
    int close = 0;
    double coordinates = 0;
    double largest = 0;
    for (int i = 0; i <= M; ++i) {
      const double value = std::abs(surface.value(corners_.col(i)));
      if (value > 4 * usual) continue;
      ++close;
      coordinates = std::max(coordinates, corners_.col(i).cwiseAbs().maxCoeff());
      largest = std::max(largest, value);
    }
    if (close < Dim) return usual;
    const double shared = level_noise(slope, coordinates);
    return largest <= 2 * shared ? 4 * shared : shared;
  }

  [[nodiscard]] double slope_of(const Surface<Dim>& surface) const {
    if constexpr (M == Dim) {
      Barycentric<Dim> values;
      for (int i = 0; i <= Dim; ++i) values[i] = surface.value(corners_.col(i));
      return (barycentric_slopes<Dim>(corners_) * values).cwiseAbs().sum();
    } else {
      return numerical_gradient<Dim>(surface.value, centre(corners_), diameter_).cwiseAbs().sum();
    }
  }

  [[nodiscard]] Side side_of_whole(const Simplex<Dim, M>& corners) const {
    const Point<Dim> x = centre(corners);
    const double value = shape_(x);
    if (M == Dim && value == 0) {
      fail("the level set is 0 on the whole cell at ", x, ": give it a sign there");
    }
    return value < -noise_ ? Side::inside : Side::outside;
  }

  /// Puts Gauss points between the roots of a line, and a surface point where the side changes.
  void follow(const typename Sweep<Dim, M>::Line& line, double weight) {
    const Point<Dim> start = corners_ * line.start;
    const Point<Dim> step = corners_ * (line.end - line.start);
    const auto roots = sweep_.roots(line);
    // A root at an end is an interface if the line is inside there, and the space beyond is not.
    const auto beyond = [&](double t) {
      return !shape_.is_smooth() && is_inside(start + t * step);
    };

    const Surface<Dim>* pending = nullptr;  // the surface of a root at `from`
    bool was_inside = false;
    double from = 0;
    for (int i = 0; i <= count(roots); ++i) {
      const bool is_root = i < count(roots);
      const double to = is_root ? roots[i].t : 1;
      const bool same_root = is_root && pending != nullptr && to - from < 1e-12;
      if (to > from && !same_root) {
        const bool inside = is_inside(start + (from + to) / 2 * step);
        const bool changes = from > 0 ? inside != was_inside : inside;
        if (pending != nullptr && changes && (from > 0 || !beyond(-1e-6))) {
          add_surface_point(*pending, start + from * step, inside ? -step : step, weight);
        }
        add_segment(inside ? rule.inside : rule.outside, start + from * step, (to - from) * step,
                    weight * (to - from));
        was_inside = inside;
        from = to;
        pending = nullptr;
      }
      if (is_root && pending == nullptr) pending = roots[i].surface;
    }
    if (pending != nullptr && was_inside && !beyond(1 + 1e-6)) {
      add_surface_point(*pending, start + step, step, weight);
    }
  }

  void add_segment(std::vector<RulePoint<Dim>>& points, const Point<Dim>& start,
                   const Point<Dim>& step, double weight) const {
    for (const auto& gauss : gauss_rule<1>(degree_)) {
      points.push_back({start + gauss.at[1] * step, Point<Dim>::Zero(), weight * gauss.weight, 0});
    }
  }

  /// `outward` is the line's whole length, directed out of the domain.
  void add_surface_point(const Surface<Dim>& surface, const Point<Dim>& x,
                         const Point<Dim>& outward, double weight) {
    if (M != Dim) return;
    Point<Dim> normal = surface.normal(x, diameter_);
    const double rise = normal.dot(outward);
    if (rise < 0) normal = -normal;
    // Only a level set with a kink or no slope on its zero set can make a line graze it.
    if (!(std::abs(rise) > 1e-9 * outward.norm())) normal = direction_of<Dim>(outward);
    const double area = weight / normal.dot(outward);
    if (!(area > 0) || !detail::is_finite(area)) return;
    rule.interface.push_back({x, normal, area, surface.label});
    surfaces.push_back(&surface);
  }

  int degree_;
  SweepOptions options_;
  Sweep<Dim, M> sweep_;
  Simplex<Dim, M> corners_;
  LocalShape<Dim> shape_;
  double diameter_ = 0;
  double noise_ = 0;
};

}  // namespace detail

/// Rules on a simplex that follow the true interface of a shape or level set. They are exact for
/// polynomials up to `degree` where the interface is made of planes, and converge at a higher order
/// than `degree` elsewhere.
template <int Dim>
CutRule<Dim> curved_rule(const Simplex<Dim>& corners, const std::type_identity_t<Shape<Dim>>& shape,
                         int degree) {
  const double volume = detail::volume<Dim, Dim>(corners);
  require_positive("the volume of the simplex", volume);
  const auto solids = shape.solid_pointers();
  detail::CurvedCutter<Dim, Dim> cutter(degree);
  const detail::Side side = cutter.cut(corners, {solids, shape.sign()});
  if (side == detail::Side::cut) return cutter.rule;
  CutRule<Dim> rule;
  detail::append_gauss<Dim, Dim>(side == detail::Side::inside ? rule.inside : rule.outside, corners,
                                 volume, degree);
  return rule;
}

}  // namespace stillmesh
