#pragma once

#include <algorithm>
#include <functional>

#include "stillmesh/core/parallel.hpp"

namespace stillmesh::detail {

/// A loop whose items are made by all threads, and taken one after the other in rising order, so
/// that sums do not depend on the threads. While one thread takes a round of items, the others make
/// the next. Each item has a slot, where the caller keeps it in between.
class InOrder {
 public:
  /// Both get the items `first` … `last` − 1, whose slots follow each other from `slot` on.
  using Make = std::function<void(int first, int last, int slot, int thread)>;
  using Take = std::function<void(int first, int last, int slot)>;

  /// A thread makes `run` items at a time, and about `runs` times that in a round.
  InOrder(int items, int run, int runs = 64)
      : items_(items),
        run_(run),
        round_(items > run && thread_count() > 1 ? run * runs * thread_count() : 0) {}

  [[nodiscard]] int slots() const { return std::min(items_, round_ > 0 ? 2 * round_ : run_); }

  [[gnu::noinline]] void operator()(const Make& make, const Take& take) const {
    if (round_ == 0) {
      for (int first = 0; first < items_; first += run_) {
        make(first, std::min(first + run_, items_), 0, 0);
        take(first, std::min(first + run_, items_), 0);
      }
      return;
    }
    for (int taken = 0, made = 0; taken < items_;) {
      const int end = std::min(made + round_, items_);
      parallel_for(1 + (end - made + run_ - 1) / run_, [&](int task, int thread) {
        const int first = made + (task - 1) * run_;
        if (task > 0) {
          make(first, std::min(first + run_, end), first % (2 * round_), thread);
        } else if (taken < made) {
          take(taken, made, taken % (2 * round_));
        }
      });
      taken = made;
      made = end;
    }
  }

 private:
  int items_, run_, round_;
};

}  // namespace stillmesh::detail
