#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/geometry/convex.hpp"
#include "stillmesh/geometry/facets.hpp"
#include "stillmesh/geometry/formula.hpp"

// The parts of a polyhedron's triangles, or of a polygon's sides, that lie in one simplex.
namespace stillmesh::detail {

template <int Dim>
struct Plane {
  Barycentric<Dim> values;  ///< Its distance from the corners of a simplex, with a sign.
  Point<Dim> normal;
};

template <int Dim>
struct Fragment {
  Convex<Dim> part;
  Plane<Dim> plane;
  int atom;
};

/// A triangle within so many times its rounding of a plane lies on it.
inline constexpr double coplanar_margin = 32;

/// Appends the fragments of a faceted atom in the face of a job's simplex that has the corners
/// `spans`, or just beside it. Those that lie on a facet of the simplex set its entry of `covered`
/// instead.
template <int Dim>
void gather_fragments(const FlatJob<Dim>& job, int atom, const std::array<bool, Dim + 1>& spans,
                      std::vector<Fragment<Dim>>& fragments, std::array<bool, Dim + 1>& covered) {
  const Surface<Dim>& surface = *job.formula->atoms[atom].surface;
  Simplex<Dim> corners;
  Bounds<Dim> box;
  Barycentric<Dim> noise;
  for (int i = 0; i <= Dim; ++i) {
    corners.col(i) = surface.pose.undo(job.corners.col(i));
    noise[i] = surface.noise(job.corners.col(i).cwiseAbs().maxCoeff());
    if (spans[i]) box.include(corners.col(i));
  }
  const double margin = coplanar_margin * noise.maxCoeff();
  const Simplex<Dim> slopes = barycentric_slopes<Dim>(corners);
  Barycentric<Dim> reach;  // the margin in each coordinate
  for (int i = 0; i <= Dim; ++i) reach[i] = margin * slopes.col(i).norm();

  surface.facets->tree().query(box.widened(4 * margin), [&](int index) {
    const auto& face = surface.facets->face(index);
    Barycentric<Dim> values;
    for (int i = 0; i <= Dim; ++i)
      values[i] = face.normal.dot(corners.col(i) - face.corners.col(0));
    if (values.minCoeff() > 4 * margin || values.maxCoeff() < -4 * margin || values.isZero())
      return;
    std::array<Barycentric<Dim>, Dim> at;
    Barycentric<Dim> most = Barycentric<Dim>::Constant(-infinity);
    Barycentric<Dim> least = Barycentric<Dim>::Constant(infinity);
    for (int k = 0; k < Dim; ++k) {
      at[k] = slopes.transpose() * (face.corners.col(k) - corners.col(0));
      at[k][0] += 1;
      most = most.cwiseMax(at[k]);
      least = least.cwiseMin(at[k]);
    }
    int close = 0;
    for (int i = 0; i <= Dim; ++i) close += std::abs(values[i]) <= margin ? 1 : 0;
    int on = -1;
    for (int i = 0; i <= Dim; ++i) {
      if ((close == Dim && std::abs(values[i]) > margin) ||
          std::max(most[i], -least[i]) <= reach[i])
        on = i;
    }
    for (int i = 0; i <= Dim; ++i) {
      if (i != on && most[i] <= (spans[i] ? reach[i] / coplanar_margin : -2 * reach[i])) return;
    }

    Convex<Dim> part(at);
    const auto keep = [&](const Barycentric<Dim>& plane) {
      const auto sides = part.measure(plane, 0);
      if (sides.above && sides.below) part = part.part(1);
      return sides.above;
    };
    for (int i = 0; i <= Dim; ++i) {
      const Barycentric<Dim> unit = Barycentric<Dim>::Unit(i);
      const Barycentric<Dim> slab = Barycentric<Dim>::Constant(2 * reach[i]);
      if (i != on && !(spans[i] ? keep(unit) : keep(slab + unit) && keep(slab - unit))) return;
    }
    if (on >= 0) {
      covered[on] = true;
      if (!spans[on] || std::count(spans.begin(), spans.end(), false) == 0) return;
    }
    for (int i = 0; i <= Dim; ++i) {
      if (std::abs(values[i]) <= noise[i]) values[i] = 0;
    }
    fragments.push_back({std::move(part), {values, surface.pose.rotation * face.normal}, atom});
  });
}

/// A plane that leaves about half of many fragments on each side, if one is found. With their own
/// planes alone, a convex surface would take a time that grows like the square of their number.
template <int Dim>
bool find_halving_plane(const Simplex<Dim>& corners, Convex<Dim>& piece,
                        std::vector<Fragment<Dim>>& fragments, double margin, Plane<Dim>& best) {
  const int size = count(fragments);
  const int samples = std::min(size, 24);
  const auto sample = [&](int i) -> Fragment<Dim>& {
    return fragments[static_cast<std::size_t>(i) * size / samples];
  };
  double least = 1.4 * samples * samples;  // sum of the squares of the numbers on the two sides
  bool found = false;
  const auto consider = [&](const Point<Dim>& x, const Point<Dim>& direction) {
    Plane<Dim> plane{{}, direction.normalized()};
    for (int i = 0; i <= Dim; ++i) plane.values[i] = plane.normal.dot(corners.col(i) - x);
    if (const auto [below, above] = piece.measure(plane.values, margin); !below || !above) return;
    std::array<int, 2> counts{};
    for (int i = 0; i < samples; ++i) {
      const auto sides = sample(i).part.measure(plane.values, margin);
      counts[0] += sides.below ? 1 : 0;
      counts[1] += sides.above ? 1 : 0;
    }
    const double cost = counts[0] * counts[0] + counts[1] * counts[1];
    const int most = std::max(counts[0], counts[1]);
    if (most == 0 || most > 0.87 * samples || cost >= least) return;
    least = cost;
    best = plane;
    found = true;
  };

  Bounds<Dim> box;
  Point<Dim> mean;
  for (int i = 0; i < samples; ++i) {
    const Point<Dim> x = corners * sample(i).part.centre();
    box.include(x);
    mean += x / samples;
  }
  const Point<Dim> extent = box.extent();
  consider(mean, Point<Dim>::Unit(static_cast<int>(std::max_element(extent.begin(), extent.end()) -
                                                   extent.begin())));
  // Upright planes through edges part fans and strips of long triangles.
  for (int i = 1; i <= 5 && least > 0.6 * samples * samples; ++i) {
    const Fragment<Dim>& one = sample(i * samples / 6);
    const auto& vertices = one.part.vertices;
    Point<Dim> start;
    Point<Dim> edge;
    for (int k = 0; k < count(vertices); ++k) {
      const Point<Dim> way = corners * (vertices[(k + 1) % count(vertices)].at - vertices[k].at);
      if (way.squaredNorm() <= edge.squaredNorm()) continue;
      start = corners * vertices[k].at;
      edge = way;
    }
    if constexpr (Dim == 3) edge = piece.dimension < 3 ? edge : cross(edge, one.plane.normal);
    consider(start, edge);
  }
  return found;
}

}  // namespace stillmesh::detail
