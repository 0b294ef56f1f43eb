#pragma once

#include <petscsf.h>

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/mesh/part.hpp"
#include "stillmesh/petsc/run.hpp"

namespace stillmesh::detail {

/// MPI's type for several doubles in a row. PETSc cannot add up a row of one, so that stays plain.
class RowType {
 public:
  explicit RowType(std::size_t width) {
    if (width == 1) return;
    checked_call(MPI_Type_contiguous(static_cast<int>(width), MPI_DOUBLE, &type_));
    checked_call(MPI_Type_commit(&type_));
  }
  RowType(const RowType&) = delete;
  RowType& operator=(const RowType&) = delete;
  ~RowType() {
    if (type_ != MPI_DOUBLE) (void)MPI_Type_free(&type_);
  }

  operator MPI_Datatype() const { return type_; }

 private:
  MPI_Datatype type_ = MPI_DOUBLE;
};

inline void broadcast(PetscSF forest, MPI_Datatype type, const void* roots, void* leaves) {
  checked_call(PetscSFBcastBegin(forest, type, roots, leaves, MPI_REPLACE));
  checked_call(PetscSFBcastEnd(forest, type, roots, leaves, MPI_REPLACE));
}

/// A halo on one of PETSc's star forests, whose leaves are the copies.
class ForestHalo final : public Halo {
 public:
  /// `owners` has each item's rank and its number there.
  ForestHalo(Ranks ranks, const std::vector<PetscSFNode>& owners, std::vector<double> keys)
      : ranks_(std::move(ranks)), keys_(std::move(keys)) {
    owned = Bits(count(keys_));
    Indices copies;
    std::vector<PetscSFNode> sources;
    for (int i = 0; i < count(keys_); ++i) {
      owned.assign(i, owners[i].rank == ranks_.rank());
      if (owned.contains(i)) continue;
      copies.push_back(i);
      sources.push_back(owners[i]);
    }
    checked_call(PetscSFCreate(meet(ranks_), forest_.out()));
    checked_call(PetscSFSetGraph(forest_, count(keys_), count(copies), copies.data(),
                                 PETSC_COPY_VALUES, sources.data(), PETSC_COPY_VALUES));
    checked_call(PetscSFSetUp(forest_));
  }

  void share(std::span<double> values) const override {
    meet(ranks_);
    broadcast(forest_, RowType(values.size() / keys_.size()), values.data(), values.data());
  }

  void combine(std::span<double> values, Reduction how) const override {
    meet(ranks_);
    const RowType type(values.size() / keys_.size());
    checked_call(
        PetscSFReduceBegin(forest_, type, values.data(), values.data(), operation_of(how)));
    checked_call(PetscSFReduceEnd(forest_, type, values.data(), values.data(), operation_of(how)));
    broadcast(forest_, type, values.data(), values.data());
  }

  void unite(Bits& members) const override {
    std::vector<double> marks(keys_.size());
    for (const int i : members) marks[i] = 1;
    combine(marks, Reduction::max);
    for (int i = 0; i < count(marks); ++i) members.assign(i, marks[i] > 0);
  }

  [[nodiscard]] std::vector<double> rows_of(std::span<const double> values) const override {
    const std::size_t width = values.size() / keys_.size();
    std::vector<double> rows;
    for (const int i : owned) {
      rows.push_back(keys_[i]);
      rows.insert(rows.end(), &values[i * width], &values[i * width] + width);
    }
    return rows;
  }

  [[nodiscard]] std::vector<double> values_of(const std::vector<double>& rows,
                                              int width) const override {
    const double end = ranks_.max(*std::max_element(keys_.begin(), keys_.end())) + 1;
    require_sound(rows.size() % (width + 1) == 0 && end <= PETSC_MAX_INT);
    Indices stored;
    std::vector<double> found;
    for (auto row = rows.begin(); row != rows.end(); row += width + 1) {
      require_sound(*row >= 0 && *row < end);
      stored.push_back(static_cast<PetscInt>(*row));
      found.insert(found.end(), row + 1, row + 1 + width);
    }
    const Indices wanted(keys_.begin(), keys_.end());
    PetscLayout layout = nullptr;
    checked_call(PetscLayoutCreateFromSizes(meet(ranks_), PETSC_DECIDE, static_cast<PetscInt>(end),
                                            1, &layout));
    Handle<PetscSF> matches;
    checked_call(PetscSFCreateByMatchingIndices(layout, count(stored), stored.data(), nullptr, 0,
                                                count(wanted), wanted.data(), nullptr, 0, nullptr,
                                                matches.out()));
    checked_call(PetscLayoutDestroy(&layout));
    PetscInt matched = 0;
    checked_call(PetscSFGetGraph(matches, nullptr, &matched, nullptr, nullptr));
    require_sound(ranks_.all(matched == count(wanted)));
    std::vector<double> values(keys_.size() * width);
    broadcast(matches, RowType(width), found.data(), values.data());
    return values;
  }

 private:
  Ranks ranks_;
  std::vector<double> keys_;
  Handle<PetscSF> forest_;
};

/// A node belongs to the owner of the first cell around it, and has its key from that cell.
template <int Dim>
std::unique_ptr<Halo> make_node_halo(const Part<Dim>& part, const Nodes<Dim>& nodes) {
  std::vector<Point<3>> known(nodes.size(),
                              {-1, 0, 0});  // the owner, its number there, and the key
  for (int node = 0; node < nodes.size(); ++node) {
    const auto [cell, local] = nodes.uses(node)[0];
    if (part.cells().owned.contains(cell))
      known[node] = {part.ranks.rank(), node, 1.0 * part.numbers[cell] * nodes.per_cell() + local};
  }
  // The first round reaches all nodes of owned cells, and the second all others.
  for (int round = 0; round < 2; ++round) {
    std::vector<double> by_cell;
    for (int cell = 0; cell < count(part.numbers); ++cell) {
      for (const int node : nodes.of_cell(cell))
        by_cell.insert(by_cell.end(), known[node].begin(), known[node].end());
    }
    part.cells().share(by_cell);
    const double* told = by_cell.data();
    for (int cell = 0; cell < count(part.numbers); ++cell) {
      for (const int node : nodes.of_cell(cell)) {
        if (told[0] >= 0) known[node] = {told[0], told[1], told[2]};
        told += 3;
      }
    }
  }
  std::vector<PetscSFNode> owners;
  std::vector<double> keys;
  for (const Point<3>& node : known) {
    owners.push_back({static_cast<PetscInt>(node[0]), static_cast<PetscInt>(node[1])});
    keys.push_back(node[2]);
  }
  return std::make_unique<ForestHalo>(part.ranks, owners, std::move(keys));
}

}  // namespace stillmesh::detail
