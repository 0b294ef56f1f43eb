#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string_view>
#include <utility>

namespace stillmesh::detail {

/// Results of any type that are worked out once, for any number of threads.
class Memo {
 public:
  /// A literal that stands for one function, and its argument.
  using Key = std::pair<std::string_view, double>;

  template <class Make>
  auto get(const Key& key, const Make& make) const {
    using Result = const decltype(make());
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<const void>& known = results_[key];
    if (!known) known = std::make_shared<Result>(make());
    return std::static_pointer_cast<Result>(known);
  }

 private:
  mutable std::mutex mutex_;
  mutable std::map<Key, std::shared_ptr<const void>> results_;
};

}  // namespace stillmesh::detail
