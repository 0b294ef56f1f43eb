#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/core/parallel.hpp"
#include "stillmesh/mesh/walk.hpp"
#include "stillmesh/space/extend.hpp"

namespace stillmesh::detail {

/// A point to read a field at, and a cell near it, or −1 if none is known.
template <int Dim>
struct Target {
  Point<Dim> x;
  int near;
};

/// Reads a field at many points, of which each lies near the last one or near a given cell. They
/// may lie on other ranks, so all ranks must call it. Beyond its cells the field is extended, and
/// beyond the mesh the nearest cell's polynomial serves.
template <int Dim, int Order, int Components>
class Sampler {
 public:
  using Unknown = Field<Dim, Order, Components>;
  using Value = Vector<Components>;

  Sampler(const Unknown& field, const std::vector<Target<Dim>>& targets)
      : values(targets.size()), field_(field), mesh_(field.space().mesh()) {
    std::vector<std::vector<Unread>> unread((targets.size() + run - 1) / run);
    parallel_runs(count(targets), run, [&](int first, int last) {
      unread[first / run] = read_run(targets, first, last);
    });
    std::vector<Point<Dim>> lost;
    std::vector<int> numbers;
    const int own = mesh_.ranks().rank();
    for (const auto& some : unread) {
      for (const auto& [i, found] : some) {
        if (found) {
          postpone(i, own, *found);
        } else {
          lost.push_back(targets[i].x);
          numbers.push_back(i);
        }
      }
    }
    if (mesh_.ranks().any(!lost.empty())) {
      const auto found = search_ranks(mesh_, lost);
      for (int k = 0; k < count(found); ++k) postpone(numbers[k], found[k].rank, found[k].point);
    }
    read_postponed();
  }

  std::vector<Value> values;

 private:
  static constexpr int run = 512;

  /// A target that lies in a cell that the field lacks, or to which no walk leads.
  struct Unread {
    int number;
    std::optional<CellPoint<Dim>> found;
  };

  std::vector<Unread> read_run(const std::vector<Target<Dim>>& targets, int first, int end) {
    const CellSet<Dim>& cells = field_.AnyField<Dim>::space().cells();
    std::vector<Unread> unread;
    int last = targets[first].near;
    if (last < 0) last = locate_near(all_, targets[first].x).cell;
    for (int i = first; i < end; ++i) {
      const auto& [x, near] = targets[i];
      auto found = walk(mesh_, near < 0 ? last : near, x);
      if (found) last = found->cell;
      // Another rank knows all neighbours of a cell that it owns.
      if (found && mesh_.is_deformed(last))
        found = mesh_.owns(last) ? std::optional(follow_map(mesh_, *found, x)) : std::nullopt;
      if (found && cells.contains(found->cell)) {
        values[i] = field_.read(*found);
      } else {
        unread.push_back({i, found});
        if (!found && near < 0) last = locate_near(all_, x).cell;
      }
    }
    return unread;
  }

  void postpone(int number, int rank, const CellPoint<Dim>& point) {
    questions_[rank].push_back(point);
    numbers_[rank].push_back(number);
  }

  void read_postponed() {
    const Ranks ranks = mesh_.ranks();
    const auto asked = ranks.exchange(std::move(questions_));
    Bits needed(mesh_.cell_count());
    for (const auto& points : asked) {
      for (const CellPoint<Dim>& point : points) needed.insert(point.cell);
    }
    mesh_.unite(needed);
    const Unknown wider(extend<Dim>(field_, CellSet<Dim>(mesh_, std::move(needed))));
    std::vector<std::vector<Value>> answers(ranks.size());
    for (int r = 0; r < ranks.size(); ++r) {
      for (const CellPoint<Dim>& point : asked[r]) answers[r].push_back(wider.read(point));
    }
    answers = ranks.exchange(std::move(answers));
    for (int r = 0; r < ranks.size(); ++r) {
      for (int k = 0; k < count(answers[r]); ++k) values[numbers_[r][k]] = answers[r][k];
    }
  }

  Unknown field_;
  Mesh<Dim> mesh_;
  CellSet<Dim> all_ = all_cells(mesh_);
  std::vector<std::vector<CellPoint<Dim>>> questions_{std::size_t(mesh_.ranks().size())};
  std::vector<std::vector<int>> numbers_{std::size_t(mesh_.ranks().size())};
};

}  // namespace stillmesh::detail
