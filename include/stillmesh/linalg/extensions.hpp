#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/influence.hpp"
#include "stillmesh/linalg/checked_method.hpp"

namespace stillmesh::detail {

/// The loads L of a border's unknowns, in groups such as the freedoms of a body, and for each load
/// an extension E ≈ A⁻¹ L that reaches only a few cells. Nitsche's penalty makes L and the border's
/// own entries R hundreds of times as large as their Schur complement, so that no approximate
/// solver could bear them. In the unknowns x − E ξ the penalty cancels, for any E:
///
///     [A  −L; −Lᵀ  R]   becomes   [A  T; ·  S],      T = A E − L,      S = R − Lᵀ E + Eᵀ T.
///
/// S joins only neighbours. On a distributed mesh, products with L and T are sums over the parts.
template <int Dim>
class Extensions {
 public:
  /// The most loads in a group.
  static constexpr int most = Dim * (Dim + 1) / 2;
  using Values = std::vector<double>;

  /// The loads have entries in free rows only.
  Extensions(CheckedMethod<Dim>& method, const std::vector<std::vector<SparseVector>>& loads);

  /// S − R.
  [[nodiscard]] std::vector<Triplet> schur() const;
  /// Lᵀ x + sign Eᵀ r.
  [[nodiscard]] Values work(std::span<const double> x, double sign,
                            std::span<const double> r) const;
  /// y += factor · L ξ, E ξ or T ξ.
  /// @{
  void add_loads(const Values& rates, double factor, std::span<double> y) const {
    add(&Patch::loads, rates, factor, y);
  }
  void add_extensions(const Values& rates, double factor, std::span<double> y) const {
    add(&Patch::extensions, rates, factor, y);
  }
  void add_defects(const Values& rates, double factor, std::span<double> y) const {
    add(&Patch::defects, rates, factor, y);
  }
  /// @}

 private:
  using Columns = std::vector<Vector<most>>;  ///< `width` for each row, as far as they reach.

  static constexpr int run = 1024;  ///< The rows of a patch that a thread takes at a time.

  struct Patch {
    int first = 0, size = 0;  ///< Its unknowns in the border.
    /// Those of the loads, then those of the extensions, then those of the defects.
    std::vector<int> rows;
    int core = 0;  ///< How many the penalties or the constraints tie to the group.
    int colour = 0;
    Columns loads, extensions, defects;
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
  void gather(Patch& patch, const Slots& slots, const std::vector<SparseVector>& loads,
              const Bits& constraints) const;
  void widen();
  [[nodiscard]] std::vector<std::vector<int>> neighbours(bool of_cores) const;
  int colour();
  void agree(int colour);
  [[nodiscard]] int loads_in_first_solve() const;
  void extend(int colour, int shared, Steps& steps);
  void multiply(Patch& patch, const Slots& slots) const;
  void add_product(const Patch& patch, int first, int last, Patch& sum, const Slots& slots) const;
  void add(Columns Patch::* columns, const Values& rates, double factor, std::span<double> y) const;

