#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <functional>
#include <memory>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

#include "stillmesh/mesh/box_mesh.hpp"
#include "stillmesh/mesh/sets.hpp"

// The trees of bisections below a root mesh: how they are walked, and how they are grown.
namespace stillmesh::detail {

/// The nodes of `Ancestry::splits`. The first child of node i is i + 1, and the second `after`
/// that.
struct Trees {
  [[gnu::cold]] explicit Trees(const std::vector<char>& splits)
      : after(splits.size()), leaves_before(splits.size() + 1) {
    for (int i = count(splits) - 1; i >= 0; --i)
      after[i] = splits[i] == 0 ? i + 1 : after[after[i + 1]];
    for (int i = 0; i < count(splits); ++i)
      leaves_before[i + 1] = leaves_before[i] + (splits[i] == 0 ? 1 : 0);
  }

  [[nodiscard]] bool is_leaf(int node) const { return after[node] == node + 1; }
  /// A child, or a leaf itself, which then holds the children that another tree has there.
  [[nodiscard]] int below(int node, int child) const {
    if (is_leaf(node)) return node;
    return child == 0 ? node + 1 : after[node + 1];
  }
  /// The first leaf at or below a node, and the one after the last.
  [[nodiscard]] std::pair<int, int> leaves(int node) const {
    return {leaves_before[node], leaves_before[after[node]]};
  }

  std::vector<int> after;  ///< The first node that is not below each.
  std::vector<int> leaves_before;
};

/// A cell that may be bisected, and its place among the cells of the mesh before.
template <int Dim>
struct Candidate {
  Simplex<Dim> corners;
  double size;      ///< As `CellGeometry::size`.
  int first, last;  ///< The earlier cells that it overlaps, without the last.
  int depth;        ///< How many bisections it lies below the earlier cell; 0 if it does not.
};

template <int Dim>
using SplitRule = std::function<bool(const Candidate<Dim>&)>;

/// Rivara's bisection of longest edges, from the root cells. Edges have an order that depends on
/// neither numbers nor rounding, so a cell is always split alike, and the same trees give the same
/// mesh however they were reached.
template <int Dim>
class Forest {
 public:
  using Cell = typename Mesh<Dim>::Cell;

  /// Grows the least conforming trees in which each cell is bisected that the rule asks for.
  [[gnu::cold]] Forest(const Ancestry<Dim>& before, const SplitRule<Dim>& rule)
      : roots_(before.roots), before_(before.splits) {
    plant();
    for (bool changed = true; std::exchange(changed, false);) {
      for (int i = 0; i < count(nodes_); ++i) {
        if (nodes_[i].child >= 0) continue;
        const int seen = std::exchange(nodes_[i].seen, count(vertices_));
        if (!has_split_edge(nodes_[i].cell, seen) && (seen > 0 || !rule(candidate(i)))) continue;
        bisect(i);
        changed = true;
      }
    }
  }

  [[nodiscard, gnu::cold]] Ancestry<Dim> ancestry() const {
    Ancestry<Dim> result{roots_, {}};
    visit_nodes([&](const Node& node) { result.splits.push_back(node.child >= 0 ? 1 : 0); });
    return result;
  }

  /// The vertices are numbered as the cells first have them.
  [[gnu::cold]] MeshLists<Dim> lists() {
    MeshLists<Dim> result{.seams = {roots_->seams.period}};
    std::vector<int> numbers(vertices_.size(), -1);
    std::vector<int> first_twins(vertices_.size(), -1);
    visit_nodes([&](const Node& node) {
      if (node.child >= 0) return;
      for (int& vertex : result.cells.emplace_back(sorted(node.cell))) {
        if (numbers[vertex] < 0) {
          numbers[vertex] = count(result.vertices);
          result.vertices.push_back(vertices_[vertex].x);
          int& twin = first_twins[vertices_[vertex].twin];
          if (twin < 0) twin = numbers[vertex];
          if (is_periodic()) result.seams.twins.push_back(twin);
        }
        vertex = numbers[vertex];
      }
    });
    for (const auto& [name, facets] : roots_->boundaries) {
      auto& list = result.boundaries[name];
      for (const auto& facet : facets) add_facet(facet, list);
      for (auto& facet : list) {
        for (int& vertex : facet) vertex = numbers[vertex];
      }
    }
    return result;
  }

 private:
  struct Vertex {
    Point<Dim> x;
    std::uint64_t name;  ///< It follows from the names of the edge's ends. Twins share it.
    int twin;            ///< The one that stands for it across periodic seams.
    int split_at = 0;    ///< How many vertices there were once an edge at this one was last split.
  };

  struct Node {
    Cell cell;
    int earlier;     ///< The node of the trees before that it is, or lies in.
    int depth = 0;   ///< See `Candidate::depth`.
    int child = -1;  ///< The first of two.
    int seen = 0;    ///< How many vertices there were when it was last looked at.
  };

