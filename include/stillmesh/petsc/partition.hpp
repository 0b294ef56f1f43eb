#pragma once

#include <petscdmplex.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "stillmesh/core/point.hpp"
#include "stillmesh/petsc/halo.hpp"

namespace stillmesh::detail {

/// A cell on its way from rank to rank. Numbers are those of the whole mesh.
template <int Dim>
struct CellRecord {
  std::int64_t number;
  std::array<std::int64_t, Dim + 1> vertices;
  Simplex<Dim> corners;
  /// For the facet opposite each corner, a bit for each named boundary that it belongs to.
  std::array<std::uint64_t, Dim + 1> names;
  std::int64_t owner;
};

/// The records of the cells that a new DM has, from those of the DM that it was distributed from.
template <int Dim>
std::vector<CellRecord<Dim>> migrate(const std::vector<CellRecord<Dim>>& records, PetscSF migration,
                                     DM target) {
  PetscInt first = 0;
  PetscInt end = 0;
  checked_call(DMPlexGetHeightStratum(target, 0, &first, &end));
  Indices cells(end);
  std::iota(cells.begin(), cells.end(), 0);
  Handle<PetscSF> of_cells;
  checked_call(PetscSFCreateEmbeddedLeafSF(migration, end, cells.data(), of_cells.out()));
  std::vector<CellRecord<Dim>> moved(end);
  broadcast(of_cells, RowType(sizeof(CellRecord<Dim>) / 8), records.data(), moved.data());
  return moved;
}

/// How cells are shared out. By default each rank gets equally many.
struct Shares {
  Indices weights{};   ///< One for each record, or none on any rank.
  bool given = false;  ///< Whether the records name their new owners.
};

/// A DMPlex of cells and vertices alone. Facets and edges would take most of the time and memory.
template <int Dim>
Handle<DM> plex_of(const Ranks& ranks, const std::vector<CellRecord<Dim>>& records) {
  Indices corners;
  for (const auto& record : records)
    corners.insert(corners.end(), record.vertices.begin(), record.vertices.end());
  const double last = ranks.max(
      corners.empty() ? 0 : static_cast<double>(*std::max_element(corners.begin(), corners.end())));
  Handle<DM> plex;
  checked_call(DMPlexCreate(meet(ranks), plex.out()));
  checked_call(DMSetDimension(plex, Dim));
  checked_call(DMPlexBuildFromCellListParallel(plex, count(records), PETSC_DECIDE,
                                               static_cast<PetscInt>(last) + 1, Dim + 1,
                                               corners.data(), nullptr, nullptr));
  checked_call(DMSetBasicAdjacency(plex, PETSC_FALSE, PETSC_TRUE));
  return plex;
}

/// The cells that share a facet with each, from the product of the incidence matrix with its
/// transpose.
template <int Dim>
void find_neighbours(const Ranks& ranks, const std::vector<CellRecord<Dim>>& records,
                     Indices& starts, Indices& neighbours) {
  double last = 0;
  Indices corners;
  starts = {0};
  for (auto record : records) {
    std::sort(record.vertices.begin(), record.vertices.end());
    corners.insert(corners.end(), record.vertices.begin(), record.vertices.end());
    starts.push_back(count(corners));
    last = std::max(last, static_cast<double>(record.vertices.back()));
  }
  const std::vector<double> ones(corners.size(), 1);
  const auto vertices = static_cast<PetscInt>(ranks.max(last)) + 1;
  Handle<Mat> incidence;
  Handle<Mat> transposed;
  Handle<Mat> shared;
  checked_call(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, count(records), PETSC_DECIDE,
                                         PETSC_DETERMINE, vertices, starts.data(), corners.data(),
                                         ones.data(), incidence.out()));
  checked_call(MatTranspose(incidence, MAT_INITIAL_MATRIX, transposed.out()));
  checked_call(
      MatMatMult(incidence, transposed, MAT_INITIAL_MATRIX, Dim == 2 ? 3 : 10, shared.out()));
  const PetscInt first = count_before(PETSC_COMM_WORLD, count(records));
  starts = {0};
  for (PetscInt cell = first; cell < first + count(records); ++cell) {
    PetscInt size = 0;
    const PetscInt* others = nullptr;
    const double* common = nullptr;
    checked_call(MatGetRow(shared, cell, &size, &others, &common));
    for (PetscInt k = 0; k < size; ++k) {
      if (common[k] == Dim) neighbours.push_back(others[k]);
    }
    checked_call(MatRestoreRow(shared, cell, &size, &others, &common));
    starts.push_back(count(neighbours));
  }
}

