#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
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

  /// The sum of entries in any order. Those of one place are added in the order given.
  [[gnu::noinline]] static SparseVector sum_of(const std::vector<Entry>& parts) {
    std::vector<Entry> table(std::bit_ceil(parts.size() + parts.size() / 4 + 1), {-1, 0});
    const std::size_t mask = table.size() - 1;
    std::vector<std::uint64_t> order;  // each place, and where the table has it
    for (const auto& [place, value] : parts) {
      std::size_t i = place * std::uint64_t{0x9E37'79B9'7F4A'7C15} >> 32U & mask;
      while (table[i].place != place && table[i].place >= 0) i = (i + 1) & mask;
      if (table[i].place < 0) order.push_back(static_cast<std::uint64_t>(place) << 32U | i);
      table[i] = {place, table[i].value + value};
    }
    std::sort(order.begin(), order.end());
    SparseVector sum;
    sum.entries.reserve(order.size());
    for (const std::uint64_t key : order) {
      if (const Entry& entry = table[key & mask]; entry.value != 0) sum.entries.push_back(entry);
    }
    return sum;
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
