#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/linalg/checked_method.hpp"
#include "stillmesh/linalg/solver.hpp"

namespace stillmesh::detail {

/// The scalar products of each of `left` with each of `right`, row by row, for four of `right` in
/// one pass. If they are `symmetric`, it computes half. `scratch` is all zeros, before and after.
inline std::vector<double> dot_products(const std::vector<SparseVector>& left,
                                        const std::vector<SparseVector>& right, bool symmetric,
                                        std::span<double> scratch) {
  const std::size_t n = right.size();
  std::vector<double> products(left.size() * n);
  const auto at = [&](std::size_t place) { return &scratch[4 * place]; };
  for (std::size_t first = 0; first < n; first += 4) {
    const std::size_t last = std::min(first + 4, n);
    for (std::size_t j = first; j < last; ++j) {
      for (const auto& [place, value] : right[j].entries) at(place)[j - first] = value;
    }
    for (std::size_t i = symmetric ? first : 0; i < left.size(); ++i) {
      std::array<double, 4> sum{};
      for (const auto& [place, value] : left[i].entries) {
#pragma GCC unroll 4
        for (int k = 0; k < 4; ++k) sum[k] += value * at(place)[k];
      }
      for (std::size_t j = first; j < last; ++j) {
        products[i * n + j] = sum[j - first];
        if (symmetric && i >= last) products[j * n + i] = sum[j - first];
      }
    }
    for (std::size_t j = first; j < last; ++j) {
      for (const auto& entry : right[j].entries) at(entry.place)[j - first] = 0;
    }
  }
  return products;
}

/// The solutions of a problem whose right-hand side is rhs + Σ cⱼ loadⱼ, for any c, and the
/// influence matrix of those loads. This is how bodies couple to a bulk. With a factor, a load in
/// the band takes only the fronts between it and the root (Gilbert and Peierls 1988), and the one
/// backward substitution waits until c is known. Other methods take a solve for each load.
template <int Dim>
class Superposition {
 public:
  /// It serves until the solver's next update.
  Superposition(Solver<Dim>& solver, const LinearForm<Dim>& rhs,
                const std::vector<LinearForm<Dim>>& forms);

  /// loadᵢ(u) for the solution u with c = 0.
  [[nodiscard]] double work(int i) const { return work_[i]; }
  /// How that grows with cⱼ.
  [[nodiscard]] double work(int i, int j) const { return loads_->influence[i * work_.size() + j]; }

  /// The same with more on the right-hand side.
  [[nodiscard]] Superposition with(const LinearForm<Dim>& more) const;
  /// The solution for the coefficients c.
  Solution<Dim> solve(std::span<const double> c) &&;

 private:
  struct Loads {
    std::vector<SparseVector> given;
    std::vector<SparseVector> begun;    ///< After `CheckedMethod::begin`.
    std::vector<SparseVector> adjoint;  ///< Times any other load after that, its work.
    std::vector<double> influence;
  };

  [[nodiscard]] const OperatorView<Dim>& view() const {
    if (method_->updates() != updates_)
      fail("a family of solutions does not fit: take the one that this system prepared last");
    return method_->view();
  }
  void begin_all(const std::vector<SparseVector>& free, Loads& loads);

