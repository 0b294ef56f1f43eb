#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "stillmesh/element/simplex.hpp"
#include "stillmesh/quadrature/trace.hpp"

// What can be done about a level set that no quadratic fits.
namespace stillmesh::detail {

/// Central differences with one small step. The scale is arbitrary, but the same for each step.
template <int Dim>
Point<Dim> rise_at(const ScalarFunction<Dim>& f, const Point<Dim>& x, double step) {
  const Reaching reaching;
  Point<Dim> rise;
  for (int axis = 0; axis < Dim; ++axis) {
    const Point<Dim> offset = step * Point<Dim>::Unit(axis);
    rise[axis] = (f(x + offset) - f(x - offset)) / (2 * step);
  }
  return rise;
}

/// Gives a steep trace a ruler, and the model that goes with it, if that fits much better.
template <int Dim, int M>
[[gnu::cold]] bool straighten(Trace<Dim, M>& f, QuadraticModel<M>& model) {
  int low = 0;
  int high = 0;
  for (int i = 1; i <= M; ++i) {
    if (model.corner(i) < model.corner(low)) low = i;
    if (model.corner(i) > model.corner(high)) high = i;
  }
  const double length = diameter<Dim, M>(f.corners);
  const Trace<Dim, 1> edge = f.template on<1>({f.corners.col(low), f.corners.col(high)});
  double t = model.corner(low) > 0 ? 0 : 1;
  monotone_root(edge, model.corner(low), model.corner(high), [&](double root) { t = root; });
  const Point<Dim> x = edge.corners * Barycentric<1>{1 - t, t};
  // Beside a jump, only a long step sees any slope.
  Point<Dim> rise;
  for (double step = length / 64; step <= length && rise.isZero(); step *= 4)
    rise = rise_at<Dim>(*f.function, x, step);
  if (!(rise.norm() * length > 1.5 * model.spread())) return false;
  Trace<Dim, M> straight = f;
  straight.ruler = {length * direction_of<Dim>(rise), model.spread()};
  const QuadraticModel<M> better(straight);
  if (!(better.error() < 0.25 * model.error() * better.spread() / model.spread()) ||
      better.spread() > 4 * model.spread())
    return false;
  f = straight;
  model = better;
  return true;
}

/// Whether a function is far from cubic on some edge, as it is across a kink. A cubic's error has
/// opposite values at the quarters of an edge.
template <int Dim, int M>
[[gnu::noinline]] bool may_have_kink(const Trace<Dim, M>& f, const QuadraticModel<M>& model) {
  for (int i = 0; i < M; ++i) {
    for (int j = i + 1; j <= M; ++j) {
      double sum = 0;
      for (const double t : {0.25, 0.75}) {
        const Barycentric<M> at = t * Barycentric<M>::Unit(i) + (1 - t) * Barycentric<M>::Unit(j);
        sum += f(f.corners * at) - model(at);
      }
      if (std::abs(sum) > 0.3 * model.error()) return true;
    }
  }
  return false;
}

template <int M>
struct Kink {
  Barycentric<M> plane;  ///< Its tangent plane, by the values at the corners.
  double depth;          ///< How far that reaches into the simplex, from 0 to 1.
  bool is_flat;          ///< Whether the function is linear on both sides.
};

/// A place where a function's gradient jumps, as in `min` and `max`. It follows a jump between two
/// places by bisection, until it fades or is plain.
template <int Dim, int M>
[[gnu::cold]] std::optional<Kink<M>> find_kink(const Trace<Dim, M>& f) {
  struct Sample {
    Point<Dim> x, gradient;
  };
  const double step = std::ldexp(1.0, std::ilogb(diameter<Dim, M>(f.corners)) - 17);
  const auto sample = [&](const Point<Dim>& x) {
    return Sample{x, rise_at<Dim>(*f.function, x, step)};
  };
  const auto jump = [](const Sample& a, const Sample& b) {
    return (a.gradient - b.gradient).cwiseAbs().sum();
  };
  Barycentric<M> odd;  // so that no sample lies on a plane of symmetry
  for (int i = 0; i <= M; ++i) odd[i] = std::sqrt(2.0 + 1.3 * i);
  const Point<Dim> inner = f.corners * (odd / odd.sum());
  std::array<Sample, M + 1> samples;
  std::array<Sample, 2> ends{};
  for (int i = 0; i <= M; ++i) {
    samples[i] = sample(f.corners.col(i) + (inner - f.corners.col(i)) / 128);
    for (int j = 0; j < i; ++j) {
      if (jump(samples[i], samples[j]) > jump(ends[0], ends[1])) ends = {samples[i], samples[j]};
    }
  }
  const double first = jump(ends[0], ends[1]);
  if (!(first > 1e-5 * ends[0].gradient.cwiseAbs().sum())) return std::nullopt;
  for (int i = 0; i < 9; ++i) {
    const Sample middle = sample(ends[0].x + 0.4731 * (ends[1].x - ends[0].x));
    const double before = jump(ends[0], ends[1]);
    ends[jump(ends[0], middle) < jump(middle, ends[1]) ? 0 : 1] = middle;
    if (jump(ends[0], ends[1]) < (i < 6 ? 0.3 * first : 0.8 * before)) return std::nullopt;
  }
  // An end may be so near the kink that its differences reach across.
  const Point<Dim> apart = ends[1].x - ends[0].x;
  ends = {sample(ends[0].x - apart), sample(ends[1].x + apart)};
  Barycentric<M> plane;
  double sign = 1;
  for (const Sample& end : ends) {
    const Reaching reaching;
    const double value = (*f.function)(end.x);
    for (int i = 0; i <= M; ++i)
      plane[i] += sign * (value + end.gradient.dot(f.corners.col(i) - end.x));
    sign = -1;
  }
  const double size = plane.cwiseAbs().maxCoeff();
  for (int i = 0; i <= M; ++i) plane[i] = std::abs(plane[i]) > 1e-7 * size ? plane[i] : 0;
  const bool is_flat =
      std::any_of(samples.begin(), samples.end(),
                  [&](const Sample& far) { return jump(far, ends[0]) < 1e-6 * first; }) &&
      std::any_of(samples.begin(), samples.end(),
                  [&](const Sample& far) { return jump(far, ends[1]) < 1e-6 * first; });
  const double depth = std::min(plane.maxCoeff(), -plane.minCoeff());
  if (!(depth > 0)) return std::nullopt;
  return Kink<M>{plane, depth / size, is_flat};
}

/// The sign of an interpolated function, if its samples leave no doubt; else 0.
template <int Dim, int M>
int plain_sign(const Trace<Dim, M>& f) {
  Bounds<Dim> box;
  for (const Point<Dim>& x : f.corners.columns) box.include(f.surface->pose.undo(x));
  if (!f.surface->grain->is_plain(box)) return 0;
  return (*f.function)(f.corners.col(0)) < 0 ? -1 : 1;
}

/// Widens a model's error by the samples in the simplex, or just beside it, whose sign it misses.
template <int Dim, int M>
[[gnu::noinline]] void compare_with_samples(const Trace<Dim, M>& f, QuadraticModel<M>& model) {
  const Grain<Dim>& grain = *f.surface->grain;
  Simplex<Dim, M> corners;
  for (int i = 0; i <= M; ++i) corners.col(i) = f.surface->pose.undo(f.corners.col(i));
  if (diameter<Dim, M>(corners) < 2 * grain.size) return;  // the model's own points are closer
  Simplex<Dim, M> slopes;
  for (int i = 0; i <= M; ++i) slopes.col(i) = barycentric_slope<Dim, M>(corners, i);
  Barycentric<M> reach;
  for (int i = 0; i <= M; ++i) reach[i] = grain.size * slopes.col(i).norm();
  grain.visit(bounds_of<Dim, M>(corners), [&](const Point<Dim>& x, double value) {
    Barycentric<M> at = slopes.transpose() * (x - corners.col(0));
    at[0] += 1;
    if ((at + reach).minCoeff() < 0 || (corners * at - x).norm() > grain.size) return;
    if ((model(at) < 0) != (value < 0)) model.compare(at, value);
  });
}

}  // namespace stillmesh::detail
