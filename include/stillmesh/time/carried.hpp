#pragma once

#include <concepts>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/forms/bulk_forms.hpp"
#include "stillmesh/space/sample.hpp"
#include "stillmesh/time/bdf.hpp"

namespace stillmesh {

/// The backward differences of one step, taken along paths that move with the domain while the
/// mesh stands still (fixed-mesh ALE). The path that ends in x passed through Xⱼ(x) when the
/// earlier solution uⱼ was taken. With the weights α of the formula,
///
///     ∂ₜu = α u + Σ αⱼ uⱼ(Xⱼ) − w·∇u,      w = α x + Σ αⱼ Xⱼ.
///
/// That has the formula's order for any paths that are smooth in time. If they stay within the
/// domain, the cut needs no strip and a step may cross several cells. Where they leave the earlier
/// solutions' cells, those are continued as by `extend`. The history may lie on another mesh.
template <int Dim, int Order, int Components = 1>
class Carried {
 public:
  /// The kind of field that u is.
  using Unknown = Field<Dim, Order, Components>;
  /// The kind of field that w is.
  using Drift = Field<Dim, Order, Dim>;

  /// From the fields Xⱼ(x) − x on the new domain's cells, one for each of `Bdf::values`, such as
  /// those of `BodyPaths`. Without any, the paths stand still, which is `History::extended`.
  template <int ShiftOrder>
  Carried(const Bdf<Unknown>& history, const Step& step, const Cut<Dim>& cut,
          const std::vector<Field<Dim, ShiftOrder, Dim>>& shifts)
      : history_(history),
        step_(step),
        cut_(cut),
        formula_(history.weights(step)),
        moved_(moved_cells(shifts)) {
    static_assert(ShiftOrder <= Order, "the paths' velocity must fit into the field's space");
    if (moves_ = !moved_.empty(); moves_) read_along(shifts);
  }

  /// From a map: `path(x, time)` is where the path that ends in x was at an earlier time. It is
  /// interpolated at the order of the field.
  template <std::invocable<Point<Dim>, double> Path>
  Carried(const Bdf<Unknown>& history, const Step& step, const Cut<Dim>& cut, const Path& path)
      : Carried(history, step, cut, shifts_of(path, step.time, history.ages(step), cut)) {}

  /// The factor α of the new value.
  [[nodiscard]] double weight() const { return formula_.weight; }

  /// (Σ αⱼ uⱼ(Xⱼ), v) over the domain, for the functions v of `space`.
  [[nodiscard]] LinearForm<Dim> past(const typename Unknown::SpaceType& space) const {
    if (!moves_) return load(space, cut_.inside(), history_.derivative(step_, cut_).past);
    const CellSet<Dim> still = cut_.domain_cells() - moved_;
    return load(space, cut_.inside().within(still),
                Unknown(typename Unknown::SpaceType(still), still_sum(formula_.past))) +
           detail::given_load<Dim>(space, moments_);
  }

  /// Whether any path moves. If none does, the term w·∇u can be left out.
  [[nodiscard]] bool moves() const { return moves_; }
  /// The velocity w of the paths.
  [[nodiscard]] Drift drift() const {
    const typename Drift::SpaceType space(cut_.domain_cells());
    return moves_ ? Drift(space, drift_) : Drift(space);
  }

  /// A guess of the new value, from the polynomial through the earlier ones along each path.
  [[nodiscard]] Unknown guess() const {
    if (!moves_) return history_.extrapolate(step_, cut_);
    return {typename Unknown::SpaceType(cut_.domain_cells()), guess_};
  }

 private:
  using Basis = LagrangeBasis<Dim, Order>;

  /// Where a path ends: in a quadrature point, or in a node.
  struct End {
    CellPoint<Dim> point;
    Point<Dim> x;
    double weight;
  };

  template <class Path>
  static std::vector<Drift> shifts_of(const Path& path, double time,
                                      const std::vector<double>& ages, const Cut<Dim>& cut) {
    const typename Drift::SpaceType space(cut.domain_cells());
    std::vector<Drift> shifts;
    shifts.reserve(ages.size());
    for (const double age : ages) {
      shifts.push_back(interpolate(
          space, [&](const Point<Dim>& x) { return Point<Dim>(path(x, time - age)) - x; }));
    }
    return shifts;
  }

  [[nodiscard]] bool has_the_mesh(const Unknown& u) const {
    return u.space().mesh().same_cells(cut_.mesh());
  }

