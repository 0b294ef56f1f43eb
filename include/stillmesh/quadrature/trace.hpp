#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "stillmesh/core/root.hpp"
#include "stillmesh/geometry/solid.hpp"

namespace stillmesh::detail {

/// A direction that crosses a zero set everywhere in some region. The way to the zero set along it
/// is as smooth as that set, however steep the function is.
template <int Dim>
struct Ruler {
  Point<Dim> way{};  ///< Toward positive values, and about as long as the region.
  double scale = 0;  ///< The value that stands for that length; 0 if there is no ruler.

  /// Where no zero is within reach, it gives a value that no smooth function would.
  [[nodiscard, gnu::noinline]] double read(const ScalarFunction<Dim>& f, const Point<Dim>& x,
                                           double value) const {
    const Reaching reaching;
    const double sign = value < 0 ? -1 : 1;
    const auto along = [&](double t) { return f(x - sign * t * way); };
    for (int step = 0; step < 3; ++step) {
      const double next = along((step + 1) / 2.0);
      if (!is_finite(next)) break;
      if (sign * next <= 0)
        return sign * scale * bracketed_root(along, step / 2.0, (step + 1) / 2.0, value, next);
      value = next;
    }
    return 8 * sign * scale;
  }
};

/// A function, seen on one M-simplex in space.
template <int Dim, int M>
struct Trace {
  const ScalarFunction<Dim>* function;
  Simplex<Dim, M> corners;
  double noise;                 ///< Smaller values count as 0.
  const Surface<Dim>* surface;  ///< The surface that the function stems from.
  Ruler<Dim> ruler{};           ///< Replaces the function by a smoother one with the same signs.

  [[nodiscard]] double plain(const Point<Dim>& x) const {
    const double value = checked_level((*function)(x), x);
    return std::abs(value) <= noise ? 0 : value;
  }
  double operator()(const Point<Dim>& x) const {
    const double value = plain(x);
    return ruler.scale == 0 || value == 0 ? value : ruler.read(*function, x, value);
  }
  template <int N>
  [[nodiscard]] Trace<Dim, N> on(const Simplex<Dim, N>& other) const {
    return {function, other, noise, surface, ruler};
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
  [[nodiscard]] double error() const { return error_; }
  /// How far the model sags below its chord on an edge.
  [[nodiscard]] double sag(int from, int to) const {
    return (b_[from][from] + b_[to][to]) / 4 - b_[from][to] / 2;
  }
  /// The largest on any edge, up or down.
  [[nodiscard]] double bend() const {
    double most = 0;
    for (int i = 0; i < M; ++i) {
      for (int j = i + 1; j <= M; ++j) most = std::max(most, std::abs(sag(i, j)));
    }
    return most;
  }
  /// The sign that the function has unless it `may_vanish`.
  [[nodiscard]] int sign() const { return is_zero() ? 0 : lowest_ + highest_ < 0 ? -1 : 1; }
  double operator()(const Barycentric<M>& at) const {
    double sum = 0;
    for (int i = 0; i <= M; ++i) {
      for (int j = 0; j <= M; ++j) sum += b_[i][j] * at[i] * at[j];
    }
    return sum;
  }
  /// Takes account of a further value of the function.
  void compare(const Barycentric<M>& at, double value) {
    error_ = std::max(error_, std::abs(value - (*this)(at)));
  }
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
    compare(at, f(f.corners * at));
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
    const double noise = f.noise / 32;  // down to the rounding of the coordinates
    const auto along = [&](double t) {
      const Point<Dim> x = start + t * step;
      const double value = checked_level((*f.function)(x), x);
      return std::abs(value) <= noise ? 0 : value;
    };
    report(bracketed_root(along, 0, 1, first, last));
  }
}

/// Reports all roots of a function on a segment, which is the part [from, from + length] of [0, 1].
/// It may also report places where the function only touches 0. It counts `halvings` down.
template <int Dim, class Report>
void all_roots(const Trace<Dim, 1>& f, const Report& report, int& halvings, double from = 0,
               double length = 1) {
  const QuadraticModel<1> model(f);
  if (!model.may_vanish()) return;
  const bool is_steady = model.steadiness(0, 1) > 0;
  if (is_steady || length < 1e-6 || halvings <= 0) {
    monotone_root(f, model.corner(0), model.corner(1),
                  [&](double t) { report(from + t * length); });
    // No Gauss point must fall on a double root.
    if (!is_steady && length < 1e-6 && model.corner(0) * model.corner(1) > 0) report(from);
    return;
  }
  --halvings;
  for (int half = 0; half < 2; ++half) {
    Trace<Dim, 1> part = f;
    part.corners.col(1 - half) = (f.corners.col(0) + f.corners.col(1)) / 2;
    all_roots(part, report, halvings, from + half * length / 2, length / 2);
  }
}

}  // namespace stillmesh::detail
