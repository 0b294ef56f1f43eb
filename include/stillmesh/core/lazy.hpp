#pragma once

#include <atomic>
#include <mutex>
#include <optional>

namespace stillmesh::detail {

/// A value that is made when it is first asked for, by any number of threads.
template <class T>
class Lazy {
 public:
  Lazy() = default;
  /// A copy makes its own value.
  Lazy(const Lazy& /*other*/) {}
  Lazy& operator=(const Lazy&) = delete;

  template <class Make>
  const T& get(const Make& make) const {
    const T* value = ready_.load(std::memory_order_acquire);
    return value != nullptr ? *value : first_get(make);
  }

 private:
  template <class Make>
  [[gnu::noinline]] const T& first_get(const Make& make) const {
    const std::scoped_lock lock(mutex_);
    const T& value = value_ ? *value_ : value_.emplace(make());
    ready_.store(&value, std::memory_order_release);
    return value;
  }

  mutable std::mutex mutex_;
  mutable std::optional<T> value_;
  mutable std::atomic<const T*> ready_{nullptr};
};

}  // namespace stillmesh::detail
