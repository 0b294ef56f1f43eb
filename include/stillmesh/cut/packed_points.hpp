#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "stillmesh/core/pack.hpp"
#include "stillmesh/cut/cell_rule.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// Points of a rule on the reference simplex: their coordinates, and last their weights.
template <int Dim>
struct PackedRule {
  std::vector<Packs<Dim + 2>> packs;
  int size;

  [[gnu::cold]] explicit PackedRule(const std::vector<GaussPoint<Dim>>& rule) : size(count(rule)) {
    packs.resize((size + lanes - 1) / lanes);
    for (int i = 0; i < count(packs) * lanes; ++i) {
      for (int j = 0; j <= Dim; ++j)
        packs[i / lanes][j][i % lanes] = rule[std::min(i, size - 1)].at[j];
      packs[i / lanes][Dim + 1][i % lanes] = i < size ? rule[i].weight : 0;
    }
  }
};

/// Radon's rule of degree 5 on a triangle, with 7 points for Gauss's 9.
[[gnu::cold]] inline std::vector<GaussPoint<2>> radon_rule() {
  std::vector<GaussPoint<2>> rule{{Barycentric<2>::Constant(1.0 / 3), 0.225}};
  for (const double root : {std::sqrt(15.0), -std::sqrt(15.0)}) {
    for (int i = 0; i < 3; ++i) {
      rule.push_back({Barycentric<2>::Constant((6 + root) / 21), (155 + root) / 1200});
      rule.back().at[i] = (9 - 2 * root) / 21;
    }
  }
  return rule;
}

/// `gauss_rule`, or if `lean` one of the same degree that may have fewer points.
template <int Dim>
const PackedRule<Dim>& packed_rule(int degree, bool lean) {
  static const std::array<Lazy<PackedRule<Dim>>, 2 * max_gauss_points> rules{};
  return rules[degree / 2 * 2 + (lean ? 1 : 0)].get([=] {
    if constexpr (Dim == 2) {
      if (lean && degree / 2 == 2) return PackedRule<2>(radon_rule());
    }
    return PackedRule<Dim>(lean ? lean_gauss_rule<Dim>(degree) : gauss_rule<Dim>(degree));
  });
}

/// Goes through the points of a cell, one in each lane: `while (p.next())`. The members are those
/// of a `QuadraturePoint`. Spare lanes repeat the last point with the weight 0.
template <int Dim>
class PackedPoints {
 public:
  /// A straight, whole cell gets the `packed_rule`.
  [[gnu::noinline]] PackedPoints(const CellRule<Dim>& rule, int degree, bool lean = true)
      : cell(rule.cell), rule_(rule) {
    if (!rule.points.empty()) {
      h = rule.points[0].h;
      mesh = rule.points[0].mesh;
      return;
    }
    geometry_ = &rule.mesh->geometry(cell);
    h = geometry_->size;
    mesh = rule.mesh->identity();
#pragma GCC unroll 12
    for (int i = 0; i < (Dim + 1) * Dim; ++i)
      slopes[i % Dim][i / Dim] = in_all_lanes(geometry_->slopes(i % Dim, i / Dim));
    if (rule.pieces.empty()) gauss_ = &packed_rule<Dim>(degree, lean);
  }

  /// Moves on to the first or next points, if there are any. They all belong to one piece.
  [[gnu::noinline]] bool next() {
    first += std::exchange(size, 0);
    if (gauss_ != nullptr) return next_in_whole();
    int left = count(rule_.points) - first;
    if (!rule_.pieces.empty()) {
      while (first - before_ == rule_.pieces[piece_].size()) {
        if (piece_ + 1 == count(rule_.pieces)) return false;
        before_ = first;
        ++piece_;
      }
      left = before_ + rule_.pieces[piece_].size() - first;
    }
    if (left == 0) return false;
    size = std::min(left, lanes);
    if (!rule_.points.empty()) {
      read_points();
    } else if (const Piece<Dim>& piece = rule_.pieces[piece_]; piece.bare.empty()) {
      read_piece(&piece.points[first - before_]);
    } else {
      read_piece(&piece.bare[first - before_]);
    }
    for (int lane = size; lane < lanes; ++lane) weight[lane] = 0;
    if (rule_.points.empty()) revolve();
    return true;
  }

