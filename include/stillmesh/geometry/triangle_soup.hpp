#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/unions.hpp"
#include "stillmesh/geometry/facets.hpp"

namespace stillmesh::detail {

/// Triangles that share their vertices, and close up. A template, so that only its users compile
/// it.
template <int Dim>
class TriangleSoup {
 public:
  using Corners = std::array<int, 3>;
  /// One triangle's side. It starts at the corner `from`.
  struct Edge {
    std::uint64_t name;  ///< Its vertices, the lower one first.
    int triangle, from;
  };

  std::vector<Point<Dim>> vertices;
  std::vector<Corners> triangles;

  /// Where the surface is open, it joins vertices that are within `precision` of each other, the
  /// nearest first, and splits edges at such vertices. It throws if a hole remains.
  TriangleSoup(const std::vector<Simplex<Dim, 2>>& faces, double precision) {
    number(faces);
    for (const double share : {1e-6, 1e-4, 1e-2, 0.2, 1.0}) {
      if (is_closed()) break;
      join_open_vertices(share * precision);
      for (int pass = 0; pass < 64 && split_open_edges(share * precision);) ++pass;
    }
    if (triangles.size() < 4)
      fail("a surface has ", triangles.size(), " triangles: give a closed one");
    if (is_closed()) return;
    const Edge edge = open_edges(triangles)[0];
    fail("the surface is open at ", end_of(edge, 0), ", along the edge to ", end_of(edge, 1),
         ", by more than its precision of ", precision, ": close its holes");
  }

