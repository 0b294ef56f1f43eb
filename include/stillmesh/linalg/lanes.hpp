#pragma once

// The direct solver lays out its data for the width of the vector units, which a compiler's flags
// decide. Each width has a namespace of its own, so that files with different flags never share a
// function of it. They meet only through `Backend`.
/// \cond detail
#if defined(__AVX512F__)
#define STILLMESH_LANES lanes_8
#elif defined(__AVX__)
#define STILLMESH_LANES lanes_4
#else
#define STILLMESH_LANES lanes_2
#endif
/// \endcond

namespace stillmesh::detail {

constexpr int round_up(int n, int step) { return (n + step - 1) / step * step; }

inline namespace STILLMESH_LANES {

#if defined(__AVX512F__)
inline constexpr int lanes = 8;
#elif defined(__AVX__)
inline constexpr int lanes = 4;
#else
inline constexpr int lanes = 2;
#endif

}  // namespace STILLMESH_LANES
}  // namespace stillmesh::detail
