#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "stillmesh/geometry/formula.hpp"
#include "stillmesh/quadrature/linear_rule.hpp"
#include "stillmesh/quadrature/rough.hpp"
#include "stillmesh/quadrature/touching.hpp"

namespace stillmesh::detail {

/// What one cell may cost, at all dimensions together.
struct Budget {
  int regions = 4096;  ///< For each simplex that is swept.
  long work = 0;       ///< The models and lines that are left.
  double doubt = 0;    ///< An estimate of the error in the volume.
  bool is_spent = false;

  /// A scan may have a detail in each voxel.
  void reset(double voxels) {
    regions = static_cast<int>(std::min(4096 + 40 * voxels, 2e5));
    work = 60L * regions;
    doubt = 0;
    is_spent = false;
  }
};

/// Divides an M-simplex into regions in which one edge's direction crosses all zero sets steeply.
/// It takes large regions first, so that a budget runs out on small ones.
template <int Dim, int M>
class Cover {
 public:
  /// A part of the simplex, by the barycentric coordinates of its corners.
  using Region = Simplex<M + 1, M>;

  struct Part {
    Region region;
    double weight;  ///< As a share of the simplex.
    int depth;      ///< The number of halvings that its size stands for.
    int state;      ///< The place of its signs, which the marks of the open traces follow.
  };
  struct Direction {
    int from = 0, to = 1;
    double steadiness = -infinity;  ///< See `QuadraticModel::steadiness`.
  };
  /// A trace that may vanish in the present part, seen on that.
  struct Open {
    int index;
    Trace<Dim, M> trace;
    QuadraticModel<M> model;
  };
  /// Why a part is not divided further.
  enum class End : char { none, steady, depth, budget, grain };

  std::vector<Trace<Dim, M>> traces;
  /// For a trace of the crossing of two others' roots, where their traces on the two faces begin.
  std::vector<std::array<int, 2>> parents;
  double doubt = 0;  ///< An estimate of the error, as a share of the simplex.

  [[nodiscard]] Signs signs(int state) const { return {&states_[state], traces.size()}; }

 protected:
  /// With a formula, the traces are its atoms, and those that do not matter are dropped. It must be
  /// decided for the signs on both sides of a face.
  const Formula<Dim>* formula_ = nullptr;
  std::array<Signs, 2> given_;
  Budget* budget_ = nullptr;
  std::vector<Part> parts_;
  std::vector<Open> open_;

  void start() {
    const int size = count(traces);
    doubt = 0;
    states_.assign(2 * size + 1, 0);
    for (int i = 0; i < size; ++i)
      states_[size + i] = formula_ == nullptr || given_[0][i] == 0 || given_[1][i] == 0 ? 1 : 0;
    parts_.assign(1, {Region::Identity(), 1, 0, 0});
  }

  /// Finds the open traces of a part and their best direction, or else adds its children.
  End examine(const Part& part, double wanted, int depth, int regions, Direction& direction) {
    find_open(part);
    if (open_.empty()) return End::steady;
    direction = best_direction();
    End limit = End::none;
    if (part.depth >= depth) limit = End::depth;
    if (count(parts_) >= regions || budget_->work <= 0) limit = End::budget;
    if (limit == End::none && formula_ != nullptr && tame(part, wanted, direction))
      return End::none;
    if (open_.empty() || direction.steadiness >= wanted) return End::steady;
    if (limit != End::none) return limit;
    if (is_at_grain(part)) return End::grain;
    if constexpr (M == 2 && Dim == 3) {
      if (drop_touching(part, wanted)) return End::none;
    }
    halve(part);
    return End::none;
  }

 private:
  [[gnu::noinline]] void halve(const Part& part) {
    const auto ends = longest_edge<Dim, M>(open_[0].trace.corners);
    for (const int moved : ends) {
      Region half = part.region;
      half.col(moved) = (half.col(ends[0]) + half.col(ends[1])) / 2;
      add_child(part, half, 0.5, 1);
    }
  }

  [[gnu::noinline]] void add_child(const Part& parent, const Region& region, double share,
                                   int halvings) {
    parts_.push_back({region, parent.weight * share, parent.depth + halvings, count(states_)});
    for (int i = 0; i < 2 * count(traces); ++i) states_.push_back(states_[parent.state + i]);
  }

  void close(const Part& part, int trace, Sign sign) {
    states_[part.state + trace] = sign;
    states_[part.state + count(traces) + trace] = 0;
  }

  void find_open(const Part& part) {
    open_.clear();
    const Signs known = signs(part.state);
    // A line has no root if it has one sign at both ends.
    const auto is_rootless = [&](int face) {
      return face >= 0 && known[face] * known[face + 1] > 0;
    };
    for (int i = 0; i < count(traces); ++i) {
      if (states_[part.state + count(traces) + i] == 0) continue;
      if (!parents.empty() && (is_rootless(parents[i][0]) || is_rootless(parents[i][1]))) {
        close(part, i, 0);
        continue;
      }
      Trace<Dim, M> f = traces[i];
      if (part.depth > 0) f.corners = f.corners * part.region;
      const bool has_grain = formula_ != nullptr && f.surface->grain;
      if (const Sign sign = has_grain ? plain_sign(f) : 0; sign != 0) {
        close(part, i, sign);
        continue;
      }
      QuadraticModel<M> model(f);
      if (has_grain) compare_with_samples(f, model);
      --budget_->work;
      if (model.may_vanish()) {
        open_.push_back({i, f, model});
      } else {
        close(part, i, model.sign());
      }
    }
    if (formula_ != nullptr && traces.size() > 1) drop_idle(part);
  }

