#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "stillmesh/core/in_order.hpp"
#include "stillmesh/cut/quadrature_point.hpp"

namespace stillmesh::detail {

/// Where a kernel integrates in one cell, before any `QuadraturePoint` is made.
template <int Dim>
struct CellRule {
  const Mesh<Dim>* mesh;  ///< May be null if there are `points`.
  int cell;
  std::span<const Piece<Dim>> pieces{};  ///< None if the cell is whole.
  /// If there are any, they stand for the cell or its pieces, as they do if it is deformed.
  QuadraturePoints<Dim> points{};
};

/// Like a `Kernel`, for one that makes its own points.
template <int Dim>
using RuleKernel = std::function<void(const CellRule<Dim>& rule, std::span<double> out)>;

/// A cell or facet of a region, and its first piece, or −1 if it is whole.
struct EntityJob {
  int entity, piece;
};

template <int Dim>
QuadraturePoints<Dim> points_of(const EntityJob& job, PointMaker<Dim>& maker) {
  return job.piece < 0 ? maker.whole(job.entity) : maker.pieces(job.piece);
}

/// For a one-sided region. It takes the maker's points only on facets and in deformed cells.
template <int Dim>
CellRule<Dim> rule_of(const EntityJob& job, PointMaker<Dim>& maker) {
  const Region<Dim>& region = maker.region();
  CellRule<Dim> rule{&region.mesh, region.cell(job.entity, 0)};
  if (job.piece >= 0) {
    int end = job.piece;
    while (end < count(region.pieces) && region.pieces[end].entity == job.entity) ++end;
    rule.pieces = {region.pieces.data() + job.piece, region.pieces.data() + end};
  }
  if (!region.on_cells() || region.mesh.is_deformed(rule.cell)) rule.points = points_of(job, maker);
  return rule;
}

/// Calls `make(job, maker, out, thread)` with `size` zeros for the `whole` entities of a region,
/// and then for those with pieces. `take(entity, out)` follows in that order, whatever the threads.
template <int Dim, class Make, class Take>
void integrate_entities(const Region<Dim>& region, const Bits& whole, int degree, std::size_t size,
                        const Make& make, const Take& take) {
  std::vector<EntityJob> jobs;
  for (const int entity : whole) jobs.push_back({entity, -1});
  for (int i = 0; i < count(region.pieces); ++i) {
    if (i == 0 || region.pieces[i].entity != region.pieces[i - 1].entity)
      jobs.push_back({region.pieces[i].entity, i});
  }
  std::vector<PointMaker<Dim>> makers(thread_count(), {region, degree});
  const InOrder loop(count(jobs), 16);
  std::vector<double> values(loop.slots() * size);
  loop(
      [&](int first, int last, int slot, int thread) {
        double* out = &values[slot * size];
        std::fill_n(out, (last - first) * size, 0.0);
        for (int i = first; i < last; ++i, out += size)
          make(jobs[i], makers[thread], std::span(out, size), thread);
      },
      [&](int first, int last, int slot) {
        for (int i = first; i < last; ++i) take(jobs[i].entity, &values[(slot + i - first) * size]);
      });
}

}  // namespace stillmesh::detail