  static std::uint64_t key(int a, int b) {
    return static_cast<std::uint64_t>(std::min(a, b)) << 32U |
           static_cast<std::uint64_t>(std::max(a, b));
  }
  static std::uint64_t scrambled(std::uint64_t number) {
    for (int round = 0; round < 3; ++round) {
      number = (number + 1) * 0x9E3779B97F4A7C15U;  // 2⁶⁴ over the golden ratio
      number ^= number >> 32U;
    }
    return number;
  }
  /// Rises with a positive number, rounded to six digits. The odd factor keeps round numbers away
  /// from the jumps.
  static std::uint64_t leading(double number) {
    return std::bit_cast<std::uint64_t>(1.2345678901 * number) >> 32U;
  }

  [[nodiscard]] bool is_periodic() const { return !roots_->seams.twins.empty(); }

  void plant() {
    Bounds<Dim> box;
    for (int i = 0; i < count(roots_->vertices); ++i)
      vertices_.push_back({roots_->vertices[i], 0, roots_->seams.joined(i)});
    std::uint64_t named = 0;
    for (int earlier = 0; const Cell& cell : roots_->cells) {
      nodes_.push_back({cell, std::exchange(earlier, before_.after[earlier])});
      for (const int i : cell) {
        std::uint64_t& name = vertices_[vertices_[i].twin].name;
        if (name == 0) name = scrambled(++named);
        vertices_[i].name = name;
        box.include(vertices_[i].x);
      }
    }
    centre_ = box.centre();
  }

  [[nodiscard]] Candidate<Dim> candidate(int i) const {
    const auto [first, last] = before_.leaves(nodes_[i].earlier);
    Candidate<Dim> result{{}, 0, first, last, nodes_[i].depth};
    for (int c = 0; c <= Dim; ++c) result.corners.col(c) = vertices_[nodes_[i].cell[c]].x;
    const double scaled = factorial(Dim) * volume<Dim, Dim>(result.corners);
    result.size = Dim == 2 ? std::sqrt(scaled) : std::cbrt(scaled);
    return result;
  }

  template <class Corners>
  [[nodiscard]] bool has_split_edge(const Corners& simplex, int seen) const {
    for (int a = 1; a < count(simplex); ++a) {
      const int one = vertices_[simplex[a]].twin;
      for (int b = 0; b < a && vertices_[one].split_at > seen; ++b) {
        const int other = vertices_[simplex[b]].twin;
        if (vertices_[other].split_at > seen &&
            (is_periodic() ? joined_ : midpoints_).contains(key(one, other)))
          return true;
      }
    }
    return false;
  }

  int midpoint(int a, int b) {
    const auto [entry, is_new] = midpoints_.try_emplace(key(a, b), count(vertices_));
    if (!is_new) return entry->second;
    const Vertex one = vertices_[a];
    const Vertex other = vertices_[b];
    if (!((one.x - other.x).norm() > 1e-12 * one.x.norm() + 1e-100)) {
      fail("a cell at ", one.x, " is too small to be bisected within the rounding of its corners: ",
           "refine less there, or move the origin there");
    }
    int twin = entry->second;
    if (is_periodic()) twin = joined_.try_emplace(key(one.twin, other.twin), twin).first->second;
    vertices_.push_back({(one.x + other.x) / 2, scrambled(one.name + other.name), twin});
    vertices_[one.twin].split_at = vertices_[other.twin].split_at = count(vertices_);
    return entry->second;
  }

  /// Of equally long edges, the outer one comes first, which keeps a mirror symmetry.
  template <class Corners>
  std::array<Corners, 2> halves(const Corners& simplex) {
    std::tuple<std::uint64_t, std::uint64_t, std::uint64_t, int, int> longest{};
    for (int a = 1; a < count(simplex); ++a) {
      for (int b = 0; b < a; ++b) {
        const Vertex& one = vertices_[simplex[a]];
        const Vertex& other = vertices_[simplex[b]];
        const double length = (one.x - other.x).squaredNorm();
        const double outward = length + (one.x + other.x - 2 * centre_).squaredNorm();
        longest =
            std::max(longest, {leading(length), leading(outward), one.name + other.name, a, b});
      }
    }
    const auto [length, outward, name, a, b] = longest;
    std::array<Corners, 2> result{simplex, simplex};
    result[0][a] = result[1][b] = midpoint(simplex[a], simplex[b]);
    return result;
  }

  /// Along a line that leads outward. Cells of one shape are then shifted copies of each other,
  /// corner by corner, and mirror images have mirrored quadrature points.
  [[nodiscard]] Cell sorted(Cell cell) const {
    Point<Dim> outward;
    for (const int vertex : cell) outward += vertices_[vertex].x - centre_;
    const double rounding = 1e-6 * (vertices_[cell[0]].x - vertices_[cell[1]].x).norm();
    for (int i = 0; i < Dim; ++i)
      outward[i] = (outward[i] > -rounding ? 1 : -1) * std::array{1.0, 0.3183, 0.1171}[i];
    for (int a = 1; a <= Dim; ++a) {
      for (int b = a; b > 0 && outward.dot(vertices_[cell[b]].x - vertices_[cell[b - 1]].x) < 0;
           --b)
        std::swap(cell[b], cell[b - 1]);
    }
    return cell;
  }