  const OperatorView<Dim>* a_;
  int width_;
  Bits band_, contested_;
  std::vector<Patch> patches_;
  int size_ = 0;
  mutable std::vector<std::vector<int>> tables_;  ///< For each thread; all −1 between uses.
};

template <int Dim>
Extensions<Dim>::Extensions(CheckedMethod<Dim>& method,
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
  const int shared = loads_in_first_solve();
  for (int c = colour() - 1; c >= 0; --c) {
    if (!is_whole(a_->unknowns.mesh())) agree(c);
    extend(c, shared, *method.method().steps());
  }
  for_patches([&](Patch& patch, const Slots& slots) { multiply(patch, slots); });
}

/// The loads' rows, what their multipliers act on, and one ring of the band around those.
template <int Dim>
void Extensions<Dim>::gather(Patch& patch, const Slots& slots,
                             const std::vector<SparseVector>& loads,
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
  if (std::all_of(patch.rows.begin(), patch.rows.end(), is_constraint)) add_ring(true);
  patch.core = count(patch.rows);
  add_ring(false);
}

/// Within a wide strip, patches grow by some more rings until they meet.
template <int Dim>
void Extensions<Dim>::widen() {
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
std::vector<std::vector<int>> Extensions<Dim>::neighbours(bool of_cores) const {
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
int Extensions<Dim>::colour() {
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
void Extensions<Dim>::agree(int colour) {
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

/// If one scalar matrix serves all components, translations stay each in their own.
template <int Dim>
int Extensions<Dim>::loads_in_first_solve() const {
  bool apart = true;
  for (const Patch& patch : patches_) {
    for (int k = 0; k < count(patch.loads); ++k) {
      for (int j = 0; j < width_; ++j) apart = apart && (j == k % width_ || patch.loads[k][j] == 0);
    }
  }
  return everywhere(a_->unknowns.mesh(), apart) ? width_ : 1;
}

template <int Dim>
void Extensions<Dim>::extend(int colour, int shared, Steps& steps) {
  std::vector<Patch*> members;
  int loads = 0;
  for (Patch& patch : patches_) {
    if (patch.colour != colour) continue;
    members.push_back(&patch);
    patch.extensions.resize(patch.rows.size() * width_);
    loads = std::max(loads, patch.size);
  }
  for (int j = 0, together = shared; j < loads; j += std::exchange(together, 1)) {
    const auto load_at = [&](int k) { return j + k % together; };
    Values x(a_->layout().values());
    for (const Patch* patch : members) {
      for (int k = 0; k < count(patch->loads); ++k)
        x[patch->rows[k / width_] * width_ + k % width_] += patch->loads[k][load_at(k)];
    }
    steps.solve_band(x);
    clear_rows(x, contested_, width_);
    for (Patch* patch : members) {
      for (int k = 0; k < count(patch->extensions); ++k) {
        if (load_at(k) < patch->size)
          patch->extensions[k][load_at(k)] = x[patch->rows[k / width_] * width_ + k % width_];
      }
    }
  }
}

/// Threads share the patch of a single body.
template <int Dim>
void Extensions<Dim>::multiply(Patch& patch, const Slots& slots) const {
  const int size = count(patch.extensions);
  patch.defects.resize(size);
  for (int k = 0; k < count(patch.loads); ++k) patch.defects[k] = -patch.loads[k];
  if (count(patches_) > 1 || size < 2 * run) return add_product(patch, 0, size, patch, slots);
  std::array<Patch, 4> shares;
  parallel_for(count(shares), [&](int i, int /*thread*/) {
    std::vector<int> table(a_->layout().rows, -1);
    add_product(patch, i * size / count(shares), (i + 1) * size / count(shares), shares[i],
                Slots(table, shares[i].rows));
  });
  for (const Patch& share : shares) {
    for (int k = 0; k < count(share.defects); ++k) {
      const int slot = slots.insert(share.rows[k / width_], patch.rows);
      patch.defects.resize(patch.rows.size() * width_);
      patch.defects[slot * width_ + k % width_] += share.defects[k];
    }
  }
}

/// Adds A times some entries of a patch's extensions to the defects of `sum`, which has the slots.
template <int Dim>
void Extensions<Dim>::add_product(const Patch& patch, int first, int last, Patch& sum,
                                  const Slots& slots) const {
  for (int k = first; k < last; ++k) {
    const Vector<most> given = patch.extensions[k];
    if (given == Vector<most>()) continue;
    for (const auto& [row, value] : a_->columns().column(patch.rows[k / width_])) {
      if (slots[row] < 0) {
        if (!a_->free.contains(row)) continue;
        slots.insert(row, sum.rows);
        sum.defects.resize(sum.rows.size() * width_);
      }
      sum.defects[slots[row] * width_ + k % width_] += value * given;
    }
  }
}

template <int Dim>
std::vector<Triplet> Extensions<Dim>::schur() const {
  if (patches_.empty()) return {};
  const auto lists = neighbours(false);
  std::vector<std::vector<Triplet>> parts(patches_.size());
  parallel_for(count(patches_), [&](int b, int thread) {
    const Patch& moved = patches_[b];
    const Slots slots(tables_[thread], moved.rows);
    for (const int a : lists[b]) {
      const Patch& tested = patches_[a];
      std::array<Vector<most>, most> block{};
      for (int k = 0; k < count(tested.extensions); ++k) {
        const int slot = slots[tested.rows[k / width_]];
        const int there = slot * width_ + k % width_;
        const bool is_loaded = k < count(tested.loads) && there < count(moved.extensions);
        for (int i = 0; i < tested.size && slot >= 0; ++i) {
          block[i] += tested.extensions[k][i] * moved.defects[there];
          if (is_loaded) block[i] -= tested.loads[k][i] * moved.extensions[there];
        }
      }
      for (int i = 0; i < tested.size; ++i) {
        for (int j = 0; j < moved.size; ++j)
          parts[b].push_back({tested.first + i, moved.first + j, block[i][j]});
      }
    }
  });
  std::vector<Triplet> all;
  for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
  return gathered(a_->unknowns.mesh(), all);
}

template <int Dim>
std::vector<double> Extensions<Dim>::work(std::span<const double> x, double sign,
                                          std::span<const double> r) const {
  Values result(size_);
  parallel_for(count(patches_), [&](int b, int /*thread*/) {
    const Patch& patch = patches_[b];
    const int rows = count(patch.extensions) / width_;
    std::vector<Vector<most>> parts(rows / run + 1);
    parallel_runs(rows, run, [&](int first, int last) {
      Vector<most> part;
      for (int slot = first, k = first * width_; slot < last; ++slot) {
        for (int place = patch.rows[slot] * width_, c = 0; c < width_; ++c, ++k, ++place) {
          part += sign * r[place] * patch.extensions[k];
          if (k < count(patch.loads)) part += x[place] * patch.loads[k];
        }
      }
      parts[first / run] = part;
    });
    Vector<most> sum;
    for (const Vector<most>& part : parts) sum += part;
    std::copy_n(sum.begin(), patch.size, &result[patch.first]);
  });
  global_sums(a_->unknowns.mesh(), result);
  return result;
}

template <int Dim>
void Extensions<Dim>::add(Columns Patch::* columns, const Values& rates, double factor,
                          std::span<double> y) const {
  for (const Patch& patch : patches_) {
    Vector<most> own;
    for (int j = 0; j < patch.size; ++j) own[j] = factor * rates[patch.first + j];
    const Columns& values = patch.*columns;
    parallel_runs(count(values) / width_, run, [&](int first, int last) {
      for (int slot = first, k = first * width_; slot < last; ++slot) {
        for (int c = 0; c < width_; ++c) y[patch.rows[slot] * width_ + c] += own.dot(values[k++]);
      }
    });
  }
}

}  // namespace stillmesh::detail
