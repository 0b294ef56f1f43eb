#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace stillmesh::detail {

/// The CRC-32 of zlib and PNG.
class Checksum {
 public:
  void add(std::string_view bytes) {
    for (const char byte : bytes) add_byte(static_cast<unsigned char>(byte));
  }
  /// The same on any machine.
  void add(double number) {
    for (int i = 0; i < 64; i += 8) add_byte(std::bit_cast<std::uint64_t>(number) >> i & 255U);
  }
  [[nodiscard]] std::uint32_t value() const { return ~state_; }

 private:
  void add_byte(unsigned byte) {
    static const auto table = [] {
      std::array<std::uint32_t, 256> entries{};
      for (unsigned i = 0; i < 256; ++i) {
        entries[i] = i;
        for (int bit = 0; bit < 8; ++bit)
          entries[i] = entries[i] >> 1 ^ ((entries[i] & 1U) * 0xEDB88320U);
      }
      return entries;
    }();
    state_ = table[(state_ ^ byte) & 255U] ^ state_ >> 8;
  }

  std::uint32_t state_ = ~0U;
};

}  // namespace stillmesh::detail
