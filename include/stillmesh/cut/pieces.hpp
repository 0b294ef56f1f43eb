#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <utility>
#include <vector>

#include "stillmesh/core/unions.hpp"
#include "stillmesh/cut/cut.hpp"

namespace stillmesh {
namespace detail {

/// The connected pieces of a domain within one cell. Two points are in one piece if a chain of
/// segments within the domain leads from one to the other. The points of the cell's rule serve as
/// its joints, since each piece has some.
template <int Dim>
class CellPieces {
 public:
  CellPieces(const Simplex<Dim>& corners, const Shape<Dim>& domain, const LocalShape<Dim>& local)
      : domain_(domain), solids_(local.solids.begin(), local.solids.end()) {
    CurvedCutter<Dim, Dim> cutter(0);
    cutter.split(corners, local, false);
    // A corner sees most of a piece that a bulge has made thin.
    const Point<Dim> centre = corners * Barycentric<Dim>::Constant(1.0 / (Dim + 1));
    for (const Point<Dim>& corner : corners.columns) {
      const Point<Dim> x = corner + 1e-6 * (centre - corner);
      if (local(x) < 0) points_.push_back(x);
    }
    const auto& inside = cutter.rule.inside;
    for (int i = 0; i < count(inside); i += 1 + count(inside) / 2000)
      points_.push_back(inside[i].x);
    group();
  }

  [[nodiscard]] int size() const { return size_; }

  /// The piece that holds x, or that the least solid parts from it.
  [[nodiscard]] int piece_of(const Point<Dim>& x) const {
    if (size_ < 2) return 0;
    std::pair best{infinity, 0};
    std::vector<std::pair<double, int>> near(points_.size());
    for (int i = 0; i < count(near); ++i) near[i] = {(points_[i] - x).squaredNorm(), i};
    for (int tries = 0; tries < 24 && !near.empty() && best.first > 0; ++tries) {
      const auto next = std::min_element(near.begin(), near.end());
      best = std::min(best, {solid_between(x, points_[next->second]), pieces_[next->second]});
      *next = near.back();
      near.pop_back();
    }
    return best.second;
  }

 private:
  [[nodiscard]] double solid_between(const Point<Dim>& a, const Point<Dim>& b) const {
    const double length = (a - b).norm();
    if (length <= 1e-11 * a.norm()) return 0;
    static thread_local CurvedCutter<Dim, 1> cutter;
    const Side side = cutter.split({a, b}, {solids_, domain_.sign()}, false);
    double solid = side == Side::outside ? length : 0;
    for (const auto& point : cutter.rule.outside) solid += side == Side::cut ? point.weight : 0;
    return solid;
  }

  /// Each point tries the nearest two of each other group: first of the earlier points, then of
  /// all.
  void group() {
    const int size = count(points_);
    Unions groups(size);
    std::map<int, std::array<std::pair<double, int>, 2>> nearest;
    for (int step = 0; step < 2 * size; ++step) {
      const int i = step % size;
      nearest.clear();
      for (int other = 0; other < std::min(step, size); ++other) {
        const int group = groups.find(other);
        if (group == groups.find(i)) continue;
        constexpr std::pair none{infinity, -1};
        auto& two = nearest.try_emplace(group, std::array{none, none}).first->second;
        two[1] = std::min(two[1], {(points_[other] - points_[i]).squaredNorm(), other});
        if (two[1] < two[0]) std::swap(two[0], two[1]);
      }
      for (const auto& entry : nearest) {
        for (const auto& [distance, other] : entry.second) {
          if (other >= 0 && groups.find(other) != groups.find(i) &&
              solid_between(points_[i], points_[other]) == 0)
            groups.join(i, other);
        }
      }
    }
    for (int i = 0; i < size; ++i)
      pieces_.push_back(groups.find(i) == i ? size_++ : pieces_[groups.find(i)]);
  }

  Shape<Dim> domain_;  ///< Keeps the solids alive.
  std::vector<const Solid<Dim>*> solids_;
  std::vector<Point<Dim>> points_;
  std::vector<int> pieces_;  ///< Of the points.
  int size_ = 0;
};

}  // namespace detail

/// The connected pieces of a cut's domain within one cell, each with its rules `inside` and on the
/// `interface`. A cell that the domain does not meet has none. They follow the true interface,
/// whatever the cut's geometry is. Of a `separated` mesh, a cell has those of its own side.
template <int Dim>
std::vector<CutRule<Dim>> connected_pieces(const Cut<Dim>& cut, int cell) {
  const Mesh<Dim>& mesh = cut.mesh();
  detail::require_between("the number of a cell", cell, 0, mesh.cell_count() - 1);
  const CutRule<Dim> rule = curved_rule(mesh.corners(cell), cut.domain(), 2 * cut.options().order);
  if (rule.inside.empty()) return {};
  if (rule.interface.empty()) return {CutRule<Dim>{rule.inside, {}, {}}};
  const auto solids = cut.domain().solid_pointers();
  const detail::CellPieces<Dim> pieces(mesh.corners(cell), cut.domain(),
                                       {solids, cut.domain().sign()});
  std::vector<CutRule<Dim>> result(std::max(1, pieces.size()));
  for (const auto part : {&CutRule<Dim>::inside, &CutRule<Dim>::interface}) {
    for (const RulePoint<Dim>& point : rule.*part) {
      const Point<Dim> x = detail::just_within(point, mesh.geometry(cell).size);
      if (mesh.holder(cell, x) == cell) (result[pieces.piece_of(x)].*part).push_back(point);
    }
  }
  std::erase_if(result, [](const CutRule<Dim>& piece) { return piece.inside.empty(); });
  return result;
}

}  // namespace stillmesh
