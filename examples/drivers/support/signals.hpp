#pragma once

#include <csignal>
#include <stdexcept>

namespace support {

/// The signal that asks the run to stop after its step, or 0.
inline volatile std::sig_atomic_t stop_signal = 0;

/// Ends a run that a signal has stopped.
struct Interrupted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Lets SIGINT and SIGTERM set `stop_signal`. The same signal again ends the program at once.
inline void catch_signals() {
  struct sigaction action{};
  action.sa_handler = [](int signal) { stop_signal = signal; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGXFSZ, SIG_IGN);  // a file that hits its quota then reports an error
}

}  // namespace support
