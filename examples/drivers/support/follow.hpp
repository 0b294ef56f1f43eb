#pragma once

#include "stillmesh/body/follower.hpp"
#include "support/settings.hpp"
#include "support/vessel.hpp"

// The meshes of --follow.
namespace support {

/// The coarsest mesh of a box: one cell across, and all cells as near to cubes as may be.
template <int Dim>
sm::Mesh<Dim> root_box(const sm::Point<Dim>& sides, bool is_symmetric) {
  if (is_symmetric) return sm::symmetric_box_mesh<Dim>({}, sides, 0.625 * sides.minCoeff());
  return sm::box_mesh<Dim>({}, sides, 1.25 * sides.minCoeff());
}

/// Without --h, each cell of `root_box` is split until it has a vertex in its middle, which the
/// pressure needs.
template <int Dim>
std::optional<sm::FollowOptions> follow_options(const Settings& settings) {
  if (!settings.follow) return std::nullopt;
  if (!settings.fine_h) throw sm::InputError("--follow has no size for the cells: give --fine-h");
  sm::FollowOptions options{.fine_h = *settings.fine_h, .grading = settings.grading};
  if (settings.mesh.empty() && !settings.h) {
    const auto root =
        root_box<Dim>(vector_of<Dim>(settings.box, "--box", sm::Point<Dim>::Constant(1)), false);
    options.coarse_h = (Dim == 2 ? 0.71 : 0.63) * root.geometry(0).size;
  }
  return options;
}

/// A new root mesh, whose cells in a vessel or a tank are smaller than its radius.
template <int Dim>
sm::Mesh<Dim> fit_for_vessel(const sm::Mesh<Dim>& mesh, const Settings& settings) {
  const auto vessel = vessel_of(settings, mesh.bounds());
  if (!vessel) return mesh;
  const double size = 0.7 * settings.fluid->tank.value_or(settings.fluid->vessel.value_or(0));
  return sm::refine<Dim>(
      mesh, [&](const sm::Point<Dim>& x) { return size + std::max(0.0, (*vessel)(x)); });
}

template <class Model, int Dim, class Options>
Model model_of(const Settings& settings, const sm::Mesh<Dim>& mesh,
               const std::vector<sm::RigidBody<Dim>>& bodies, const Options& options) {
  const auto follow = follow_options<Dim>(settings);
  return follow ? Model(mesh, bodies, options, *follow) : Model(mesh, bodies, options);
}

}  // namespace support
