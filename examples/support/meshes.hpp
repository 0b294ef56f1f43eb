#pragma once

#include "stillmesh/io/gmsh.hpp"
#include "stillmesh/mesh/bisect.hpp"
#include "stillmesh/mesh/refine.hpp"
#include "support/bodies.hpp"
#include "support/platform.hpp"

namespace support {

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
  for (const sm::RigidBody<Dim>& body : bodies) {
    const double radius = body.shape.bounds()->extent().maxCoeff() / 2;
    const sm::Point<Dim> centre = body.start.centre;
    sm::Point<Dim> way = fall;
    for (int axis = 0; axis < Dim; ++axis) way[axis] *= body.prescribed[axis] ? 0 : 1;
    const bool rises =
        settings.fluid && body.mass < sm::body_of(body.shape, settings.fluid->density).mass;
    regions.push_back(way.isZero()
                          ? sm::ball<Dim>(radius, centre)
                          : sm::capsule<Dim>(radius, centre, centre + (rises ? -way : way)));
  }
  return regions;
}

template <int Dim>
sm::Mesh<Dim> mesh_of(const Settings& settings, const std::vector<sm::RigidBody<Dim>>& bodies,
                      const sm::Point<Dim>& gravity) {
  const double h = settings.h.value_or(Dim == 2 ? 0.025 : 0.1);
  const auto graded = [&] {
    sm::Mesh<Dim> mesh = settings.mesh.empty()
                             ? sm::box_mesh<Dim>({}, box_of<Dim>(settings).upper, h)
                             : sm::read_gmsh<Dim>(settings.mesh);
    if (!settings.fine_h) return mesh;
    sm::require_positive("--fine-h", *settings.fine_h);
    sm::require_positive("--grading", settings.grading);
    const auto fine = sm::Shape<Dim>::union_of(
        fine_regions(settings, bodies, mesh.bounds().extent().norm() * gravity.normalized()));
    return sm::refine(mesh, [&](const sm::Point<Dim>& x) {
      return *settings.fine_h + settings.grading * std::max(0.0, fine(x));
    });
  };
  sm::Mesh<Dim> mesh = settings.mesh.empty() && !settings.fine_h
                           ? Platform<Dim>::box_mesh(settings, box_of<Dim>(settings).upper, h)
                           : Platform<Dim>::mesh_from(settings, graded);
  for (int level = 0; level < settings.refinements; ++level) mesh = sm::refine(mesh);
  return mesh;
}

}  // namespace support
