#pragma once

#include <array>

#include "stillmesh/core/pack.hpp"
#include "stillmesh/element/lagrange_basis.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// `LagrangeBasis` at one point in each lane.
template <int Dim, int Order>
struct PackedBasis {
  static constexpr int size = LagrangeBasis<Dim, Order>::size;
  using Values = Packs<size>;

  static Values values(const Packs<Dim + 1>& at) {
    std::array<Packs<Order + 1>, Dim + 1> factors;
#pragma GCC unroll 4
    for (int j = 0; j <= Dim; ++j) {
      factors[j][0] = in_all_lanes(1);
#pragma GCC unroll 4
      for (int m = 1; m <= Order; ++m) factors[j][m] = factors[j][m - 1] * linear(at[j], m);
    }
    Values result;
#pragma GCC unroll 35
    for (int i = 0; i < size; ++i) {
      Pack product = in_all_lanes(1);
#pragma GCC unroll 4
      for (int j = 0; j <= Dim; ++j) product *= factors[j][lattice[i][j]];
      result[i] = product;
    }
    return result;
  }

  /// The derivatives along a direction in which the barycentric coordinates change at these rates.
  static Values derivatives(const Packs<Dim + 1>& at, const Packs<Dim + 1>& rates) {
    std::array<Packs<Order + 1>, Dim + 1> factors, slopes;
#pragma GCC unroll 4
    for (int j = 0; j <= Dim; ++j) {
      factors[j][1] = linear(at[j], 1);
      slopes[j][1] = static_cast<double>(Order) * rates[j];
#pragma GCC unroll 3
      for (int m = 2; m <= Order; ++m) {
        factors[j][m] = factors[j][m - 1] * linear(at[j], m);
        slopes[j][m] = slopes[j][m - 1] * linear(at[j], m) +
                       factors[j][m - 1] * (static_cast<double>(Order) / m * rates[j]);
      }
    }
    Values result;
#pragma GCC unroll 35
    for (int i = 0; i < size; ++i) {
      Pack product{};
      Pack slope{};
      bool begun = false;
#pragma GCC unroll 4
      for (int j = 0; j <= Dim; ++j) {
        const int m = lattice[i][j];
        if (m == 0) continue;
        slope = begun ? slope * factors[j][m] + product * slopes[j][m] : slopes[j][m];
        product = begun ? product * factors[j][m] : factors[j][m];
        begun = true;
      }
      result[i] = slope;
    }
    return result;
  }

 private:
  static constexpr auto lattice = LagrangeBasis<Dim, Order>::lattice;

  /// The m-th factor of Silvester's polynomials.
  [[gnu::always_inline]] static Pack linear(Pack at, int m) {
    return static_cast<double>(Order) / m * at - (m - 1.0) / m;
  }
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
