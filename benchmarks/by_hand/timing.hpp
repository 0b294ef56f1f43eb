#pragma once

// Each program here does one job with the library's own code, or with THEIRS defined, with Eigen or
// Boost.Math. It prints a line for each case: its name, and the seconds for one call.

#include <cstdio>
#include <ctime>

/// `work(i)` returns a number, so that it is not optimised away.
template <class Work>
void report(const char* name, const Work& work) {
  const std::clock_t start = std::clock();
  volatile double sink = 0;
  long calls = 0;
  for (long batch = 1; std::clock() - start < CLOCKS_PER_SEC / 4; batch *= 2) {
    for (long i = 0; i < batch; ++i) sink = work(calls++);
  }
  (void)sink;
  std::printf(
      "%s: %g\n", name,
      static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / static_cast<double>(calls));
}
