#pragma once

#include <utility>

namespace stillmesh::detail {

/// Lives while the library calls a user's function at points of its own choice, which may lie a
/// little beyond the mesh. A field then goes on as in its nearest cell, and does not blame the
/// user.
class Reaching {
 public:
  Reaching() : before_(std::exchange(on, true)) {}
  Reaching(const Reaching&) = delete;
  Reaching& operator=(const Reaching&) = delete;
  ~Reaching() { on = before_; }

  static bool is_on() { return on; }

 private:
  static inline thread_local bool on = false;
  bool before_;
};

}  // namespace stillmesh::detail
