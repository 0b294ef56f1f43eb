#pragma once

#include <algorithm>
#include <optional>

#include "stillmesh/core/column_matrix.hpp"
#include "stillmesh/core/warning.hpp"
#include "stillmesh/forms/layout.hpp"
#include "stillmesh/linalg/solution.hpp"

namespace stillmesh::detail {

/// The warning for a row with a negative diagonal or pivot, or −1. Only terms on a surface are
/// blamed, since a bulk may be indefinite on purpose.
template <int Dim>
std::optional<Warning> blame_nitsche(const Problem<Dim>& problem, const Layout<Dim>& layout,
                                     const ColumnMatrix& matrix, int row) {
  const auto is_nitsche = [&](const MatrixTerm<Dim>& term) {
    return term.region->is_surface() && term.trial == term.test && !term.trusted &&
           problem.spaces.index_of(term.test) == layout.block_of(row);
  };
  std::optional<Warning> warning;
  if (row >= 0 && (matrix.symmetric || matrix.band.contains(row)) &&
      std::any_of(problem.lhs.terms.begin(), problem.lhs.terms.end(), is_nitsche)) {
    warning = {"indefinite",
               "the matrix is indefinite near " + layout.place_of(row) +
                   ", so Nitsche's method may not be stable",
               "raise Nitsche's penalty or the ghost penalty"};
  }
  return first_of_ranks(problem.spaces.factors()[0].mesh().ranks(), warning);
}

}  // namespace stillmesh::detail
