#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/geometry/fragments.hpp"

namespace stillmesh::detail {

/// Splits a simplex by the planes and facets of a formula into convex pieces: a binary space
/// partition, which stops where the formula is decided. A ray tells whether a piece lies within a
/// polyhedron, and the faces between unlike pieces are the surface. So the surface always closes
/// around the volume, however the triangles face, overlap or touch.
template <int Dim>
class Partition {
 public:
  using Corners = std::array<bool, Dim + 1>;

  /// For the face of the job's simplex that has the corners `spans`.
  Partition(FlatJob<Dim>& job, const Corners& spans)
      : job_(&job), formula_(job.formula), atoms_(count(job.signs)), spans_(spans) {
    across_ = static_cast<int>(std::find(spans.begin(), spans.end(), false) - spans.begin());
    sides_ = across_ > Dim ? 1 : 2;
    for (const auto& atom : formula_->atoms) {
      if (atom.surface->is_flat())
        noise_ = std::max(noise_, atom.surface->noise(job.corners.maxAbs()));
    }
    if (sides_ == 2) inward_ = barycentric_slopes<Dim>(job.corners).col(across_).normalized();
    least_area_ = noise_ * (Dim == 2 ? 1 : diameter<Dim, Dim>(job.corners));
  }

  /// Gives the facets of the simplex on which a plane or a triangle lies.
  Corners run() {
    Corners covered{};
    std::vector<Fragment<Dim>> fragments;
    for (int i = 0; i < atoms_; ++i) {
      const auto& [surface, values] = formula_->atoms[i];
      if (surface->facets) gather_fragments<Dim>(*job_, i, spans_, fragments, covered);
      if (surface->kind != Kind::plane || std::count(values.begin(), values.end(), 0) != Dim)
        continue;
      for (int k = 0; k <= Dim; ++k) covered[k] = covered[k] || values[k] != 0;
    }
    budget_ = 20'000 + 100 * fragments.size();
    std::array<Barycentric<Dim>, Dim + 1> corners;
    std::size_t size = 0;
    for (int i = 0; i <= Dim; ++i) {
      if (spans_[i]) corners[size++] = Barycentric<Dim>::Unit(i);
    }
    std::vector<Sign> signs;
    for (int side = 0; side < sides_; ++side)
      signs.insert(signs.end(), job_->signs.begin(), job_->signs.end());
    divide(Convex<Dim>(std::span(corners).first(size)), std::move(fragments), std::move(signs));
    return covered;
  }

 private:
  using Fragments = std::vector<Fragment<Dim>>;

  struct Node {
    Plane<Dim> plane;
    std::array<int, 2> children;  ///< Below and above. A piece is ~(the place of its signs).
  };

  [[nodiscard]] Signs side_of(const std::vector<Sign>& signs, int side) const {
    return Signs(signs).subspan(static_cast<std::size_t>(side) * atoms_, atoms_);
  }
  [[nodiscard]] Signs signs_of(int piece) const { return Signs(signs_).subspan(~piece, atoms_); }

