#pragma once

#include <algorithm>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/core/error.hpp"

namespace stillmesh {

/// Something that is legal, but probably not meant or not resolved.
struct Warning {
  std::string kind;    ///< A short name that never changes, such as "history", to tell them apart.
  std::string cause;   ///< What was found, and where and when.
  std::string remedy;  ///< What to do about it.

  /// Writes the cause and the remedy on one line, without its end.
  friend std::ostream& operator<<(std::ostream& out, const Warning& warning) {
    return out << warning.cause << ": " << warning.remedy;
  }
};

/// The first warning of each kind, in the order in which they came.
class Warnings {
 public:
  /// Keeps a warning, if there is one, unless one of its kind came before.
  [[gnu::noinline]] void add(std::optional<Warning> warning) {
    if (warning && !has(warning->kind)) list_.push_back(std::move(*warning));
  }
  /// Keeps what `check()` finds at a time, which is added to its cause. After one of that kind,
  /// `check` is not called any more.
  template <class Check>
  void watch(const std::string& kind, double time, const Check& check) {
    if (has(kind)) return;
    std::optional<Warning> warning = check();
    if (warning) warning->cause = detail::text("at t = ", time, ", ", warning->cause);
    add(std::move(warning));
  }
  /// Keeps each of some others, unless one of its kind came before.
  void add(const Warnings& others) {
    for (const Warning& warning : others.list_) add(warning);
  }
  /// Whether there is one of this kind.
  [[nodiscard]] bool has(const std::string& kind) const {
    return std::any_of(list_.begin(), list_.end(), [&](auto& one) { return one.kind == kind; });
  }
  /// All of them. The list only grows.
  [[nodiscard]] const std::vector<Warning>& all() const { return list_; }

 private:
  std::vector<Warning> list_;
};

}  // namespace stillmesh
