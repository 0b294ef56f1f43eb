#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/quadrature/cut_rule.hpp"

namespace stillmesh::detail {

/// Rules for some cells or facets, in one block of memory.
template <int Dim, class Kept = RulePoint<Dim>>
struct RuleStore {
  struct Entry {
    int entity, label, begin, end;
  };
  std::vector<Kept> points;
  std::vector<Entry> entries;

  /// Makes an entry of the points that were added since the last one.
  void close(int entity, int label = 0) {
    const int begin = entries.empty() ? 0 : entries.back().end;
    if (count(points) > begin) entries.push_back({entity, label, begin, count(points)});
  }
  /// Makes room for so many times the present points, so that they are seldom moved.
  void expect(double factor) {
    if (points.size() > points.capacity() / 8 * 7)
      points.reserve(
          static_cast<std::size_t>(std::min(1.25 * factor + 0.25, 16.0) * count(points)));
  }
  void add(int entity, const std::vector<RulePoint<Dim>>& rule) {
    points.insert(points.end(), rule.begin(), rule.end());
    close(entity);
  }
  [[nodiscard]] std::span<const Kept> of(const Entry& entry) const {
    return {points.data() + entry.begin, points.data() + entry.end};
  }
};

/// The rules for one side of the cut cells, which in 3D take most of a cut's memory. With a
/// function that makes them, they are only a cache.
template <int Dim>
class VolumeRules {
 public:
  using Store = RuleStore<Dim, BarePoint<Dim>>;

  VolumeRules() = default;
  explicit VolumeRules(Store rules, std::function<Store()> make = {})
      : rules_(std::make_shared<const Store>(std::move(rules))), make_(std::move(make)) {}

  [[nodiscard]] std::shared_ptr<const Store> get() const {
    const std::scoped_lock lock(mutex_);
    if (!rules_) rules_ = std::make_shared<const Store>(make_ ? make_() : Store());
    return rules_;
  }
  /// Lets go of them if they can be made again. Those who have got them keep them.
  void forget() const {
    const std::scoped_lock lock(mutex_);
    if (make_) rules_.reset();
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Store> rules_;
  std::function<Store()> make_;
};

}  // namespace stillmesh::detail
