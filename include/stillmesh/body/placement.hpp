#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/body/vessel.hpp"
#include "stillmesh/cut/separated.hpp"

namespace stillmesh {
namespace detail {

template <int Dim>
bool crosses_facets(const Mesh<Dim>& mesh, const Bits& facets, const Shape<Dim>& shape) {
  const auto solids = shape.solid_pointers();
  CurvedCutter<Dim, Dim - 1> cutter(0);
  bool crosses = false;
  mesh.visit_cells_near(bounds_of_body(shape), [&](int cell) {
    for (const int facet : mesh.facets_of(cell)) {
      if (crosses || !facets.contains(facet)) continue;
      crosses = cutter.cut(mesh.facet_corners(facet), {solids, 1}) != Side::outside;
    }
  });
  return anywhere(mesh, crosses);
}

/// The copies of a body in a periodic mesh that come within `margin` of its box; in any other mesh,
/// the body.
template <int Dim>
std::vector<Shape<Dim>> copies_of(const Mesh<Dim>& mesh, const Shape<Dim>& shape, Pose<Dim> pose,
                                  double margin) {
  if (mesh.period().isZero()) return {shape.moved(pose)};
  const Point<Dim> home = wrapped(mesh, pose.shift);
  std::vector<Shape<Dim>> copies;
  for (const Point<Dim>& shift : periodic_shifts(mesh)) {
    pose.shift = home + shift;
    if (shift.isZero() || pose.apply(bounds_of_body(shape)).widened(margin).meets(mesh.bounds()))
      copies.push_back(shape.moved(pose));
  }
  return copies;
}

/// Each point of a body must be nearer to its own centre than to a copy's.
template <int Dim>
void require_within_period(const Mesh<Dim>& mesh, const Shape<Dim>& shape, const Pose<Dim>& pose,
                           int b) {
  for (int axis = 0; axis < Dim; ++axis) {
    const double half = mesh.period()[axis] / 2;
    const Bounds<Dim> box = Pose<Dim>{{}, pose.rotation}.apply(bounds_of_body(shape));
    if (half == 0 || std::max(box.upper[axis], -box.lower[axis]) < half) continue;
    const Samples<Dim> samples = surface_samples(shape);
    for (const RulePoint<Dim>& sample : *samples) {
      if (std::abs((pose.rotation * sample.x)[axis]) >= half)
        fail("body ", b + 1, " reaches half the period ", 2 * half,
             " from its centre: widen the box");
    }
  }
}

template <int Dim>
bool is_near_cells(const Mesh<Dim>& mesh, const Shape<Dim>& shape) {
  bool near_any = false;
  mesh.visit_cells_near(bounds_of_body(shape), [&](int /*cell*/) { near_any = true; });
  return anywhere(mesh, near_any);
}

template <int Dim>
bool overlap(const Shape<Dim>& a, const Shape<Dim>& b) {
  const Bounds<Dim> first = bounds_of_body(a);
  const Bounds<Dim> second = bounds_of_body(b);
  const Bounds<Dim> both{first.lower.cwiseMax(second.lower), first.upper.cwiseMin(second.upper)};
  if (!(both.extent().minCoeff() > 1e-9 * first.extent().norm())) return false;
  const Shape<Dim> common = a & b;
  const auto solids = common.solid_pointers();
  CurvedCutter<Dim, Dim> cutter(0);
  std::array<int, Dim> axes{};
  for (int i = 0; i < Dim; ++i) axes[i] = 1 << i;
  bool found = false;
  split_box<Dim>(0, axes, [&](const auto& vertices) {
    Simplex<Dim> corners;
    for (int c = 0; c <= Dim; ++c) {
      for (int i = 0; i < Dim; ++i)
        corners(i, c) = (vertices[c] & axes[i]) != 0 ? both.upper[i] : both.lower[i];
    }
    found = found || cutter.cut(corners, {solids, 1}) != Side::outside;
  });
  return found;
}

/// Checks the bodies at a share of the way from the motion's states to the given ones.
template <int Dim>
void require_apart_at(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                      const std::vector<BodyState<Dim>>& states, double share, double time,
                      const std::vector<std::string>& open) {
  const char* remedy =
      motion.options().contact      ? "choose a smaller time step, or a stronger contact force"
      : motion.options().collisions ? "choose a smaller time step, or a larger roughness"
                                    : "end the run before that, or choose a contact model";
  if (time == motion.time()) remedy = "move it, or make it smaller";
  Bits walls = mesh.outer_facets();
  for (const std::string& name : open) walls = walls - mesh.named_facets(name);
  std::vector<Shape<Dim>> shapes;
  std::vector<Bounds<Dim>> boxes;
  std::vector<int> owners;
  std::vector<Point<Dim>> centres;
  for (int b = 0; b < motion.size(); ++b) {
    BodyState<Dim> at = states.at(b);
    at.centre += (1 - share) * (motion.state(b).centre - at.centre);
    at.orientation += (1 - share) * (motion.state(b).orientation - at.orientation);
    if (Dim == 3) at.orientation = at.orientation.normalized();
    centres.push_back(at.centre);
    if (motion.is_gone(b)) continue;
    require_within_period(mesh, motion.body(b).shape, at.pose(), b);
    for (Shape<Dim>& copy : copies_of(mesh, motion.body(b).shape, at.pose(), 0)) {
      boxes.push_back(bounds_of_body(copy));
      shapes.push_back(std::move(copy));
      owners.push_back(b);
    }
  }
  const BoundsTree<Dim> tree(boxes);
  for (int i = 0; i < count(shapes); ++i) {
    const int b = owners[i];
    const auto refuse = [&](const std::string& other) {
      fail<ContactError>("body ", b + 1, ", at ", centres[b], ", overlaps ", other,
                         " at t = ", std::lerp(motion.time(), time, share), ": ", remedy);
    };
    const bool is_still = stands_still(motion.body(b));
    const bool may_be_out = !mesh.period().isZero() || (!open.empty() && time != motion.time());
    if ((!is_still && crosses_facets(mesh, walls, shapes[i])) ||
        (!may_be_out && !is_near_cells(mesh, shapes[i])))
      refuse("the wall");
    int first = b;
    tree.query(boxes[i], [&](int j) {
      if (owners[j] < first && !(is_still && stands_still(motion.body(owners[j]))) &&
          overlap(shapes[i], shapes[j]))
        first = owners[j];
    });
    if (first < b) refuse(text("body ", first + 1));
  }
}

}  // namespace detail

/// Throws `ContactError` if a body reaches beyond the mesh or into another body, in the given
/// states at `time`, or on its way there from the motion's present ones. Bodies may pass the
/// boundaries named in `open` and periodic seams. What stands still may reach into walls, and into
/// other such bodies.
template <int Dim>
void require_apart(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                   const std::vector<BodyState<Dim>>& states, double time,
                   const std::vector<std::string>& open = {}) {
  detail::require_one_each(states, motion.size());
  double stages = 1;  // in each, no body moves by more than its least radius
  // Solid contact has seen to the way, which is not straight.
  for (int b = 0; b < motion.size() && !motion.options().collisions; ++b) {
    const double width = detail::bounds_of_body(motion.body(b).shape).extent().minCoeff();
    stages = std::max(stages,
                      std::ceil(2 * (states.at(b).centre - motion.state(b).centre).norm() / width));
  }
  for (int stage = 1; stage <= stages; ++stage)
    detail::require_apart_at(mesh, motion, states, stage / stages, time, open);
}

namespace detail {

/// Throws `ContactError` if a body in these states reaches out of a vessel.
template <int Dim>
void require_within(const Mesh<Dim>& mesh, const Shape<Dim>& vessel, const Motion<Dim>& motion,
                    const std::vector<BodyState<Dim>>& states, double time) {
  for (int b = 0; b < motion.size(); ++b) {
    if (stands_still(motion.body(b))) continue;
    const Pose<Dim> pose = states.at(b).pose();
    const Shape<Dim> shape = motion.body(b).shape.moved({wrapped(mesh, pose.shift), pose.rotation});
    if (overlap(shape, (~vessel).bounded(bounds_of_body(shape)))) {
      fail<ContactError>(
          "body ", b + 1, ", at ", states[b].centre, ", overlaps the vessel at t = ", time,
          ": end the run before that, or give a contact model that knows the vessel");
    }
  }
}

/// Throws unless each body in these states is at least as wide as a cell near it, or is a wall.
template <int Dim>
void require_resolved(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                      const std::vector<BodyState<Dim>>& states) {
  for (int b = 0; b < motion.size(); ++b) {
    if (motion.is_gone(b) || (mesh.layers() != nullptr && stands_still(motion.body(b)))) continue;
    const Bounds<Dim> box = bounds_of_body(motion.body(b).shape);
    const Pose<Dim> pose{wrapped(mesh, states.at(b).centre), states[b].pose().rotation};
    const double width = box.extent().minCoeff();
    double h = infinity;
    mesh.visit_cells_near(pose.apply(box),
                          [&](int cell) { h = std::min(h, mesh.geometry(cell).size); });
    h = global_min(mesh, h);
    if (width < h * (1 - 1e-9) && h < infinity) {
      fail("body ", b + 1, ", which is ", width,
           " wide, falls between the vertices of a mesh of size ", h, " at ", states[b].centre,
           ": refine the mesh to ", width / 4, " or less");
    }
  }
}

/// The bodies that are not gone, and of which a cut has no surface.
template <int Dim>
std::vector<int> unseen(const Cut<Dim>& cut, const Motion<Dim>& motion) {
  const Measure<Dim> surfaces = cut.interface();
  std::vector<double> seen(motion.size());
  for (const auto& piece : surfaces.region()->pieces) {
    if (const int label = piece.points[0].label; label >= 0 && label < motion.size())
      seen[label] = 1;
  }
  global_maxima(cut.mesh(), seen);
  std::vector<int> bodies;
  for (int b = 0; b < motion.size(); ++b) {
    if (seen[b] == 0 && !motion.is_gone(b)) bodies.push_back(b);
  }
  return bodies;
}

/// `Motion::domain`, with the copies that a periodic mesh and its strip need. A body that is gone
/// lies far beyond the mesh, so that its label stays known.
template <int Dim>
Shape<Dim> domain_in(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                     const std::vector<BodyState<Dim>>& states, double strip) {
  std::vector<Shape<Dim>> shapes;
  for (int b = 0; b < motion.size(); ++b) {
    const Shape<Dim>& shape = motion.body(b).shape;
    const Point<Dim> extent = bounds_of_body(shape).extent();
    if (motion.is_gone(b)) {
      const Bounds<Dim>& box = mesh.bounds();
      shapes.push_back(shape.shifted(box.upper + box.extent() + extent).labelled(b));
      continue;
    }
    for (const Shape<Dim>& copy :
         copies_of(mesh, shape, states.at(b).pose(), extent.minCoeff() + strip))
      shapes.push_back(copy.labelled(b));
  }
  return ~Shape<Dim>::union_of(shapes);
}

}  // namespace detail

/// The cut of all that is not body, for bodies in the given states at `time`. Body i has the label
/// i. With a `vessel`, which gets the label −1, the domain lies within that. It throws if bodies
/// overlap a wall or each other, or if the mesh is too coarse for one. `open` is as for
/// `require_apart`.
template <int Dim>
Cut<Dim> cut_around(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                    const std::vector<BodyState<Dim>>& states, double time,
                    const CutOptions& options = {},
                    const std::optional<std::type_identity_t<Shape<Dim>>>& vessel = {},
                    const std::vector<std::string>& open = {}) {
  require_apart(mesh, motion, states, time, open);
  detail::require_resolved(mesh, motion, states);
  Shape<Dim> domain = detail::domain_in(mesh, motion, states, options.strip);
  if (vessel) {
    detail::require_within(mesh, *vessel, motion, states, time);
    // An intersection passes over the cells beyond the vessel, but asks all bodies in the others.
    constexpr int few = 4;
    const Shape<Dim> walls = vessel->labelled(-1);
    if (motion.size() > few) {
      domain = ~Shape<Dim>::union_of({~domain, ~walls});
    } else {
      domain = states.empty() ? walls : domain & walls;
    }
  }
  Cut<Dim> result(mesh, domain, options, Dim == 3);  // only there do the rules take much memory
  const std::vector<int> unseen = detail::unseen(result, motion);
  if (!unseen.empty() && (open.empty() || time == motion.time())) {
    detail::fail("the mesh does not see body ", unseen[0] + 1,
                 ": move it into the mesh, or refine the mesh");
  }
  return result;
}

/// Retires the bodies of which a cut has no surface: those that have left through an outflow.
template <int Dim>
void retire_unseen(Motion<Dim>& motion, const Cut<Dim>& cut) {
  for (const int b : detail::unseen(cut, motion)) motion.retire(b);
}

/// The mesh `separated` for all that stands still: the bodies whose freedoms are all `held_still`,
/// and a vessel without speed.
template <int Dim>
Mesh<Dim> separated(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                    const std::optional<std::type_identity_t<Vessel<Dim>>>& vessel = {}) {
  std::vector<Shape<Dim>> solids;
  for (int b = 0; b < motion.size(); ++b) {
    if (!detail::stands_still(motion.body(b)) || motion.is_gone(b)) continue;
    for (auto& copy :
         detail::copies_of(mesh, motion.body(b).shape, motion.state(b).pose(), detail::infinity))
      solids.push_back(std::move(copy));
  }
  if (vessel && vessel->speed == 0) solids.push_back(~vessel->shape(motion.time()));
  return solids.empty() ? mesh : separated<Dim>(mesh, ~Shape<Dim>::union_of(solids));
}

/// Sorts bodies into as few groups as it can, and at least `least`, so that the cut cells of no two
/// in a group touch. A group can then share one multiplier space, and each body still has its own
/// multipliers. Body i has the label i.
template <int Dim>
std::vector<std::vector<int>> groups_apart(const Cut<Dim>& cut, int bodies, int least = 1) {
  const Mesh<Dim>& mesh = cut.mesh();
  std::vector<std::vector<int>> groups(least);
  std::vector<detail::Bits> taken(least, detail::Bits(mesh.vertex_count()));
  for (int b = 0; b < bodies; ++b) {
    std::vector<int> vertices;
    const auto add = [&](int cell) {
      vertices.insert(vertices.end(), mesh.cell(cell).begin(), mesh.cell(cell).end());
    };
    if (detail::is_whole(mesh)) {  // spares a set as large as the mesh
      const Measure<Dim> surface = cut.interface({b});
      for (const auto& piece : surface.region()->pieces) add(piece.entity);
    } else {
      for (const int cell : cut.cut_cells({b})) add(cell);
    }

    int group = 0;
    const auto is_taken = [&](int vertex) { return taken[group].contains(vertex); };
    while (group < detail::count(groups) &&
           detail::anywhere(mesh, std::any_of(vertices.begin(), vertices.end(), is_taken)))
      ++group;
    if (group == detail::count(groups)) {
      groups.emplace_back();
      taken.emplace_back(mesh.vertex_count());
    }
    groups[group].push_back(b);
    for (const int vertex : vertices) taken[group].insert(vertex);
  }
  return groups;
}

}  // namespace stillmesh
