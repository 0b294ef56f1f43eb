#pragma once

#include <cmath>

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

}  // namespace detail

}  // namespace stillmesh
