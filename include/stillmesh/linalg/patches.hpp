#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "stillmesh/linalg/checked_method.hpp"

namespace stillmesh::detail {

/// Shares the band's rows out among groups of loads, such as the freedoms of each body, and colours
/// the groups so that those of one colour lie apart. `Extensions` fills these patches.
template <int Dim>
class Patches {
 protected:
  /// The most loads in a group.
  static constexpr int most = Dim * (Dim + 1) / 2;
  using Columns = std::vector<Vector<most>>;  ///< `width` for each row, as far as they reach.

  struct Patch {
    int first = 0, size = 0;  ///< Its unknowns in the border.
    /// Those of the loads, then those of the extensions, then those of the defects.
    std::vector<int> rows;
    int core = 0;  ///< How many the penalties or the constraints tie to the group.
    int colour = 0;
    Columns loads, extensions, defects;
    bool by_multipliers = false;  ///< Whether all its loads are on constraints.
  };

  /// Finds a row's place in a patch.
  class Slots {
   public:
    Slots(std::vector<int>& table, const std::vector<int>& rows) : table_(&table), rows_(&rows) {
      for (int k = 0; k < count(rows); ++k) table[rows[k]] = k;
    }
    Slots(const Slots&) = delete;
    Slots& operator=(const Slots&) = delete;
    ~Slots() {
      for (const int row : *rows_) (*table_)[row] = -1;
    }
    int operator[](int row) const { return (*table_)[row]; }
    int insert(int row, std::vector<int>& rows) const {
      if ((*table_)[row] < 0) {
        (*table_)[row] = count(rows);
        rows.push_back(row);
      }
      return (*table_)[row];
    }

   private:
    std::vector<int>* table_;
    const std::vector<int>* rows_;
  };

  /// Calls `body(patch, slots)` for each patch, in parallel.
  template <class Body>
  void for_patches(const Body& body) {
    parallel_for(count(patches_), [&](int b, int thread) {
      body(patches_[b], Slots(tables_[thread], patches_[b].rows));
    });
  }
  Patches(CheckedMethod<Dim>& method, const std::vector<std::vector<SparseVector>>& loads);

  [[nodiscard]] std::vector<std::vector<int>> neighbours(bool of_cores) const;
  int assign_colours();
  void agree(int colour);

  const OperatorView<Dim>* a_;
  int width_;
  Bits band_, contested_;
  std::vector<Patch> patches_;
  int size_ = 0;
  mutable std::vector<std::vector<int>> tables_;  ///< For each thread; all −1 between uses.

