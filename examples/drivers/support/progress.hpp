#pragma once

#include <chrono>
#include <optional>

#include "support/bar.hpp"
#include "support/settings.hpp"

namespace support {

/// The sizes of a run at its start.
struct Sizes {
  double cells, unknowns;
  std::optional<std::size_t> steps;  ///< Unless they are chosen as it goes.
  bool iterates;
};

/// Whether `announce` would print anything.
bool is_announced(const Settings& settings);
/// Prints the first line of a log, or all that --dry-run has to say.
void announce(const Settings& settings, const Sizes& sizes);

/// What a step has done.
struct StepReport {
  double time, size;
  std::size_t number;
  std::optional<std::size_t> left;  ///< The steps after it, if they are known.
  int couplings, iterations;        ///< The latter are those of the last linear solve.
};

/// A bar on standard error if that is a terminal, and lines on standard output if that is none.
class Progress {
 public:
  /// For a run that is at `time`.
  Progress(const Settings& settings, double time);

  void show(const StepReport& step);

 private:
  void log(const StepReport& step, double elapsed);

  const Settings* settings_;
  Bar bar_;
  bool has_log_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::optional<double> last_line_;  ///< When it was printed.
  double last_time_;                 ///< The run's time then.
  std::size_t steps_ = 0;            ///< Since then.
};

}  // namespace support
