#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/body/path_guides.hpp"

namespace stillmesh {

/// Paths for a `Carried` history around rigid bodies. They follow each body and the vessel, slide
/// along the flat sides of the mesh's bounds, and stand still on other walls and far from all
/// bodies. In between, each surface counts by the inverse square of its distance, so a gap is
/// stretched as a whole. The map is linear in each cell.
template <int Dim>
class BodyPaths {
 public:
  /// For each earlier solution, the field Xⱼ(x) − x.
  using Shifts = std::vector<Field<Dim, 1, Dim>>;

  /// For the bodies of a motion on a mesh, and within a vessel if there is one.
  BodyPaths(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
            std::optional<Vessel<Dim>> vessel = {})
      : mesh_(mesh), walls_(detail::wall_nearness(mesh)), vessel_(std::move(vessel)) {
    for (int b = 0; b < motion.size(); ++b) bodies_.emplace_back(motion.body(b).shape);
  }

  /// The shifts of a step that ends with the bodies in the states `at` and with the domain of
  /// `cut`, back to each value of a history that has taken the motion's steps.
  template <class Unknown>
  [[nodiscard]] Shifts operator()(const Motion<Dim>& motion, const std::vector<BodyState<Dim>>& at,
                                  const Cut<Dim>& cut, const Bdf<Unknown>& history,
                                  const Step& step) const {
    detail::require_one_each(at, detail::count(bodies_));
    if (!cut.mesh().same_cells(mesh_))
      detail::fail("the paths were made for another mesh than the cut's: make them anew");
    const std::vector<double> ages = history.ages(step);
    std::optional<detail::VesselGuide<Dim>> vessel;
    if (vessel_) vessel.emplace(*vessel_, step.time, ages, mesh_.bounds());

    const auto ways = ways_back(motion, at, step, detail::count(ages));
    const auto moves = [](const Way& way) { return way.length > 0; };
    if (std::none_of(ways.begin(), ways.end(), moves) && !(vessel && vessel->moves())) return {};
    Sums sums(detail::count(walls_),
              vessel ? vessel->shifts : std::vector<Point<Dim>>(ages.size()));
    add_bodies(ways, sums);
    const Lagrange<Dim, 1, Dim> space(cut.domain_cells());
    if (vessel) add_vessel(*vessel, space, sums);
    return fields_of(sums, space);
  }

 private:
  /// A body's pose now, and its displacement back to each earlier one.
  struct Way {
    Pose<Dim> now;
    std::vector<Pose<Dim>> back;
    double length = 0;  ///< The most that its surface has moved.
  };

  /// At each vertex, the sum of the surfaces' weights, and of their weighted shifts.
  struct Sums {
    Sums(int nodes, std::vector<Point<Dim>> far)
        : ambient(std::move(far)), weights(nodes), shifts(nodes * ambient.size()) {}
    Point<Dim>& shift(int node, int j) { return shifts[node * ambient.size() + j]; }

    std::vector<Point<Dim>> ambient;  ///< The shifts far from all surfaces.
    std::vector<double> weights;
    std::vector<Point<Dim>> shifts;
  };

  [[nodiscard]] std::vector<Way> ways_back(const Motion<Dim>& motion,
                                           const std::vector<BodyState<Dim>>& at, const Step& step,
                                           int levels) const {
    std::vector<Way> ways;
    ways.reserve(at.size());
    for (const BodyState<Dim>& state : at) ways.push_back({state.pose(), {}});
    for (int j = 0; j < levels; ++j) {
      const std::vector<Pose<Dim>> then = motion.earlier_poses(step, j);
      for (int b = 0; b < detail::count(at); ++b) {
        const Pose<Dim> back = bodies_[b].way_back(ways[b].now, then[b]);
        const double turn = back.rotation.maxAbs() * bodies_[b].box.extent().maxCoeff() / 2;
        ways[b].back.push_back(back);
        ways[b].length = std::max(ways[b].length, back.shift.norm() + turn);
      }
    }
    for (Way& way : ways) way.now.shift = detail::wrapped(mesh_, way.now.shift);
    return ways;
  }

