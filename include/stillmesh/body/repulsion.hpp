#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"

namespace stillmesh {

/// How far `repulsion` reaches, and how hard it pushes.
struct RepulsionOptions {
  /// The gap at which the force sets in. By default a tenth of the smallest body's least radius,
  /// or down to a hundredth if the bodies start closer than that.
  std::optional<double> range{};
  /// About the force at the touch. By default 1000 times what presses the bodies at the start.
  std::optional<double> force{};
};

namespace detail {

template <int Dim>
class Repulsion {
 public:
  Repulsion(const Mesh<Dim>& mesh, const std::vector<RigidBody<Dim>>& bodies,
            const Point<Dim>& gravity, const RepulsionOptions& options)
      : walls_(walls_of(mesh)), wall_tree_(boxes_of(walls_)) {
    double size = infinity;
    for (const RigidBody<Dim>& body : bodies) {
      const Bounds<Dim> box = bounds_of_body(body.shape);
      skins_.push_back({body.shape, box, box.extent().minCoeff() / 2, surface_samples(body.shape)});
      Skin& skin = skins_.back();
      for (const auto& sample : skin.samples) skin.radius = std::max(skin.radius, sample.x.norm());
      skin.is_ball = std::all_of(skin.samples.begin(), skin.samples.end(), [&](const auto& sample) {
        return sample.x.norm() > (1 - 1e-9) * skin.radius;
      });
      size = std::min(size, skin.size);
    }
    range_ = options.range.value_or(size / 10);
    require_positive("the contact's range", range_);
    require_positive("the contact's force", options.force.value_or(1));
    const auto starts = Motion<Dim>(bodies, {}).states();
    if (!options.range) range_ = std::max(size / 100, least_gap(starts));
    force_ = 0;
    for (int b = 0; b < count(bodies); ++b) {
      const RigidBody<Dim>& body = bodies[b];
      const Wrench<Dim> applied = body.applied ? body.applied(starts[b], 0) : Wrench<Dim>{};
      const double speed = starts[b].velocity.norm() + size * starts[b].omega.norm();
      // The last term stops a body that is thrown, with room to spare.
      const double press = body.mass * gravity.norm() + applied.force.norm() +
                           applied.torque.norm() / size + 0.03 * body.mass * speed * speed / range_;
      force_ = std::max(force_, options.force.value_or(1000 * press));
    }
  }

  std::vector<Contact<Dim>> operator()(const std::vector<BodyState<Dim>>& states) const {
    if (states.size() != skins_.size())
      fail("a contact model got other bodies than it was made for");
    std::vector<Pose<Dim>> poses;
    std::vector<Bounds<Dim>> boxes;
    for (int b = 0; b < count(states); ++b) {
      poses.push_back(states[b].pose());
      boxes.push_back(poses[b].apply(skins_[b].box));
    }
    const BoundsTree<Dim> tree(boxes);
    std::vector<Contact<Dim>> contacts;
    for (int b = 0; b < count(states); ++b) {
      const Bounds<Dim> reach = boxes[b].widened(range_);
      push_from_walls(b, poses[b], reach, contacts);
      tree.query(reach, [&](int other) {
        if (other != b) push_from_body(b, other, poses, contacts);
      });
    }
    return contacts;
  }

 private:
  struct Skin {
    Shape<Dim> shape;
    Bounds<Dim> box;
    double size;
    std::vector<RulePoint<Dim>> samples;
    double radius = 0;     ///< Of the ball around the samples.
    bool is_ball = false;  ///< Around the centre of mass.
  };

  /// An outer facet, as the cell behind it.
  struct Wall {
    CellGeometry<Dim> cell;
    Bounds<Dim> box;
    int opposite;
  };

  /// Each rank solves for all bodies, and so needs all walls.
  static std::vector<Wall> walls_of(const Mesh<Dim>& mesh) {
    std::vector<Wall> walls;
    for (const int facet : mesh.outer_facets()) {
      const int cell = mesh.facet(facet).cells[0];
      walls.push_back({mesh.geometry(cell), bounds_of<Dim, Dim>(mesh.corners(cell)),
                       mesh.facet(facet).opposite[0]});
    }
    return mesh.ranks().gather(walls);
  }

  static std::vector<Bounds<Dim>> boxes_of(const std::vector<Wall>& walls) {
    std::vector<Bounds<Dim>> boxes;
    for (const Wall& wall : walls) boxes.push_back(wall.box);
    return boxes;
  }

