#pragma once

#include <cmath>
#include <initializer_list>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include "stillmesh/core/finite.hpp"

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

/// For a `static_assert` that fails only if its template is used.
template <class...>
inline constexpr bool never = false;

/// Anything that a stream takes. With its type erased, all messages share one function.
class Printable {
 public:
  template <class T>
  Printable(const T& value)
      : value_(static_cast<const void*>(&value)),
        print_([](std::ostream& out, const void* any) { out << *static_cast<const T*>(any); }) {}
  Printable(const char* words)
      : value_(words),
        print_([](std::ostream& out, const void* any) { out << static_cast<const char*>(any); }) {}

  void print(std::ostream& out) const { print_(out, value_); }

 private:
  const void* value_;
  void (*print_)(std::ostream&, const void*);
};

[[gnu::cold, gnu::noinline]] inline std::string joined(std::initializer_list<Printable> parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  for (const Printable& part : parts) part.print(out);
  return out.str();
}

/// Joins words, numbers and points, whatever the global locale is.
template <class... Parts>
[[gnu::cold, gnu::noinline]] std::string text(const Parts&... parts) {
  return joined({parts...});
}

template <class Kind>
[[noreturn, gnu::cold, gnu::noinline]] void throw_as(std::initializer_list<Printable> parts) {
  throw Kind(joined(parts));
}

/// The parts come by value, so that a hot caller need not keep them in memory.
template <class Kind = InputError, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(
    Parts... parts) {  // NOLINT(performance-unnecessary-value-param)
  throw_as<Kind>({parts...});
}

inline void require_not_negative(const char* name, double value) {
  if (!(value >= 0) || !is_finite(value)) {
    fail(name, " is ", value, ": give a finite number, 0 or more");
  }
}

inline void require_between(const char* name, int value, int lowest, int highest) {
  if (value < lowest || value > highest) {
    fail(name, " is ", value, ": choose one from ", lowest, " to ", highest);
  }
}

template <class Numbers>
void require_rows(const Numbers& x, int rows, const char* name = "a vector") {
  if (static_cast<int>(x.size()) != rows)
    fail(name, " has ", x.size(), " entries: give ", rows, ", one for each unknown");
}

template <class Vector>
void require_finite(const char* name, const Vector& value) {
  if (!value.allFinite()) fail(name, " is ", value, ": give finite numbers");
}

}  // namespace detail

/// Throws an `InputError` that names the value, unless it is finite and above 0.
inline void require_positive(const char* name, double value) {
  if (!(value > 0) || !detail::is_finite(value)) {
    detail::fail(name, " is ", value, ": give a finite number above 0");
  }
}

}  // namespace stillmesh
