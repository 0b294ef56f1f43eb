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
#include "stillmesh/mesh/congruent.hpp"

namespace stillmesh::detail {

/// The cells that a region touches must all belong to the space. It makes no set of the mesh's
/// size.
template <int Dim>
void require_within(const Region<Dim>& region, const Space<Dim>& space) {
  const Bits& cells = space.cells().bits();
  int lacking = region.mesh.cell_count();
  const auto check = [&](int entity) {
    for (int side = 0; side < region.sides(); ++side) {
      if (const int cell = region.cell(entity, side); !cells.contains(cell))
        lacking = std::min(lacking, cell);
    }
  };
  for (const auto& piece : region.pieces) check(piece.entity);
  if (!region.on_cells() || !region.whole.is_within(cells)) {
    for (const int entity : region.whole) check(entity);
  }
  if (lacking < region.mesh.cell_count()) {
    fail("a form is integrated over cell ", lacking, ", at ", region.mesh.geometry(lacking).origin,
         ", which its space lacks: make the space and the measure from the same cut");
  }
}

/// The cells that a region touches. They must all belong to the space.
template <int Dim>
Bits cells_within(const Region<Dim>& region, const Space<Dim>& space) {
  require_within(region, space);
  Bits cells = region.on_cells() ? region.whole : Bits(region.mesh.cell_count());
  const auto add = [&](int entity) {
    for (int side = 0; side < region.sides(); ++side) cells.insert(region.cell(entity, side));
  };
  for (const auto& piece : region.pieces) add(piece.entity);
  if (!region.on_cells()) {
    for (const int facet : region.whole) add(facet);
  }
  return cells;
}

/// The matrices of one term on its cells or facets. Those that cannot change are kept for good.
/// Of the library's own terms, cells or patches of one shape share a large matrix, and a patch's
/// lasts only while it is in use.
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
        owners_(steady_),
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
    if (!(term.trial == term.test)) require_within(region, term.trial);

    const Bits steady = term.constant ? region.whole - region.deformed() : Bits(region.capacity());
    const bool outdated = has_changed(term, steady & known_);
    if (outdated) {
      known_.clear();
      owners_.clear();
      unsymmetric_kept_.clear();
      kept_count_ = 0;
      free_slots_.clear();
    }
    Changes changes{term.factor == factor && !outdated ? steady ^ steady_ : steady | steady_,
                    fresh_};
    factor = term.factor;
    steady_ = steady;
    fresh_ = region.whole - steady;