  [[nodiscard]] double least_gap(const std::vector<BodyState<Dim>>& states) const {
    double gap = range_;
    for (const Contact<Dim>& contact : (*this)(states))
      gap = std::min(gap, range_ - 2 * contact.force / contact.stiffness);
    return gap;
  }

  /// `area` is the sample's; the zone of contact on a ball is about √(range · radius) wide.
  void add(Contact<Dim> contact, double gap, double area,
           std::vector<Contact<Dim>>& contacts) const {
    if (!(gap < range_)) return;
    const double strength =
        force_ * area / std::pow(range_ * skins_[contact.body].size, (Dim - 1) / 2.0);
    const double depth = 1 - gap / range_;
    contact.force = strength * depth * depth;
    contact.stiffness = 2 * strength * depth / range_;
    contacts.push_back(contact);
  }

  /// Each pair comes twice, so each body's samples carry half.
  void push_from_body(int b, int other, const std::vector<Pose<Dim>>& poses,
                      std::vector<Contact<Dim>>& contacts) const {
    const Skin& target = skins_[other];
    const Bounds<Dim> reach = target.box.widened(range_);
    const Pose<Dim> relative{poses[other].undo(poses[b].shift),
                             poses[other].rotation.transpose() * poses[b].rotation};
    const double far = 1.05 * target.radius + range_;  // a corner may lie between the samples
    // A true distance bounds the gap of the whole body, and that of each sample.
    const bool is_distance =
        target.shape.solids().size() == 1 && target.shape.solids()[0].is_distance;
    if (is_distance && target.shape(relative.shift) >= skins_[b].radius + range_) return;
    for (const RulePoint<Dim>& sample : skins_[b].samples) {
      const Point<Dim> y = relative.apply(sample.x);
      if (y.squaredNorm() > far * far || !reach.meets({y, y})) continue;
      const double level = target.shape(y);
      if (is_distance && level >= range_) continue;
      const Point<Dim> x = poses[b].apply(sample.x);
      const Point<Dim> slope = numerical_gradient<Dim>(target.shape, y, target.size);
      if (slope.isZero()) continue;
      add({b, other, x, poses[other].rotation * slope.normalized(), 0, 0}, level / slope.norm(),
          sample.weight / 2, contacts);
    }
  }

  /// A ball's samples do not turn, or else it would rock on them like a polygon.
  void push_from_walls(int b, const Pose<Dim>& pose, const Bounds<Dim>& reach,
                       std::vector<Contact<Dim>>& contacts) const {
    std::vector<const Wall*> walls;
    wall_tree_.query(reach, [&](int i) { walls.push_back(&walls_[i]); });
    if (walls.empty()) return;
    const bool is_ball = skins_[b].is_ball;
    for (const RulePoint<Dim>& sample : skins_[b].samples) {
      const Point<Dim> x = is_ball ? pose.shift + sample.x : pose.apply(sample.x);
      const int first = count(contacts);
      for (const Wall* wall : walls) {
        const CellGeometry<Dim>& cell = wall->cell;
        const Point<Dim> slope = cell.slopes.col(wall->opposite);
        const double gap = cell.barycentric(x)[wall->opposite] / slope.norm();
        if (gap >= range_ || gap < -skins_[b].size) continue;
        const Point<Dim> inward = slope.normalized();
        const auto same_plane = [&](const Contact<Dim>& known) {
          return known.normal.dot(inward) > 1 - 1e-9;
        };
        if (cell.barycentric(x - gap * inward).minCoeff() < -1e-9) continue;
        if (std::any_of(contacts.begin() + first, contacts.end(), same_plane)) continue;
        add({b, -1, is_ball ? pose.shift : x, inward, 0, 0}, gap, sample.weight, contacts);
      }
    }
  }

  std::vector<Wall> walls_;
  BoundsTree<Dim> wall_tree_;
  std::vector<Skin> skins_;
  double range_ = 0;
  double force_ = 1;
};

}  // namespace detail

/// The short-range repulsion of Glowinski, Pan, Hesla, Joseph and Périaux (2001), between bodies
/// and with the mesh's walls: force · (1 − gap / range)². For bodies of any shape it is spread over
/// points of their surfaces, each with its own gap to the other body's level set.
template <int Dim>
ContactModel<Dim> repulsion(const Mesh<Dim>& mesh, const std::vector<RigidBody<Dim>>& bodies,
                            const std::type_identity_t<Point<Dim>>& gravity,
                            const RepulsionOptions& options = {}) {
  return detail::Repulsion<Dim>(mesh, bodies, gravity, options);
}

}  // namespace stillmesh