  void bisect(int i) {
    const int cells = (count(nodes_) + count(roots_->cells)) / 2;
    if (cells % 65536 == 0) require_cell_count(cells + 65536.0);
    const Node parent = nodes_[i];
    nodes_[i].child = count(nodes_);
    for (int child = 0; const Cell& half : halves(parent.cell)) {
      nodes_.push_back({half, before_.below(parent.earlier, child++),
                        before_.is_leaf(parent.earlier) ? parent.depth + 1 : 0});
    }
  }

  void add_facet(const std::array<int, Dim>& facet, std::vector<std::array<int, Dim>>& list) {
    if (!has_split_edge(facet, 0)) return list.push_back(facet);
    for (const auto& half : halves(facet)) add_facet(half, list);
  }

  /// In preorder.
  void visit_nodes(const std::function<void(const Node&)>& visit) const {
    std::vector<int> open;
    for (int root = 0; root < count(roots_->cells); ++root) {
      for (open.push_back(root); !open.empty();) {
        const Node& node = nodes_[open.back()];
        open.pop_back();
        visit(node);
        if (node.child >= 0) open.insert(open.end(), {node.child + 1, node.child});
      }
    }
  }

  std::shared_ptr<const MeshLists<Dim>> roots_;
  Trees before_;
  Point<Dim> centre_;
  std::vector<Vertex> vertices_;
  std::vector<Node> nodes_;  ///< The roots come first.
  std::unordered_map<std::uint64_t, int> midpoints_;
  std::unordered_map<std::uint64_t, int> joined_;  ///< The same by the twins, if there are seams.
};

/// Collective. A mesh without ancestors is its own root.
template <int Dim>
[[gnu::cold]] Ancestry<Dim> ancestry_of(const Mesh<Dim>& mesh) {
  require_without_walls(mesh, "refined or coarsened");
  if (mesh.traits().ancestry) return *mesh.traits().ancestry;
  const auto roots = std::make_shared<const MeshLists<Dim>>(whole_lists(mesh));
  return {roots, std::vector<char>(roots->cells.size())};
}

/// The mesh of a forest that has grown from the ancestry of `before`, and is distributed if that
/// is. If nothing has changed, it is `before` itself.
template <int Dim>
[[gnu::cold]] Mesh<Dim> mesh_of(Forest<Dim> forest, const Mesh<Dim>& before) {
  const auto ancestry = std::make_shared<const Ancestry<Dim>>(forest.ancestry());
  if (before.traits().ancestry && before.traits().ancestry->splits == ancestry->splits)
    return before.undeformed();
  auto [vertices, cells, boundaries, seams] = forest.lists();
  const Mesh<Dim> whole(std::move(vertices), std::move(cells), boundaries, std::move(seams));
  return shared_out_like(before, whole).with_traits({ancestry, before.is_axisymmetric()});
}

/// Collective: the rule must be the same on all parts.
template <int Dim>
Mesh<Dim> regrown(const Mesh<Dim>& mesh, const SplitRule<Dim>& rule) {
  return mesh_of(Forest<Dim>(ancestry_of(mesh), rule), mesh);
}

/// For each cell of this part of `to`, the first cell of the whole mesh `from` that it
/// overlaps, and the one after the last. It is empty unless both have one root mesh. Collective.
template <int Dim>
[[gnu::cold]] std::vector<std::pair<int, int>> overlaps(const Mesh<Dim>& from,
                                                        const Mesh<Dim>& to) {
  const auto is_plain = [](const Mesh<Dim>& mesh) {
    return !mesh.has_thin_walls() && mesh.layers() == nullptr;
  };
  if (!is_plain(from) || !is_plain(to) || (!from.traits().ancestry && !to.traits().ancestry))
    return {};
  const Ancestry<Dim> old = ancestry_of(from);
  const Ancestry<Dim> now = ancestry_of(to);
  if (old.roots->cells != now.roots->cells || old.roots->vertices != now.roots->vertices) return {};
  const Trees earlier(old.splits);
  std::vector<std::pair<int, int>> all;
  std::vector<int> open;
  for (int root = 0; const char split : now.splits) {
    if (open.empty()) open.push_back(std::exchange(root, earlier.after[root]));
    const int node = open.back();
    open.pop_back();
    if (split == 0) {
      all.push_back(earlier.leaves(node));
    } else {
      open.insert(open.end(), {earlier.below(node, 1), earlier.below(node, 0)});
    }
  }
  std::vector<std::pair<int, int>> own(to.cell_count());
  for (int cell = 0; cell < to.cell_count(); ++cell) own[cell] = all[global_number(to, cell)];
  return own;
}

}  // namespace stillmesh::detail
