#pragma once

#include <petscmat.h>

#include <algorithm>
#include <span>
#include <vector>

#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/operator/column_matrix.hpp"
#include "stillmesh/petsc/halo.hpp"

namespace stillmesh::detail {

/// Some rows of a problem, numbered across the ranks.
struct Numbering {
  Indices numbers;         ///< For each row of this rank, or −1.
  std::vector<int> owned;  ///< In the order of their numbers.

  /// The numbers that the owned rows have in a larger numbering.
  [[nodiscard]] Handle<IS> within(const Numbering& all) const {
    Indices places;
    for (const int row : owned) places.push_back(all.numbers[row]);
    return index_set(PETSC_COMM_WORLD, places);
  }
};

/// The rows of a problem on a distributed mesh, and their numbers for PETSc.
template <int Dim>
class SharedRows {
 public:
  SharedRows(const Mesh<Dim>& part, const Layout<Dim>& blocks)
      : mesh(part),
        layout(blocks),
        owned(blocks.owned_rows(part)),
        owners(blocks.rows, part.ranks().rank()) {
    share(owners);
  }

  void share(std::span<double> values) const { layout.share(mesh, values); }

  void add_up(std::span<double> values) const { layout.add_up(mesh, values); }

  /// The rows that are members on some rank.
  [[nodiscard]] Bits united(Bits rows) const {
    std::vector<double> marks(layout.rows);
    for (const int row : rows) marks[row] = 1;
    add_up(marks);
    for (int row = 0; row < layout.rows; ++row) rows.assign(row, marks[row] > 0);
    return rows;
  }

  /// Numbers the rows that their owner has among `rows`.
  [[nodiscard]] Numbering number(const Bits& rows) const {
    Numbering result;
    for (const int row : rows& owned) result.owned.push_back(row);
    std::vector<double> numbers(layout.rows, -1);
    PetscInt next = count_before(meet(mesh.ranks()), count(result.owned));
    for (const int row : result.owned) numbers[row] = static_cast<double>(next++);
    share(numbers);
    result.numbers.assign(numbers.begin(), numbers.end());
    return result;
  }

  /// The sum of all ranks' matrices, with each row and column times its scale.
  [[nodiscard]] Handle<Mat> assemble(const ColumnMatrix& matrix, const Numbering& free,
                                     const std::vector<double>& scales) const {
    Handle<Mat> result = preallocate(matrix, free);
    Indices columns;
    std::vector<double> values;
    for (const int i : matrix.free) {
      columns.clear();
      values.clear();
      for (const auto& [j, value] : matrix.column(i)) {
        columns.push_back(free.numbers[j]);  // PETSc leaves out a −1
        values.push_back(scales[i] * scales[j] * (matrix.symmetric ? value : matrix.at(i, j)));
      }
      checked_call(MatSetValues(result, 1, &free.numbers[i], count(columns), columns.data(),
                                values.data(), ADD_VALUES));
    }
    finish_assembly(result);
    return result;
  }

  void finish_assembly(Mat matrix) const {
    meet(mesh.ranks());
    checked_call(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    checked_call(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  }

  Mesh<Dim> mesh;
  Layout<Dim> layout;
  Bits owned;
  std::vector<double> owners;

 private:
  /// Entries that two ranks have are counted twice.
  [[nodiscard]] Handle<Mat> preallocate(const ColumnMatrix& matrix, const Numbering& free) const {
    std::vector<double> counts(2 * static_cast<std::size_t>(layout.rows));
    for (const int i : matrix.free) {
      for (const auto& entry : matrix.column(i)) {
        if (free.numbers[entry.row] >= 0)
          ++counts[2 * i + (owners[entry.row] == owners[i] ? 0 : 1)];
      }
    }
    add_up(counts);
    const double own = count(free.owned);
    const double others = mesh.ranks().sum(own) - own;
    Indices near;
    Indices far;
    for (const int i : free.owned) {
      near.push_back(static_cast<PetscInt>(std::min(own, counts[2 * i])));
      far.push_back(static_cast<PetscInt>(std::min(others, counts[2 * i + 1])));
    }
    Handle<Mat> result;
    checked_call(MatCreateAIJ(PETSC_COMM_WORLD, count(near), count(near), PETSC_DETERMINE,
                              PETSC_DETERMINE, 0, near.data(), 0, far.data(), result.out()));
    return result;
  }
};

}  // namespace stillmesh::detail