 private:
  void gather(Patch& patch, const Slots& slots, const std::vector<SparseVector>& loads,
              const Bits& constraints) const;
  void widen();
};

template <int Dim>
Patches<Dim>::Patches(CheckedMethod<Dim>& method,
                      const std::vector<std::vector<SparseVector>>& loads)
    : a_(&method.held()),
      width_(a_->layout().width),
      band_(a_->columns().band & a_->free),
      patches_(loads.size()),
      tables_(thread_count(), std::vector<int>(loads.empty() ? 0 : a_->layout().rows, -1)) {
  if (loads.empty()) return;
  for (int b = 0; b < count(loads); ++b) {
    patches_[b].first = size_;
    size_ += patches_[b].size = count(loads[b]);
  }
  for_patches([&](Patch& patch, const Slots& slots) {
    gather(patch, slots, loads[&patch - patches_.data()], method.check().constraints());
  });
  widen();
}

/// The loads' rows, what their multipliers act on, and one ring of the band around those.
template <int Dim>
void Patches<Dim>::gather(Patch& patch, const Slots& slots, const std::vector<SparseVector>& loads,
                          const Bits& constraints) const {
  for (int j = 0; j < patch.size; ++j) {
    for (const auto& [place, value] : loads[j].entries) {
      const int slot = slots.insert(place / width_, patch.rows);
      patch.loads.resize(patch.rows.size() * width_);
      patch.loads[slot * width_ + place % width_][j] = value;
    }
  }
  const auto add_ring = [&](bool of_constraints) {
    for (int k = 0, size = count(patch.rows); k < size; ++k) {
      if (constraints.contains(patch.rows[k]) != of_constraints) continue;
      for (const ColumnEntry& entry : a_->columns().column(patch.rows[k])) {
        if (band_.contains(entry.row)) slots.insert(entry.row, patch.rows);
      }
    }
  };
  const auto is_constraint = [&](int row) { return constraints.contains(row); };
  patch.by_multipliers = std::all_of(patch.rows.begin(), patch.rows.end(), is_constraint);
  if (patch.by_multipliers) add_ring(true);
  patch.core = count(patch.rows);
  add_ring(false);
}

/// Within a wide strip, patches grow by some more rings until they meet.
template <int Dim>
void Patches<Dim>::widen() {
  Bits left = band_;
  Bits shared(a_->layout().rows);
  for (const Patch& patch : patches_) {
    for (const int row : patch.rows)
      left.contains(row) ? left.erase(row) : void(shared.insert(row));
  }
  if (left.empty()) return;
  for_patches([&](Patch& patch, const Slots& slots) {
    for (int ring = 0, k = patch.core; ring < 3; ++ring) {
      for (const int size = count(patch.rows); k < size; ++k) {
        if (shared.contains(patch.rows[k])) continue;
        for (const ColumnEntry& entry : a_->columns().column(patch.rows[k])) {
          if (left.contains(entry.row)) slots.insert(entry.row, patch.rows);
        }
      }
    }
  });
}

/// For each patch, those whose core or whose extensions meet its rows, itself among them.
template <int Dim>
std::vector<std::vector<int>> Patches<Dim>::neighbours(bool of_cores) const {
  std::vector<int> first(a_->layout().rows, -1);
  std::vector<std::pair<int, int>> links;  // a patch, and the next link of the same row
  for (int b = 0; b < count(patches_); ++b) {
    const Patch& patch = patches_[b];
    for (int k = 0; k < (of_cores ? patch.core : count(patch.extensions) / width_); ++k)
      links.emplace_back(b, std::exchange(first[patch.rows[k]], count(links)));
  }
  std::vector<std::vector<int>> lists(patches_.size());
  parallel_for(count(patches_), [&](int b, int /*thread*/) {
    for (const int row : patches_[b].rows) {
      for (int link = first[row]; link >= 0; link = links[link].second) {
        if (std::count(lists[b].begin(), lists[b].end(), links[link].first) == 0)
          lists[b].push_back(links[link].first);
      }
    }
  });
  return lists;
}

/// Groups of one colour lie apart, and share the solves of the band. Returns the number of colours.
template <int Dim>
int Patches<Dim>::assign_colours() {
  std::vector<std::array<int, 2>> pairs;
  for (int b = 0; const auto& list : neighbours(true)) {
    for (const int other : list) {
      if (other != b) pairs.push_back({std::max(b, other), std::min(b, other)});
    }
    ++b;
  }
  std::vector<std::vector<int>> earlier(patches_.size());
  for (const auto [later, other] : gathered(a_->unknowns.mesh(), pairs))
    earlier[later].push_back(other);
  int colours = 0;
  std::vector<int> taken(patches_.size() + 1, -1);
  for (int b = 0; b < count(patches_); ++b) {
    for (const int other : earlier[b]) taken[patches_[other].colour] = b;
    while (taken[patches_[b].colour] == b) ++patches_[b].colour;
    colours = std::max(colours, patches_[b].colour + 1);
  }
  return colours;
}

/// An extension must be the same on all copies of a row. So a row joins a patch on each process
/// if it has on one, and is left to no patch if two of the colour claim it.
template <int Dim>
void Patches<Dim>::agree(int colour) {
  std::vector<double> sums(3 * static_cast<std::size_t>(a_->layout().rows));
  for (int b = 0; b < count(patches_); ++b) {
    for (int k = 0; k < count(patches_[b].rows) && patches_[b].colour == colour; ++k) {
      double* sum = &sums[3 * static_cast<std::size_t>(patches_[b].rows[k])];
      sum[0] += 1;
      sum[1] += b;
      sum[2] += 1.0 * b * b;
    }
  }
  a_->layout().add_up(a_->unknowns.mesh(), sums);
  contested_ = Bits(a_->layout().rows);
  std::vector<std::vector<int>> joining(patches_.size());
  for (int row = 0; row < a_->layout().rows; ++row) {
    const double* sum = &sums[3 * static_cast<std::size_t>(row)];
    if (sum[0] * sum[2] != sum[1] * sum[1]) {
      contested_.insert(row);
    } else if (sum[0] > 0) {
      joining[static_cast<int>(sum[1] / sum[0])].push_back(row);
    }
  }
  for_patches([&](Patch& patch, const Slots& slots) {
    for (const int row : joining[&patch - patches_.data()]) slots.insert(row, patch.rows);
  });
}

}  // namespace stillmesh::detail
