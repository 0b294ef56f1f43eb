#include "support/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <sstream>

#include "support/budget.hpp"
#include "support/record.hpp"

namespace support {
namespace {

std::string duration_of(double seconds) {
  const auto whole = std::llround(std::min(seconds, 1e15));
  if (whole < 120) return std::to_string(whole) + " s";
  if (whole < 7200) return std::to_string((whole + 30) / 60) + " min";
  return std::to_string(whole / 3600) + " h " + std::to_string(whole % 3600 / 60) + " min";
}

/// A launcher of MPI gives its ranks a terminal, wherever their output goes.
bool has_log(const Settings& settings) {
  return !settings.quiet && (settings.ranks.is_distributed() || isatty(STDOUT_FILENO) == 0);
}

}  // namespace

bool is_announced(const Settings& settings) { return settings.dry_run || has_log(settings); }

void announce(const Settings& settings, const Sizes& sizes) {
  if (settings.ranks.rank() > 0) return;
  std::ostringstream line;
  line << settings.program << ' ' << version() << ": " << std::llround(sizes.cells) << " cells, "
       << std::llround(sizes.unknowns) << " unknowns"
       << (settings.follow ? " at the start, " : ", ");
  if (settings.steady) {
    line << "steady";
  } else {
    line << (sizes.steps ? std::to_string(*sizes.steps) : "adaptive")
         << " steps from t = " << settings.start_time << " to " << settings.t_end;
  }
  std::cout << line.str() << '\n';
  if (settings.dry_run) {
    const double megabytes = likely_bytes(settings, sizes.unknowns, sizes.iterates) / 1e6;
    const double unit = std::pow(10, std::floor(std::log10(megabytes)) - 1);
    std::cout << "With the " << (sizes.iterates ? "iterative" : "direct")
              << " solver it will need about " << std::llround(unit * std::round(megabytes / unit))
              << " MB of memory. Nothing was solved or written.\n";
  }
  std::cout << std::flush;
}

Progress::Progress(const Settings& settings, double time)
    : settings_(&settings),
      bar_(settings.start_time, settings.t_end, !settings.quiet && settings.ranks.rank() == 0),
      has_log_(has_log(settings) && settings.ranks.rank() == 0),
      last_time_(time) {}

void Progress::show(const StepReport& step) {
  const double elapsed = seconds_since(start_);
  ++steps_;
  if (has_log_ && (!last_line_ || elapsed >= *last_line_ + settings_->log_every))
    log(step, elapsed);
  bar_.show(step.time);
}

/// The time left is at the pace since the last line.
void Progress::log(const StepReport& step, double elapsed) {
  const double share = step.left ? static_cast<double>(*step.left) / static_cast<double>(steps_)
                                 : (settings_->t_end - step.time) / (step.time - last_time_);
  std::ostringstream line;
  line << "t = " << step.time << ", step " << step.number;
  if (step.left) line << " of " << step.number + *step.left;
  line << ", dt = " << std::setprecision(3) << step.size << ", iterations: " << step.couplings
       << " coupling";
  if (step.iterations > 0) line << " and " << step.iterations << " linear";
  line << ", " << duration_of(seconds_since(program_start)) << " gone";
  // The first step has the first factorisation, and says little of the others.
  if (last_line_) line << ", " << duration_of(share * (elapsed - *last_line_)) << " left";
  bar_.erase();
  std::cout << line.str() << '\n' << std::flush;
  last_line_ = elapsed;
  last_time_ = step.time;
  steps_ = 0;
}

}  // namespace support
