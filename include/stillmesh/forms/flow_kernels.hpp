#pragma once

#include <algorithm>
#include <span>

#include "stillmesh/forms/packed_products.hpp"
#include "stillmesh/space/packed_field.hpp"

// The integrals of a flow over one cell, with a point in each lane. They are written to `out` as by
// a `Kernel`.
namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// Adds (w·∇u, v).
template <int Dim, int Order, int Components>
[[gnu::flatten]] void add_convection(const CellRule<Dim>& rule, const Field<Dim, Order, Dim>& wind,
                                     const Field<Dim, Order, Components>& u,
                                     std::span<double> out) {
  using Basis = PackedBasis<Dim, Order>;
  PackedLoad<Basis::size, Components> load;
  for (PackedPoints<Dim> p(rule, 2 * Order); p.next();) {
    const auto basis = Basis::values(p.at);
    const Packs<Dim> w = values_at(wind, p, basis);
    load.add(basis, derivatives_at(u, p, basis_along<Order, Dim>(p, w), w), p.weight);
  }
  load.add_to(out);
}

/// Adds (u, v) for one component.
template <int Dim, int Order>
void add_mass(const CellRule<Dim>& rule, std::span<double> out) {
  using Basis = PackedBasis<Dim, Order>;
  PackedProducts sums(Basis::size, Basis::size);
  for (PackedPoints<Dim> p(rule, 2 * Order); p.next();) {
    sums.next();
    const auto basis = Basis::values(p.at);
    for (int i = 0; i < Basis::size; ++i) {
      sums.left(i) = p.weight * basis[i];
      sums.right(i) = basis[i];
    }
  }
  sums.finish();
  for (int j = 0; j < Basis::size; ++j) {
    for (int i = 0; i < Basis::size; ++i) out[j * Basis::size + i] += sums(i, j);
  }
}

/// Adds (w·∇u + u·∇w, v)
template <int Dim, int Order>
void add_flux_derivative(const CellRule<Dim>& rule, const Field<Dim, Order, Dim>& wind,
                         std::span<double> out) {
  using Basis = PackedBasis<Dim, Order>;
  constexpr int n = Basis::size;
  constexpr int all = n * Dim;
  PackedProducts sums(all * Dim, n);  // on the left, component c of trial function j · Dim + d
  for (PackedPoints<Dim> p(rule, 2 * Order); p.next();) {
    sums.next();
    const auto basis = Basis::values(p.at);
    const auto along = basis_along<Order, Dim>(p, values_at(wind, p, basis));
    for (int d = 0; d < Dim; ++d) {
      Packs<Dim> axis{};
      axis[d] = in_all_lanes(1);
      const auto slope = derivatives_at(wind, p, Basis::derivatives(p.at, p.slopes[d]), axis);
      for (int j = 0; j < n; ++j) {
        for (int c = 0; c < Dim; ++c) sums.left((j * Dim + d) * Dim + c) = slope[c] * basis[j];
        sums.left((j * Dim + d) * Dim + d) += along[j];
      }
    }
    for (int i = 0; i < n; ++i) sums.right(i) = p.weight * basis[i];
  }
  sums.finish();
  for (int column = 0; column < all; ++column) {
    for (int i = 0; i < n; ++i) {
      for (int c = 0; c < Dim; ++c) out[column * all + i * Dim + c] += sums(column * Dim + c, i);
    }
  }
}

/// For Taylor and Hood's elements. A velocity's function i · Dim + c is φᵢ in the component c.
template <int Dim, int Order>
struct FlowKernels {
  using Basis = PackedBasis<Dim, Order>;
  using Pressure = PackedBasis<Dim, std::max(Order - 1, 1)>;
  using Points = PackedPoints<Dim>;
  static constexpr int n = Basis::size;
  static constexpr int all = n * Dim;

  /// (ε(u), ε(v))
  static void strain(const CellRule<Dim>& rule, std::span<double> out) {
    PackedProducts sums(all, all);
    for (Points p(rule, 2 * Order - 2); p.next();) {
      sums.next();
      put_gradients(p, &sums.right(0));
      for (int k = 0; k < all; ++k) sums.left(k) = 0.5 * p.weight * sums.right(k);
    }
    sums.finish();
    add_crossed(sums, out);
  }

  /// (p, div v)
  static void divergence(const CellRule<Dim>& rule, std::span<double> out) {
    PackedProducts sums(all, Pressure::size);
    for (Points p(rule, 2 * Order - 2); p.next();) {
      sums.next();
      put_gradients(p, &sums.left(0));
      put_pressures(p, sums);
    }
    add_plain(sums, out);
  }

  /// (u_r / r, v_r / r), which `strain` lacks around an axis.
  static void hoop_strain(const CellRule<Dim>& rule, std::span<double> out) {
    PackedProducts sums(n, n);
    for (Points p(rule, 2 * Order); p.next();) {
      sums.next();
      const auto basis = Basis::values(p.at);
      for (int i = 0; i < n; ++i) sums.left(i) = p.weight * (sums.right(i) = basis[i] * over_r(p));
    }
    sums.finish();
    for (int k = 0; k < n * n; ++k) out[(k / n * all + k % n) * Dim] += sums(k % n, k / n);
  }

  /// (p, v_r / r), which `divergence` lacks there.
  static void hoop_divergence(const CellRule<Dim>& rule, std::span<double> out) {
    PackedProducts sums(all, Pressure::size);
    for (Points p(rule, 2 * Order - 2); p.next();) {
      sums.next();
      const auto basis = Basis::values(p.at);
      for (int k = 0; k < all; ++k)
        sums.left(k) = k % Dim == 0 ? basis[k / Dim] * over_r(p) : Pack{};
      put_pressures(p, sums);
    }
    add_plain(sums, out);
  }

