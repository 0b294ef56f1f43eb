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
#include "stillmesh/quadrature/cover.hpp"

namespace stillmesh::detail {

struct SweepOptions {
  int degree;             ///< Of the Gauss rules that place the lines.
  double steadiness;      ///< What a direction must reach; see `QuadraticModel::steadiness`.
  double above = 0;       ///< That of the lines whose feet this sweep places, if there are any.
  int depth = 24;         ///< The most halvings in a row.
  bool is_hasty = false;  ///< Whether a line is taken to have one root of each trace at most.
};

/// Covers an M-simplex with weighted lines that cross the zero sets of some functions steeply, and
/// finds the roots on each. This is Saye's reduction of dimension (SIAM J. Sci. Comput. 37, 2015),
/// on a simplex.
///
/// The lines run parallel to one edge, from one face to another. An integral along a line is a
/// smooth function of its foot, except where a root leaves through a face or two roots meet. Those
/// places are zero sets on the base, so a sweep of one dimension less places the feet. Where no
/// edge gives a good direction, `Cover` divides the simplex.
template <int Dim, int M>
class Sweep : public Cover<Dim, M> {
  using Base = Cover<Dim, M>;

 public:
  using Base::doubt;
  using Base::traces;
  using typename Base::Part;
  using typename Base::Region;

  struct Root {
    double t;
    int trace;
  };
  struct Line {
    Barycentric<M> start, end;
    double weight;  ///< As a share of the simplex.
    int first_root, last_root;
    int depth, state;  ///< Of its part.
    bool is_steep;     ///< Whether it is known to graze no zero set.
  };
  struct Node {
    Barycentric<M> at;
    double weight;
    int state;
  };

  std::vector<Line> lines;
  std::vector<Part> wholes;  ///< The regions that no zero set meets.

  [[nodiscard]] std::span<const Root> roots(const Line& line) const {
    return {roots_.data() + line.first_root, roots_.data() + line.last_root};
  }

  /// With a formula, the traces are its atoms, and only those without a given sign are looked at.
  void run(const SweepOptions& options, Budget& budget, const Formula<Dim>* formula = nullptr,
           const std::array<Signs, 2>& given = {}) {
    options_ = options;
    this->budget_ = &budget;
    this->formula_ = formula;
    this->given_ = given;
    lines.clear();
    wholes.clear();
    roots_.clear();
    this->start();
    if constexpr (M == 1) {
      for (int i = 0; i < count(traces); ++i) {
        if (formula == nullptr || given[0][i] == 0) search_segment(i);
      }
      close_line(this->parts_[0], Region::Identity(), 1, 0, true);
    } else {
      for (int next = 0; next < count(this->parts_); ++next) {
        const Part part = this->parts_[next];
        Direction direction;
        const End end = this->examine(part, options.steadiness, options.depth,
                                      formula != nullptr ? budget.regions : 1024, direction);
        if (end == End::none) continue;
        if (this->open_.empty()) {
          wholes.push_back(part);
        } else {
          draw_lines(part, direction, end);
        }
      }
    }
  }

  /// After `run`, a rule for integrands that are smooth between the zero sets.
  const std::vector<Node>& rule(int degree) {
    rule_.clear();
    for (const Part& whole : wholes) {
      for (const auto& gauss : gauss_rule<M>(degree))
        rule_.push_back({whole.region * gauss.at, whole.weight * gauss.weight, whole.state});
    }
    const auto& along = gauss_rule<1>(degree);
    for (const Line& line : lines) {
      double from = 0;
      for (int i = line.first_root; i <= line.last_root; ++i) {
        const double to = i < line.last_root ? roots_[i].t : 1;
        if (to == from) continue;
        for (const auto& gauss : along) {
          const double t = from + (to - from) * gauss.at[1];
          rule_.push_back({(1 - t) * line.start + t * line.end,
                           line.weight * (to - from) * gauss.weight, line.state});
        }
        from = to;
      }
    }
    return rule_;
  }

 private:
  using typename Base::Direction;
  using typename Base::End;
  using typename Base::Open;

