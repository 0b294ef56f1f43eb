#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <span>
#include <string>
#include <typeindex>
#include <utility>
#include <vector>

#include "stillmesh/core/memory.hpp"
#include "stillmesh/core/parallel.hpp"
#include "stillmesh/forms/form.hpp"

namespace stillmesh::detail {

/// The cells that a region touches. They must all belong to the space.
template <int Dim>
Bits cells_within(const Region<Dim>& region, const Space<Dim>& space) {
  Bits cells = region.on_cells() ? region.whole : Bits(region.mesh.cell_count());
  const auto add = [&](int entity) {
    for (int side = 0; side < region.sides(); ++side) cells.insert(region.cell(entity, side));
  };
  for (const auto& piece : region.pieces) add(piece.entity);
  if (!region.on_cells()) {
    for (const int facet : region.whole) add(facet);
  }
  for (const int cell : cells - space.cells().bits()) {
    fail("a form is integrated over cell ", cell, ", at ", region.mesh.geometry(cell).origin,
         ", which its space lacks: make the space and the measure from the same cut");
  }
  return cells;
}

template <int Dim>
void require_finite_integrals(std::span<const double> values, QuadraturePoints<Dim> points) {
  if (!all_finite(values))
    fail("an integrand is not finite near ", points[0].x, ": check its coefficients");
}

/// The matrices of one term on its cells or facets. Those that cannot change are kept for good.
template <int Dim>
class TermStore {
 public:
  /// What two terms have in common if one's kept matrices serve the other.
  struct Signature {
    std::type_index kernel;
    Support support;
    int trial, test;  ///< The spaces' places in the product.
    int degree;
    bool componentwise, constant, with_transpose;

    bool operator==(const Signature&) const = default;
  };

  static Signature signature_of(const MatrixTerm<Dim>& term, const Product<Dim>& spaces) {
    return {term.kernel.target_type(),
            term.region->support,
            spaces.index_of(term.trial),
            spaces.index_of(term.test),
            term.degree,
            term.componentwise,
            term.constant,
            term.with_transpose};
  }

  [[gnu::cold]] TermStore(const MatrixTerm<Dim>& term, const Product<Dim>& spaces)
      : signature(signature_of(term, spaces)),
        rows(functions(term, term.test)),
        cols(functions(term, term.trial)),
        sides(term.region->sides()),
        on_cells(term.region->on_cells()),
        steady_(term.region->capacity()),
        fresh_(steady_),
        known_(steady_),
        unsymmetric_kept_(steady_),
        kept_slots_(term.region->capacity()),
        fresh_slots_(term.region->capacity()) {}

  /// The entities whose part of the matrix may have changed, by the kind of that part.
  struct Changes {
    Bits kept, fresh;
  };

  /// Integrates what is new.
  Changes update(const MatrixTerm<Dim>& term) {
    const Region<Dim>& region = *term.region;
    cells = cells_within(region, term.test);
    if (!(term.trial == term.test)) cells_within(region, term.trial);

    const Bits steady = term.constant ? region.whole - region.deformed() : Bits(region.capacity());
    const bool outdated = has_changed(term, steady & known_);
    if (outdated) {
      known_.clear();
      unsymmetric_kept_.clear();
      kept_count_ = 0;
    }
    Changes changes{term.factor == factor && !outdated ? steady ^ steady_ : steady | steady_,
                    fresh_};
    factor = term.factor;
    steady_ = steady;
    fresh_ = region.whole - steady;

    jobs_.clear();
    for (const int entity : steady - known_) {
      kept_slots_[entity] = kept_count_++;
      jobs_.push_back({entity, -1});
    }
    known_ |= steady;
    int slots = 0;
    const auto add_fresh = [&](int entity, int piece) {
      fresh_slots_[entity] = slots++;
      jobs_.push_back({entity, piece});
    };
    for (const int entity : fresh_) add_fresh(entity, -1);
    for (int i = 0; i < count(region.pieces); ++i) {
      if (fresh_.insert(region.pieces[i].entity)) add_fresh(region.pieces[i].entity, i);
    }
    require_memory("the cells' matrices",
                   8.0 * static_cast<double>(size()) * (kept_count_ + slots));
    kept_.resize(size() * kept_count_);
    fresh_values_.resize(size() * slots);
    integrate(term);
    changes.fresh |= fresh_;
    return changes;
  }

