#pragma once

#include <sstream>

#include "stillmesh/body/scatter.hpp"
#include "stillmesh/io/gmsh.hpp"
#include "stillmesh/mesh/bisect.hpp"
#include "stillmesh/mesh/refine.hpp"
#include "support/bodies.hpp"
#include "support/budget.hpp"
#include "support/earlier.hpp"
#include "support/follow.hpp"
#include "support/platform.hpp"

namespace support {

inline bool is_periodic(const Settings& settings) {
  return periodic_axes(settings) != std::array<bool, 3>{};
}

template <int Dim>
sm::Bounds<Dim> box_of(const Settings& settings) {
  return {{}, vector_of<Dim>(settings.box, "--box", sm::Point<Dim>::Constant(1))};
}

/// What `--fine-box` says, or else each body and, unless it is held, its way along gravity.
template <int Dim>
std::vector<sm::Shape<Dim>> fine_regions(const Settings& settings,
                                         const std::vector<sm::RigidBody<Dim>>& bodies,
                                         const sm::Point<Dim>& fall) {
  std::vector<sm::Shape<Dim>> regions;
  if (!settings.fine_box.empty()) {
    const sm::Vector<2 * Dim> corners = vector_of<2 * Dim>(settings.fine_box, "--fine-box");
    sm::Bounds<Dim> box;
    std::copy_n(corners.begin(), Dim, box.lower.data());
    std::copy_n(corners.begin() + Dim, Dim, box.upper.data());
    return {sm::box<Dim>(box.lower, box.upper)};
  }
  const std::vector<BodySettings> given = read_bodies(settings, Dim);
  for (int b = 0; const sm::RigidBody<Dim>& body : bodies) {
    const sm::Bounds<Dim> box = *body.shape.bounds();
    const double radius = given[b++].stl.empty() ? box.extent().maxCoeff() / 2
                                                 : box.upper.cwiseMax(-box.lower).norm();
    const sm::Point<Dim> centre = body.start.centre;
    sm::Point<Dim> way = fall;
    for (int axis = 0; axis < Dim; ++axis)
      way[axis] *= body.prescribed[axis] || settings.follow ? 0 : 1;
    const bool rises =
        settings.fluid && body.mass < mass_of(body.shape, settings.fluid->density, settings);
    regions.push_back(way.isZero()
                          ? sm::ball<Dim>(radius, centre)
                          : sm::capsule<Dim>(radius, centre, centre + (rises ? -way : way)));
  }
  return regions;
}

/// STL has no unit, and its origin may be anywhere. This names the remedy for a solid that is far
/// off, before a mesh is refined around it. The model checks the walls themselves.
template <int Dim>
void require_solids_within(const sm::Bounds<Dim>& box, const Settings& settings,
                           const std::vector<sm::RigidBody<Dim>>& bodies) {
  for (int b = 0; const BodySettings& given : read_bodies(settings, Dim)) {
    const sm::RigidBody<Dim>& body = bodies[b++];
    if (given.stl.empty()) continue;
    const double length = body.shape.bounds()->extent().maxCoeff();
    const sm::Point<Dim> centre = body.start.centre;
    const bool is_within = (centre - box.lower).cwiseMin(box.upper - centre).minCoeff() > 0;
    if (is_within && length < box.extent().norm()) continue;
    std::ostringstream message;
    message << given.source << "the solid of " << given.stl << " is " << length
            << " long and has its centre at " << centre << ", and the mesh reaches from "
            << box.lower << " to " << box.upper
            << ": convert its unit with --stl-scale, or place it with --centre";
    throw sm::InputError(message.str());
  }
}

/// The share of a box that the bulk fills at least.
template <int Dim>
double wet_share_of(const sm::Bounds<Dim>& box, const Settings& settings,
                    const std::vector<sm::RigidBody<Dim>>& bodies) {
  const auto share = [&](const sm::Point<Dim>& sides) {
    double product = 1;
    for (int axis = 0; axis < Dim; ++axis)
      product *= std::min(1.0, sides[axis] / box.extent()[axis]);
    return product;
  };
  const auto vessel = vessel_of(settings, box);
  double wet = vessel ? share(vessel->bounds().value_or(box).extent()) / 2 : 1;
  for (const sm::RigidBody<Dim>& body : bodies) wet -= share(body.shape.bounds()->extent());
  return wet;
}

template <int Dim>
void require_room_for_box(const Settings& settings, const std::vector<sm::RigidBody<Dim>>& bodies,
                          double h) {
  const sm::Bounds<Dim> box = box_of<Dim>(settings);
  sm::require_positive("the mesh size h", h);
  MeshSize size{Dim, Dim == 2 ? 2.0 : 6.0, {1, 1, 1}};
  for (int axis = 0; axis < Dim; ++axis) {
    sm::require_positive("a side of the box", box.upper[axis]);
    size.cells *= size.block[axis] = std::ceil(box.upper[axis] / h * (1 - 1e-9));
  }
  require_solids_within(box, settings, bodies);
  require_room(settings, size, [&] { return wet_share_of(box, settings, bodies); });
}

/// For a mesh that is yet to be refined to `size`.
template <int Dim>
void require_room_for(const sm::Mesh<Dim>& mesh,
                      const std::function<double(const sm::Point<Dim>&)>& size,
                      const Settings& settings, const std::vector<sm::RigidBody<Dim>>& bodies) {
  const double cells = sm::estimate_cells(mesh, size);
  double thickness = 2.0 * mesh.cell_count() / Dim / sm::boundary_facets(mesh).size();
  if (settings.fine_h && settings.fine_box.empty()) {  // the fine region is as wide as a body
    double width = mesh.bounds().extent().minCoeff();
    for (const sm::RigidBody<Dim>& body : bodies)
      width = std::min(width, body.shape.bounds()->extent().maxCoeff());
    thickness = std::max(thickness,
                         std::min(0.7 * width / *settings.fine_h, std::pow(cells / 6, 1.0 / Dim)));
  }
  require_room(settings, {Dim, cells, {thickness, thickness, thickness}}, [&] {
    std::vector<sm::Shape<Dim>> dry;
    for (const sm::RigidBody<Dim>& body : bodies)
      dry.push_back(body.shape.moved(body.start.pose()));
    if (const auto vessel = vessel_of(settings, mesh.bounds())) dry.push_back(~*vessel);
    const auto solid = sm::Shape<Dim>::union_of(dry);
    return sm::estimate_cells(mesh, size, [&](const sm::Point<Dim>& x) { return solid(x) > 0; }) /
           cells;
  });
}

/// The mesh of the box or the file, before it is refined.
template <int Dim>
sm::Mesh<Dim> coarse_mesh(const Settings& settings, double h) {
  sm::Warnings warnings;
  const sm::Point<Dim> sides = box_of<Dim>(settings).upper;
  sm::Mesh<Dim> mesh = [&] {
    if (!settings.mesh.empty()) return sm::read_gmsh<Dim>(settings.mesh, warnings);
    std::array<bool, Dim> periodic{};
    std::copy_n(periodic_axes(settings).begin(), Dim, periodic.begin());
    const bool is_root = settings.follow && !settings.h;
    if (is_root && !is_periodic(settings)) return root_box(sides, settings.symmetric);
    const double size = is_root ? sides.minCoeff() / 4 : h;
    return settings.symmetric ? sm::symmetric_box_mesh<Dim>({}, sides, size, periodic)
                              : sm::box_mesh<Dim>({}, sides, size, periodic);
  }();
  warn(settings, warnings);
  if constexpr (Dim == 2) {
    if (settings.axis) mesh = sm::axisymmetric(mesh);
  }
  return mesh;
}

/// `bodies_of`, with places for those of --fill. The walls of the coarsest mesh decide those, so
/// they do not depend on its size.
template <int Dim>
std::vector<sm::RigidBody<Dim>> placed_bodies_of(const Settings& settings) {
  std::vector<sm::RigidBody<Dim>> bodies = bodies_of<Dim>(settings);
  if (settings.fluid->fill == 0) return at_start(std::move(bodies), settings);
  const double h = box_of<Dim>(settings).upper.minCoeff() / 4;
  Settings plain = settings;
  plain.follow = plain.symmetric = false;
  sm::Surroundings<Dim> around(coarse_mesh<Dim>(plain, h));
  if (const auto vessel = vessel_of(settings, around.mesh.bounds()))
    around.vessel = {[shape = *vessel](double /*time*/) { return shape; }};
  const int first = static_cast<int>(bodies.size()) - settings.fluid->fill;
  const double gap = std::max(sm::ScatterOptions().gap, 2 * settings.roughness.value_or(0));
  return at_start(sm::scattered(std::move(bodies), around, first, {settings.fluid->seed, gap}),
                  settings);
}

template <int Dim>
sm::Mesh<Dim> mesh_of(const Settings& settings, const std::vector<sm::RigidBody<Dim>>& bodies,
                      const sm::Point<Dim>& gravity) {
  const auto follow = follow_options<Dim>(settings);
  const double h =
      settings.h.value_or(follow ? box_of<Dim>(settings).upper.minCoeff() : usual_h(settings));
  if (settings.mesh.empty()) require_room_for_box(settings, bodies, h);
  const auto graded = [&] {
    sm::Mesh<Dim> mesh = coarse_mesh<Dim>(settings, h);
    if (!settings.mesh.empty()) require_solids_within(mesh.bounds(), settings, bodies);
    const double diagonal = mesh.bounds().extent().norm();
    if (!settings.fine_h) {
      require_room_for<Dim>(
          mesh, [=](const sm::Point<Dim>& /*x*/) { return 2 * diagonal; }, settings, bodies);
      return mesh;
    }
    sm::require_positive("--fine-h", *settings.fine_h);
    sm::require_positive("--grading", settings.grading);
    auto regions = fine_regions(settings, bodies, diagonal * gravity.normalized());
    for (sm::Shape<Dim>& region : regions) {
      if (is_periodic(settings)) region = sm::tiled(mesh, region);
    }
    const auto fine = sm::Shape<Dim>::union_of(regions);
    const auto size = [&](const sm::Point<Dim>& x) {
      return *settings.fine_h + settings.grading * std::max(0.0, fine(x));
    };
    require_room_for<Dim>(mesh, size, settings, bodies);
    if (!follow) return sm::refine(mesh, size);
    return sm::Follower(bodies, *follow, settings.order)
        .first(fit_for_vessel(mesh, settings), bodies);
  };
  if (is_periodic(settings) && settings.refinements > 0)
    throw sm::InputError("--refine is not for a --periodic box: halve --h and --fine-h");
  sm::Mesh<Dim> mesh = settings.mesh.empty() && !settings.fine_h && !settings.symmetric &&
                               !settings.axis && !is_periodic(settings)
                           ? Platform<Dim>::box_mesh(settings, box_of<Dim>(settings).upper, h)
                           : Platform<Dim>::mesh_from(settings, graded);
  for (int level = 0; level < settings.refinements; ++level) mesh = sm::refine(mesh);
  return mesh;
}

}  // namespace support
