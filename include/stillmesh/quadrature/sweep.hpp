#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <span>
#include <type_traits>
#include <vector>

#include "stillmesh/element/gauss.hpp"
#include "stillmesh/element/simplex.hpp"
#include "stillmesh/quadrature/trace.hpp"

namespace stillmesh::detail {

struct SweepOptions {
  int degree;         ///< Of the Gauss rules that place the lines.
  double steadiness;  ///< What a direction must reach; see `QuadraticModel::steadiness`.
  double above = 0;   ///< That of the lines whose feet this sweep places, if there are any.
};

/// Covers an M-simplex with weighted lines that cross the zero sets of some functions steeply, and
/// finds the roots on each. This is Saye's reduction of dimension (SIAM J. Sci. Comput. 37, 2015),
/// on a simplex.
///
/// The lines run parallel to one edge, from one face to another. An integral along a line is a
/// smooth function of its foot, except where a root leaves through a face or two roots meet. Those
/// places are zero sets on the base, so a sweep of one dimension less places the feet. Where no
/// edge gives a good direction, the simplex is halved.
template <int Dim, int M>
class Sweep {
 public:
  /// A part of the simplex, by the barycentric coordinates of its corners.
  using Region = Simplex<M + 1, M>;

  struct Root {
    double t;
    const Surface<Dim>* surface;
  };
  struct Line {
    Barycentric<M> start, end;
    double weight;  ///< As a share of the simplex.
    int first_root, last_root;
  };
  /// A region that no zero set meets.
  struct Whole {
    Region region;
    double weight;
  };

  std::vector<Trace<Dim, M>> traces;  ///< The input of `run`, which uses it up.
  std::vector<Line> lines;
  std::vector<Whole> wholes;

  [[nodiscard]] std::span<const Root> roots(const Line& line) const {
    return {roots_.data() + line.first_root, roots_.data() + line.last_root};
  }

  /// Halves the simplex at most `halvings` times in a row.
  void run(const SweepOptions& options, int halvings) {
    options_ = options;
    lines.clear();
    wholes.clear();
    roots_.clear();
    if constexpr (M == 1) {
      add_line(Region::Identity(), Region::Identity(), 1, 0, false);
    } else {
      cover(0, Region::Identity(), 1, halvings);
    }
    traces.clear();
  }

  /// After `run`, a rule for integrands that are smooth between the zero sets.
  const std::vector<GaussPoint<M>>& rule() {
    rule_.clear();
    for (const Whole& whole : wholes) {
      for (const auto& gauss : gauss_rule<M>(options_.degree)) {
        rule_.push_back({whole.region * gauss.at, whole.weight * gauss.weight});
      }
    }
    for (const Line& line : lines) {
      double from = 0;
      for (int i = line.first_root; i <= line.last_root; ++i) {
        const double to = i < line.last_root ? roots_[i].t : 1;
        if (to == from) continue;
        for (const auto& gauss : gauss_rule<1>(options_.degree)) {
          const double t = from + (to - from) * gauss.at[1];
          rule_.push_back(
              {(1 - t) * line.start + t * line.end, line.weight * (to - from) * gauss.weight});
        }
        from = to;
      }
    }
    return rule_;
  }

 private:
  struct Direction {
    int from = 0, to = 1;
    double steadiness = -infinity;
  };

  /// Works on the traces from `first` on, and removes them.
  void cover(int first, const Region& region, double weight, int halvings) {
    models_.clear();
    int last = first;
    for (int i = first; i < count(traces); ++i) {
      const QuadraticModel<M> model(traces[i]);
      if (!model.may_vanish()) continue;
      models_.push_back(model);
      traces[last++] = traces[i];
    }
    traces.resize(last);
    const Direction direction = best_direction();
    if (last == first) {
      wholes.push_back({region, weight});
    } else if (direction.steadiness >= options_.steadiness || halvings == 0) {
      draw_lines(first, region, weight, direction);
    } else {
      const auto ends = longest_edge<Dim, M>(traces[first].corners);
      for (const int moved : ends) {
        const auto halve = [&](auto corners) {
          corners.col(moved) = (corners.col(ends[0]) + corners.col(ends[1])) / 2;
          return corners;
        };
        for (int i = first; i < last; ++i) {
          traces.push_back(traces[i].template on<M>(halve(traces[i].corners)));
        }
        cover(last, halve(region), weight / 2, halvings - 1);
      }
    }
    traces.resize(first);
  }

  [[nodiscard]] Direction best_direction() const {
    Direction best;
    double best_score = -infinity;
    for (int from = 0; from < M; ++from) {
      for (int to = from + 1; to <= M; ++to) {
        double steadiness = 1;
        double steepness = 1;
        for (const auto& model : models_) {
          steadiness = std::min(steadiness, model.steadiness(from, to));
          steepness = std::min(steepness, model.steepness(from, to));
        }
        const double score = steadiness + 0.02 * steepness;
        if (score > best_score + 1e-6) {  // rounding must not decide between equals
          best_score = score;
          best = {from, to, steadiness};
        }
      }
    }
    return best;
  }