  /// The cells in which the earlier solutions cannot be added node by node.
  template <class Shift>
  [[nodiscard]] CellSet<Dim> moved_cells(const std::vector<Shift>& shifts) const {
    const auto& values = history_.values();
    CellSet<Dim> cells = cut_.domain_cells();
    if (!shifts.empty() && shifts.size() != values.size()) {
      detail::fail("a carried history got ", shifts.size(), " shifts: give one for each of its ",
                   values.size(), " values");
    }
    CellSet<Dim> moved(cut_.mesh());
    for (const Shift& shift : shifts) {
      const auto space = shift.space();
      if (!space.mesh().same_cells(cut_.mesh()) || !(cells.bits() - space.cells().bits()).empty())
        detail::fail("a history's shifts lack cells of the domain: make them on the step's cut");
      for (const int cell : cells.bits() - moved.bits()) {
        for (const int node : space.nodes().of_cell(cell)) {
          for (int c = 0; c < Dim; ++c) {
            if (shift.value(node, c) != 0) moved.insert(cell);
          }
        }
      }
    }
    if (!std::all_of(values.begin(), values.end(), [&](auto& u) { return has_the_mesh(u); }))
      return cells;
    if (moved.empty()) return moved;

    detail::Bits others(cut_.mesh().cell_count());
    if (const auto* map = cut_.mesh().deformation()) others |= map->cells;
    for (const Unknown& u : values) {
      others |= cells.bits() - u.space().cells().bits();
      if (const auto* map = u.space().mesh().deformation()) others |= map->cells;
    }
    return {cut_.mesh(), moved.bits() | (others & cells.bits())};
  }

  /// Σ factorⱼ uⱼ, node by node.
  [[nodiscard]] std::vector<double> still_sum(const std::vector<double>& factors) const {
    std::vector<double> sum(static_cast<std::size_t>(cut_.mesh().nodes(Order).size()) * Components);
    for (int j = 0; j < detail::count(factors); ++j) {
      const Unknown& u = history_.values()[j];
      if (has_the_mesh(u))
        detail::subtract_row(sum.data(), u.values().data(), -factors[j], detail::count(sum));
    }
    return sum;
  }

  /// The history is read at the quadrature points' paths. Interpolating it at the nodes first would
  /// add an error in each step, and cost more than a digit.
  template <class Shift>
  void read_along(const std::vector<Shift>& shifts) {
    const Nodes<Dim>& nodes = cut_.mesh().nodes(Order);
    const std::vector<double> ahead = detail::extrapolation_weights(history_.ages(step_));
    const std::vector<End> points = quadrature_ends();
    const auto [ends, numbers] = node_ends();
    std::vector<Vector<Components>> past(points.size());
    std::vector<Vector<Components>> guess(ends.size());
    drift_.resize(static_cast<std::size_t>(nodes.size()) * Dim);

    std::vector<detail::Target<Dim>> targets;
    for (int j = 0; j < detail::count(ahead); ++j) {
      const Unknown& earlier = history_.values()[j];
      const double alpha = j < detail::count(formula_.past) ? formula_.past[j] : 0;
      const auto aim = [&, known = has_the_mesh(earlier)](const End& end) {
        const Point<Dim> shift = shifts.empty() ? Point<Dim>() : shifts[j].read(end.point);
        targets.push_back({end.x + shift, known ? end.point.cell : -1});
        return shift;
      };
      targets.clear();
      for (int i = 0; i < detail::count(ends); ++i) add(drift_, numbers[i], alpha * aim(ends[i]));
      for (int i = 0; i < detail::count(points) && alpha != 0; ++i) aim(points[i]);
      const auto values = detail::Sampler(earlier, targets).values;
      for (std::size_t i = 0; i < ends.size(); ++i) guess[i] += ahead[j] * values[i];
      for (std::size_t i = ends.size(); i < values.size(); ++i)
        past[i - ends.size()] += alpha * values[i];
    }

    guess_ = still_sum(ahead);
    for (std::size_t i = 0; i < ends.size(); ++i)
      std::copy(guess[i].begin(), guess[i].end(), &guess_[std::size_t(numbers[i]) * Components]);
    moments_.resize(guess_.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      const auto basis = Basis::values(points[i].point.at);
      const auto own = nodes.of_cell(points[i].point.cell);
      for (int k = 0; k < Basis::size; ++k)
        add(moments_, own[k], points[i].weight * basis[k] * past[i]);
    }
  }

  template <int N>
  static void add(std::vector<double>& nodal, int node, const Vector<N>& value) {
    for (int c = 0; c < N; ++c) nodal[static_cast<std::size_t>(node) * N + c] += value[c];
  }

  [[nodiscard]] std::vector<End> quadrature_ends() const {
    std::vector<End> ends;
    visit_points(cut_.inside().within(moved_), 2 * Order, [&](QuadraturePoints<Dim> points) {
      for (const auto& p : points) ends.push_back({{p.cell, p.at}, p.x, p.weight});
    });
    return ends;
  }

  [[nodiscard]] std::pair<std::vector<End>, std::vector<int>> node_ends() const {
    const Mesh<Dim>& mesh = cut_.mesh();
    const Nodes<Dim>& nodes = mesh.nodes(Order);
    detail::Bits seen(nodes.size());
    std::vector<End> ends;
    std::vector<int> numbers;
    for (const int cell : moved_) {
      for (int k = 0; k < Basis::size; ++k) {
        const int node = nodes.of_cell(cell)[k];
        if (!seen.insert(node)) continue;
        ends.push_back({{cell, Basis::node(k)}, detail::node_position(mesh, Order, node), 0});
        numbers.push_back(node);
      }
    }
    return {std::move(ends), std::move(numbers)};
  }

  Bdf<Unknown> history_;
  Step step_;
  Cut<Dim> cut_;
  BdfWeights formula_;
  CellSet<Dim> moved_;
  bool moves_ = false;
  std::vector<double> moments_, guess_, drift_;  ///< At the nodes, if anything moves.
};

}  // namespace stillmesh
