#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>

#include "stillmesh/core/error.hpp"

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace stillmesh {

namespace detail {

/// Refuses at once what cannot fit, since a system that runs out of memory kills a program, and
/// perhaps another one, without a word.
inline void require_memory(const char* what, double bytes) {
#if defined(_SC_PHYS_PAGES) && defined(_SC_PAGESIZE)
  static const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (memory > 0 && bytes > 0.8 * memory) {
    fail(what, " would take ", std::round(bytes / 0x1p30),
         " GiB, and the limit is 80% of this machine's ", std::round(memory / 0x1p30),
         " GiB: choose a coarser mesh or a lower order");
  }
#endif
}

/// Room for numbers that are written before they are read. Nothing is zeroed, and nothing is kept
/// when it grows.
class Buffer {
 public:
  void resize(std::size_t size) {
    if (size > capacity_) {
      const std::size_t room =
          capacity_ == 0 ? size : size + size / 8;  // what has grown will again
      capacity_ = 0;
      values_.reset();
      values_.reset(new double[room]);
      capacity_ = room;
    }
    size_ = size;
  }
  [[nodiscard]] double* data() const { return values_.get(); }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  std::unique_ptr<double[]> values_;  // NOLINT(modernize-avoid-c-arrays)
  std::size_t size_ = 0, capacity_ = 0;
};

/// Starts to fetch the beginning of an array. The processor does not foresee a jump from one small
/// array to the next.
template <class Items>
[[gnu::always_inline]] inline void prefetch(const Items& items) {
  const char* first = reinterpret_cast<const char*>(items.data());
  const std::size_t bytes = std::min<std::size_t>(items.size() * sizeof *items.data(), 8192);
  for (std::size_t offset = 0; offset < bytes; offset += 64)
    __builtin_prefetch(first + offset, 0, 2);
}

}  // namespace detail

}  // namespace stillmesh