  /// An entity's `kept` matrix or its fresh one, without the factor; null if it has none of that
  /// kind.
  [[nodiscard]] const double* find(int entity, bool kept) const {
    if (!(kept ? steady_ : fresh_).contains(entity)) return nullptr;
    return kept ? &kept_[size() * kept_slots_[entity]]
                : &fresh_values_[size() * fresh_slots_[entity]];
  }
  [[nodiscard]] bool has(bool kept) const { return !(kept ? kept_ : fresh_values_).empty(); }
  [[nodiscard]] bool is_symmetric() const {
    return signature.with_transpose ||
           (signature.trial == signature.test && unsymmetric_fresh_ == 0 &&
            (unsymmetric_kept_ & steady_).empty());
  }

  Signature signature;
  int rows, cols, sides;
  bool on_cells;
  double factor = 0;
  Bits cells;

 private:
  struct Job {
    int entity;
    int piece;  ///< Its first piece, or −1 if it is whole.
    bool symmetric = true;
  };

  static int functions(const MatrixTerm<Dim>& term, const Space<Dim>& space) {
    return term.region->sides() * space.nodes().per_cell() *
           (term.componentwise ? 1 : space.components());
  }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(rows) * cols; }

  /// Checks the promise of `constant`. The entities take turns, so that the cost stays small.
  bool has_changed(const MatrixTerm<Dim>& term, const Bits& kept) {
    if (term.trusted || !term.constant) return false;
    if (std::exchange(captures_, term.captures) != term.captures) return true;
    constexpr int period = 13;  // a prime, so that it does not follow the rows of a grid
    const int stride = kept.size() < 2 * period ? 1 : period;
    turn_ = (turn_ + 1) % period;
    PointMaker<Dim> maker(*term.region, term.degree);
    std::vector<double> now;
    for (int i = 0; const int entity : kept) {
      if ((turn_ + i++) % stride != 0) continue;
      now.assign(size(), 0);
      term.kernel(maker.whole(entity), now);
      if (std::memcmp(now.data(), &kept_[size() * kept_slots_[entity]], sizeof(double) * size()) !=
          0)
        return true;
    }
    return false;
  }

  void integrate(const MatrixTerm<Dim>& term) {
    std::vector<PointMaker<Dim>> makers(thread_count(), {*term.region, term.degree});
    const bool check = signature.trial == signature.test && !signature.with_transpose;
    parallel_for(count(jobs_), [&](int i, int thread) {
      Job& job = jobs_[i];
      const auto points =
          job.piece < 0 ? makers[thread].whole(job.entity) : makers[thread].pieces(job.piece);
      const std::span<double> out(steady_.contains(job.entity)
                                      ? &kept_[size() * kept_slots_[job.entity]]
                                      : &fresh_values_[size() * fresh_slots_[job.entity]],
                                  size());
      std::fill(out.begin(), out.end(), 0.0);
      term.kernel(points, out);
      require_finite_integrals<Dim>(out, points);
      job.symmetric = !check || symmetric(out);
    });
    unsymmetric_fresh_ = 0;
    for (const Job& job : jobs_) {
      if (!job.symmetric)
        steady_.contains(job.entity) ? void(unsymmetric_kept_.insert(job.entity))
                                     : void(++unsymmetric_fresh_);
    }
  }

  [[nodiscard]] bool symmetric(std::span<const double> matrix) const {
    double largest = 0;
    double difference = 0;
    for (int j = 0; j < cols; ++j) {
      for (int i = 0; i <= j; ++i) {
        largest = std::max(largest, std::abs(matrix[j * rows + i]));
        difference = std::max(difference, std::abs(matrix[j * rows + i] - matrix[i * rows + j]));
      }
    }
    return difference <= 1e-13 * largest;
  }

  Bits steady_;            ///< The entities whose kept matrix is in use.
  Bits fresh_;             ///< Those integrated in the last update.
  Bits known_;             ///< Those that have a kept matrix.
  Bits unsymmetric_kept_;  ///< Those whose kept matrix is not symmetric.
  std::vector<int> kept_slots_, fresh_slots_;
  std::vector<double> kept_, fresh_values_;
  int kept_count_ = 0;
  int unsymmetric_fresh_ = 0;
  std::vector<Job> jobs_;
  std::string captures_;
  int turn_ = 0;
};

}  // namespace stillmesh::detail
