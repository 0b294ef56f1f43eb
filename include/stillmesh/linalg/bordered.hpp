#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/sparse_solver.hpp"
#include "stillmesh/krylov/gcr.hpp"
#include "stillmesh/linalg/extensions.hpp"
#include "stillmesh/linalg/solver.hpp"

namespace stillmesh::detail {

/// One iteration for a bulk and the unknowns ξ of a border, such as the velocities of all bodies:
///
///     A x = rhs + L ξ,      F = Lᵀ x − R ξ,
///
/// where the caller's own equations tie the work F to ξ. Each of its steps keeps those equations,
/// through the sparse matrix S of the `Extensions`. So no step depends on the size of the border.
template <int Dim>
class Bordered {
 public:
  using Values = std::vector<double>;

  /// It serves until the solver's next update. `resistance` is R.
  Bordered(Solver<Dim>& solver, const LinearForm<Dim>& rhs,
           const std::vector<std::vector<LinearForm<Dim>>>& loads, std::vector<Triplet> resistance,
           Gcr& gcr);

  /// Takes a field as the guess for a block, as far as it reaches.
  void guess(int block, const AnyField<Dim>& field);
  /// Finds the residual of `x` and `rates` anew, with `more` on the right-hand side.
  void measure(const LinearForm<Dim>& more);
  /// Changes the residual for another `more`, and trusts the iteration for the rest.
  void reload(const LinearForm<Dim>& more);
  /// The residual's norm, and the one at which the method's tolerance is met.
  [[nodiscard]] double residual() const { return gcr_->norm(r_); }
  [[nodiscard]] double goal();

  /// F, less the error that the residual near the border causes.
  [[nodiscard]] Values work() const;
  /// −S: how `move_to` changes that.
  [[nodiscard]] const std::vector<Triplet>& slope() const { return slope_; }
  /// Changes `rates`, and `x` with them near the border.
  void move_to(const Values& other);
  /// From now on, a change δ of the `free` rates goes with the change `jacobian` δ of the work.
  void tie(const std::vector<Triplet>& jacobian, std::vector<char> free);
  /// Iterates until the residual's norm is below the given one. It throws if that fails.
  void reduce(double goal);

  [[nodiscard]] AnyField<Dim> field(int block) const;
  [[nodiscard]] Solution<Dim> solution() const;

  Values x;  ///< Nodal, and 0 where values are fixed.
  Values rates;

 private:
  [[nodiscard]] const OperatorView<Dim>& view() const { return method_->view(); }
  void collect(std::span<double> parts) const {
    view().layout().collect(view().unknowns.mesh(), foreign_, parts);
  }
  void step(const Values& r, Values& direction, Values& image) const;

