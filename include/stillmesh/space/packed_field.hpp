#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "stillmesh/cut/packed_points.hpp"
#include "stillmesh/element/packed_basis.hpp"
#include "stillmesh/space/field.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// A field's polynomial in one cell, to be read at a point in each lane.
template <int Dim, int Order, int Components>
class PackedField {
 public:
  using Basis = PackedBasis<Dim, Order>;

  /// It throws `InputError` if the field lacks the cell.
  PackedField(const AnyField<Dim>& field, int cell)
      : values_(field.values().data()), nodes_(field.space().nodes().of_cell(cell).data()) {
    if (!field.space().cells().contains(cell)) refuse(field, cell);
  }

  /// The field's values for those of the basis, or its derivatives for the basis's.
  [[nodiscard]] Packs<Components> weigh(const typename Basis::Values& basis) const {
    Packs<Components> sum{};
#pragma GCC unroll 10
    for (int i = 0; i < Basis::size; ++i) {
      const double* at_node = values_ + static_cast<std::size_t>(nodes_[i]) * Components;
#pragma GCC unroll 4
      for (int c = 0; c < Components; ++c) sum[c] += at_node[c] * basis[i];
    }
    return sum;
  }

 private:
  [[gnu::noinline, gnu::cold]] static void refuse(const AnyField<Dim>& field, int cell) {
    (void)field.evaluate({cell, {}}, 0);
  }

  const double* values_;
  const int* nodes_;
};

template <int Dim>
bool lies_on(const PackedPoints<Dim>& p, const AnyField<Dim>& field) {
  return p.mesh == field.space().mesh().identity() || p.mesh == nullptr;
}

/// At points of another mesh, which are searched for: a field, or its derivative along a direction.
template <int Dim, int Order, int Components>
[[gnu::noinline, gnu::cold]] Packs<Components> found_at(const Field<Dim, Order, Components>& field,
                                                        const PackedPoints<Dim>& p,
                                                        std::optional<Packs<Dim>> direction) {
  Packs<Components> result{};
  for (int lane = 0; lane < p.size; ++lane) {
    Vector<Components> value;
    if (direction) {
      Point<Dim> way;
      for (int i = 0; i < Dim; ++i) way[i] = (*direction)[i][lane];
      if constexpr (Components == 1) {
        value[0] = field.gradient(p.x_in(lane)).dot(way);
      } else {
        value = field.gradient(p.x_in(lane)) * way;
      }
    } else {
      value = Vector<Components>(field(p.x_in(lane)));
    }
    for (int c = 0; c < Components; ++c) result[c][lane] = value[c];
  }
  return result;
}

/// A field at some points, given its basis there.
template <int Dim, int Order, int Components>
Packs<Components> values_at(const Field<Dim, Order, Components>& field, const PackedPoints<Dim>& p,
                            const typename PackedBasis<Dim, Order>::Values& basis) {
  if (!lies_on(p, field)) return found_at(field, p, std::nullopt);
  return PackedField<Dim, Order, Components>(field, p.cell).weigh(basis);
}

/// Likewise its derivative along a direction, given that of the basis.
template <int Dim, int Order, int Components>
Packs<Components> derivatives_at(const Field<Dim, Order, Components>& field,
                                 const PackedPoints<Dim>& p,
                                 const typename PackedBasis<Dim, Order>::Values& basis,
                                 const Packs<Dim>& direction) {
  if (!lies_on(p, field)) return found_at(field, p, direction);
  return PackedField<Dim, Order, Components>(field, p.cell).weigh(basis);
}

/// The derivatives of a basis along a direction.
template <int Order, int Dim>
auto basis_along(const PackedPoints<Dim>& p, const Packs<Dim>& direction) {
  Packs<Dim + 1> rates{};
#pragma GCC unroll 12
  for (int i = 0; i < (Dim + 1) * Dim; ++i)
    rates[i / Dim] += p.slopes[i % Dim][i / Dim] * direction[i % Dim];
  return PackedBasis<Dim, Order>::derivatives(p.at, rates);
}

/// The integrals of values times each function of a basis, in the order of a `Kernel`.
template <int Functions, int Components>
class PackedLoad {
 public:
  void add(const Packs<Functions>& basis, Packs<Components> values, Pack weight) {
    for (Pack& value : values) value *= weight;
    const auto each = [&](const auto& put) {
#pragma GCC unroll 10
      for (int i = 0; i < Functions; ++i) {
#pragma GCC unroll 4
        for (int c = 0; c < Components; ++c) put(sums_[i * Components + c], basis[i] * values[c]);
      }
    };
    if (std::exchange(is_begun_, true)) return each([](Pack& sum, Pack part) { sum += part; });
    each([](Pack& sum, Pack part) { sum = part; });
  }
  void add_to(std::span<double> out) const {
    if (is_begun_) add_lane_sums(sums_.data(), Functions * Components, out.data());
  }

 private:
  Packs<Functions * Components> sums_;
  bool is_begun_ = false;
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