  int divide(Convex<Dim> piece, Fragments fragments, std::vector<Sign> signs) {
    const double margin = coplanar_margin * noise_;
    for (;;) {
      const int atom = next_atom(piece, fragments, signs);
      if (atom < 0) return finish(piece, signs, false);
      if (budget_ == 0) {
        for (int i = 0; i < atoms_; ++i) {
          if (formula_->atoms[i].surface->is_flat() && signs[i] == 0) locate(piece, i, signs);
        }
        return finish(piece, signs, true);
      }
      --budget_;

      const auto& [surface, values] = formula_->atoms[atom];
      const bool is_plane = surface->kind == Kind::plane;
      Plane<Dim> plane;
      if (is_plane) {
        plane = {values, surface->gradient(job_->corners.col(0))};
      } else if (fragments.size() <= 8 ||
                 !find_halving_plane<Dim>(job_->corners, piece, fragments, margin, plane)) {
        std::swap(fragments[fragments.size() / 2], fragments.back());
        plane = fragments.back().plane;
        fragments.pop_back();
      }
      std::array<Fragments, 2> parts = split(std::move(fragments), plane);
      const auto set = [&](std::vector<Sign> all, Sign behind, Sign ahead) {
        if (is_plane) all[(sides_ - 1) * atoms_ + atom] = ahead;
        if (is_plane) all[atom] = behind;
        return all;
      };
      // A facet cuts off no slice that is so thin that the fragments in it would be lost.
      const auto [below, above] = piece.measure(plane.values, is_plane ? 0 : margin);
      if (below && above) {
        piece.measure(plane.values, 0);
        std::vector<Convex<Dim>> caps;
        const Node node{plane,
                        {divide(piece.part(-1, sides_ == 1 ? &caps : nullptr), std::move(parts[0]),
                                set(signs, -1, -1)),
                         divide(piece.part(1), std::move(parts[1]), set(signs, 1, 1))}};
        return link(node, caps);
      }
      const bool is_on = !below && !above;
      const Sign sign = below || (is_on && sides_ == 2 && plane.values[across_] < 0) ? -1 : 1;
      signs = set(std::move(signs), sign, is_on ? -sign : sign);
      fragments = std::move(parts[below ? 0 : 1]);
      if (is_on) fragments.insert(fragments.end(), parts[0].begin(), parts[0].end());
    }
  }

  /// The plane or polyhedron to split by, or −1. It drops the fragments that no longer matter, and
  /// finds the side of each polyhedron that has none left.
  int next_atom(const Convex<Dim>& piece, Fragments& fragments, std::vector<Sign>& signs) {
    for (bool has_learnt = true; std::exchange(has_learnt, false);) {
      open_.assign(atoms_, 0);
      for (int side = 0; side < sides_; ++side) formula_->mark_open(side_of(signs, side), open_);
      for (int i = 0; i < atoms_; ++i) {
        if (open_[i] != 0 && formula_->atoms[i].surface->kind == Kind::plane) return i;
      }
      std::erase_if(fragments, [&](const auto& one) { return open_[one.atom] == 0; });
      for (const Fragment<Dim>& one : fragments) open_[one.atom] = 0;
      for (int i = 0; i < atoms_; ++i) {
        if (open_[i] == 0 || !formula_->atoms[i].surface->facets) continue;
        locate(piece, i, signs);
        has_learnt = atoms_ > 1;
      }
    }
    return fragments.empty() ? -1 : fragments[0].atom;
  }

  void locate(const Convex<Dim>& piece, int atom, std::vector<Sign>& signs) const {
    const auto& [surface, values] = formula_->atoms[atom];
    const Barycentric<Dim> at = piece.centre();
    for (int side = 0; side < sides_; ++side) {
      const Point<Dim> x =
          job_->corners * at + (side == 0 ? 1.5 : -1.5) * coplanar_margin * noise_ * inward_;
      const bool is_inside =
          surface->facets ? surface->facets->contains(surface->pose.undo(x)) : values.dot(at) < 0;
      signs[side * atoms_ + atom] = is_inside ? -1 : 1;
    }
  }

  /// Those that lie on the plane have done their work.
  [[nodiscard]] std::array<Fragments, 2> split(Fragments fragments, const Plane<Dim>& plane) const {
    std::array<Fragments, 2> parts;
    for (Fragment<Dim>& one : fragments) {
      const bool is_parallel = std::abs(one.plane.normal.dot(plane.normal)) > 1 - 1e-6;
      const auto [below, above] =
          one.part.measure(plane.values, is_parallel ? coplanar_margin * noise_ : noise_);
      if (below && above) {
        parts[0].push_back({one.part.part(-1), one.plane, one.atom});
        one.part = one.part.part(1);
      }
      if (below || above) parts[above ? 1 : 0].push_back(std::move(one));
    }
    return parts;
  }

