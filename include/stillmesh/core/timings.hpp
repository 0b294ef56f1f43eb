#pragma once

#include <chrono>

namespace stillmesh {

/// Where a `System` has spent its time, in seconds.
struct Timings {
  double matrix = 0;         ///< Integrating and assembling bilinear forms.
  double load = 0;           ///< The same for right-hand sides.
  double factorisation = 0;  ///< Or setting up a preconditioner.
  double substitution = 0;   ///< Or iterating.
};

namespace detail {

/// Adds its lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(&total) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { *total_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double* total_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace detail
}  // namespace stillmesh
