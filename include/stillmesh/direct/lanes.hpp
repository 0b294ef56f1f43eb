#pragma once

// The direct solver lays out its data for the width of the vector units, which a compiler's flags
// decide. Each width has a namespace of its own, so that files with different flags never share a
// function of it. They meet only through `Factor`. Each header repeats the choice of the namespace,
// since no macro may stay defined.
namespace stillmesh::detail {

constexpr int round_up(int n, int step) { return (n + step - 1) / step * step; }

#if defined(__AVX512F__)
inline namespace lanes_8 {
inline constexpr int lanes = 8;
}
#elif defined(__AVX__)
inline namespace lanes_4 {
inline constexpr int lanes = 4;
}
#else
inline namespace lanes_2 {
inline constexpr int lanes = 2;
}
#endif

}  // namespace stillmesh::detail