  /// On a piece of an interface, that of its surface.
  [[nodiscard]] int label() const { return rule_.pieces[piece_].points[0].label; }
  [[nodiscard]] Point<Dim> x_in(int lane) const {
    Point<Dim> result;
    for (int i = 0; i < Dim; ++i) result[i] = x[i][lane];
    return result;
  }

  Packs<Dim> x, normal;
  std::array<Packs<Dim + 1>, Dim> slopes;  ///< For each axis, those of all coordinates.
  Packs<Dim + 1> at;
  Pack weight;
  double h;
  int cell;
  const void* mesh;
  int first = 0;  ///< How many points came before.
  int size = 0;   ///< How many lanes are not spare.

 private:
  bool next_in_whole() {
    if (first == gauss_->size) return false;
    size = std::min(gauss_->size - first, lanes);
    const Packs<Dim + 2>& gauss = gauss_->packs[first / lanes];
    const auto& vertices = rule_.mesh->cell(cell);
    Packs<Dim> sum{};
#pragma GCC unroll 4
    for (int j = 0; j <= Dim; ++j) {
      at[j] = gauss[j];
      const Point<Dim>& corner = rule_.mesh->vertex(vertices[j]);
#pragma GCC unroll 3
      for (int i = 0; i < Dim; ++i) sum[i] += corner[i] * gauss[j];
    }
#pragma GCC unroll 3
    for (int i = 0; i < Dim; ++i) {
      x[i] = sum[i];
      normal[i] = Pack{};
    }
    weight = geometry_->volume * gauss[Dim + 1];
    revolve();
    return true;
  }

  void revolve() {
    if (rule_.mesh->is_axisymmetric()) weight *= 2 * std::numbers::pi * x[0];
  }

  template <class Kept>
  void read_piece(const Kept* points) {
    std::array<const Kept*, lanes> in;
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) in[lane] = points + std::min(lane, size - 1);
    Packs<Dim + 1> sum{};
#pragma GCC unroll 3
    for (int i = 0; i < Dim; ++i) {
      x[i] = pack_of([&](int lane) { return in[lane]->x[i]; });
      normal[i] = Pack{};
      if constexpr (requires { points->normal; })
        normal[i] = pack_of([&](int lane) { return in[lane]->normal[i]; });
#pragma GCC unroll 4
      for (int j = 0; j <= Dim; ++j) sum[j] += slopes[i][j] * (x[i] - geometry_->origin[i]);
    }
    sum[0] += 1;
#pragma GCC unroll 4
    for (int j = 0; j <= Dim; ++j) at[j] = sum[j];
    weight = pack_of([&](int lane) { return in[lane]->weight; });
  }

  void read_points() {
    for (int lane = 0; lane < lanes; ++lane) {
      const QuadraturePoint<Dim>& p = rule_.points[first + std::min(lane, size - 1)];
      for (int i = 0; i < Dim; ++i) {
        x[i][lane] = p.x[i];
        normal[i][lane] = p.normal[i];
        for (int j = 0; j <= Dim; ++j) slopes[i][j][lane] = p.slopes(i, j);
      }
      for (int j = 0; j <= Dim; ++j) at[j][lane] = p.at[j];
      weight[lane] = p.weight;
    }
  }

  CellRule<Dim> rule_;
  const CellGeometry<Dim>* geometry_ = nullptr;
  const PackedRule<Dim>* gauss_ = nullptr;
  int piece_ = 0;
  int before_ = 0;  ///< How many points the earlier pieces have.
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
