#pragma once

#include <algorithm>
#include <iomanip>
#include <optional>

#include "stillmesh/core/warning.hpp"
#include "stillmesh/cut/cut.hpp"
#include "stillmesh/time/steps.hpp"

namespace stillmesh {

/// The warning of the kind "history", if a step is past the limit of `History::extended`. The
/// interface moves at up to `speed` along its normal, through a bulk with the diffusivity `nu`.
template <int Dim>
std::optional<Warning> check_extended_history(const Cut<Dim>& cut, const Step& step, int bdf,
                                              double speed, double nu) {
  const Mesh<Dim>& mesh = cut.mesh();
  double h = detail::infinity;
  for (const int cell : cut.cut_cells()) h = std::min(h, mesh.geometry(cell).size);
  h = mesh.ranks().min(h);
  const double cells = speed * step.size / h;
  const double limit = 0.25;
  if (cells <= limit) return std::nullopt;
  return Warning{"history",
                 detail::text("at t = ", step.time, " a surface crosses ", std::setprecision(2),
                              cells, " cells in a step, and beyond ", limit,
                              " the extended history of BDF", bdf, " may grow a sawtooth"),
                 detail::text("choose the carried history (--history carried), or a step below ",
                              std::setprecision(2), step.size * limit / cells)};
}

}  // namespace stillmesh