    jobs_.clear();
    const Bits missing = steady - known_;
    plan_kept(term, missing);
    int slots = 0;
    const auto add_fresh = [&](int entity, int piece) {
      fresh_slots_[entity] = slots++;
      jobs_.push_back({{entity, piece}, false});
    };
    for (const int entity : fresh_) add_fresh(entity, -1);
    for (int i = 0; i < count(region.pieces); ++i) {
      if (fresh_.insert(region.pieces[i].entity)) add_fresh(region.pieces[i].entity, i);
    }
    require_memory("the cells' matrices",
                   8.0 * static_cast<double>(size()) * (kept_count_ + slots));
    kept_.resize((kept_count_ + chunk - 1) / chunk);
    for (int i = count(kept_) - 1; i >= 0; --i) {
      const std::size_t wanted = size() * std::min(chunk, kept_count_ - i * chunk);
      if (kept_[i].size() >= wanted) break;
      kept_[i].reserve(size() * chunk);
      kept_[i].resize(wanted);
    }
    fresh_count_ = slots;
    fresh_values_.resize((slots + chunk - 1) / chunk);
    for (Buffer& values : fresh_values_) values.resize(size() * std::min(slots, chunk));
    integrate(term);
    for (const int entity : missing) {
      if (unsymmetric_kept_.contains(model_of(entity))) unsymmetric_kept_.insert(entity);
    }
    changes.fresh |= fresh_;
    return changes;
  }

  /// An entity's `kept` matrix or its fresh one, without the factor; null if it has none of that
  /// kind.
  [[nodiscard]] const double* find(int entity, bool kept) const {
    if (!(kept ? steady_ : fresh_).contains(entity)) return nullptr;
    return kept ? kept_matrix(entity) : fresh_matrix(fresh_slots_[entity]);
  }
  /// Frees the fresh matrices, if they are large enough to matter. What preconditioners read of a
  /// volume's diagonal block stays: its scalar matrices, or else `traces`.
  void drop_fresh(int components) {
    const bool is_read = signature.support == Support::volume && signature.trial == signature.test;
    const bool is_scalar = signature.componentwise || components == 1;
    if (size() * fresh_count_ < 500'000 || (is_read && is_scalar)) return;
    const std::ptrdiff_t n = rows / components;
    traces_.assign(is_read ? n * n * fresh_count_ : 0, 0);
    parallel_for(is_read ? fresh_count_ : 0, [&](int slot, int /*thread*/) {
      for (int j = 0; j < cols; ++j) {
        const double* column = fresh_matrix(slot) + std::ptrdiff_t{j} * rows + j % components;
        double* trace = &traces_[(slot * n + j / components) * n];
        for (std::ptrdiff_t i = 0; i < n; ++i) trace[i] += column[i * components];
      }
    });
    fresh_values_.clear();
  }
  /// Of a dropped matrix on n nodes, the sum of the components' own blocks; null if there is none.
  [[nodiscard]] const double* traces(int entity, std::size_t n) const {
    return fresh_.contains(entity) ? &traces_[n * n * fresh_slots_[entity]] : nullptr;
  }
  [[nodiscard]] bool has(bool kept) const { return kept ? !kept_.empty() : !fresh_values_.empty(); }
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
  /// Matrices lie in blocks of so many, which never move, and fit into what others have freed.
  static constexpr int chunk = 128;

  struct Job {
    EntityJob where;
    bool kept;
    bool symmetric = true;
  };

  static int functions(const MatrixTerm<Dim>& term, const Space<Dim>& space) {
    return term.region->sides() * space.nodes().per_cell() *
           (term.componentwise ? 1 : space.components());
  }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(rows) * cols; }

  [[nodiscard]] const double* kept_matrix(int entity) const {
    const auto slot = static_cast<unsigned>(kept_slots_[entity]);
    return &kept_[slot / chunk][size() * (slot % chunk)];
  }

  [[nodiscard]] double* fresh_matrix(unsigned slot) const {
    return fresh_values_[slot / chunk].data() + size() * (slot % chunk);
  }

  /// The entity whose kept matrix serves this one. It depends on the mesh alone.
  [[nodiscard]] int model_of(int entity) const {
    return models_.empty() ? entity : models_[entity];
  }

  /// Gives slots to the entities that need a kept matrix, and lists those to be integrated.
  void plan_kept(const MatrixTerm<Dim>& term, const Bits& missing) {
    const bool on_patches = signature.support == Support::patch;
    if (term.trusted && size() >= 100 && models_.empty() && !missing.empty() &&
        !term.region->mesh.is_axisymmetric()) {
      if (on_cells) models_ = first_congruent_cells(term.region->mesh);
      if (on_patches) models_ = first_congruent_patches(term.region->mesh);
    }
    if (term.trusted && on_patches) {
      Bits needed(term.region->capacity());
      for (const int entity : steady_) needed.insert(model_of(entity));
      for (const int model : owners_ - needed) free_slots_.push_back(kept_slots_[model]);
      owners_ &= needed;
      known_ &= steady_;
    }
    for (const int entity : missing) {
      const int model = model_of(entity);
      if (owners_.insert(model)) {
        kept_slots_[model] = free_slots_.empty() ? kept_count_++ : free_slots_.back();
        if (!free_slots_.empty()) free_slots_.pop_back();
        jobs_.push_back({{model, -1}, true});
      }
      kept_slots_[entity] = kept_slots_[model];
    }
    known_ |= missing;
  }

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
      term.integrate({entity, -1}, maker, now);
      if (std::memcmp(now.data(), kept_matrix(entity), sizeof(double) * size()) != 0) return true;
    }
    return false;
  }

  void integrate(const MatrixTerm<Dim>& term) {
    // The map may have deformed the model of a straight cell.
    const Region<Dim>& region = *term.region;
    const Region<Dim> straight{region.mesh.undeformed(), region.support, {}};
    std::vector<PointMaker<Dim>> makers(thread_count(), {region, term.degree});
    const bool check = signature.trial == signature.test && !signature.with_transpose;
    parallel_for(count(jobs_), [&](int i, int thread) {
      Job& job = jobs_[i];
      const int entity = job.where.entity;
      const std::span<double> out(
          job.kept ? const_cast<double*>(kept_matrix(entity)) : fresh_matrix(fresh_slots_[entity]),
          size());
      std::fill(out.begin(), out.end(), 0.0);
      if (job.kept && (region.mesh.is_deformed(region.cell(entity, 0)) ||
                       region.mesh.is_deformed(region.cell(entity, sides - 1)))) {
        PointMaker<Dim> maker(straight, term.degree);
        term.integrate(job.where, maker, out);
      } else {
        term.integrate(job.where, makers[thread], out);
      }
      job.symmetric = !check || symmetric(out);
    });
    unsymmetric_fresh_ = 0;
    for (const Job& job : jobs_) {
      if (!job.symmetric)
        job.kept ? void(unsymmetric_kept_.insert(job.where.entity)) : void(++unsymmetric_fresh_);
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
  Bits owners_;            ///< The models whose matrix has a slot.
  Bits unsymmetric_kept_;  ///< Those whose kept matrix is not symmetric.
  std::vector<int> kept_slots_, fresh_slots_;
  std::vector<int> free_slots_;
  std::vector<int> models_;  ///< See `first_congruent_cells`; empty if no matrices are shared.
  std::vector<std::vector<double>> kept_;
  std::vector<Buffer> fresh_values_;
  std::vector<double> traces_;
  int kept_count_ = 0, fresh_count_ = 0;
  int unsymmetric_fresh_ = 0;
  std::vector<Job> jobs_;
  std::string captures_;
  int turn_ = 0;
};

}  // namespace stillmesh::detail