  /// The face that has the corner `kept` first, and neither end of the direction's edge after it.
  template <int Rows>
  static Simplex<Rows, M - 1> end_face(const Simplex<Rows, M>& corners, const Direction& direction,
                                       int kept) {
    Simplex<Rows, M - 1> result;
    result.col(0) = corners.col(kept);
    for (int i = 0, next = 1; i <= M; ++i) {
      if (i != direction.from && i != direction.to) result.col(next++) = corners.col(i);
    }
    return result;
  }

  void draw_lines(int first, const Region& region, double weight, const Direction& direction) {
    const bool monotone = direction.steadiness > 0;
    crossings_.clear();
    for (int i = first; i < count(traces); ++i) {
      for (const int kept : {direction.from, direction.to}) {
        base_.traces.push_back(
            traces[i].template on<M - 1>(end_face<Dim>(traces[i].corners, direction, kept)));
      }
      for (int j = first; j < i && monotone; ++j) add_crossing(traces[j], traces[i], direction);
    }
    base_.run(base_options(direction), monotone ? 12 : 0);
    const auto bottom = end_face<M + 1>(Region::Identity(), direction, direction.from);
    const auto top = end_face<M + 1>(Region::Identity(), direction, direction.to);
    for (const auto& foot : base_.rule()) {
      Simplex<M + 1, 1> ends;
      ends.col(0) = bottom * foot.at;
      ends.col(1) = top * foot.at;
      add_line(region, ends, weight * M * foot.at[0] * foot.weight, first, monotone);
    }
  }

  /// A face that nearly touches the interface shows a tight curve, however fine the mesh is. With n
  /// points and the steadiness s the error is about ((1 − s) / 4)^2n, so more points make up for
  /// it.
  [[nodiscard]] SweepOptions base_options(const Direction& direction) const {
    const auto digits = [](double s) { return -std::log(std::clamp(1 - s, 1e-3, 1.0) / 4); };
    const int points = options_.degree / 2 + 1;
    const double wanted = points * digits(options_.above) / digits(direction.steadiness);
    return {2 * std::clamp(static_cast<int>(wanted), points, points + 5) - 1, options_.steadiness,
            direction.steadiness};
  }

  /// Two roots meet where `g` vanishes at the root of `f`.
  void add_crossing(const Trace<Dim, M>& f, const Trace<Dim, M>& g, const Direction& direction) {
    if (f.corners != g.corners) return;  // they lie on different faces
    const Point<Dim> edge = f.corners.col(direction.to) - f.corners.col(direction.from);
    Trace<Dim, M - 1> crossing =
        g.template on<M - 1>(end_face<Dim>(f.corners, direction, direction.from));
    crossing.function = &crossings_.emplace_back([f, g, edge](const Point<Dim>& foot) {
      // The search reaches beyond the simplex, to keep the function smooth on all of the base.
      const auto along = [&](double t) { return (*f.function)(foot + t * edge); };
      const double low = along(-0.5);
      const double high = along(1.5);
      double t = std::abs(low) < std::abs(high) ? -0.5 : 1.5;
      if (low != 0 && high != 0 && (low < 0) != (high < 0)) {
        t = bracketed_root(along, -0.5, 1.5, low, high);
      }
      return (*g.function)(foot + t * edge);
    });
    base_.traces.push_back(crossing);
  }

  /// `ends` are barycentric coordinates in the region.
  void add_line(const Region& region, const Simplex<M + 1, 1>& ends, double weight, int first,
                bool monotone) {
    const int first_root = count(roots_);
    for (int i = first; i < count(traces); ++i) {
      const Trace<Dim, 1> f = traces[i].template on<1>(traces[i].corners * ends);
      const auto report = [&](double t) { roots_.push_back({t, f.surface}); };
      if (monotone) {
        monotone_root(f, f(f.corners.col(0)), f(f.corners.col(1)), report);
      } else {
        all_roots(f, report);
      }
    }
    sort_few(roots_.data() + first_root, count(roots_) - first_root,
             [](const Root& root) { return root.t; });
    lines.push_back(
        {region * ends.col(0), region * ends.col(1), weight, first_root, count(roots_)});
  }

  SweepOptions options_{};
  std::vector<Root> roots_;
  std::vector<QuadraticModel<M>> models_;
  std::vector<GaussPoint<M>> rule_;
  std::deque<ScalarFunction<Dim>> crossings_;
  struct Nothing {};
  std::conditional_t<(M > 1), Sweep<Dim, M - 1>, Nothing> base_;
};

}  // namespace stillmesh::detail