  /// A scan is searched voxel by voxel, unless a sweep above has looked at its voxels.
  void search_segment(int trace) {
    const Trace<Dim, 1>& whole = traces[trace];
    const Point<Dim> way = whole.corners.col(1) - whole.corners.col(0);
    const auto& grain = whole.surface->grain;
    if (!grain || this->formula_ == nullptr) return find_roots(whole, trace, options_.is_hasty);
    const int parts = static_cast<int>(std::min(1 + way.norm() / grain->size, 1e6));
    for (int i = 0; i < parts; ++i) {
      const Point<Dim> start = whole.corners.col(0) + i * way / parts;
      const int first = count(roots_);
      find_roots(whole.template on<1>({start, start + way / parts}), trace, false);
      for (int k = first; k < count(roots_); ++k) roots_[k].t = (i + roots_[k].t) / parts;
    }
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

  void draw_lines(const Part& part, const Direction& direction, End end) {
    const bool is_steep = direction.steadiness > 0;
    SweepOptions below = base_options(direction);
    if (end != End::steady) {
      double error = 0.01;
      for (const Open& one : this->open_)
        error = std::max(error, one.model.error() / (one.model.spread() + one.model.error()));
      doubt += part.weight * error / 4;
      if (!is_steep) below.depth = 0;
    }
    if (end == End::budget || end == End::grain) {
      this->budget_->is_spent = true;
      below = {std::min(options_.degree, 3), 0, 0, 0, true};
    }
    prepare_base(direction, is_steep && below.depth > 0 && this->open_.size() <= 12);
    base_.run(below, *this->budget_);
    doubt += part.weight * base_.doubt;
    const auto bottom = end_face<M + 1>(Region::Identity(), direction, direction.from);
    const auto top = end_face<M + 1>(Region::Identity(), direction, direction.to);
    for (const auto& foot : base_.rule(below.degree)) {
      const int first = count(roots_);
      Simplex<M + 1, 1> ends;
      // A line must not end where a zero set only touches a face. It then moves aside a little.
      for (const double shift : {0.0, 1e-5}) {
        const Barycentric<M - 1> at = foot.at + shift * (Barycentric<M - 1>::Unit(0) - foot.at);
        ends = {bottom * at, top * at};
        roots_.resize(first);
        bool touches = false;
        for (int i = 0; i < count(this->open_); ++i) {
          const Open& one = this->open_[i];
          const int known = count(roots_);
          find_roots(one.trace.template on<1>(one.trace.corners * ends), one.index,
                     is_steep || below.is_hasty);
          const double t = count(roots_) > known ? roots_.back().t : 0.5;
          if (t == 0 || t == 1)
            touches = touches || base_.signs(foot.state)[2 * i + (t == 1 ? 1 : 0)] != 0;
        }
        if (!touches) break;
      }
      close_line(part, ends, part.weight * M * foot.at[0] * foot.weight, first, is_steep);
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
            direction.steadiness, std::min(options_.depth, 16), options_.is_hasty};
  }

  void prepare_base(const Direction& direction, bool with_crossings) {
    const std::vector<Open>& open = this->open_;
    crossings_.clear();
    base_.traces.clear();
    base_.parents.clear();
    for (const Open& one : open) {
      for (const int kept : {direction.from, direction.to}) {
        base_.traces.push_back(
            one.trace.template on<M - 1>(end_face<Dim>(one.trace.corners, direction, kept)));
      }
    }
    for (int i = 1; i < count(open) && with_crossings; ++i) {
      for (int j = 0; j < i; ++j) {
        if (!can_meet(open[j], open[i])) continue;
        base_.parents.resize(base_.traces.size(), {-1, -1});
        base_.parents.push_back({2 * j, 2 * i});
        add_crossing(open[j].trace, open[i].trace, direction);
      }
    }
  }

  /// Whether it matters where the roots of two traces meet. It does not if they lie on different
  /// faces, and two crossings must have a surface in common.
  [[nodiscard]] bool can_meet(const Open& f, const Open& g) const {
    if (f.trace.corners != g.trace.corners) return false;
    if (this->parents.empty()) return true;
    const auto [a, b] = this->parents[f.index];
    const auto [c, d] = this->parents[g.index];
    return a == c || a == d || b == c || b == d;
  }

  /// Two roots meet where `g` vanishes at the root of `f`. To keep that function smooth on all of
  /// the base, the search reaches a little beyond the simplex, and further on both are continued
  /// by their tangents.
  void add_crossing(const Trace<Dim, M>& f, const Trace<Dim, M>& g, const Direction& direction) {
    const Point<Dim> edge = f.corners.col(direction.to) - f.corners.col(direction.from);
    const auto base = end_face<Dim>(f.corners, direction, direction.from);
    const Point<Dim> slope = barycentric_slope<Dim, M - 1>(base, 0);
    const auto& function = crossings_.emplace_back([=](const Point<Dim>& foot) {
      const Reaching reaching;
      const auto first = [&](double t) { return (*f.function)(foot + t * edge); };
      const auto second = [&](double t) {
        return g.ruler.scale == 0 ? (*g.function)(foot + t * edge) : g(foot + t * edge);
      };
      const double from = -0.2;
      const double to = 0.2 + slope.dot(foot - base.col(1));
      const double low = first(from);
      const double high = first(to);
      if (low != 0 && high != 0 && (low < 0) != (high < 0))
        return second(bracketed_root(first, from, to, low, high));
      const bool is_before = std::abs(low) < std::abs(high);
      const double t = is_before ? from : to;
      const double inner = is_before ? from + 0.125 : to - 0.125;
      const auto level = [&](double s) {
        return f.ruler.scale == 0 ? first(s) : f(foot + s * edge);
      };
      const double value = f.ruler.scale == 0 ? (is_before ? low : high) : level(t);
      const double rise = level(inner) - value;
      const double there = second(t);
      return rise == 0 ? there : there - value / rise * (second(inner) - there);
    });
    base_.traces.push_back({&function, base, g.noise, g.surface});
  }

  void find_roots(const Trace<Dim, 1>& f, int trace, bool is_monotone) {
    const auto report = [&](double t) { roots_.push_back({t, trace}); };
    if (is_monotone)
      return monotone_root(f, f.plain(f.corners.col(0)), f.plain(f.corners.col(1)), report);
    constexpr int most = 200;
    int halvings = most;
    all_roots(f, report, halvings);
    this->budget_->work -= most - halvings;
  }

  /// `ends` are barycentric coordinates in the part.
  void close_line(const Part& part, const Simplex<M + 1, 1>& ends, double weight, int first_root,
                  bool is_steep) {
    --this->budget_->work;
    sort_few(roots_.data() + first_root, count(roots_) - first_root,
             [](const Root& root) { return root.t; });
    lines.push_back({part.region * ends.col(0), part.region * ends.col(1), weight, first_root,
                     count(roots_), part.depth, part.state, is_steep});
  }

  SweepOptions options_{};
  std::vector<Root> roots_;
  std::vector<Node> rule_;
  std::deque<ScalarFunction<Dim>> crossings_;
  struct Nothing {};
  std::conditional_t<(M > 1), Sweep<Dim, M - 1>, Nothing> base_;
};

}  // namespace stillmesh::detail
