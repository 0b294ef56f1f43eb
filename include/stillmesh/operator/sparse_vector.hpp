#pragma once

#include <span>
#include <vector>

#include "stillmesh/core/bits.hpp"

namespace stillmesh::detail {

/// The entries of a nodal vector that are not 0.
struct SparseVector {
  struct Entry {
    int place;
    double value;
  };
  std::vector<Entry> entries;

  /// Moves the given rows, each of `width` numbers, out of `dense`, and leaves zeros.
  static SparseVector take(std::span<double> dense, const Bits& rows, int width) {
    SparseVector load;
    load.entries.reserve(rows.size());
    for (const int row : rows) {
      for (int place = row * width; place < (row + 1) * width; ++place) {
        if (dense[place] != 0) load.entries.push_back({place, dense[place]});
        dense[place] = 0;
      }
    }
    return load;
  }

  /// Its entries in those of the `width` columns that have their bit in the mask.
  [[nodiscard]] SparseVector only(unsigned mask, int width) const {
    SparseVector part = *this;
    std::erase_if(part.entries,
                  [=](const Entry& entry) { return (mask >> entry.place % width & 1U) == 0; });
    return part;
  }

  void add_to(std::span<double> dense, double factor = 1) const {
    for (const auto& [place, value] : entries) dense[place] += factor * value;
  }
  [[nodiscard]] double dot(std::span<const double> dense) const {
    double sum = 0;
    for (const auto& [place, value] : entries) sum += value * dense[place];
    return sum;
  }
};

}  // namespace stillmesh::detail
