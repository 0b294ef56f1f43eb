#include <doctest/doctest.h>

#include <cmath>
#include <vector>

#include "stillmesh/core/finite.hpp"
#include "stillmesh/core/sparse_solver.hpp"

namespace {

using stillmesh::detail::Triplet;

/// The summed error in the solution xᵢ = cos i.
double error_of_sparse_solve(int size, const std::vector<Triplet>& entries) {
  std::vector<double> x(size);
  for (const auto& [i, j, value] : entries) x[i] += value * std::cos(j);
  stillmesh::detail::SparseSolver(size, entries).solve(x);
  double error = 0;
  for (int i = 0; i < size; ++i) error += std::abs(x[i] - std::cos(i));
  return error;
}

/// Three rows for each point of a square lattice, which influences only two of its neighbours.
std::vector<Triplet> lattice_matrix(int side) {
  std::vector<Triplet> entries;
  for (int i = 0; i < 3 * side * side; ++i) {
    entries.push_back({i, i, 7});
    for (const int point : {i / 3, i / 3 + 1, i / 3 + side}) {
      for (int k = 0; k < 3 && point < side * side; ++k)
        entries.push_back({i, 3 * point + k, std::sin(i + 7 * k + point)});
    }
  }
  return entries;
}

}  // namespace

TEST_CASE("the bodies' solver finds known solutions, and no finite one of a singular matrix") {
  for (const int side : {0, 1, 3, 4, 30})
    CHECK(error_of_sparse_solve(3 * side * side, lattice_matrix(side)) < 1e-11);

  std::vector<Triplet> full;  // with nothing on its diagonal
  for (int i = 0; i < 70; ++i) {
    for (int j = 0; j < 70; ++j)
      full.push_back({i, j, i == j ? 0 : (j == (i + 37) % 70 ? 50 : 0) + std::sin(i * j)});
  }
  CHECK(error_of_sparse_solve(70, full) < 1e-11);
  CHECK(!stillmesh::detail::is_finite(error_of_sparse_solve(49, lattice_matrix(4))));
}

TEST_CASE("the fill of the bodies' solver grows little faster than a lattice") {
  const auto fill = [](int side) {
    double entries = 0;
    for (const auto& clique :
         stillmesh::detail::minimum_degree(3 * side * side, lattice_matrix(side)))
      entries += static_cast<double>(clique.pivots * clique.rows.size());
    return entries / (side * side);
  };
  CHECK(fill(40) < 2.5 * fill(10));  // a band's would be 4 times as large
}
