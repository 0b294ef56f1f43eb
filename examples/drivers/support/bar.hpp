#pragma once

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <string>

namespace support {

inline const auto program_start = std::chrono::steady_clock::now();

inline double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// A bar on standard error, if that is a terminal.
class Bar {
 public:
  Bar(double first, double end, bool wanted)
      : first_(first), end_(end), shown_(wanted && isatty(STDERR_FILENO) != 0) {}
  Bar(const Bar&) = delete;
  Bar& operator=(const Bar&) = delete;
  ~Bar() { erase(); }

  void erase() const {
    if (shown_) std::fputs("\r\033[K", stderr);
  }

  void show(double time) {
    const double elapsed = seconds_since(start_);
    if (!shown_ || elapsed < next_) return;
    next_ = elapsed + 0.1;
    const std::string bar(
        static_cast<std::size_t>(30 * std::clamp((time - first_) / (end_ - first_), 0.0, 1.0)),
        '#');
    std::fprintf(stderr, "\r[%-30s] t = %.4g of %g, %.0f s\033[K", bar.c_str(), time, end_,
                 elapsed);
  }

 private:
  double first_, end_;
  bool shown_;
  double next_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace support
