#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/quadrature/cut_rule.hpp"
#include "stillmesh/quadrature/sweep.hpp"

namespace stillmesh::detail {

/// Turns the lines of a sweep in a cell into points of a rule: Gauss points between the roots, and
/// a surface point where the side changes. That gets the number of its formula's leaf as its label.
template <int Dim>
class LineFollower {
 public:
  struct Setting {
    const Sweep<Dim, Dim>* sweep;
    const Formula<Dim>* formula;
    LocalShape<Dim> shape;
    Signs given;
    Simplex<Dim> corners;
    double size, diameter;
    int degree;
    bool is_coarse;  ///< Whether small parts make do with a lower degree.
  };

  void run(const Setting& setting, CutRule<Dim>& rule) {
    at_ = &setting;
    rule_ = &rule;
    // Roots that are nearer than rounding allows signs between them to be told are one.
    apart_ = 64 * level_noise(1, setting.corners.maxAbs());
    for (const auto& whole : setting.sweep->wholes) {
      const Simplex<Dim> part = setting.corners * whole.region;
      start_with(whole.state);
      auto& points = setting.formula->sign(known_) < 0 ? rule.inside : rule.outside;
      append_gauss<Dim, Dim>(points, part, setting.size * whole.weight, degree_at(whole.depth));
    }
    const std::vector<GaussPoint<1>>* along = nullptr;
    for (int state = -1; const auto& line : setting.sweep->lines) {
      if (std::exchange(state, line.state) != line.state) {
        start_with(state);
        along = &gauss_rule<1>(degree_at(line.depth));
      }
      follow(line, *along);
    }
  }

 private:
  [[nodiscard]] int degree_at(int depth) const {
    return at_->is_coarse && depth >= 2 * Dim ? std::min(at_->degree, 3) : at_->degree;
  }

  void start_with(int state) {
    const Signs found = at_->sweep->signs(state);
    for (auto* signs : {&known_, &before_, &now_}) signs->resize(found.size());
    for (int i = 0; i < count(found); ++i)
      known_[i] = at_->given[i] != 0 ? at_->given[i] : found[i];
  }

  /// Leaves the signs at `x` in `now_`.
  bool is_inside(const Point<Dim>& x) {
    for (int i = 0; i < count(known_); ++i) {
      const double value = known_[i] != 0 ? known_[i] : at_->formula->atoms[i].surface->value(x);
      now_[i] = (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0);
    }
    return at_->formula->sign(now_) < 0;
  }

  void follow(const typename Sweep<Dim, Dim>::Line& line, const std::vector<GaussPoint<1>>& along) {
    const Point<Dim> start = at_->corners * line.start;
    const Point<Dim> step = at_->corners * (line.end - line.start);
    const double weight = at_->size * line.weight;
    const auto roots = at_->sweep->roots(line);
    const double same = roots.size() > 1 ? std::max(1e-12, apart_ / step.norm()) : 1e-12;
    const bool is_simple = at_->formula->has_one_leaf();
    // A root at an end is an interface if the line is inside there, and the space beyond is not.
    const auto add_end = [&](int atom, double t, double way) {
      if (!at_->shape.has_one_surface() && at_->shape(start + (t + 1e-6 * way) * step) < 0) return;
      for (int leaf = 0; leaf < count(at_->formula->nodes); ++leaf) {
        const auto& node = at_->formula->nodes[leaf];
        if (node.join == Join::leaf && node.atom == atom)
          return add_surface_point(leaf, start + t * step, way * step, weight, line.is_steep);
      }
    };

    int pending = -1;  // the atom of a root at `from`
    bool was_inside = false;
    double from = 0;
    for (int i = 0; i <= count(roots); ++i) {
      const bool is_root = i < count(roots);
      const double to = is_root ? roots[i].t : 1;
      if (to > from && !(is_root && pending >= 0 && to - from < same)) {
        std::swap(before_, now_);
        const bool must_change = from > 0.01 && is_simple && line.is_steep;
        const bool inside = must_change ? !was_inside : is_inside(start + (from + to) / 2 * step);
        if (pending >= 0 && from == 0 && inside) add_end(pending, 0, -1);
        if (from > 0 && inside != was_inside) {
          add_surface_point(is_simple ? 1 : at_->formula->parting_leaf(before_, now_),
                            start + from * step, inside ? -step : step, weight, line.is_steep);
        }
        auto& points = inside ? rule_->inside : rule_->outside;
        for (const auto& gauss : along) {
          RulePoint<Dim>& point = points.emplace_back();
          point.x = start + (from + (to - from) * gauss.at[1]) * step;
          point.weight = weight * (to - from) * gauss.weight;
        }
        was_inside = inside;
        from = to;
        pending = -1;
      }
      if (is_root && pending < 0) pending = roots[i].trace;
    }
    if (pending >= 0 && was_inside) add_end(pending, 1, 1);
  }

  /// `outward` is the line's whole length, directed out of the domain.
  void add_surface_point(int leaf, const Point<Dim>& x, const Point<Dim>& outward, double weight,
                         bool is_steep) {
    const auto& nodes = at_->formula->nodes;
    // Beside a region where a level set is 0, no leaf changes its sign.
    while (nodes[leaf].join != Join::leaf) ++leaf;
    const Surface<Dim>& surface = *nodes[leaf].surface;
    Point<Dim> normal = surface.normal(x, at_->diameter);
    if (normal.isZero()) normal = normal_at_jump(surface, x, outward);
    const double rise = normal.dot(outward);
    if (rise < 0) normal = -normal;
    // Only a level set with a kink or no slope on its zero set can make a steep line graze it.
    if (!(std::abs(rise) > 1e-9 * outward.norm())) normal = direction_of<Dim>(outward);
    const double least = at_->is_coarse && !is_steep ? 0.1 * outward.norm() : 0;
    const double area = weight / std::max(normal.dot(outward), least);
    if (area > 0 && is_finite(area)) rule_->interface.push_back({x, normal, area, leaf});
  }

  /// From the roots on the lines beside this one.
  [[nodiscard, gnu::cold]] Point<Dim> normal_at_jump(const Surface<Dim>& surface,
                                                     const Point<Dim>& x,
                                                     const Point<Dim>& outward) const {
    const Point<Dim> way = 1e-3 * at_->diameter * direction_of<Dim>(outward);
    const Ruler<Dim> ruler{surface.value(x + way) < 0 ? -way : way, 1};
    const ScalarFunction<Dim> smooth = [&](const Point<Dim>& y) {
      return ruler.read(surface.value, y, surface.value(y));
    };
    return direction_of<Dim>(rise_at<Dim>(smooth, x, 1e-5 * at_->diameter));
  }

  const Setting* at_ = nullptr;
  CutRule<Dim>* rule_ = nullptr;
  double apart_ = 0;
  std::vector<Sign> known_, before_, now_;
};

}  // namespace stillmesh::detail
