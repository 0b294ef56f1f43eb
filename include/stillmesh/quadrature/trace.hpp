#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "stillmesh/core/root.hpp"
#include "stillmesh/geometry/solid.hpp"

namespace stillmesh::detail {

/// A smooth function, seen on one M-simplex in space.
template <int Dim, int M>
struct Trace {
  const ScalarFunction<Dim>* function;
  Simplex<Dim, M> corners;
  double noise;                 ///< Smaller values count as 0.
  const Surface<Dim>* surface;  ///< The surface that the function stems from.

  double operator()(const Point<Dim>& x) const {
    const double value = checked_level((*function)(x), x);
    return std::abs(value) <= noise ? 0 : value;
  }
  template <int N>
  [[nodiscard]] Trace<Dim, N> on(const Simplex<Dim, N>& other) const {
    return {function, other, noise, surface};
  }
};

/// A trace's quadratic interpolant in Bernstein form, whose coefficients bound its values and
/// slopes, with an estimate of its error.
template <int M>
class QuadraticModel {
 public:
  template <int Dim>
  explicit QuadraticModel(const Trace<Dim, M>& f) {
    const auto& x = f.corners;
    for (int i = 0; i <= M; ++i) b_[i][i] = f(x.col(i));
    for (int i = 0; i < M; ++i) {
      for (int j = i + 1; j <= M; ++j) {
        b_[i][j] = b_[j][i] = 2 * f((x.col(i) + x.col(j)) / 2) - (b_[i][i] + b_[j][j]) / 2;
      }
    }
    for (const auto& row : b_) {
      for (const double b : row) {
        lowest_ = std::min(lowest_, b);
        highest_ = std::max(highest_, b);
      }
    }
    const Barycentric<M> centre = Barycentric<M>::Constant(1.0 / (M + 1));
    if (M > 1) probe(f, centre);
    for (int i = 0; i <= M; ++i) probe(f, (centre + Barycentric<M>::Unit(i)) / 2);
    // Rounding looks the same on every scale, so a search for its zeros would never end.
    const double size = std::max(highest_, -lowest_);
    if (std::max(size, error_) <= 1e5 * f.noise && size < 20 * error_)
      lowest_ = highest_ = error_ = 0;
  }

  [[nodiscard]] double corner(int i) const { return b_[i][i]; }
  [[nodiscard]] double spread() const { return highest_ - lowest_; }
  [[nodiscard]] bool is_zero() const { return lowest_ == 0 && highest_ == 0 && error_ == 0; }
  /// Whether the function may have a zero that parts the simplex.
  [[nodiscard]] bool may_vanish() const {
    return lowest_ <= value_margin * error_ && highest_ >= -value_margin * error_ && !is_zero();
  }

  /// The ratio of the least to the largest slope along an edge's direction: 1 for a linear
  /// function, and 0 or less if the function may not be monotone.
  [[nodiscard]] double steadiness(int from, int to) const {
    double least = infinity;
    double most = -infinity;
    for (const auto& row : b_) {
      least = std::min(least, 2 * (row[to] - row[from]));
      most = std::max(most, 2 * (row[to] - row[from]));
    }
    const double largest = std::max(most, -least);
    if (largest <= 1e-6 * spread()) return -2;
    return std::max(-1.0, (std::max(least, -most) - slope_margin * error_) / largest);
  }
  /// How much of the function's range an edge spans.
  [[nodiscard]] double steepness(int from, int to) const {
    return spread() > 0 ? std::abs(corner(to) - corner(from)) / spread() : 0;
  }

 private:
  // The probes see half of a cubic error's largest value, and a tenth of its largest slope.
  static constexpr double value_margin = 4;
  static constexpr double slope_margin = 12;

  template <int Dim>
  void probe(const Trace<Dim, M>& f, const Barycentric<M>& at) {
    double model = 0;
    for (int i = 0; i <= M; ++i) {
      for (int j = 0; j <= M; ++j) model += b_[i][j] * at[i] * at[j];
    }
    error_ = std::max(error_, std::abs(f(f.corners * at) - model));
  }

  std::array<std::array<double, M + 1>, M + 1> b_{};
  double lowest_ = infinity;
  double highest_ = -infinity;
  double error_ = 0;
};

/// Reports the root t in [0, 1], if any, of a function that is monotone on a segment.
template <int Dim, class Report>
void monotone_root(const Trace<Dim, 1>& f, double first, double last, const Report& report) {
  if (first == 0 || last == 0) {
    if (first != last) report(first == 0 ? 0.0 : 1.0);
  } else if ((first < 0) != (last < 0)) {
    const Point<Dim> start = f.corners.col(0);
    const Point<Dim> step = f.corners.col(1) - start;
    Trace<Dim, 1> finer = f;
    finer.noise /= 32;  // down to the rounding of the coordinates
    report(bracketed_root([&](double t) { return finer(start + t * step); }, 0, 1, first, last));
  }
}

/// Reports all roots of a function on a segment, which is the part [from, from + length] of [0, 1].
template <int Dim, class Report>
void all_roots(const Trace<Dim, 1>& f, const Report& report, double from = 0, double length = 1) {
  const QuadraticModel<1> model(f);
  if (!model.may_vanish()) return;
  if (model.steadiness(0, 1) > 0 || length < 1e-6) {
    monotone_root(f, model.corner(0), model.corner(1),
                  [&](double t) { report(from + t * length); });
    return;
  }
  for (int half = 0; half < 2; ++half) {
    Trace<Dim, 1> part = f;
    part.corners.col(1 - half) = (f.corners.col(0) + f.corners.col(1)) / 2;
    all_roots(part, report, from + half * length / 2, length / 2);
  }
}

}  // namespace stillmesh::detail