  CheckedMethod<Dim>* method_;
  int updates_;
  std::vector<double> load_, begun_, work_;
  std::shared_ptr<const Loads> loads_;
};

template <int Dim>
Superposition<Dim>::Superposition(Solver<Dim>& solver, const LinearForm<Dim>& rhs,
                                  const std::vector<LinearForm<Dim>>& forms)
    : method_(&method_of(solver)),
      updates_(method_->updates()),
      load_(method_->load(rhs, view().unknowns.fixed())),
      begun_(method_->begin(load_)) {
  const Unknowns<Dim>& unknowns = view().unknowns;
  const Layout<Dim>& layout = view().layout();
  const Bits& free = method_->matrix().free;
  auto loads = std::make_shared<Loads>();
  std::vector<SparseVector> on_free, on_fixed;
  {
    const Stopwatch watch(method_->timings.load);
    std::vector<double> scratch = method_->take_scratch(layout.values());
    for (const LinearForm<Dim>& form : forms) {
      Bits rows(layout.rows);
      collectively(unknowns.mesh(),
                   [&] { add_load(form, unknowns.spaces(), layout, scratch, &rows); });
      on_free.push_back(SparseVector::take(scratch, rows & free, layout.width));
      on_fixed.push_back(SparseVector::take(scratch, rows - free, layout.width));
      auto& given = loads->given.emplace_back(on_free.back()).entries;
      given.insert(given.end(), on_fixed.back().entries.begin(), on_fixed.back().entries.end());
    }
    visit_fixed(unknowns.spaces(), unknowns.fixed(), layout,
                [&](int i, double x) { scratch[i] = x; });
    for (const SparseVector& part : on_fixed) work_.push_back(part.dot(scratch));
    visit_fixed(unknowns.spaces(), unknowns.fixed(), layout,
                [&](int i, double) { scratch[i] = 0; });
    method_->return_scratch(std::move(scratch));
  }
  begin_all(on_free, *loads);
  const Stopwatch watch(method_->timings.substitution);
  for (int i = 0; i < count(forms); ++i) work_[i] += loads->adjoint[i].dot(begun_);
  std::vector<double> scratch = method_->take_scratch(forms.empty() ? 0 : 4 * load_.size());
  loads->influence =
      dot_products(loads->adjoint, loads->begun,
                   everywhere(unknowns.mesh(), method_->matrix().symmetric), scratch);
  method_->return_scratch(std::move(scratch));
  global_sums(unknowns.mesh(), work_);
  global_sums(unknowns.mesh(), loads->influence);
  loads_ = std::move(loads);
}

/// Loads that follow each other and lie in different components of a shared matrix, as a body's
/// translations do, share one pass.
template <int Dim>
void Superposition<Dim>::begin_all(const std::vector<SparseVector>& free, Loads& loads) {
  const int width = view().layout().width;
  std::vector<unsigned> components(free.size());
  std::vector<double> used(free.size() * width);
  for (int i = 0; i < count(free); ++i) {
    for (const auto& entry : free[i].entries) used[i * width + entry.place % width] = 1;
  }
  global_maxima(view().unknowns.mesh(), used);
  for (int k = 0; k < count(used); ++k) components[k / width] |= used[k] > 0 ? 1U << k % width : 0;
  for (int first = 0, last = 0; first < count(free); first = last) {
    SparseVector together;
    for (unsigned taken = 0; last < count(free) && (taken & components[last]) == 0; ++last) {
      taken |= components[last];
      together.entries.insert(together.entries.end(), free[last].entries.begin(),
                              free[last].entries.end());
    }
    const Factor::SparseForward done = method_->begin(together);
    for (int i = first; i < last; ++i) {
      loads.begun.push_back(done.forward.only(components[i], width));
      loads.adjoint.push_back(done.adjoint.only(components[i], width));
    }
  }
}

template <int Dim>
Superposition<Dim> Superposition<Dim>::with(const LinearForm<Dim>& more) const {
  const Mesh<Dim>& mesh = view().unknowns.mesh();
  Superposition result = *this;
  const std::vector<double> load = method_->load(more, {});
  const std::vector<double> begun = method_->begin(load);
  subtract_row(result.load_.data(), load.data(), -1, count(load));
  subtract_row(result.begun_.data(), begun.data(), -1, count(load));
  for (int i = 0; i < count(work_); ++i)
    result.work_[i] += global_sum(mesh, loads_->adjoint[i].dot(begun));
  return result;
}

template <int Dim>
Solution<Dim> Superposition<Dim>::solve(std::span<const double> c) && {
  const OperatorView<Dim>& a = view();
  if (c.size() != work_.size()) {
    fail("a family of solutions does not fit ", c.size(),
         " coefficients: give one for each of its loads");
  }
  for (int j = 0; j < count(c); ++j) {
    loads_->begun[j].add_to(begun_, c[j]);
    loads_->given[j].add_to(load_, c[j]);
  }
  method_->finish(load_, a.unknowns.fixed(), begun_);
  return solution_of<Dim>(a.unknowns.spaces(), a.unknowns.fixed(), a.layout(), begun_);
}

}  // namespace stillmesh::detail
