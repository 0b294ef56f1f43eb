#pragma once

#include <bit>
#include <cstdint>
#include <span>

// With -ffast-math a compiler takes each number for finite, and drops std::isfinite. These tests
// read the bits, behind an empty asm statement that hides from it where they came from.
namespace stillmesh::detail {

inline constexpr std::uint64_t exponent_bits = 0x7FF0'0000'0000'0000;

inline std::uint64_t magnitude_bits(double value) {
  auto bits = std::bit_cast<std::uint64_t>(value);
  asm("" : "+r"(bits));
  return bits << 1U >> 1U;
}

inline bool is_finite(double value) { return magnitude_bits(value) < exponent_bits; }
inline bool is_nan(double value) { return magnitude_bits(value) > exponent_bits; }

inline bool all_finite(std::span<const double> values) {
  const double* first = values.data();
  asm("" : "+r"(first) : : "memory");
  std::uint64_t carries = 0;  // only the largest exponent carries into the sign's bit
  for (const double& value : std::span(first, values.size()))
    carries |= (std::bit_cast<std::uint64_t>(value) & exponent_bits) + (std::uint64_t{1} << 52U);
  return carries >> 63U == 0;
}

}  // namespace stillmesh::detail
