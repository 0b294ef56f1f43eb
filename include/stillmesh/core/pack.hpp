#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <utility>

// Numbers side by side in a vector register, whose width a compiler's flags decide. Each width has
// a namespace of its own, so that files with different flags never share a function or a type that
// depends on it. Each header repeats the choice of the namespace, since no macro may stay defined.
namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
inline constexpr int lanes = 8;
#elif defined(__AVX__)
inline namespace lanes_4 {
inline constexpr int lanes = 4;
#else
inline namespace lanes_2 {
inline constexpr int lanes = 2;
#endif

using Pack = double __attribute__((vector_size(lanes * sizeof(double))));

template <int N>
using Packs = std::array<Pack, static_cast<std::size_t>(N)>;

template <class Value, std::size_t... Lane>
[[gnu::always_inline]] inline Pack pack_of(const Value& value,
                                           std::index_sequence<Lane...> /*lanes*/) {
  return Pack{value(static_cast<int>(Lane))...};
}

/// The pack of `value(lane)`.
template <class Value>
[[gnu::always_inline]] inline Pack pack_of(const Value& value) {
  return pack_of(value, std::make_index_sequence<lanes>());
}

[[gnu::always_inline]] inline Pack in_all_lanes(double value) { return value - Pack{}; }

/// A bit for each lane that is 0 or more.
[[gnu::always_inline]] inline unsigned not_negative(Pack pack) {
#if defined(__AVX512F__)
  return __builtin_ia32_cmppd512_mask(pack, Pack{}, 13, 0xFF, 4);
#elif defined(__AVX__)
  return __builtin_ia32_movmskpd256(reinterpret_cast<Pack>(pack >= 0));
#else
  return (pack[0] >= 0 ? 1U : 0U) | (pack[1] >= 0 ? 2U : 0U);
#endif
}

/// The sums of neighbouring lanes: those of `a`, then those of `b`.
template <std::size_t... Lane>
[[gnu::always_inline]] inline Pack add_pairs(Pack a, Pack b,
                                             std::index_sequence<Lane...> /*lanes*/) {
  return __builtin_shufflevector(a, b, (2 * Lane)...) +
         __builtin_shufflevector(a, b, (2 * Lane + 1)...);
}

/// Lane i is the sum of all lanes of pack i.
[[gnu::always_inline]] inline Pack lane_sums(Packs<lanes> packs) {
#pragma GCC unroll 3
  for (int left = lanes / 2; left > 0; left /= 2) {
#pragma GCC unroll 4
    for (int i = 0; i < left; ++i)
      packs[i] = add_pairs(packs[2 * i], packs[2 * i + 1], std::make_index_sequence<lanes>());
  }
  return packs[0];
}

/// Adds the sum of all lanes of pack i to `out[i]`, for `size` packs.
[[gnu::noinline]] inline void add_lane_sums(const Pack* packs, int size, double* out) {
  for (int first = 0; first < size; first += lanes) {
    Packs<lanes> some;
#pragma GCC unroll 8
    for (int i = 0; i < lanes; ++i) some[i] = packs[first + i < size ? first + i : first];
    Pack sums = lane_sums(some);
    if (first + lanes > size) {
      for (int i = first; i < size; ++i) out[i] += sums[i - first];
      return;
    }
    Pack before;
    std::memcpy(&before, out + first, sizeof before);
    sums += before;
    std::memcpy(out + first, &sums, sizeof sums);
  }
}

}  // namespace lanes_8
}  // namespace stillmesh::detail
