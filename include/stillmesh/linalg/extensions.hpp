#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/influence.hpp"
#include "stillmesh/linalg/patches.hpp"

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
class Extensions : Patches<Dim> {
 public:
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
  using Base = Patches<Dim>;
  using Base::a_, Base::width_, Base::contested_, Base::patches_, Base::size_, Base::tables_;
  using Base::most, Base::for_patches, Base::neighbours, Base::assign_colours, Base::agree;
  using typename Base::Columns, typename Base::Patch, typename Base::Slots;

  static constexpr int run = 1024;  ///< The rows of a patch that a thread takes at a time.

  [[nodiscard]] int loads_in_first_solve() const;
  void extend(int colour, int shared, Steps& steps, const Bits& constraints);
  void multiply(Patch& patch, const Slots& slots) const;
  void add_product(const Patch& patch, int first, int last, Patch& sum, const Slots& slots) const;
  void add(Columns Patch::* columns, const Values& rates, double factor, std::span<double> y) const;
};

template <int Dim>
Extensions<Dim>::Extensions(CheckedMethod<Dim>& method,
                            const std::vector<std::vector<SparseVector>>& loads)
    : Base(method, loads) {
  if (loads.empty()) return;
  const int shared = loads_in_first_solve();
  for (int c = assign_colours() - 1; c >= 0; --c) {
    if (!is_whole(a_->unknowns.mesh())) agree(c);
    extend(c, shared, *method.method().steps(), method.check().constraints());
  }
  for_patches([&](Patch& patch, const Slots& slots) { multiply(patch, slots); });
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
void Extensions<Dim>::extend(int colour, int shared, Steps& steps, const Bits& constraints) {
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
        // A pressure reaches far. Cut off at the patch's rim, it would make S indefinite.
        if (!patch->by_multipliers && constraints.contains(patch->rows[k / width_])) continue;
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
