#pragma once

#include <algorithm>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/mesh/connected.hpp"
#include "stillmesh/preconditioners/flow_matrix.hpp"

namespace stillmesh::detail {

/// What fixes the level of a pressure, in the rows of a `FlowMatrix`: open boundaries, fixed
/// values, and pins. A pin is the only fixed value in a closed part of the fluid. A preconditioner
/// does better without it: the equations of that part add up to 0, and the level is set afterwards.
template <int Dim>
class PressureEnds {
 public:
  using Values = std::vector<Packed<1>>;

  PressureEnds(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix);

  /// Gives each pin the residual that the others of its part imply.
  void unpin(Values& r) const {
    std::vector<double> sums(pins_.size());
    for (int i = 0; i < count(r); ++i) sums[parts_[i]] += r[i][0];
    global_sums(mesh_, sums);
    for (int part = 0; part < count(pins_); ++part) {
      if (pins_[part] >= 0) r[pins_[part]][0] -= sums[part];
    }
  }
  /// Shifts each part so that its pin is 0, and clears all fixed rows.
  void pin(Values& p) const {
    std::vector<double> levels(pins_.size());
    for (int part = 0; part < count(pins_); ++part)
      levels[part] = pins_[part] < 0 ? 0 : p[pins_[part]][0];
    global_sums(mesh_, levels);
    for (int i = 0; i < count(p); ++i) p[i][0] -= levels[parts_[i]];
    for (const int i : fixed_) p[i] = {};
  }

  Bits open;  ///< The rows on a boundary that the fluid may pass.
  Bits held;  ///< The fixed rows that are no pins.

 private:
  /// There a constant pressure gives a force. Returns nodes.
  static Bits open_nodes(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix);

  Mesh<Dim> mesh_;
  std::vector<int> parts_, fixed_;
  std::vector<int> pins_;  ///< For each part; −1 unless it has one that this process owns.
};

template <int Dim>
PressureEnds<Dim>::PressureEnds(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix)
    : open(matrix.pressure.size()),
      held(open),
      mesh_(a.unknowns.mesh()),
      parts_(matrix.pressure.size()) {
  const auto& block = a.layout().blocks[1];
  const NodeOrder<Dim>& order = matrix.pressure;
  const Space<Dim>& space = a.unknowns.spaces().factors()[1];
  const Overlap overlap = node_overlap(mesh_, space.order());
  const Connection connection(space.cells());
  for (const int cell : space.cells()) {
    for (const int node : block.nodes->of_cell(cell))
      parts_[order.index(node)] = connection.part_of(cell);
  }
  const Bits passed = open_nodes(a, matrix);
  std::vector<double> holds(connection.size());
  for (int i = 0; i < order.size(); ++i) {
    const bool is_fixed = !a.free.contains(block.row(order.node(i)));
    if (is_fixed) fixed_.push_back(i);
    open.assign(i, passed.contains(order.node(i)));
    if (overlap.owns(order.node(i)))
      holds[parts_[i]] += (is_fixed ? 1 : 0) + (open.contains(i) ? 2 : 0);
  }
  global_sums(mesh_, holds);
  pins_.assign(holds.size(), -1);
  for (const int i : fixed_) {
    held.assign(i, holds[parts_[i]] != 1);
    if (!held.contains(i) && overlap.owns(order.node(i))) pins_[parts_[i]] = i;
  }
}

template <int Dim>
Bits PressureEnds<Dim>::open_nodes(const OperatorView<Dim>& a, const FlowMatrix<Dim>& matrix) {
  const Mesh<Dim>& mesh = a.unknowns.mesh();
  const Nodes<Dim>& nodes = *a.layout().blocks[0].nodes;
  const Nodes<Dim>& pressures = *a.layout().blocks[1].nodes;
  std::vector<double> sums(std::size_t{Dim + 1} *
                           nodes.size());  // that force, and the entries' squares
  const auto at = [&](int node) { return &sums[std::size_t{Dim + 1} * node]; };
  for_rows(matrix.velocity.size(), [&](int i, int /*thread*/) {
    Packed<Dim> force;
    double squares = 0;
    matrix.gradient.visit(i, [&](int /*j*/, const Packed<Dim>& entry) {
      force += entry;
      squares += entry.squaredNorm();
    });
    const int node = matrix.velocity.node(i);
    for (int c = 0; c < Dim; ++c) at(node)[c] = a.free.contains(Dim * node + c) ? force[c] : 0;
    at(node)[Dim] = squares;
  });
  node_overlap(mesh, nodes.order()).add_up(sums);
  Bits open(pressures.size());
  for (const int node : matrix.velocity.nodes()) {
    const double square = dot_row(at(node), at(node), Dim);
    if (!(square > 0.1 * at(node)[Dim])) continue;
    // All entries of a row may be rounding, as at the vertices of quadratic triangles.
    const auto [cell, local] = nodes.uses(node)[0];
    double largest = 0;
    for (const int other : nodes.of_cell(cell)) largest = std::max(largest, at(other)[Dim]);
    for (int k = 0; k < pressures.per_cell() && square >= 0.01 * largest; ++k) {
      bool is_beside = true;
      for (int f = 0; f <= Dim; ++f)
        is_beside &= !nodes.on_facet(local, f) || pressures.on_facet(k, f);
      if (is_beside) open.insert(pressures.of_cell(cell)[k]);
    }
  }
  node_overlap(mesh, pressures.order()).unite(open);
  return open;
}

}  // namespace stillmesh::detail
