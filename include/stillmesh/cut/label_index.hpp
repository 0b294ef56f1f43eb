#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/cut/cut_cells.hpp"

namespace stillmesh::detail {

/// Finds the entries of an interface by their labels, without a pass over the others.
class LabelIndex {
 public:
  template <int Dim>
  LabelIndex(const Shape<Dim>& shape, const RuleStore<Dim>& interface) {
    for (const auto& solid : shape.solids()) {
      for (const auto& surface : solid.surfaces) labels_.push_back(surface.label);
    }
    // Linear geometry gives the label 0 where it finds no slope, whatever the shape's are.
    const auto is_zero = [](const auto& entry) { return entry.label == 0; };
    if (std::any_of(interface.entries.begin(), interface.entries.end(), is_zero))
      labels_.push_back(0);
    make_set(labels_);
    entries_.resize(labels_.size());
    for (int i = 0; i < count(interface.entries); ++i)
      entries_[place_of(interface.entries[i].label)].push_back(i);
  }

  /// In rising order. It throws if the shape lacks one of the labels.
  [[nodiscard]] std::vector<int> entries(const std::vector<int>& labels) const {
    std::vector<int> found;
    for (const int label : labels) {
      const std::vector<int>& own = entries_[place_of(label)];
      found.insert(found.end(), own.begin(), own.end());
    }
    if (labels.size() > 1) make_set(found);
    return found;
  }

 private:
  static void make_set(std::vector<int>& numbers) {
    std::sort(numbers.begin(), numbers.end());
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  }

  [[nodiscard]] int place_of(int label) const {
    const auto place = std::lower_bound(labels_.begin(), labels_.end(), label);
    if (place != labels_.end() && *place == label) return static_cast<int>(place - labels_.begin());
    std::string list;
    for (int i = 0; i < std::min(10, count(labels_)); ++i) list += text(' ', labels_[i]);
    fail("no surface of the shape has the label ", label,
         ": mark one with labelled(), or choose from", list, labels_.size() > 10 ? " …" : "");
  }

  std::vector<int> labels_;
  std::vector<std::vector<int>> entries_;
};

}  // namespace stillmesh::detail