  int finish(const Convex<Dim>& piece, const std::vector<Sign>& signs, bool is_doubtful) {
    const bool is_outer = piece.dimension < job_->dimension;
    const double size = hand_over(piece, {.corners = {},
                                          .size = 0,
                                          .behind = side_of(signs, 0),
                                          .ahead = side_of(signs, sides_ - 1),
                                          .normal = is_outer ? -inward_ : Point<Dim>(),
                                          .is_outer = is_outer});
    if (is_doubtful && !is_outer) job_->doubt += size;
    signs_.insert(signs_.end(), signs.begin(), signs.end());
    return ~(count(signs_) - count(signs));
  }

  int link(const Node& node, std::vector<Convex<Dim>>& caps) {
    const auto [behind, ahead] = node.children;
    if (behind < 0 && ahead < 0 && std::ranges::equal(signs_of(behind), signs_of(ahead)))
      return behind;
    for (Convex<Dim>& cap : caps) find_faces(std::move(cap), node.children, node.plane.normal);
    nodes_.push_back(node);
    return count(nodes_) - 1;
  }

  /// Splits a face until it has one piece behind it and one ahead.
  void find_faces(Convex<Dim> face, std::array<int, 2> trees, const Point<Dim>& normal) {
    for (int side = 0; side < 2; ++side) {
      while (trees[side] >= 0) {
        const auto& [plane, children] = nodes_[trees[side]];
        const auto [below, above] = face.measure(plane.values, 0);
        if (below && above) {
          trees[side] = children[0];
          find_faces(face.part(-1), trees, normal);
          face = face.part(1);
        }
        const bool looks_up = (plane.normal.dot(normal) > 0) == (side == 1);
        trees[side] = children[above || (!below && looks_up) ? 1 : 0];
      }
    }
    const Signs behind = signs_of(trees[0]);
    const Signs ahead = signs_of(trees[1]);
    if (std::ranges::equal(behind, ahead) || formula_->sign(behind) * formula_->sign(ahead) > 0)
      return;
    hand_over(face, {{}, 0, behind, ahead, normal});
  }

  /// Gives the job the simplices of a polytope, but for those that rounding alone has made.
  double hand_over(const Convex<Dim>& polytope, FlatPatch<Dim> patch) {
    simplices_.clear();
    double total = 0;
    polytope.visit_simplices([&](const std::array<int, 4>& numbers) {
      Simplex<Dim> x;
      for (int i = 0; i <= polytope.dimension; ++i)
        x.col(i) = job_->corners * polytope.vertices[numbers[i]].at;
      double size = (x.col(1) - x.col(0)).norm();
      if (polytope.dimension == 2) size = volume<Dim, 2>({x.col(0), x.col(1), x.col(2)});
      if (polytope.dimension == 3) size = volume<Dim, Dim>(x);
      simplices_.emplace_back(x, size);
      total += size;
    });
    if (!patch.normal.isZero() && total <= least_area_) return 0;
    for (const auto& [corners, size] : simplices_) {
      patch.corners = corners;
      patch.size = size;
      if (size > 1e-13 * total) job_->take(patch);
    }
    return total;
  }

  FlatJob<Dim>* job_;
  const Formula<Dim>* formula_;
  int atoms_;
  Corners spans_;
  int across_;         ///< The first corner that lies off the face.
  int sides_;          ///< A face of a lower dimension has signs behind it and ahead of it.
  Point<Dim> inward_;  ///< Then it points behind.
  double noise_ = 0;
  double least_area_;
  std::size_t budget_ = 0;
  std::vector<Node> nodes_;
  std::vector<Sign> signs_;
  std::vector<char> open_;
  std::vector<std::pair<Simplex<Dim>, double>> simplices_;
};

/// Hands a job its pieces. A cell also gets the faces between them, and those on its facets.
template <int Dim>
void split_by_flats(FlatJob<Dim>& job) {
  typename Partition<Dim>::Corners spans{};
  std::fill_n(spans.begin(), job.dimension + 1, true);
  const auto covered = Partition<Dim>(job, spans).run();
  for (int i = 0; i <= Dim && job.dimension == Dim; ++i) {
    spans[i] = false;
    if (covered[i]) Partition<Dim>(job, spans).run();
    spans[i] = true;
  }
}

}  // namespace stillmesh::detail