  /// 1 − (distance / reach)², down to 0.
  static double closeness(double distance, double reach) {
    return std::max(0.0, 1 - distance * distance / (reach * reach));
  }

  /// The map folds unless the reach is 1.72 times the way.
  [[nodiscard]] double reach_of(int b, const Way& way) const {
    double reach = 6 * bodies_[b].radius;
    for (const double period : mesh_.period()) {  // only the next copies are asked
      if (period > 0) reach = std::min(reach, period - bodies_[b].box.extent().maxCoeff() / 2);
    }
    return std::max(reach, 2 * way.length);
  }

  /// Each node gathers from the bodies that reach it, in an order that no thread changes.
  void add_bodies(const std::vector<Way>& ways, Sums& sums) const {
    const std::vector<Point<Dim>> copies = detail::periodic_shifts(mesh_);
    std::vector<Bounds<Dim>> boxes;
    for (int b = 0; b < detail::count(ways); ++b)
      boxes.push_back(ways[b].now.apply(bodies_[b].box).widened(reach_of(b, ways[b])));
    const detail::BoundsTree<Dim> tree(std::move(boxes));
    const Nodes<Dim>& nodes = mesh_.nodes(1);
    detail::parallel_for(nodes.size(), [&](int node, int /*thread*/) {
      for (const Point<Dim>& copy : copies) {
        const Point<Dim> x = nodes.position(node) - copy;
        tree.query({x, x}, [&](int b) { add_body(b, ways[b], node, x, sums); });
      }
    });
  }

  /// A body's share falls as closeness³.
  void add_body(int b, const Way& way, int node, const Point<Dim>& x, Sums& sums) const {
    const double distance = bodies_[b].distance(way.now.undo(x));
    const double close = closeness(distance, reach_of(b, way));
    if (close == 0) return;
    const double weight = close * close * detail::nearness(distance, bodies_[b].radius);
    const double share = close * close * close;
    sums.weights[node] += weight;
    for (int j = 0; j < detail::count(way.back); ++j) {
      sums.shift(node, j) +=
          weight * (share * way.back[j].apply(x - way.now.shift) + (1 - share) * sums.ambient[j]);
    }
  }

  void add_vessel(const detail::VesselGuide<Dim>& vessel, const Space<Dim>& space,
                  Sums& sums) const {
    for (int node = 0; node < space.nodes().size(); ++node) {
      if ((sums.weights[node] == 0 && !vessel.moves()) || !space.has_node(node)) continue;
      const Point<Dim>& x = space.nodes().position(node);
      const auto [distance, slope] = vessel.survey(x);
      const double weight = detail::nearness(distance, vessel.reach);
      const double share = std::pow(closeness(distance, vessel.reach), 3);
      sums.weights[node] += weight;
      for (int j = 0; j < detail::count(vessel.shifts) && vessel.moves(); ++j) {
        const Point<Dim> more = share > 0 ? share * vessel.correction(x, slope, j) : Point<Dim>();
        sums.shift(node, j) += weight * (vessel.shifts[j] + more);
      }
    }
  }

  [[nodiscard]] Shifts fields_of(Sums& sums, const Lagrange<Dim, 1, Dim>& space) const {
    Shifts fields;
    for (int j = 0; j < detail::count(sums.ambient); ++j) {
      std::vector<double> values(walls_.size() * Dim);
      for (int node = 0; node < detail::count(walls_); ++node) {
        for (int i = 0; i < Dim && sums.weights[node] > 0; ++i) {
          values[static_cast<std::size_t>(node) * Dim + i] =
              sums.shift(node, j)[i] / (sums.weights[node] + walls_[node][i]);
        }
      }
      fields.emplace_back(space, std::move(values));
    }
    return fields;
  }

  Mesh<Dim> mesh_;
  std::vector<Point<Dim>> walls_;  ///< See `wall_nearness`.
  std::vector<detail::BodyGuide<Dim>> bodies_;
  std::optional<Vessel<Dim>> vessel_;
};

}  // namespace stillmesh
