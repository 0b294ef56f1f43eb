#pragma once

#include "stillmesh/body/body_state.hpp"
#include "stillmesh/cut/packed_points.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// `BodyState::velocity_at` for a point in each lane, of the copy that is nearest to it.
template <int Dim>
Packs<Dim> velocities_at(const BodyState<Dim>& state, const PackedPoints<Dim>& p,
                         const Point<Dim>& period) {
  Packs<Dim> result;
  for (int c = 0; c < Dim; ++c) result[c] = in_all_lanes(state.velocity[c]);
#pragma GCC unroll 3
  for (int i = 0; i < Dim; ++i) {
    const Point<Dim> turn = spin_cross(state.omega, Point<Dim>::Unit(i));
    auto r = p.x[i] - state.centre[i];
    for (int lane = 0; period[i] > 0 && lane < static_cast<int>(sizeof r / sizeof(double)); ++lane)
      r[lane] -= period[i] * std::nearbyint(r[lane] / period[i]);
#pragma GCC unroll 3
    for (int c = 0; c < Dim; ++c) result[c] += turn[c] * r;
  }
  return result;
}

}  // namespace lanes_8
}  // namespace stillmesh::detail