  CheckedMethod<Dim>* method_;
  Gcr* gcr_;
  Bits foreign_;  ///< The rows for which this process has no equation.
  Values rhs_, load_, r_, fixed_work_, weights_;
  std::optional<Extensions<Dim>> extensions_;
  std::vector<Triplet> resistance_, slope_, jacobian_;
  std::vector<char> free_;
  SparseSolver border_;
  double reference_ = 0;  ///< What the residual is relative to.
};

template <int Dim>
Bordered<Dim>::Bordered(Solver<Dim>& solver, const LinearForm<Dim>& rhs,
                        const std::vector<std::vector<LinearForm<Dim>>>& loads,
                        std::vector<Triplet> resistance, Gcr& gcr)
    : method_(&method_of(solver)),
      gcr_(&gcr),
      rhs_(method_->load(rhs, view().unknowns.fixed())),
      resistance_(std::move(resistance)) {
  const Unknowns<Dim>& unknowns = view().unknowns;
  const Mesh<Dim>& mesh = unknowns.mesh();
  const Layout<Dim>& layout = view().layout();
  const Bits& free = method_->matrix().free;
  foreign_ = Bits(layout.rows, true) - (free & layout.owned_rows(mesh));
  x.resize(layout.values());
  std::vector<std::vector<SparseVector>> vectors(loads.size());
  {
    const Stopwatch watch(method_->timings.load);
    collectively(mesh, [&] {
      parallel_for(count(loads), [&](int b, int /*thread*/) {
        for (const auto& form : loads[b])
          vectors[b].push_back(sparse_load(form, unknowns.spaces(), layout));
      });
    });
    Values fixed(x.size());
    visit_fixed(unknowns.spaces(), unknowns.fixed(), layout,
                [&](int i, double value) { fixed[i] = value; });
    for (auto& group : vectors) {
      for (SparseVector& load : group) {
        fixed_work_.push_back(load.dot(fixed));
        std::erase_if(load.entries,
                      [&](auto& entry) { return !free.contains(entry.place / layout.width); });
      }
    }
    global_sums(mesh, fixed_work_);
  }
  const Stopwatch watch(method_->timings.factorisation);
  rates.resize(fixed_work_.size());
  slope_ = extensions_.emplace(*method_, vectors).schur();
  slope_.insert(slope_.end(), resistance_.begin(), resistance_.end());
  for (Triplet& entry : slope_) entry.value = -entry.value;
  weights_ = method_->check().weights(free);
  gcr.restart(weights_, [mesh](Values& sums) { global_sums(mesh, sums); });
  method_->report = {};
}

template <int Dim>
void Bordered<Dim>::guess(int block, const AnyField<Dim>& field) {
  const Space<Dim>& space = view().unknowns.spaces().factors().at(block);
  if (&space.nodes() != &field.space().nodes() || space.components() != field.space().components())
    fail("a first guess does not fit its space: give it the same mesh, order and components");
  const Layout<Dim>& layout = view().layout();
  for (const int node : nodes_of_space(field.space())) {
    for (int c = 0; c < space.components(); ++c) {
      const int place = layout.first_value(block) + node * space.components() + c;
      if (method_->matrix().free.contains(place / layout.width)) x[place] = field.value(node, c);
    }
  }
  layout.share(space.mesh(), x);
}

template <int Dim>
void Bordered<Dim>::measure(const LinearForm<Dim>& more) {
  load_ = method_->load(more, {});
  const Stopwatch watch(method_->timings.substitution);
  subtract_row(load_.data(), rhs_.data(), -1, count(rhs_));
  r_ = load_;
  extensions_->add_loads(rates, 1, r_);
  method_->held().subtract_product(x, r_);
  collect(r_);
}

template <int Dim>
void Bordered<Dim>::reload(const LinearForm<Dim>& more) {
  subtract_row(r_.data(), load_.data(), 1, count(r_));
  load_ = method_->load(more, {});
  subtract_row(load_.data(), rhs_.data(), -1, count(rhs_));
  subtract_row(r_.data(), load_.data(), -1, count(r_));
  collect(r_);
}

/// It is relative to the load of the unknowns x − E ξ, and no less than the rounding of A x.
template <int Dim>
double Bordered<Dim>::goal() {
  Values load = load_;
  extensions_->add_defects(rates, -1, load);
  collect(load);
  reference_ = gcr_->norm(load);
  for (int i = 0; i < count(x); ++i) load[i] = weights_[i] > 0 ? x[i] / weights_[i] : 0;
  const double tolerance = method_->factor() ? 1e-8 : method_->method().tolerance();
  return tolerance * reference_ + 1e-14 * gcr_->norm(load);
}

template <int Dim>
std::vector<double> Bordered<Dim>::work() const {
  Values result = extensions_->work(x, 1, r_);
  for (int i = 0; i < count(result); ++i) result[i] += fixed_work_[i];
  for (const auto& [i, j, value] : resistance_) result[i] -= value * rates[j];
  return result;
}

template <int Dim>
void Bordered<Dim>::move_to(const Values& other) {
  Values change = other;
  subtract_row(change.data(), rates.data(), 1, count(rates));
  rates = other;
  extensions_->add_extensions(change, 1, x);
  extensions_->add_defects(change, -1, r_);
  collect(r_);
}

/// The directions so far stay in use while the Jacobian hardly changes, as without contact.
template <int Dim>
void Bordered<Dim>::tie(const std::vector<Triplet>& jacobian, std::vector<char> free) {
  Values diagonal(rates.size());
  for (const auto* entries : {&jacobian, &std::as_const(slope_)}) {
    for (const auto& [i, j, value] : *entries)
      diagonal[i] += i != j ? 0 : entries == &slope_ ? -value : value;
  }
  const auto is_close = [&](const Triplet& a, const Triplet& b) {
    const double allowed = 1e-3 * std::sqrt(std::abs(diagonal[a.row] * diagonal[a.column]));
    return a.row == b.row && a.column == b.column && std::abs(a.value - b.value) <= allowed;
  };
  if (free == free_ &&
      std::equal(jacobian.begin(), jacobian.end(), jacobian_.begin(), jacobian_.end(), is_close))
    return;
  const Stopwatch watch(method_->timings.factorisation);
  gcr_->forget();
  free_ = std::move(free);
  std::vector<Triplet> matrix = jacobian_ = jacobian;
  for (const auto& [i, j, value] : slope_) {
    if (free_[i] != 0 && free_[j] != 0) matrix.push_back({i, j, -value});
  }
  for (int i = 0; i < count(free_); ++i) {
    if (free_[i] == 0) matrix.push_back({i, i, 1});
  }
  border_ = {count(free_), matrix};
}

/// A direction has the rates after the nodal values.
template <int Dim>
void Bordered<Dim>::step(const Values& r, Values& direction, Values& image) const {
  const auto z = std::span(direction).first(x.size());
  method_->method().steps()->precondition(r, z, image);
  Values change = extensions_->work(z, -1, image);
  for (int i = 0; i < count(change); ++i) change[i] = free_[i] != 0 ? change[i] : 0;
  border_.solve(change);
  extensions_->add_extensions(change, 1, z);
  extensions_->add_defects(change, 1, image);
  collect(image);
  std::copy(change.begin(), change.end(), direction.begin() + count(x));
}

template <int Dim>
void Bordered<Dim>::reduce(double goal) {
  const Stopwatch watch(method_->timings.substitution);
  SolveReport& report = method_->report;
  const int most = method_->method().steps()->max_iterations();
  const double before = residual();
  Values all = x;
  all.insert(all.end(), rates.begin(), rates.end());
  const auto iterate = [&] {
    const int steps = gcr_->reduce([&](auto& r, auto& z, auto& image) { step(r, z, image); }, r_,
                                   all, goal, most);
    report.iterations += steps;
    return steps;
  };
  int taken = iterate();
  if (taken == most && !(residual() <= goal) && method_->method().steps()->fall_back()) {
    gcr_->forget();
    taken = iterate();
  }
  if (taken == most && !(residual() <= goal)) {
    refuse_unconverged({.iterations = taken, .residual = residual() / before},
                       "allow more iterations, choose a smaller step, or use the default solver");
  }
  rates.assign(all.begin() + count(x), all.end());
  std::copy_n(all.begin(), x.size(), x.begin());
}

template <int Dim>
AnyField<Dim> Bordered<Dim>::field(int block) const {
  Values values = x;
  return solution_of<Dim>(view().unknowns.spaces(), view().unknowns.fixed(), view().layout(),
                          values)
      .fields()[block];
}

template <int Dim>
Solution<Dim> Bordered<Dim>::solution() const {
  const Unknowns<Dim>& unknowns = view().unknowns;
  if (anywhere(unknowns.mesh(), !all_finite(x)))
    fail<SolveError>("the solution is not finite: check the forms and their data");
  if (reference_ > 0) method_->report.residual = residual() / reference_;
  Values values = load_;
  extensions_->add_loads(rates, 1, values);
  method_->require_consistent(values, unknowns.fixed(), x);
  values = x;
  return solution_of<Dim>(unknowns.spaces(), unknowns.fixed(), view().layout(), values);
}

}  // namespace stillmesh::detail