  /// ((penalty / 2h) u − 2 ε(u) n, v)
  static void nitsche(const CellRule<Dim>& rule, double penalty, std::span<double> out) {
    PackedProducts sums(all + n, all + n);
    for (Points p(rule, 2 * Order); p.next();) {
      sums.next();
      put_gradients(p, &sums.right(0));
      const auto basis = Basis::values(p.at);
      for (int i = 0; i < n; ++i) {
        sums.left(all + i) = p.weight * basis[i];
        sums.right(all + i) = penalty / (2 * p.h) * basis[i];
        for (int c = 0; c < Dim; ++c) sums.left(i * Dim + c) = -p.weight * basis[i] * p.normal[c];
      }
    }
    sums.finish();
    add_crossed(sums, out);
    for (int j = 0; j < n; ++j) {
      for (int k = 0; k < all; ++k)
        out[(j * Dim + k % Dim) * all + k] += sums(all + k / Dim, all + j);
    }
  }

  /// (p, v·n)
  static void normal_pressure(const CellRule<Dim>& rule, std::span<double> out) {
    PackedProducts sums(all, Pressure::size);
    for (Points p(rule, 2 * Order); p.next();) {
      sums.next();
      const auto basis = Basis::values(p.at);
      for (int k = 0; k < all; ++k) sums.left(k) = basis[k / Dim] * p.normal[k % Dim];
      put_pressures(p, sums);
    }
    add_plain(sums, out);
  }

  /// ((penalty / h) v − 2 ε(v) n, g), where `given(p)` is g at some points.
  template <class Given>
  static void nitsche_load(const CellRule<Dim>& rule, double penalty, const Given& given,
                           std::span<double> out) {
    PackedLoad<n, Dim> load;
    for (Points p(rule, 2 * Order); p.next();) {
      const Packs<Dim> g = given(p);
      load.add(Basis::values(p.at), g, penalty / p.h * p.weight);
      load.add(basis_along<Order, Dim>(p, p.normal), g, -p.weight);
      load.add(basis_along<Order, Dim>(p, g), p.normal, -p.weight);
    }
    load.add_to(out);
  }

  /// (q, g·n)
  template <class Given>
  static void normal_load(const CellRule<Dim>& rule, const Given& given, std::span<double> out) {
    PackedLoad<Pressure::size, 1> load;
    for (Points p(rule, 2 * Order - 2); p.next();) {
      const Packs<Dim> g = given(p);
      Pack flux{};
      for (int i = 0; i < Dim; ++i) flux += g[i] * p.normal[i];
      load.add(Pressure::values(p.at), {flux}, p.weight);
    }
    load.add_to(out);
  }

  /// (q, div u), for a field on the rule's mesh.
  static void divergence_load(const CellRule<Dim>& rule, const Field<Dim, Order, Dim>& u,
                              std::span<double> out) {
    const PackedField<Dim, Order, Dim> field(u, rule.cell);
    const bool has_hoop = u.AnyField<Dim>::space().mesh().is_axisymmetric();
    PackedLoad<Pressure::size, 1> load;
    for (Points p(rule, 2 * Order - 2); p.next();) {
      Pack sum{};
      for (int i = 0; i < Dim; ++i) sum += field.weigh(Basis::derivatives(p.at, p.slopes[i]))[i];
      if (has_hoop) sum += field.weigh(Basis::values(p.at))[0] * over_r(p);
      load.add(Pressure::values(p.at), {sum}, p.weight);
    }
    load.add_to(out);
  }

 private:
  /// A sliver's point may lie on the axis, where its weight is 0.
  static Pack over_r(const Points& p) { return p.x[0] / (p.x[0] * p.x[0] + 1e-30 * p.h * p.h); }

  /// ∂φᵢ/∂x_c in the place i · Dim + c.
  static void put_gradients(const Points& p, Pack* gradients) {
    for (int c = 0; c < Dim; ++c) {
      const auto slopes = Basis::derivatives(p.at, p.slopes[c]);
      for (int i = 0; i < n; ++i) gradients[i * Dim + c] = slopes[i];
    }
  }

  static void put_pressures(const Points& p, PackedProducts& sums) {
    const auto basis = Pressure::values(p.at);
    for (int j = 0; j < Pressure::size; ++j) sums.right(j) = p.weight * basis[j];
  }

  static void add_plain(PackedProducts& sums, std::span<double> out) {
    sums.finish();
    for (int j = 0; j < Pressure::size; ++j) {
      for (int k = 0; k < all; ++k) out[j * all + k] += sums(k, j);
    }
  }

  /// From the products of vectors aᵢ and bⱼ, the blocks (aᵢ·bⱼ) I + bⱼ aᵢᵀ.
  static void add_crossed(const PackedProducts& sums, std::span<double> out) {
    for (int j = 0; j < all; j += Dim) {
      for (int i = 0; i < all; i += Dim) {
        double trace = 0;
        for (int c = 0; c < Dim; ++c) trace += sums(i + c, j + c);
#pragma GCC unroll 9
        for (int k = 0; k < Dim * Dim; ++k) {
          const int c = k % Dim;
          const int d = k / Dim;
          out[(j + d) * all + i + c] += sums(i + d, j + c) + (c == d ? trace : 0);
        }
      }
    }
  }
};

/// The vectors `value(lane)`, for the lanes that are not spare.
template <int Dim, class Value>
Packs<Dim> by_lanes(const PackedPoints<Dim>& p, const Value& value) {
  Packs<Dim> result{};
  for (int lane = 0; lane < p.size; ++lane) {
    const Point<Dim> one = value(lane);
    for (int i = 0; i < Dim; ++i) result[i][lane] = one[i];
  }
  return result;
}

}  // namespace lanes_8
}  // namespace stillmesh::detail
