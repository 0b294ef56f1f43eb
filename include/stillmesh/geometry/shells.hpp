#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <unordered_set>
#include <utility>
#include <vector>

#include "stillmesh/geometry/triangle_soup.hpp"

namespace stillmesh::detail {

/// Sorts closed triangles into shells, and finds out which of those are cavities.
template <int Dim>
class ShellFinder {
 public:
  explicit ShellFinder(TriangleSoup<Dim> soup) : vertices_(std::move(soup.vertices)) {
    separate(std::move(soup.triangles));
    if (shells_.empty()) fail("a surface encloses no volume: give that of a solid");
    facets = std::make_shared<Facets<Dim>>(std::move(faces_), std::move(kinds_));
    if (shells_.size() > 1) find_cavities();
  }

  std::shared_ptr<Facets<Dim>> facets;

 private:
  using Soup = TriangleSoup<Dim>;
  using Triangles = std::vector<typename Soup::Corners>;
  using Sides = std::span<const typename Soup::Edge>;

  struct Shell {
    int first, last;  ///< Its faces, which face outward if they can.
    Bounds<Dim> box;
    double volume;
    int facing;  ///< 1 if all were given facing outward, −1 if inward, and else 0.
  };

  /// Triangles that hang together through edges of two make a shell if they close up. Where solids
  /// share edges, the order tells them apart: one ends where the triangles so far close up.
  void separate(Triangles all) {
    Unions patches(count(all));
    std::vector<std::pair<std::uint64_t, int>> shared;
    Soup::visit_edges(all, [&](Sides sides) {
      if (sides.size() == 2) return patches.join(sides[0].triangle, sides[1].triangle);
      for (const auto& side : sides) shared.emplace_back(side.name, side.triangle);
    });
    for (auto& side : shared) side.second = patches.find(side.second);
    std::sort(shared.begin(), shared.end());
    std::vector<char> is_open(all.size());
    for (int i = 0; i < count(shared); ++i) {
      if (i + 1 < count(shared) && shared[i] == shared[i + 1]) {
        ++i;
      } else {
        is_open[shared[i].second] = 1;
      }
    }
    std::map<int, Triangles> closed;
    Triangles rest;
    for (int i = 0; i < count(all); ++i)
      (is_open[patches.find(i)] != 0 ? rest : closed[patches.find(i)]).push_back(all[i]);
    for (auto& entry : closed) add_shell(std::move(entry.second));
    if (Soup::drop_repeats(rest)) return separate(std::move(rest));

    std::unordered_set<std::uint64_t> open;
    Triangles shell;
    for (const auto& corners : rest) {
      shell.push_back(corners);
      for (int k = 0; k < 3; ++k) {
        if (open.erase(Soup::name_of(corners, k)) == 0) open.insert(Soup::name_of(corners, k));
      }
      if (open.empty()) add_shell(std::exchange(shell, {}));
    }
  }

  /// Whether each edge is run through as often one way as the other.
  static bool is_oriented(const Triangles& shell) {
    bool oriented = true;
    Soup::visit_edges(shell, [&](Sides sides) {
      int balance = 0;
      for (const auto& side : sides) balance += rises(shell, side) ? 1 : -1;
      oriented = oriented && balance == 0;
    });
    return oriented;
  }
  static bool rises(const Triangles& shell, const typename Soup::Edge& side) {
    return shell[side.triangle][side.from] < shell[side.triangle][(side.from + 1) % 3];
  }

  /// Turns triangles to agree with their neighbours. Number 2i is triangle i, and 2i + 1 its flip.
  static void orient(Triangles& shell) {
    Unions alike(2 * count(shell));
    Soup::visit_edges(shell, [&](Sides sides) {
      const int flip = rises(shell, sides[0]) == rises(shell, sides[1]) ? 1 : 0;
      for (int k = 0; k < 2 && sides.size() == 2; ++k)
        alike.join(2 * sides[0].triangle + k, 2 * sides[1].triangle + (k ^ flip));
    });
    for (int i = 0; i < count(shell); ++i) {
      if (alike.find(2 * i) % 2 == 1) std::swap(shell[i][0], shell[i][1]);
    }
  }

  void add_shell(Triangles triangles) {
    const bool was_oriented = is_oriented(triangles);
    if (!was_oriented) orient(triangles);
    Shell shell{count(faces_), count(faces_) + count(triangles), {}, 0, 0};
    const Point<Dim> origin = vertices_[triangles[0][0]];
    for (const auto& [a, b, c] : triangles) {
      shell.volume +=
          determinant<Dim>({vertices_[a] - origin, vertices_[b] - origin, vertices_[c] - origin});
      for (const int i : {a, b, c}) shell.box.include(vertices_[i]);
    }
    const bool oriented = was_oriented || is_oriented(triangles);
    if (oriented && std::abs(shell.volume) <= 1e-14 * std::pow(shell.box.extent().norm(), 3))
      return;  // a sheet with two faces
    for (auto [a, b, c] : triangles) {
      if (shell.volume < 0) std::swap(a, b);
      faces_.push_back({{vertices_[a], vertices_[b], vertices_[c]}, count(shells_)});
    }
    if (was_oriented) shell.facing = shell.volume < 0 ? -1 : 1;
    shell.volume = std::abs(shell.volume);
    shells_.push_back(shell);
    kinds_.push_back({oriented, 1});
  }

  /// Whether samples of one shell, just within it, all lie within another. With `strictly`, so must
  /// those just without.
  [[nodiscard]] bool lies_within(const Shell& inner, int outer, bool strictly) const {
    const double nudge = 1e-6 * inner.box.extent().norm();
    for (int i = inner.first; i < inner.last; i += 1 + (inner.last - inner.first) / 500) {
      const auto& face = facets->face(i);
      for (int k = 0; k < (strictly ? 6 : 3); ++k) {
        const Point<Dim> x =
            face.corners * (Vector<3>::Constant(0.01) + 0.97 * Vector<3>::Unit(k % 3));
        bool is_within = false;
        facets->visit_shells_around(x + (k < 3 ? -nudge : nudge) * face.normal,
                                    [&](int shell) { is_within = is_within || shell == outer; });
        if (!is_within) return false;
      }
    }
    return true;
  }

  /// A shell within another is a cavity in it, unless the triangles of both plainly face one way.
  void find_cavities() {
    std::vector<Bounds<Dim>> boxes;
    std::vector<int> order;
    for (const Shell& shell : shells_) {
      boxes.push_back(shell.box);
      order.push_back(count(order));
    }
    const BoundsTree<Dim> tree(std::move(boxes));
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return shells_[a].volume > shells_[b].volume; });
    for (const int i : order) {
      const Shell& inner = shells_[i];
      int around = -1;
      tree.query(inner.box, [&](int k) {
        const Shell& outer = shells_[k];
        if (outer.volume > (1 + 1e-5) * inner.volume &&
            (around < 0 || outer.volume < shells_[around].volume) &&
            lies_within(inner, k, inner.facing * outer.facing == 0))
          around = k;
      });
      if (around < 0) continue;
      const bool is_alike = inner.facing * shells_[around].facing > 0;
      facets->shells[i].weight = (is_alike ? 1 : -1) * facets->shells[around].weight;
    }
  }

  std::vector<Point<Dim>> vertices_;
  std::vector<typename Facets<Dim>::Face> faces_;
  std::vector<typename Facets<Dim>::Shell> kinds_;
  std::vector<Shell> shells_;
};

}  // namespace stillmesh::detail
