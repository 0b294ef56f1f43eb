#pragma once

#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// A convex polytope, in the barycentric coordinates of a simplex. A plane is given by its values
/// at that simplex's corners, so two cells agree on where it meets their facet, however flat the
/// angle is.
///
/// A polygon lists its vertices in order. In a polyhedron each vertex has three neighbours, as with
/// Powell and Abel (J. Comput. Phys. 297, 2015), so that a clip leaves a valid graph whatever
/// rounding does to the signs.
template <int Dim>
class Convex {
 public:
  struct Vertex {
    Barycentric<Dim> at;
    std::array<int, 3> next{};
    double height = 0;  ///< Above the plane of the last `measure`.
  };
  struct Sides {
    bool below = false, above = false;
  };

  int dimension = 0;
  std::vector<Vertex> vertices;

  Convex() = default;
  /// A simplex.
  explicit Convex(std::span<const Barycentric<Dim>> corners) : dimension(count(corners) - 1) {
    constexpr std::array<std::array<int, 3>, 4> links{{{1, 3, 2}, {2, 3, 0}, {0, 3, 1}, {1, 2, 0}}};
    vertices.reserve(corners.size());
    for (int i = 0; i <= dimension; ++i) vertices.push_back({corners[i], links[i]});
  }

  [[nodiscard]] Barycentric<Dim> centre() const {
    Barycentric<Dim> sum;
    for (const Vertex& vertex : vertices) sum += vertex.at;
    return sum / count(vertices);
  }

  /// Sets the heights. Those within the tolerance, or within rounding, are 0.
  Sides measure(const Barycentric<Dim>& plane, double tolerance) {
    Sides sides;
    const Barycentric<Dim> rounding = 8 * epsilon * plane.cwiseAbs();
    for (Vertex& vertex : vertices) {
      vertex.height = plane.dot(vertex.at);
      if (std::abs(vertex.height) <= tolerance + rounding.dot(vertex.at)) vertex.height = 0;
      sides.below = sides.below || vertex.height < 0;
      sides.above = sides.above || vertex.height > 0;
    }
    return sides;
  }

  /// The part where the heights have this sign. `caps` gets the faces that the clip makes.
  [[nodiscard]] Convex part(double sign, std::vector<Convex>* caps = nullptr) const {
    Convex result;
    result.dimension = dimension;
    result.vertices.reserve(vertices.size() + (dimension == 3 ? 8 : 1));
    if (dimension == 3) {
      clip_polyhedron(sign, result, caps);
      return result;
    }
    for (int i = 0; i < count(vertices); ++i) {
      const Vertex& a = vertices[i];
      const Vertex& b = vertices[(i + 1) % count(vertices)];
      if (sign * a.height >= 0) result.vertices.push_back(a);
      if (((a.height < 0 && b.height > 0) || (a.height > 0 && b.height < 0)) &&
          (dimension == 2 || i == 0))
        result.vertices.push_back({root(a, b)});
    }
    if (caps != nullptr) caps->push_back(result.level_edge());
    return result;
  }

  /// Calls `visit` with the numbers of the vertices of each simplex of a split.
  template <class Visit>
  void visit_simplices(const Visit& visit) const {
    if (dimension == 1) visit({0, 1, 0, 0});
    for (int i = 2; dimension == 2 && i < count(vertices); ++i) visit({0, i - 1, i, 0});
    if (dimension < 3) return;
    // Cones from the first vertex over the other faces. Its own faces are walked first.
    std::vector<char> walked(3 * vertices.size());
    for (int start = 0; start < 3 * count(vertices); ++start) {
      const int first = start / 3;
      for (int edge = start; walked[edge] == 0;) {
        walked[edge] = 1;
        const int from = edge / 3;
        const int to = vertices[from].next[edge % 3];
        if (first != 0 && from != first && to != first) visit({0, first, from, to});
        edge = 3 * to + turn(vertices[to], from);
      }
    }
  }

 private:
  static Barycentric<Dim> root(const Vertex& a, const Vertex& b) {
    if (b.height == 0) return b.at;
    return (a.height * b.at - b.height * a.at) / (a.height - b.height);
  }

  /// The edge on which a walk around a face leaves a vertex.
  static int turn(const Vertex& vertex, int from) {
    if (vertex.next[0] == from) return 1;
    return vertex.next[1] == from ? 2 : 0;
  }

  /// The longest segment between vertices of height 0.
  [[nodiscard]] Convex level_edge() const {
    std::array<Barycentric<Dim>, 2> ends{};
    double longest = -1;
    for (const Vertex& a : vertices) {
      for (const Vertex& b : vertices) {
        if (a.height != 0 || b.height != 0 || (a.at - b.at).squaredNorm() <= longest) continue;
        longest = (a.at - b.at).squaredNorm();
        ends = {a.at, b.at};
      }
    }
    return Convex(ends);
  }

  void clip_polyhedron(double sign, Convex& result, std::vector<Convex>* caps) const {
    std::vector<Vertex>& all = result.vertices;
    static thread_local std::vector<int> numbers;
    numbers.clear();
    for (const Vertex& vertex : vertices) {
      numbers.push_back(sign * vertex.height > 0 ? count(all) : -1);
      if (numbers.back() >= 0) all.push_back(vertex);
    }
    const int kept = count(all);
    for (int i = 0; i < kept; ++i) {
      for (int k = 0; k < 3; ++k) {
        const int other = all[i].next[k];
        all[i].next[k] = numbers[other] >= 0 ? numbers[other] : count(all);
        if (numbers[other] < 0) all.push_back({root(all[i], vertices[other]), {i, -1, -1}});
      }
    }
    for (int start = kept; start < count(all); ++start) {
      int from = start;
      int to = all[start].next[0];
      while (to < kept) from = std::exchange(to, all[to].next[turn(all[to], from)]);
      all[start].next[2] = to;
      all[to].next[1] = start;
    }
    if (caps == nullptr) return;
    numbers.assign(all.size(), 0);
    for (int start = kept; start < count(all); ++start) {
      if (numbers[start] != 0) continue;
      Convex& cap = caps->emplace_back();
      cap.dimension = 2;
      cap.vertices.reserve(all.size() - kept);
      for (int i = start; std::exchange(numbers[i], 1) == 0; i = all[i].next[2])
        cap.vertices.push_back(all[i]);
    }
  }
};

}  // namespace stillmesh::detail
