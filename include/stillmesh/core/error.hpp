#pragma once

#include <cmath>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>

namespace stillmesh {

/// The base of all that the library throws. `what()` names the cause and a remedy.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An argument cannot be used as it is.
struct InputError : Error {
  using Error::Error;
};

/// A file cannot be read or written.
struct FileError : Error {
  using Error::Error;
};

/// A matrix is singular, a value is not finite, or an iteration did not converge.
struct SolveError : Error {
  using Error::Error;
};

/// An iteration did not converge.
struct ConvergenceError : SolveError {
  using SolveError::SolveError;
};
/// A body overlaps a wall or another body.
struct ContactError : Error {
  using Error::Error;
};

namespace detail {

/// Joins words, numbers and points, whatever the global locale is. The parts come by value, so that
/// string literals of all lengths share one instantiation.
template <class... Parts>
std::string text(Parts... parts) {  // NOLINT(performance-unnecessary-value-param)
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << parts);
  return out.str();
}

template <class Kind = InputError, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(Parts... parts) {
  throw Kind(text(std::move(parts)...));
}

inline void require_not_negative(const char* name, double value) {
  if (!(value >= 0) || !std::isfinite(value)) {
    fail(name, " is ", value, ": give a finite number, 0 or more");
  }
}

inline void require_between(const char* name, int value, int lowest, int highest) {
  if (value < lowest || value > highest) {
    fail(name, " is ", value, ": choose one from ", lowest, " to ", highest);
  }
}

template <class Vector>
void require_finite(const char* name, const Vector& value) {
  if (!value.allFinite()) fail(name, " is ", value, ": give finite numbers");
}

}  // namespace detail

/// Throws an `InputError` that names the value, unless it is finite and above 0.
inline void require_positive(const char* name, double value) {
  if (!(value > 0) || !std::isfinite(value)) {
    detail::fail(name, " is ", value, ": give a finite number above 0");
  }
}

}  // namespace stillmesh
