#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/mesh/connected.hpp"
#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/operator/column_matrix.hpp"
#include "stillmesh/operator/operator_view.hpp"

namespace stillmesh::detail {

/// Finds the parts of a problem on which a constant may be added: a pressure in a closed box, or a
/// diffusion with only fluxes on its boundary. There the equations add up to 0 = Σ loads, and a
/// solver's answer would depend on rounding. So one node of each is held at 0, and a solution
/// counts only if its loads add up.
template <int Dim>
class ConstantModes {
 public:
  /// Takes the held rows out of the operator. If its border ties a constant, as the multiplier of a
  /// mean value does, that row stays and is eliminated last.
  void hold(OperatorView<Dim>& a) {
    modes_.clear();
    if (a.state->matrix_free.add) return;
    const Layout<Dim>& layout = a.layout();
    splits_.resize(layout.blocks.size());
    const Unknowns<Dim> unknowns = a.unknowns;
    Bits given = a.free;
    for (int row = layout.rows - layout.border; row < layout.rows; ++row) given.erase(row);
    order_ = 1;

    for (int b = 0; b < count(layout.blocks); ++b) {
      const Space<Dim>& space = unknowns.spaces().factors()[b];
      order_ = std::max(order_, space.order());
      const Parts& parts = parts_of(space.cells(), b);
      for (int c = 0; c < layout.blocks[b].stride; ++c) {
        const std::vector<double> fixed = fixed_parts(space, c, parts, unknowns.fixed());
        if (std::count(fixed.begin(), fixed.end(), 0.0) > 0)
          hold_parts(a, given, space, b, c, fixed);
      }
    }
  }

  /// Throws unless the loads add up as well as smooth data do on this mesh: to the order 2k + 2 of
  /// quadrature, or k + 1 where boundary values are interpolated.
  void require_balanced(const Mesh<Dim>& mesh, const std::vector<Dirichlet<Dim>>& fixed,
                        std::span<const double> load, std::span<const double> x, int width) const {
    if (modes_.empty()) return;
    bool has_boundary_values = false;
    for (const Dirichlet<Dim>& condition : fixed) {
      for (const double value : condition.values) has_boundary_values |= value != 0;
    }
    const bool interpolated = anywhere(mesh, has_boundary_values);
    for (const Mode& mode : modes_) {
      const double share =
          std::clamp(std::pow(mode.fineness, (interpolated ? 1 : 2) * (order_ + 1)), 1e-7, 1e-3);
      for (int c = 0; c < width; ++c) {
        Vector<3> sums;  // of the loads, their sizes, and the equations' own defect
        for (const int row : mode.rows)
          sums += Vector<3>{load[row * width + c], std::abs(load[row * width + c]), 0};
        for (const auto& [j, slack] : mode.slack) sums[2] += slack * std::abs(x[j * width + c]);
        sums = global_sum(mesh, sums);
        if (std::abs(sums[0]) <= share * sums[1] + sums[2]) continue;
        collectively(mesh, [&] {
          if (mode.place.empty()) return;
          fail<SolveError>(
              "the matrix is singular, since nothing fixes the solution's level around ",
              mode.place, ", and the data leave a net source of ", std::abs(sums[0]),
              " there: add boundary conditions, or balance the sources and fluxes, or let one node "
              "take the rest with pin(space, cells)");
        });
      }
    }
  }

 private:
  using Parts = Connection<Dim, Entity::cell>;

  struct Mode {
    std::vector<int> rows;
    std::vector<std::pair<int, double>> slack;  ///< For each column, how far its sum is from 0.
    std::string place;                          ///< Of the held node, if this process has it.
    double fineness = 0;                        ///< The size of its cells, over its own.
  };

  /// The cells of a block when they were last split, and their parts.
  struct Split {
    Bits cells;
    std::shared_ptr<const Parts> parts;
  };

  void hold_parts(OperatorView<Dim>& a, const Bits& given, const Space<Dim>& space, int block,
                  int component, const std::vector<double>& fixed) {
    const Layout<Dim>& layout = a.layout();
    const Parts& parts = *splits_[block].parts;
    std::vector<Mode> modes(parts.size());
    part_of_row_.resize(layout.rows, -1);
    for (const int cell : space.cells()) {
      const int part = parts.part_of(cell);
      if (fixed[part] > 0) continue;
      for (const int node : space.nodes().of_cell(cell)) {
        const int row = layout.blocks[block].row(node, component);
        if (std::exchange(part_of_row_[row], part) < 0) modes[part].rows.push_back(row);
      }
    }
    const std::vector<double> tied =
        tied_parts(modes, fixed, space.mesh(), layout, a.columns(), given);
    for (int part = 0; part < parts.size(); ++part) {
      const bool by_border = fixed[part] == 0 && is_tied_by_border(a, part) &&
                             (tied[part] == 0 || annuls_constant(a, modes[part].rows));
      for (const int row : modes[part].rows) part_of_row_[row] = -1;
      if (tied[part] > 0 && !by_border) continue;
      const int row = row_to_hold(modes[part], space, parts, part, layout.blocks[block], component);
      if (by_border) {
        a.last.push_back(row);
        continue;
      }
      if (row >= 0) a.hold(row);
      if (row >= 0) modes[part].place = layout.place_of(row);
      modes_.push_back(std::move(modes[part]));
    }
  }

