#include "support/budget.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/io/text.hpp"
#include "stillmesh/mesh/mesh.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

double nodes_per_cell(int dim, int order) {
  return (order + 1.0) * (order + 2) / 2 * (dim == 2 ? 1 : (order + 3.0) / 3);
}

/// Of the assembled matrix, for one cell. Congruent cells share their own matrices.
double matrix_bytes(const Settings& settings, int dim) {
  const double velocities = nodes_per_cell(dim, settings.order) * (settings.fluid ? dim : 1);
  const double pressures = settings.fluid ? nodes_per_cell(dim, settings.order - 1) : 0;
  const double unshared = dim == 2 ? 0.55 : 0.33;  // neighbours add to the same entries
  return 12 * unshared * velocities * (velocities + 2 * pressures);
}

/// Of the fronts in the nested dissection of one block.
double factor_bytes(const Settings& settings, int dim, std::array<double, 3> sides) {
  const double rows =
      settings.fluid
          ? dim * std::pow(settings.order, dim - 1) + std::pow(settings.order - 1, dim - 1)
          : std::pow(settings.order, dim - 1);  // on a square's or cube's face
  std::array<double, 3> parts{1, 1, 1};
  double bytes = 0;
  for (;;) {
    const auto longest = std::max_element(sides.begin(), sides.begin() + dim) - sides.begin();
    if (sides[longest] < 4) return bytes;
    const double volume = sides[0] * sides[1] * (dim == 2 ? 1 : sides[2]);
    double faces = volume / sides[longest];
    for (int axis = 0; axis < dim; ++axis)
      faces += 2 * (1 - 1 / parts[axis]) * volume / sides[axis];
    bytes += parts[0] * parts[1] * parts[2] * 4 * std::pow(rows * faces, 2);
    sides[longest] /= 2;
    parts[longest] *= 2;
  }
}

}  // namespace

/// The bytes for an unknown are fitted to runs with one body, and from 20,000 to 500,000 unknowns.
double likely_bytes(const Settings& settings, double unknowns, bool iterates) {
  const double k = settings.order;
  const bool is_flat = settings.dim == 2;
  double each = 0;
  if (iterates) {
    each = settings.fluid ? (is_flat ? 1250 + 200 * k : 1450 * k) : (is_flat ? 800 : 580 * k);
  } else if (is_flat) {
    each = (settings.fluid ? 1500 * (k + 1) : 1300) * std::pow(unknowns / 2e5, 0.12);
  } else {
    each = (settings.fluid ? 22000 : 2900) * std::pow(unknowns / 56e3, 0.4) * std::pow(k / 2, 0.7);
  }
  return 1.2e7 * settings.ranks.size() + each * unknowns;
}

void require_room(const Settings& settings, const MeshSize& mesh,
                  const std::function<double()>& wet_share) {
  const int dim = mesh.dim;
  const double finer = std::ldexp(1.0, settings.refinements);
  const double cells = mesh.cells * std::pow(finer, dim);
  const double ranks = settings.ranks.size();
  const double most = std::min<double>(sm::max_cells * ranks, std::numeric_limits<int>::max());
  if (cells > most) {
    throw sm::InputError("the mesh would have " + sm::to_text(std::round(cells)) +
                         " cells or more, and the limit is " +
                         std::to_string(static_cast<int>(most)) +
                         ": choose a larger mesh size, or refine less");
  }
  std::array<double, 3> block = mesh.block;
  for (double& side : block) side *= finer;
  const double blocks = cells / (dim == 2 ? 2 : 6 * block[2]) / block[0] / block[1];
  const bool is_direct =
      settings.solver == "direct" || (settings.solver == "auto" && !settings.fluid && dim == 2);
  // PETSc's direct solver keeps no Schur complements.
  const double factor = is_direct && !settings.ranks.is_distributed()
                            ? blocks * factor_bytes(settings, dim, block)
                            : 0;
  const auto bytes = [&](double share) {
    // Runs take over 2.3 times the first part, with their numberings and fields, and 1.2 times the
    // second.
    return (1.8 * cells * (250 + share * matrix_bytes(settings, dim)) +
            1.1 * share * share * factor) /
           ranks;
  };
  if (bytes(1) > sm::available_memory())
    sm::require_memory("at the least, this case", bytes(std::clamp(wet_share(), 0.0, 1.0)), 1);
}

}  // namespace support
