#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/core/column_matrix.hpp"
#include "stillmesh/forms/layout.hpp"
#include "stillmesh/linalg/solution.hpp"
#include "stillmesh/mesh/connected.hpp"

namespace stillmesh::detail {

/// Finds the parts of a problem on which a constant may be added: a pressure in a closed box, or a
/// diffusion with only fluxes on its boundary. There the equations add up to 0 = Σ loads, and a
/// solver's answer would depend on rounding. So one node of each is held at 0, and a solution
/// counts only if its loads add up.
template <int Dim>
class Levels {
 public:
  /// Takes the held rows out of `free`.
  void find(const Problem<Dim>& problem, const Layout<Dim>& layout, const ColumnMatrix& matrix,
            Bits& free) {
    levels_.clear();
    splits_.resize(layout.blocks.size());
    const Bits given = free;
    order_ = 1;
    for (const Space<Dim>& space : problem.spaces.factors())
      order_ = std::max(order_, space.order());
    for (int b = 0; b < count(layout.blocks); ++b) {
      const Space<Dim>& space = problem.spaces.factors()[b];
      const Parts& parts = parts_of(space.cells(), b);
      const std::vector<double> fixed = fixed_parts(space, parts, problem.fixed);
      if (std::count(fixed.begin(), fixed.end(), 0.0) == 0) continue;
      for (int c = 0; c < layout.blocks[b].stride; ++c) {
        std::vector<Level> levels(parts.size());
        part_of_row_.resize(layout.rows, -1);
        for (const int cell : space.cells()) {
          const int part = parts.part_of(cell);
          if (fixed[part] > 0) continue;
          for (const int node : space.nodes().of_cell(cell)) {
            const int row = layout.blocks[b].row(node, c);
            if (std::exchange(part_of_row_[row], part) < 0) levels[part].rows.push_back(row);
          }
        }
        const std::vector<double> tied =
            tied_parts(levels, fixed, space.mesh(), layout, matrix, given);
        for (int part = 0; part < parts.size(); ++part) {
          for (const int row : levels[part].rows) part_of_row_[row] = -1;
          if (tied[part] > 0) continue;
          const int row = hold(levels[part], space, parts, part, layout.blocks[b], c);
          if (row >= 0) free.erase(row);
          if (row >= 0) levels[part].place = layout.place_of(row);
          levels_.push_back(std::move(levels[part]));
        }
      }
    }
  }

  /// Throws unless the loads add up as well as smooth data do on this mesh: to the order 2k + 2 of
  /// quadrature, or k + 1 where boundary values are interpolated.
  void require_balanced(const Ranks& ranks, std::span<const double> load, std::span<const double> x,
                        int width, const std::vector<Dirichlet<Dim>>& fixed) const {
    const auto has_data = [](const Dirichlet<Dim>& one) {
      return std::any_of(one.values.begin(), one.values.end(),
                         [](double value) { return value != 0; });
    };
    for (const Level& level : levels_) {
      const bool interpolated = ranks.any(std::any_of(fixed.begin(), fixed.end(), has_data));
      const double share =
          std::clamp(std::pow(level.fineness, (interpolated ? 1 : 2) * (order_ + 1)), 1e-7, 1e-3);
      for (int c = 0; c < width; ++c) {
        Vector<3> sums;  // of the loads, their sizes, and the equations' own defect
        for (const int row : level.rows)
          sums += Vector<3>{load[row * width + c], std::abs(load[row * width + c]), 0};
        for (const auto& [j, slack] : level.slack) sums[2] += slack * std::abs(x[j * width + c]);
        sums = ranks.sum(sums);
        if (std::abs(sums[0]) <= share * sums[1] + sums[2]) continue;
        ranks.together([&] {
          if (level.place.empty()) return;
          fail<SolveError>(
              "the matrix is singular, since nothing fixes the solution's level around ",
              level.place, ", and the data leave a net source of ", std::abs(sums[0]),
              " there: add boundary conditions, or balance the sources and fluxes, or let one node "
              "take the rest with pin(space, cells)");
        });
      }
    }
  }

 private:
  using Parts = Connection<Dim, Entity::cell>;

  struct Level {
    std::vector<int> rows;
    std::vector<std::pair<int, double>> slack;  ///< For each column, how far its sum is from 0.
    std::string place;                          ///< Of the held node, if this rank has it.
    double fineness = 0;                        ///< The size of its cells, over its own.
  };

  /// The cells of a block when they were last split, and their parts.
  struct Split {
    Bits cells;
    std::shared_ptr<const Parts> parts;
  };

  const Parts& parts_of(const CellSet<Dim>& cells, int block) {
    Split& split = splits_[block];
    if (anywhere(cells.mesh(), !split.parts || split.cells != cells.bits()))
      split = {cells.bits(), std::make_shared<const Parts>(cells)};
    return *split.parts;
  }