/// Weights as a partitioner takes them. Without any it is null.
inline Handle<PetscSection> section_of(const Indices& weights) {
  Handle<PetscSection> section;
  if (weights.empty()) return section;
  checked_call(PetscSectionCreate(PETSC_COMM_SELF, section.out()));
  checked_call(PetscSectionSetChart(section, 0, count(weights)));
  for (int cell = 0; cell < count(weights); ++cell)
    checked_call(PetscSectionSetDof(section, cell, weights[cell]));
  checked_call(PetscSectionSetUp(section));
  return section;
}

/// `cells` lists this rank's cells by their new owners, who get `counts` of them.
inline void follow_partition(DM plex, const Indices& counts, const PetscInt* cells) {
  PetscPartitioner given = nullptr;
  checked_call(DMPlexGetPartitioner(plex, &given));
  checked_call(PetscPartitionerSetType(given, PETSCPARTITIONERSHELL));
  checked_call(PetscPartitionerShellSetPartition(given, count(counts), counts.data(), cells));
}

template <int Dim>
void follow_owners(const Ranks& ranks, const std::vector<CellRecord<Dim>>& records, DM plex) {
  Indices counts(ranks.size());
  Indices cells;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    for (int cell = 0; cell < count(records); ++cell) {
      if (records[cell].owner != rank) continue;
      cells.push_back(cell);
      ++counts[rank];
    }
  }
  follow_partition(plex, counts, cells.data());
}

/// Makes a DMPlex follow the partition that `-petscpartitioner_type` finds, by default PT-Scotch or
/// ParMETIS. There is a weight for each record, or none on any rank.
template <int Dim>
void partition(const Ranks& ranks, const std::vector<CellRecord<Dim>>& records,
               const Indices& weights, DM plex) {
  Indices starts;
  Indices neighbours;
  find_neighbours(ranks, records, starts, neighbours);
  Handle<PetscPartitioner> partitioner;
  const Handle<PetscSection> loads = section_of(weights);
  Handle<PetscSection> sizes;
  Handle<IS> order;
  checked_call(PetscPartitionerCreate(PETSC_COMM_WORLD, partitioner.out()));
  checked_call(PetscPartitionerSetFromOptions(partitioner));
  checked_call(PetscSectionCreate(PETSC_COMM_WORLD, sizes.out()));
  neighbours.reserve(1);  // PETSc refuses a null pointer
  // Later releases take weights for the edges too.
  checked_call([&](auto split, auto... graph) {
    if constexpr (requires { split(graph..., nullptr, sizes, order.out()); }) {
      return split(graph..., nullptr, sizes, order.out());
    } else {
      return split(graph..., nullptr, nullptr, sizes, order.out());
    }
  }(PetscPartitionerPartition, PetscPartitioner{partitioner}, ranks.size(), count(records),
               starts.data(), neighbours.data(), PetscSection{loads}));
  Indices counts(ranks.size());
  for (int rank = 0; rank < ranks.size(); ++rank)
    checked_call(PetscSectionGetDof(sizes, rank, &counts[rank]));
  const PetscInt* cells = nullptr;
  checked_call(ISGetIndices(order, &cells));
  follow_partition(plex, counts, cells);
  checked_call(ISRestoreIndices(order, &cells));
}

/// From any cells on any ranks to those that each rank owns, and all that share a vertex with them.
template <int Dim>
std::vector<CellRecord<Dim>> spread_cells(const Ranks& ranks, std::vector<CellRecord<Dim>> records,
                                          const Shares& shares) {
  Handle<DM> parts;
  if (ranks.size() > 1) {
    const Handle<DM> plex = plex_of(ranks, records);
    shares.given ? follow_owners(ranks, records, plex)
                 : partition(ranks, records, shares.weights, plex);
    Handle<PetscSF> migration;
    checked_call(DMPlexDistribute(plex, 0, migration.out(), parts.out()));
    records = migrate(records, migration, parts);
  }
  if (ranks.any(records.empty()))
    fail("the mesh is too small for ", ranks.size(), " ranks: use fewer, or a finer mesh");
  for (auto& record : records) record.owner = ranks.rank();
  if (ranks.size() > 1) {
    Handle<PetscSF> migration;
    Handle<DM> overlapping;
    checked_call(DMPlexDistributeOverlap(parts, 1, migration.out(), overlapping.out()));
    records = migrate(records, migration, overlapping);
  }
  std::sort(records.begin(), records.end(),
            [](const auto& a, const auto& b) { return a.number < b.number; });
  return records;
}

}  // namespace stillmesh::detail
