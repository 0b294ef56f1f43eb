#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/operator/operator_view.hpp"
#include "stillmesh/preconditioners/node_order.hpp"

namespace stillmesh::detail {

/// The matrix [A G; B C] of a flow, packed node by node for the vector units. A is split into a
/// scalar matrix, the mean over the components, and the rest. Inertia and all penalties are in the
/// former. The rest is viscous and small, so single precision serves for it, and a product reads
/// half the bytes of a plain sparse one.
template <int Dim>
class FlowMatrix {
 public:
  using Velocities = std::vector<Packed<Dim>>;
  using Pressures = std::vector<Packed<1>>;

  FlowMatrix(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : velocity(mesh, *layout.blocks[0].nodes), pressure(mesh, *layout.blocks[1].nodes) {}

  /// The velocity's nodes are those with a free component. The pressure's are all of its space.
  void update(const OperatorView<Dim>& a);
  void release() {
    scalar = {};
    rest_ = {};
    gradient = divergence = {};
  }

  /// Row i of G p, of A u, and of B u + C p.
  [[nodiscard]] Packed<Dim> gradient_of(int i, const Pressures& p) const {
    Packed<Dim> sum;
    gradient.visit(i, [&](int j, const Packed<Dim>& entry) { sum += p[j][0] * entry; });
    return sum;
  }
  [[nodiscard]] Packed<Dim> momentum_of(int i, const Velocities& u) const;
  [[nodiscard]] double continuity_of(int i, const Velocities& u, const Pressures& p) const {
    Packed<Dim> sum;
    divergence.visit(i, [&](int j, const Packed<Dim>& entry) { sum += entry.cwiseProduct(u[j]); });
    return sum.sum() + times(penalty[i], p)[0];
  }

  NodeOrder<Dim> velocity, pressure;
  SparseRows<> scalar, penalty;
  SparseRows<Packed<Dim>> gradient, divergence;

 private:
  using Block = std::array<float, std::size_t{Dim} * Dim>;  ///< By columns.

  struct Builders {
    RowBuilder<Packed<Dim>> couplings;
    RowBuilder<double> scalar;
    RowBuilder<Block> rest;
  };

  /// What is left to read of a column.
  struct Cursor {
    const ColumnEntry *next, *end;

    [[nodiscard]] int row() const {
      return next < end ? next->row : std::numeric_limits<int>::max();
    }
    /// Moves the entries of a node's rows to `values`.
    [[gnu::always_inline]] void take(int first, double* values) {
      if (end - next >= Dim && next[Dim - 1].row == first + Dim - 1) {
#pragma GCC unroll 3
        for (int r = 0; r < Dim; ++r) values[r] = next++->value;
        return;
      }
#pragma GCC unroll 3
      for (int r = 0; r < Dim; ++r) values[r] = row() == first + r ? next++->value : 0;
    }
  };

  void read_velocity(const ColumnStore& store, int first, int i, Builders& to);
  void read_pressure(const ColumnStore& store, int first);

  SparseRows<Block> rest_;
  double scale_ = 0;  ///< Of the rest, which keeps any units within the range of a float.
};

/// The store has columns, so what is read is the transpose.
template <int Dim>
void FlowMatrix<Dim>::update(const OperatorView<Dim>& a) {
  const ColumnStore& store = a.columns();
  const int first = a.layout().blocks[1].first;
  const Bits wet = nodes_of_space(a.unknowns.spaces().factors()[1]);
  velocity.select([&](int node) { return a.free.any_within(Dim * node, Dim * node + Dim); });
  pressure.select([&](int node) { return wet.contains(node); });
  const int n = velocity.size();
  scale_ = 0;
  for (int i = 0; i < n; i += 1 + n / 1000)
    scale_ = std::max(scale_, store.at(Dim * velocity.node(i), Dim * velocity.node(i)));
  scale_ = global_max(a.unknowns.mesh(), scale_);
  scalar.reshape(n, n);
  rest_.reshape(n, n);
  gradient.reshape(n, pressure.size());
  std::vector<Builders> builders(thread_count(), {RowBuilder<Packed<Dim>>(pressure.size()),
                                                  RowBuilder<double>(), RowBuilder<Block>()});
  for_rows(n, [&](int i, int thread) { read_velocity(store, first, i, builders[thread]); });
  read_pressure(store, first);
  if (store.symmetric) return;
  scalar.transpose();
  penalty.transpose();
  rest_.transpose();
  const SparseRows<Packed<Dim>> by_velocity = std::move(gradient);
  gradient.assign_transpose(divergence);
  divergence.assign_transpose(by_velocity);
}

template <int Dim>
void FlowMatrix<Dim>::read_velocity(const ColumnStore& store, int first, int i, Builders& to) {
  std::array<Cursor, Dim> columns;
  for (int c = 0; c < Dim; ++c) {
    const auto column = store.column(Dim * velocity.node(i) + c);
    columns[c] = {column.data(), column.data() + column.size()};
  }
  const double unit = scale_ > 0 ? 1 / scale_ : 0;
  for (;;) {
    int row = first;
#pragma GCC unroll 3
    for (const Cursor& column : columns) row = std::min(row, column.row());
    if (row == first) break;
    std::array<double, std::size_t{Dim} * Dim> block{};
#pragma GCC unroll 3
    for (int c = 0; c < Dim; ++c) columns[c].take(row / Dim * Dim, &block[Dim * c]);
    const int j = velocity.index(row / Dim);
    if (j < 0) continue;
    double mean = block[0];  // exact if all are equal
#pragma GCC unroll 3
    for (int c = 1; c < Dim; ++c) mean += (block[(Dim + 1) * c] - block[0]) * (1.0 / Dim);
    to.scalar.push(j, mean);
    Block rest;
    double size = 0;
#pragma GCC unroll 9
    for (int e = 0; e < Dim * Dim; ++e) {
      const double value = (store.symmetric ? block[e % Dim * Dim + e / Dim] : block[e]) -
                           (e % (Dim + 1) == 0 ? mean : 0);
      rest[e] = static_cast<float>(unit * value);
      size += std::abs(value);
    }
    if (size > 0) to.rest.push(j, rest);
  }
  for (int c = 0; c < Dim; ++c) {
    for (const auto& [row, value] : std::span(columns[c].next, columns[c].end)) {
      if (const int j = pressure.index(row - first); j >= 0) to.couplings[j][c] = value;
    }
  }
  to.scalar.end_row();
  to.rest.end_row();
  to.couplings.end_row();
  if ((i + 1) % chunk_rows != 0 && i + 1 < velocity.size()) return;
  scalar.store(i / chunk_rows, to.scalar);
  rest_.store(i / chunk_rows, to.rest);
  gradient.store(i / chunk_rows, to.couplings);
}

template <int Dim>
void FlowMatrix<Dim>::read_pressure(const ColumnStore& store, int first) {
  divergence.assign(pressure.size(), velocity.size(), [&](int i, RowBuilder<Packed<Dim>>& to) {
    for (const auto& [row, value] : store.column(first + pressure.node(i))) {
      if (row < first && velocity.index(row / Dim) >= 0)
        to[velocity.index(row / Dim)][row % Dim] = value;
    }
  });
  penalty.assign(pressure.size(), pressure.size(), [&](int i, RowBuilder<double>& to) {
    for (const auto& [row, value] : store.column(first + pressure.node(i))) {
      if (row >= first && pressure.index(row - first) >= 0)
        to.push(pressure.index(row - first), value);
    }
  });
}

template <int Dim>
Packed<Dim> FlowMatrix<Dim>::momentum_of(int i, const Velocities& u) const {
  constexpr int width = Dim == 3 ? 4 : 2;
  using Lane = typename Register<width>::Type;
  const auto row = rest_[i];
  std::array<Lane, Dim> sums{};
  for (int k = 0; k < row.size; ++k) {
    const Packed<Dim>& given = u[row.columns[k]];
#pragma GCC unroll 3
    for (int c = 0; c < Dim; ++c) {
      // In 3D the last column is read from one number earlier, so as to stay within the block.
      const float* column = &row.values[k][c == 2 ? 5 : Dim * c];
      Lane wide;
#pragma GCC unroll 4
      for (int e = 0; e < width; ++e) wide[e] = column[e];
      sums[c] += given[c] * wide;
    }
  }
  Packed<Dim> result = times(scalar[i], u);
  for (int e = 0; e < Dim; ++e) {
    double sum = sums[0][e] + sums[1][e];
    if constexpr (Dim == 3) sum += sums[2][e + 1];
    result[e] += scale_ * sum;
  }
  return result;
}

}  // namespace stillmesh::detail
