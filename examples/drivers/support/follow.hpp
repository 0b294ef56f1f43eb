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
/// pressure needs. A vessel's wall needs cells that are smaller than its radius.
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
  if (const auto& fluid = settings.fluid; fluid && (fluid->tank || fluid->vessel)) {
    const double size = 0.7 * std::min(fluid->tank.value_or(1e300), fluid->vessel.value_or(1e300));
    options.coarse_h = std::min(options.coarse_h.value_or(size), size);
  }
  return options;
}

}  // namespace support
