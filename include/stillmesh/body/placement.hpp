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

template <int Dim>
bool crosses_boundary(const Mesh<Dim>& mesh, const Shape<Dim>& shape) {
  const Bounds<Dim> box = bounds_of_body(shape);
  bool near_any = false;
  mesh.visit_cells_near(box, [&](int /*cell*/) { near_any = true; });
  bool crosses = crosses_facets(mesh, mesh.outer_facets(), shape);
  for (int axis = 0; axis < Dim; ++axis) {  // bodies do not pass through a periodic seam
    const bool beyond =
        box.lower[axis] < mesh.bounds().lower[axis] || box.upper[axis] > mesh.bounds().upper[axis];
    crosses = crosses || (beyond && mesh.period()[axis] > 0);
  }
  return crosses || !anywhere(mesh, near_any);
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
  const char* remedy = motion.options().contact
                           ? "choose a smaller time step, or a stronger contact force"
                           : "end the run before that, or choose a contact model";
  if (time == motion.time()) remedy = "move it, or make it smaller";
  std::vector<Shape<Dim>> shapes;
  std::vector<Bounds<Dim>> boxes;
  std::vector<Point<Dim>> centres;
  for (int b = 0; b < motion.size(); ++b) {
    BodyState<Dim> at = states.at(b);
    at.centre += (1 - share) * (motion.state(b).centre - at.centre);
    at.orientation += (1 - share) * (motion.state(b).orientation - at.orientation);
    if (Dim == 3) at.orientation = at.orientation.normalized();
    shapes.push_back(motion.body(b).shape.moved(at.pose()));
    boxes.push_back(bounds_of_body(shapes[b]));
    centres.push_back(at.centre);
  }
  const BoundsTree<Dim> tree(boxes);
  for (int b = 0; b < motion.size(); ++b) {
    const auto refuse = [&](const std::string& other) {
      fail<ContactError>("body ", b + 1, ", at ", centres[b], ", overlaps ", other,
                         " at t = ", std::lerp(motion.time(), time, share), ": ", remedy);
    };
    if (crosses_boundary(mesh, shapes[b])) {
      for (const std::string& name : open) {
        if (!crosses_facets(mesh, mesh.named_facets(name), shapes[b])) continue;
        if (time != motion.time())
          remedy = "a body cannot leave the mesh, so end the run before that, or lengthen the mesh";
        refuse("the open boundary \"" + name + '"');
      }
      refuse("the wall");
    }
    int first = b;
    tree.query(boxes[b], [&](int other) {
      if (other < first && overlap(shapes[b], shapes[other])) first = other;
    });
    if (first < b) refuse(text("body ", first + 1));
  }
}

}  // namespace detail

/// Throws `ContactError` if a body reaches beyond the mesh or into another body, in the given
/// states at `time`, or on its way there from the motion's present ones. `open` names the
/// boundaries that are no walls, for the message.
template <int Dim>
void require_apart(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                   const std::vector<BodyState<Dim>>& states, double time,
                   const std::vector<std::string>& open = {}) {
  detail::require_one_each(states, motion.size());
  double stages = 1;  // in each, no body moves by more than its least radius
  for (int b = 0; b < motion.size(); ++b) {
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
void require_within(const Shape<Dim>& vessel, const Motion<Dim>& motion,
                    const std::vector<BodyState<Dim>>& states, double time) {
  for (int b = 0; b < motion.size(); ++b) {
    const Shape<Dim> shape = motion.body(b).shape.moved(states.at(b).pose());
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
    if (mesh.layers() != nullptr && stands_still(motion.body(b))) continue;
    const Bounds<Dim> box = bounds_of_body(motion.body(b).shape);
    const Pose<Dim> pose = states.at(b).pose();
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

/// Throws unless a cut has a surface for each of the labels 0 … bodies − 1.
template <int Dim>
void require_seen(const Cut<Dim>& cut, int bodies) {
  const Measure<Dim> surfaces = cut.interface();
  std::vector<double> seen(bodies);
  for (const auto& piece : surfaces.region()->pieces) {
    if (const int label = piece.points[0].label; label >= 0 && label < bodies) seen[label] = 1;
  }
  global_maxima(cut.mesh(), seen);
  for (int b = 0; b < bodies; ++b) {
    if (seen[b] == 0)
      fail("the mesh does not see body ", b + 1, ": move it into the mesh, or refine the mesh");
  }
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
  Shape<Dim> domain = motion.domain(states);
  if (vessel) {
    detail::require_within(*vessel, motion, states, time);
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
  detail::require_seen(result, motion.size());
  return result;
}

/// The mesh `separated` for all that stands still: the bodies whose freedoms are all `held_still`,
/// and a vessel without speed.
template <int Dim>
Mesh<Dim> separated(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                    const std::optional<std::type_identity_t<Vessel<Dim>>>& vessel = {}) {
  std::vector<Shape<Dim>> solids;
  for (int b = 0; b < motion.size(); ++b) {
    if (detail::stands_still(motion.body(b)))
      solids.push_back(motion.body(b).shape.moved(motion.state(b).pose()));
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