  /// 1 for each part that has a fixed node, else 0.
  static std::vector<double> fixed_parts(const Space<Dim>& space, const Parts& parts,
                                         const std::vector<Dirichlet<Dim>>& conditions) {
    std::vector<double> fixed(parts.size());
    for (const Dirichlet<Dim>& condition : conditions) {
      if (!(condition.space == space)) continue;
      for (const int node : condition.nodes) {
        for (const auto& use : space.nodes().uses(node)) {
          if (space.cells().contains(use.cell)) fixed[parts.part_of(use.cell)] = 1;
        }
      }
    }
    space.mesh().ranks().reduce(fixed, Reduction::max);
    return fixed;
  }

  /// Returns the row to hold; −1 on the ranks that lack it.
  static int hold(Level& level, const Space<Dim>& space, const Parts& parts, int part,
                  const typename Layout<Dim>::Block& block, int component) {
    CellSet<Dim> cells(space.mesh());
    double volume = 0;
    double h = 0;
    for (const int cell : space.cells()) {
      if (parts.part_of(cell) != part) continue;
      cells.insert(cell);
      volume += space.mesh().owns(cell) ? space.mesh().geometry(cell).volume : 0;
      h = std::max(h, space.mesh().geometry(cell).size);
    }
    const Ranks ranks = space.mesh().ranks();
    volume = ranks.sum(volume);
    level.fineness = ranks.max(h) / std::pow(volume, 1.0 / Dim);
    const std::vector<int> nodes = pin(space, cells).nodes;
    return nodes.empty() ? -1 : block.row(nodes[0], component);
  }

  /// Sets `tied` to 1 for each part whose rows do not add up to 0 in each free column. In the
  /// part's own columns they do so to rounding. In others that is a divergence theorem, which holds
  /// to the error of a cut's quadrature.
  std::vector<double> tied_parts(std::vector<Level>& levels, std::vector<double> tied,
                                 const Mesh<Dim>& mesh, const Layout<Dim>& layout,
                                 const ColumnMatrix& matrix, const Bits& free) {
    std::vector<std::vector<int>> columns(levels.size());
    sums_.resize(2 * part_of_row_.size());
    Bits unseen = free;
    for (int part = 0; part < count(levels); ++part) {
      for (const int row : levels[part].rows) {
        for (const auto& entry : matrix.column(row)) {
          if (!unseen.contains(entry.row)) continue;
          unseen.erase(entry.row);
          columns[part].push_back(entry.row);
          add_column(entry.row, matrix);
        }
      }
    }
    layout.add_up(mesh, sums_);
    std::vector<double> totals(2 * levels.size());
    for (int part = 0; part < count(levels); ++part) {
      for (const int j : columns[part]) {
        if (part_of_row_[j] >= 0) {
          totals[2 * part] += sums_[2 * j];
          totals[2 * part + 1] += sums_[2 * j + 1];
        }
        const double sum = std::abs(sums_[2 * j]);
        const double size = sums_[2 * j + 1];
        if (part_of_row_[j] >= 0 ? sum > 1e-13 * size
                                 : sum > 1e-3 * size && sum > 1e-3 * size_near(j, matrix)) {
          tied[part] = 1;
          break;
        }
        levels[part].slack.emplace_back(j, 10 * sum + 1e-11 * size);
      }
    }
    for (const int j : free - unseen) sums_[2 * j] = sums_[2 * j + 1] = 0;
    if (mesh.part() != nullptr) sums_.clear();
    mesh.ranks().reduce(totals, Reduction::sum);
    for (int part = 0; part < count(levels); ++part) {  // a tiny mass, which no single column shows
      if (std::abs(totals[2 * part]) > 10 * epsilon * totals[2 * part + 1]) tied[part] = 1;
    }
    mesh.ranks().reduce(tied, Reduction::max);
    return tied;
  }

  void add_column(int j, const ColumnMatrix& matrix) {
    for (const auto& [row, value] : matrix.column(j)) {
      if (part_of_row_[row] < 0) continue;
      sums_[2 * j] += value;
      sums_[2 * j + 1] += std::abs(value);
    }
  }

  /// Beyond a boundary a function's integrals are tiny, and their relative error is not. So a
  /// column there is measured by its neighbours.
  [[nodiscard]] double size_near(int j, const ColumnMatrix& matrix) const {
    double size = 0;
    for (const auto& entry : matrix.column(j)) {
      if (part_of_row_[entry.row] < 0) size = std::max(size, sums_[2 * entry.row + 1]);
    }
    return size;
  }

  int order_ = 1;
  std::vector<Level> levels_;
  std::vector<Split> splits_;
  std::vector<int> part_of_row_;  ///< −1 beyond the parts that are being tested.
  std::vector<double>
      sums_;  ///< For each column, over those rows: with sign, and without. All 0 between uses.
};

}  // namespace stillmesh::detail