  /// Calls `visit` with the sides that lie on each edge.
  template <class Visit>
  static void visit_edges(const std::vector<Corners>& some, const Visit& visit) {
    std::vector<Edge> edges;
    edges.reserve(3 * some.size());
    for (int i = 0; i < count(some); ++i) {
      for (int k = 0; k < 3; ++k) edges.push_back({name_of(some[i], k), i, k});
    }
    std::sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) {
      return std::tie(a.name, a.triangle) < std::tie(b.name, b.triangle);
    });
    for (auto first = edges.begin(); first != edges.end();) {
      const auto last =
          std::find_if(first, edges.end(), [&](const Edge& e) { return e.name != first->name; });
      visit(std::span<const Edge>(std::exchange(first, last), last));
    }
  }

  static std::uint64_t name_of(const Corners& corners, int from) {
    const auto [low, high] = std::minmax(corners[from], corners[(from + 1) % 3]);
    return static_cast<std::uint64_t>(low) << 32 | static_cast<std::uint64_t>(high);
  }

  /// Those with an odd number of triangles.
  static std::vector<Edge> open_edges(const std::vector<Corners>& some) {
    std::vector<Edge> open;
    visit_edges(some, [&](std::span<const Edge> sides) {
      if (sides.size() % 2 == 1) open.push_back(sides[0]);
    });
    return open;
  }

  /// Keeps just the first of equal triangles if that leaves a closed surface, and says whether any
  /// were dropped.
  static bool drop_repeats(std::vector<Corners>& some) {
    std::vector<std::pair<Corners, int>> sorted;
    for (Corners corners : some) {
      sort_few(corners);
      sorted.emplace_back(corners, count(sorted));
    }
    std::sort(sorted.begin(), sorted.end());
    std::vector<char> is_repeat(some.size());
    for (int i = 1; i < count(sorted); ++i)
      is_repeat[sorted[i].second] = sorted[i].first == sorted[i - 1].first ? 1 : 0;
    std::vector<Corners> distinct;
    for (int i = 0; i < count(some); ++i) {
      if (is_repeat[i] == 0) distinct.push_back(some[i]);
    }
    if (distinct.size() == some.size() || !open_edges(distinct).empty()) return false;
    some = std::move(distinct);
    return true;
  }

 private:
  [[nodiscard]] int vertex_of(const Edge& edge, int end) const {
    return triangles[edge.triangle][(edge.from + end) % 3];
  }
  [[nodiscard]] const Point<Dim>& end_of(const Edge& edge, int end) const {
    return vertices[vertex_of(edge, end)];
  }
  bool is_closed() {
    return is_closed_ = is_closed_ || open_edges(triangles).empty() || drop_repeats(triangles);
  }

  void number(const std::vector<Simplex<Dim, 2>>& faces) {
    std::vector<std::pair<std::array<double, 3>, int>> all;
    all.reserve(3 * faces.size());
    for (const auto& face : faces) {
      for (const Point<Dim>& x : face.columns) {
        require_finite("a triangle's corner", x);
        all.push_back({{x[0], x[1], x[2]}, count(all)});
      }
    }
    std::sort(all.begin(), all.end());
    triangles.resize(faces.size());
    for (int i = 0; i < count(all); ++i) {
      const auto& [x, place] = all[i];
      if (i == 0 || x != all[i - 1].first) vertices.push_back({x[0], x[1], x[2]});
      triangles[place / 3][place % 3] = count(vertices) - 1;
    }
    drop_collapsed();
  }

  void drop_collapsed() {
    std::erase_if(triangles,
                  [](const Corners& t) { return t[0] == t[1] || t[1] == t[2] || t[2] == t[0]; });
  }

  /// The ends of some edges, and a tree of them.
  [[nodiscard]] std::pair<std::vector<int>, BoundsTree<Dim>> ends_of(
      const std::vector<Edge>& edges) const {
    std::vector<int> ends;
    for (const Edge& edge : edges)
      ends.insert(ends.end(), {vertex_of(edge, 0), vertex_of(edge, 1)});
    std::sort(ends.begin(), ends.end());
    ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
    std::vector<Bounds<Dim>> boxes;
    boxes.reserve(ends.size());
    for (const int i : ends) boxes.push_back({vertices[i], vertices[i]});
    return {std::move(ends), BoundsTree<Dim>(std::move(boxes))};
  }

  void join_open_vertices(double tolerance) {
    const auto open = ends_of(open_edges(triangles));
    Unions same(count(vertices));
    for (const int i : open.first) {
      open.second.query(Bounds<Dim>{vertices[i], vertices[i]}.widened(tolerance),
                        [&](int k) { same.join(i, open.first[k]); });
    }
    for (Corners& corners : triangles) {
      for (int& vertex : corners) vertex = same.find(vertex);
    }
    drop_collapsed();
  }

  /// Mends T-junctions, one to a triangle, and says whether there were any.
  bool split_open_edges(double tolerance) {
    const std::vector<Edge> edges = open_edges(triangles);
    const auto open = ends_of(edges);
    std::vector<int> splits(triangles.size(), -1);  // the vertex times 3, and the corner before it
    for (const Edge& edge : edges) {
      const Point<Dim>& a = end_of(edge, 0);
      const Point<Dim>& b = end_of(edge, 1);
      double least = (b - a).norm() / 2 - 2 * tolerance;
      open.second.query(Bounds<Dim>{a.cwiseMin(b), a.cwiseMax(b)}.widened(tolerance), [&](int k) {
        const Point<Dim>& x = vertices[open.first[k]];
        const double off_centre = (x - (a + b) / 2).norm();
        if (off_centre >= least || offset_from_segment<Dim>(x, a, b).norm() > tolerance) return;
        least = off_centre;
        splits[edge.triangle] = 3 * open.first[k] + edge.from;
      });
    }
    std::vector<Corners> result;  // in the same order, which tells solids apart
    for (int i = 0; i < count(splits); ++i) {
      for (int half = 0; half < (splits[i] < 0 ? 1 : 2); ++half) {
        result.push_back(triangles[i]);
        if (splits[i] >= 0) result.back()[(splits[i] + half) % 3] = splits[i] / 3;
      }
    }
    const bool has_split = result.size() > triangles.size();
    triangles = std::move(result);
    drop_collapsed();
    return has_split;
  }

  bool is_closed_ = false;
};

}  // namespace stillmesh::detail