  /// Any sign will do for a trace on which the result does not depend.
  [[gnu::noinline]] void drop_idle(const Part& part) {
    marks_.assign(traces.size(), 0);
    for (int side = 0; side < (given_[0].data() == given_[1].data() ? 1 : 2); ++side) {
      merged_.assign(given_[side].begin(), given_[side].end());
      for (int i = 0; i < count(traces); ++i) {
        if (merged_[i] == 0) merged_[i] = states_[part.state + i];
      }
      formula_->mark_open(merged_, marks_);
    }
    std::erase_if(open_, [&](const Open& one) {
      if (marks_[one.index] == 0) close(part, one.index, 1);
      return marks_[one.index] == 0;
    });
  }

  /// Straightens steep level sets. It divides the part at a kink, and then says so.
  bool tame(const Part& part, double wanted, Direction& direction) {
    for (int i = 0; i < count(open_); ++i) {
      auto& [index, f, model] = open_[i];
      // A smooth function has an error of the third order, and a bend of the second.
      if (f.surface->kind != Kind::opaque || f.surface->grain ||
          model.error() <= std::max(0.1 * model.bend(), 1e-7 * model.spread()))
        continue;
      if (direction.steadiness < wanted && model.error() > 0.02 * model.spread() &&
          straighten(f, model)) {
        if (!model.may_vanish()) {
          close(part, index, model.sign());
          open_.erase(open_.begin() + i--);
        }
        direction = best_direction();
        if (direction.steadiness >= wanted) continue;
      }
      const auto kink = may_have_kink(f, model) ? find_kink(f) : std::nullopt;
      if (!kink) continue;
      if (kink->is_flat || kink->depth > 0.05) {
        split(part, kink->plane);
        return true;
      }
      // A curved kink strays from the plane of the last split. Halving makes it flatter.
      if (kink->depth > 2e-3 && part.depth < 3 * M) {
        halve(part);
        return true;
      }
      doubt += part.weight * kink->depth * kink->depth;
    }
    return false;
  }

  [[gnu::cold]] void split(const Part& part, const Barycentric<M>& plane) {
    std::array<std::array<int, M + 1>, 2> sides{};
    std::array<int, 2> sizes{};
    for (int i = 0; i <= M; ++i) sides[plane[i] < 0 ? 0 : 1][sizes[plane[i] < 0 ? 0 : 1]++] = i;
    for (int side = 0; side < 2; ++side) {
      const auto corner = [&](int row, int column) {
        const int own = sides[side][row];
        if (column == 0) return Barycentric<M>::Unit(own);
        const int other = sides[1 - side][column - 1];
        return (plane[other] * Barycentric<M>::Unit(own) -
                plane[own] * Barycentric<M>::Unit(other)) /
               (plane[other] - plane[own]);
      };
      visit_staircases<M>(sizes[side], corner, [&](const auto& corners) {
        Tensor<M> edges;
        for (int k = 0; k < M * M; ++k)
          edges(k % M, k / M) = (corners[k / M + 1] - corners[0])[k % M];
        const double share = std::abs(determinant<M>(edges));
        if (share > 1e-14) add_child(part, part.region * Region{corners}, share, 2);
      });
    }
  }

  /// A scan's interpolant has kinks in its curvature between any two voxels, so that much smaller
  /// regions gain little.
  [[nodiscard]] bool is_at_grain(const Part& part) const {
    return part.depth >= 2 * M && std::any_of(open_.begin(), open_.end(), [](const Open& one) {
             const auto& grain = one.trace.surface->grain;
             return grain &&
                    diameter<Dim, M>(one.trace.corners) < (Dim == 2 ? 0.1 : 1.5) * grain->size;
           });
  }

  /// Drops the traces that only touch 0. The part is then split at an odd place, so that symmetry
  /// puts no Gauss point where they do.
  bool drop_touching(const Part& part, double wanted) {
    bool has_dropped = false;
    for (const auto& [index, f, model] : open_) {
      if (std::max({model.steadiness(0, 1), model.steadiness(0, 2), model.steadiness(1, 2)}) >=
          wanted)
        continue;
      const Sign sign = f.surface->grain ? 0 : only_sign(f, model);
      if (sign != 0) close(part, index, sign);
      has_dropped = has_dropped || sign != 0;
    }
    const Barycentric<M> odd{0.3162277660168379, 0.2928932188134525, 0.3908790151697096};
    for (int i = 0; i <= M && has_dropped; ++i) {
      Region third = part.region;
      third.col(i) = part.region * odd;
      add_child(part, third, odd[i], 1);
    }
    return has_dropped;
  }

  [[nodiscard, gnu::noinline]] Direction best_direction() const {
    Direction best;
    double best_score = -infinity;
    for (int from = 0; from < M; ++from) {
      for (int to = from + 1; to <= M; ++to) {
        double steadiness = 1;
        double steepness = 1;
        for (const Open& one : open_) {
          steadiness = std::min(steadiness, one.model.steadiness(from, to));
          steepness = std::min(steepness, one.model.steepness(from, to));
        }
        const double score = steadiness + (steadiness > 0 ? 0.02 : 2) * steepness;
        // Rounding must not decide between equals.
        if (score > best_score + 1e-6 ? steadiness > 0 || best.steadiness <= 0
                                      : steadiness > 0 && best.steadiness <= 0) {
          best_score = score;
          best = {from, to, steadiness};
        }
      }
    }
    return best;
  }

  std::vector<Sign> states_;
  std::vector<Sign> merged_;
  std::vector<char> marks_;
};

}  // namespace stillmesh::detail