  [[nodiscard]] bool is_tied_by_border(const OperatorView<Dim>& a, int part) const {
    for (int j = a.layout().rows - a.layout().border; j < a.layout().rows; ++j) {
      Vector<2> sums;
      for (const auto& [row, value] : a.columns().column(j)) {
        if (part_of_row_[row] == part) sums += Vector<2>{value, std::abs(value)};
      }
      if (a.free.contains(j) && std::abs(sums[0]) > 1e-3 * sums[1]) return true;
    }
    return false;
  }

  /// Whether each of these rows adds up to 0 in these columns. With convection that may hold though
  /// the columns do not add up.
  [[gnu::cold]] static bool annuls_constant(const OperatorView<Dim>& a,
                                            const std::vector<int>& rows) {
    std::vector<Vector<2>> sums(a.layout().rows);
    for (const int j : rows) {
      for (const auto& [row, value] : a.columns().column(j))
        sums[row] += Vector<2>{value, std::abs(value)};
    }
    bool annuls = true;
    for (const int row : rows) annuls = annuls && std::abs(sums[row][0]) <= 1e-10 * sums[row][1];
    return annuls;
  }

  const Parts& parts_of(const CellSet<Dim>& cells, int block) {
    Split& split = splits_[block];
    if (anywhere(cells.mesh(), !split.parts || split.cells != cells.bits()))
      split = {cells.bits(), std::make_shared<const Parts>(cells)};
    return *split.parts;
  }

  /// 1 for each part that has a fixed node, else 0.
  static std::vector<double> fixed_parts(const Space<Dim>& space, int component, const Parts& parts,
                                         const std::vector<Dirichlet<Dim>>& conditions) {
    std::vector<double> fixed(parts.size());
    for (const Dirichlet<Dim>& condition : conditions) {
      if (!(condition.space == space) || !fixes(condition, component)) continue;
      for (const int node : condition.nodes) {
        for (const auto& use : space.nodes().uses(node)) {
          if (space.cells().contains(use.cell)) fixed[parts.part_of(use.cell)] = 1;
        }
      }
    }
    global_maxima(space.mesh(), fixed);
    return fixed;
  }

  /// Returns the row to hold; −1 in the processes that lack it.
  [[gnu::cold]] static int row_to_hold(Mode& mode, const Space<Dim>& space, const Parts& parts,
                                       int part, const typename Layout<Dim>::Block& block,
                                       int component) {
    CellSet<Dim> cells(space.mesh());
    double volume = 0;
    double h = 0;
    for (const int cell : space.cells()) {
      if (parts.part_of(cell) != part) continue;
      cells.insert(cell);
      volume += space.mesh().owns(cell) ? space.mesh().geometry(cell).volume : 0;
      h = std::max(h, space.mesh().geometry(cell).size);
    }
    volume = global_sum(space.mesh(), volume);
    mode.fineness = global_max(space.mesh(), h) / std::pow(volume, 1.0 / Dim);
    const std::vector<int> nodes = pin(space, cells).nodes;
    return nodes.empty() ? -1 : block.row(nodes[0], component);
  }

  /// Sets `tied` to 1 for each part whose rows do not add up to 0 in each free column. In the
  /// part's own columns they do so to rounding. In others that is a divergence theorem, which holds
  /// to the error of a cut's quadrature.
  std::vector<double> tied_parts(std::vector<Mode>& modes, std::vector<double> tied,
                                 const Mesh<Dim>& mesh, const Layout<Dim>& layout,
                                 const ColumnStore& matrix, const Bits& free) {
    std::vector<std::vector<int>> columns(modes.size());
    sums_.resize(2 * part_of_row_.size());
    Bits unseen = free;
    for (int part = 0; part < count(modes); ++part) {
      for (const int row : modes[part].rows) {
        for (const auto& entry : matrix.column(row)) {
          if (!unseen.contains(entry.row)) continue;
          unseen.erase(entry.row);
          columns[part].push_back(entry.row);
          add_column(entry.row, matrix);
        }
      }
    }
    layout.add_up(mesh, sums_);
    std::vector<double> totals(2 * modes.size());
    for (int part = 0; part < count(modes); ++part) {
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
        modes[part].slack.emplace_back(j, 10 * sum + 1e-11 * size);
      }
    }
    for (const int j : free - unseen) sums_[2 * j] = sums_[2 * j + 1] = 0;
    if (!is_whole(mesh)) sums_.clear();
    global_sums(mesh, totals);
    for (int part = 0; part < count(modes); ++part) {  // a tiny mass, which no single column shows
      if (std::abs(totals[2 * part]) > 10 * epsilon * totals[2 * part + 1]) tied[part] = 1;
    }
    global_maxima(mesh, tied);
    return tied;
  }

  void add_column(int j, const ColumnStore& matrix) {
    for (const auto& [row, value] : matrix.column(j)) {
      if (part_of_row_[row] < 0) continue;
      sums_[2 * j] += value;
      sums_[2 * j + 1] += std::abs(value);
    }
  }

  /// Beyond a boundary a function's integrals are tiny, and their relative error is not. So a
  /// column there is measured by its neighbours.
  [[nodiscard]] double size_near(int j, const ColumnStore& matrix) const {
    double size = 0;
    for (const auto& entry : matrix.column(j)) {
      if (part_of_row_[entry.row] < 0) size = std::max(size, sums_[2 * entry.row + 1]);
    }
    return size;
  }

  int order_ = 1;
  std::vector<Mode> modes_;
  std::vector<Split> splits_;
  std::vector<int> part_of_row_;  ///< −1 beyond the parts that are being tested.
  std::vector<double>
      sums_;  ///< For each column, over those rows: with sign, and without. All 0 between uses.
};

}  // namespace stillmesh::detail
