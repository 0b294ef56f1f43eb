#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <deque>
#include <functional>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

#include "stillmesh/mesh/adapt.hpp"

namespace stillmesh {

namespace detail {

/// Rivara's bisection of longest edges. Edges that are equal up to rounding are told apart by their
/// numbers, so the two cells at a facet split it alike, and all compilers make the same mesh.
/// Checkpoints depend on its numbers, so it cannot give way to `Forest`.
template <int Dim>
class Bisection {
 public:
  using Cell = typename Mesh<Dim>::Cell;

  explicit Bisection(const Mesh<Dim>& mesh) : mesh_(&mesh) {
    require_without_walls(mesh, "refined");
    for (int i = 0; i < mesh.vertex_count(); ++i) vertices_.push_back(mesh.vertex(i));
    for (int i = 0; i < mesh.cell_count(); ++i) cells_.push_back(mesh.cell(i));
  }

  /// Bisects until no cell is too large, and none has a vertex in the middle of an edge.
  Mesh<Dim> run(const std::function<bool(const Simplex<Dim>&)>& too_large) {
    std::vector<char> judged(cells_.size());
    for (bool changed = true; std::exchange(changed, false);) {
      for (int i = 0; i < count(cells_); ++i) {
        if (!has_split_edge(cells_[i]) &&
            (std::exchange(judged[i], 1) != 0 || !too_large(corners(cells_[i]))))
          continue;
        require_cell_count(count(cells_) + 1.0);
        const auto [first, second] = halves(cells_[i]);
        cells_[i] = first;
        cells_.push_back(second);
        judged[i] = 0;
        judged.push_back(0);
        changed = true;
      }
    }
    Boundaries<Dim> boundaries;
    for (const auto& name : mesh_->boundary_names()) {
      for (const int facet : mesh_->named_facets(name))
        add_facet(mesh_->facet_vertices(facet), boundaries[name]);
    }
    return {std::move(vertices_), std::move(cells_), boundaries};
  }

 private:
  static std::uint64_t key(int a, int b) {
    return static_cast<std::uint64_t>(std::min(a, b)) << 32 |
           static_cast<std::uint64_t>(std::max(a, b));
  }

  /// Rises with a positive number, rounded to six digits.
  static std::uint64_t leading(double number) {
    return (std::bit_cast<std::uint64_t>(number) + (1U << 31U)) >> 32U;
  }

  [[nodiscard]] Simplex<Dim> corners(const Cell& cell) const {
    Simplex<Dim> result;
    for (int i = 0; i <= Dim; ++i) result.col(i) = vertices_[cell[i]];
    return result;
  }

  template <class Corners>
  [[nodiscard]] bool has_split_edge(const Corners& simplex) const {
    for (int a = 0; a < count(simplex); ++a) {
      for (int b = 0; b < a; ++b) {
        if (midpoints_.contains(key(simplex[a], simplex[b]))) return true;
      }
    }
    return false;
  }

  template <class Corners>
  std::array<Corners, 2> halves(const Corners& simplex) {
    std::tuple<std::uint64_t, std::uint64_t, int, int> longest{};
    for (int a = 0; a < count(simplex); ++a) {
      for (int b = 0; b < a; ++b) {
        const auto length = leading((vertices_[simplex[a]] - vertices_[simplex[b]]).squaredNorm());
        longest = std::max(longest, {length, key(simplex[a], simplex[b]), a, b});
      }
    }
    const auto [length, edge, a, b] = longest;
    const auto [entry, is_new] = midpoints_.try_emplace(edge, count(vertices_));
    if (is_new) vertices_.push_back((vertices_[simplex[a]] + vertices_[simplex[b]]) / 2);
    std::array<Corners, 2> result{simplex, simplex};
    result[0][a] = result[1][b] = entry->second;
    return result;
  }

  void add_facet(const std::array<int, Dim>& facet, std::vector<std::array<int, Dim>>& list) {
    if (!has_split_edge(facet)) return list.push_back(facet);
    for (const auto& half : halves(facet)) add_facet(half, list);
  }

  const Mesh<Dim>* mesh_;
  std::vector<Point<Dim>> vertices_;
  std::vector<Cell> cells_;
  std::unordered_map<std::uint64_t, int> midpoints_;
};

}  // namespace detail

/// How many cells `refine(mesh, size)` makes at least, in a small part of its time. The true number
/// is up to three times that for a large mesh. With `counts`, only the cells where `counts(x)`
/// holds.
template <int Dim>
double estimate_cells(
    const Mesh<Dim>& mesh,
    const std::type_identity_t<std::function<double(const Point<Dim>&)>>& size,
    const std::type_identity_t<std::function<bool(const Point<Dim>&)>>& counts = {}) {
  double total = 0;
  std::deque<Simplex<Dim>> open;
  int splits = 300'000;
  const auto judge = [&](const Simplex<Dim>& corners) {
    const auto [least, most] = detail::cells_in<Dim>(corners, size);
    const auto counted =
        counts ? std::count_if(corners.columns.begin(), corners.columns.end(), counts) : Dim + 1;
    const bool is_even = most < 1.3 * least && counted % (Dim + 1) == 0;
    if (is_even || most < 32 || splits-- <= 0) {
      total += counted > Dim ? std::exp2(std::ceil(std::log2(std::max(1.0, least)) - 1e-3))
                             : 0;  // by halving
      return;
    }
    for (const Simplex<Dim>& half : detail::halves_of<Dim>(corners)) open.push_back(half);
  };
  for (int cell = 0; cell < mesh.cell_count(); ++cell) judge(mesh.corners(cell));
  for (; !open.empty(); open.pop_front()) judge(open.front());
  return total;
}

/// Bisects cells until none has a `CellGeometry::size` above `size(x)` at its corners and its
/// centre. Neighbours follow, so that the mesh stays conforming. Boundaries keep their names.
/// The result is a root mesh, unless `mesh` has ancestors, or is periodic or distributed. To join
/// cells again later, use `adapt`.
template <int Dim>
Mesh<Dim> refine(const Mesh<Dim>& mesh,
                 const std::type_identity_t<std::function<double(const Point<Dim>&)>>& size) {
  collectively(mesh, [&] { detail::require_cell_count(estimate_cells(mesh, size)); });
  const auto is_too_large = [&](const Simplex<Dim>& corners) {
    return detail::cells_in<Dim>(corners, size).second > 1 + 1e-6;
  };
  if (!mesh.traits().ancestry && detail::is_whole(mesh) && mesh.period().isZero())
    return detail::distributed_like(mesh, detail::Bisection<Dim>(mesh).run(is_too_large));
  return detail::regrown<Dim>(mesh, [&](const detail::Candidate<Dim>& cell) {
    return cell.last - cell.first > 1 || is_too_large(cell.corners);
  });
}

}  // namespace stillmesh
