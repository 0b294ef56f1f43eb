#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/mesh/global.hpp"
#include "stillmesh/petsc/distribute.hpp"
#include "stillmesh/petsc/planes.hpp"

namespace stillmesh {
namespace detail {

/// The sum over the cells that this rank owns. Faulty numbers on one rank throw on all.
template <int Dim>
double own_work(const Mesh<Dim>& mesh, const std::vector<double>& work) {
  return collectively(mesh, [&] {
    if (count(work) != mesh.cell_count()) {
      fail("the work is given for ", work.size(), " cells: give a number for each of the ",
           mesh.cell_count(), " in this rank's part");
    }
    double sum = 0;
    for (const int cell : mesh.owned_cells()) {
      require_not_negative("a cell's work", work[cell]);
      sum += work[cell];
    }
    return sum;
  });
}

/// The owned cells' work as positive integers, whose sum over all ranks fits in 32 bits. None is
/// above a quarter of a rank's share, since a partitioner could then leave a rank empty.
template <int Dim>
Indices weights_of(const Mesh<Dim>& mesh, const std::vector<double>& work) {
  const Ranks ranks = mesh.ranks();
  const double total = ranks.sum(own_work(mesh, work));
  const double wanted = std::min(100 * ranks.sum(mesh.owned_cells().size()), 5e8);
  std::vector<double> weights;
  for (const int cell : mesh.owned_cells())
    weights.push_back(total > 0 ? std::max(1.0, std::round(work[cell] / total * wanted)) : 1);
  for (bool capped = true; capped;) {
    const double sum = ranks.sum(std::accumulate(weights.begin(), weights.end(), 0.0));
    const double most = std::max(1.0, std::floor(sum / (4 * ranks.size())));
    capped = ranks.any(*std::max_element(weights.begin(), weights.end()) > most);
    for (double& weight : weights) weight = std::min(weight, most);
  }
  return {weights.begin(), weights.end()};
}

template <int Dim>
std::vector<CellRecord<Dim>> owned_records(const Mesh<Dim>& mesh) {
  return dynamic_cast<const PlexPart<Dim>&>(*mesh.part()).owned_records(mesh);
}

/// The cells of `mesh`, from its `owned_records`.
template <int Dim>
Mesh<Dim> shared_anew(const Mesh<Dim>& mesh, std::vector<CellRecord<Dim>> records,
                      const Shares& shares) {
  const Mesh<Dim> result =
      distributed_mesh(mesh.ranks(), std::move(records), mesh.boundary_names(), shares);
  return mesh.traits().ancestry || mesh.is_axisymmetric() ? result.with_traits(mesh.traits())
                                                          : result;
}

/// A partition by `Planes`, unless that would leave a rank without cells.
template <int Dim>
std::optional<Mesh<Dim>> bisected(const Mesh<Dim>& mesh, const PhasedWork& work) {
  const Planes<Dim> planes(mesh, work);
  auto records = owned_records(mesh);
  std::vector<double> counts(mesh.ranks().size());
  for (auto& record : records) ++counts[record.owner = planes.rank_of(record.corners)];
  global_sums(mesh, counts);
  if (*std::min_element(counts.begin(), counts.end()) == 0) return std::nullopt;
  return shared_anew(mesh, std::move(records), {.given = true});
}

}  // namespace detail

namespace petsc {

/// The most work that a rank has, over the mean of all ranks: 1 at best. `work` has a number for
/// each cell of this rank's part, of which those of the owned cells count.
template <int Dim>
double imbalance(const Mesh<Dim>& mesh, const std::vector<double>& work) {
  const Ranks ranks = mesh.ranks();
  const double own = detail::own_work(mesh, work);
  const double total = ranks.sum(own);
  return total > 0 ? ranks.max(own) / total * ranks.size() : 1;
}

/// The same cells, shared out so that the ranks have about equal `work`. They keep their order and
/// their named boundaries, so a problem has the same solution, and an `Archive` carries fields and
/// histories over. The result is not deformed. With one rank it is the mesh itself.
template <int Dim>
Mesh<Dim> repartition(const Mesh<Dim>& mesh, const std::vector<double>& work) {
  const detail::Indices weights = detail::weights_of(mesh, work);
  if (mesh.ranks().size() == 1) return mesh.undeformed();
  return detail::shared_anew(mesh, detail::owned_records(mesh), {weights});
}

}  // namespace petsc
}  // namespace stillmesh
