#pragma once

// Solids and checks that the tests share with the benchmark of solids.

#include <cmath>
#include <functional>
#include <numbers>
#include <random>
#include <vector>

#include "stillmesh/stillmesh.hpp"

namespace solids {

namespace sm = stillmesh;
using Point = sm::Point<3>;

/// The boundary of a cube's mesh, with its vertices moved by `map`. The triangles face either way.
inline std::vector<sm::Triangle> skin(int n, const std::function<Point(Point)>& map) {
  const auto mesh = sm::box_mesh<3>({-1, -1, -1}, {1, 1, 1}, 2.0 / n);
  std::vector<sm::Triangle> triangles;
  for (const int facet : sm::boundary_facets(mesh)) {
    for (Point& x : triangles.emplace_back(mesh.facet_corners(facet)).columns) x = map(x);
  }
  return triangles;
}

/// The same for a solid that is star-shaped about `centre`, with all triangles facing outward.
inline std::vector<sm::Triangle> outward(std::vector<sm::Triangle> triangles, const Point& centre) {
  for (auto& [corners] : triangles) {
    auto& [a, b, c] = corners;
    if (sm::cross(b - a, c - a).dot(a - centre) < 0) std::swap(a, b);
  }
  return triangles;
}

/// A ring of 2 · around · across triangles, which face outward.
inline std::vector<sm::Triangle> ring(int around, int across) {
  const auto at = [&](int i, int j) {
    const double a = 2 * std::numbers::pi * (i % around) / around;
    const double b = 2 * std::numbers::pi * (j % across) / across;
    const double r = 0.6 + 0.3 * std::cos(b);
    return Point{r * std::cos(a), r * std::sin(a), 0.3 * std::sin(b)};
  };
  std::vector<sm::Triangle> triangles;
  for (int i = 0; i < around; ++i) {
    for (int j = 0; j < across; ++j) {
      triangles.push_back({at(i, j), at(i + 1, j), at(i + 1, j + 1)});
      triangles.push_back({at(i, j), at(i + 1, j + 1), at(i, j + 1)});
    }
  }
  return triangles;
}

/// The volume and the area within triangles that face outward.
inline sm::Vector<2> sizes_of(const std::vector<sm::Triangle>& triangles) {
  sm::Vector<2> sum;
  for (const auto& [corners] : triangles) {
    const Point normal = sm::cross(corners[1] - corners[0], corners[2] - corners[0]);
    sum += sm::Vector<2>{normal.dot(corners[0] - triangles[0].col(0)) / 6, normal.norm() / 2};
  }
  return sum;
}

/// The largest relative defect of: inside + outside = mesh, ∮ n = 0, and ∮ x·n = Dim |Ω|.
template <int Dim>
double closure_defect(const sm::Cut<Dim>& cut) {
  const double volume = sm::size_of(cut.inside());
  if (volume == 0) return sm::size_of(cut.interface());
  const double all = sm::size_of(sm::on_cells(sm::all_cells(cut.mesh())));
  const auto normal = sm::integrate(cut.interface(), [](const auto& p) { return p.normal; });
  const double flux =
      sm::integrate(cut.interface(), [](const auto& p) { return p.x.dot(p.normal); });
  return std::max({std::abs((volume + sm::size_of(cut.outside())) / all - 1),
                   normal.norm() / sm::size_of(cut.interface()),
                   std::abs(flux / Dim / volume - 1)});
}

/// The relative error with which Poisson's problem at order 2 gives back a quadratic.
inline double patch_error(const sm::Cut<3>& cut) {
  const sm::Bounds<3> box = cut.mesh().bounds();
  const double size = box.extent().norm();
  const auto exact = [&](const Point& y) {
    const Point x = (y - box.centre()) / size;
    return 0.1 + x[0] - x[1] * x[2] + x[0] * x[0] + 2 * x[1] * x[1];
  };
  const sm::Lagrange<3, 2> space(cut.active_cells());
  const sm::Problem<3> problem{space,
                               sm::diffusion(space, cut.inside()) +
                                   sm::nitsche(space, cut.interface()) +
                                   sm::ghost_penalty_factor(2) * sm::ghost_penalty(space, cut),
                               sm::load(space, cut.inside(), -6 / size / size) +
                                   sm::nitsche_load(space, cut.interface(), exact)};
  const auto u = sm::System<3>(cut.mesh(), sm::iterative_solver<3>({.tolerance = 1e-12}))
                     .solve(problem)[space];
  return sm::l2_norm(cut.inside(), [&](const auto& p) { return u(p) - exact(p.x); }) /
         sm::l2_norm(cut.inside(), [&](const auto& p) { return exact(p.x); });
}

/// Makes unions and differences of two to six built-in shapes within [−1, 1]³. Their axes, faces
/// and radii often coincide with each other, and with a mesh whose size divides 1/4.
class RandomSolid {
 public:
  explicit RandomSolid(unsigned seed)
      : random_(seed), length_(real(0.2, 0.5)), place_(real(-0.2, 0.2)) {}

  sm::Shape<3> operator()() {
    sm::Shape<3> solid = part();
    for (int more = 1 + pick(5); more > 0; --more) {
      const bool adds = pick(2) == 1;
      solid = adds ? solid | part() : solid - part();
    }
    return solid;
  }

 private:
  int pick(int n) { return static_cast<int>(random_() % n); }
  double real(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 0x1p32;
  }
  double length() {
    const int kind = pick(5);
    return std::array{0.25, 0.5, 0.5, length_, real(0.2, 0.5)}[kind];
  }
  double place() {
    const int kind = pick(8);
    return std::array{0.0, 0.0, 0.0, 0.0, 0.25, -0.25, place_, real(-0.25, 0.25)}[kind];
  }

  sm::Shape<3> part() {
    const Point centre{place(), place(), place()};
    const int axis = pick(8);
    sm::Tensor<3> turn = sm::rotation(axis < 4 ? std::numbers::pi / 2 : 0, Point::Unit(axis % 2));
    const Point tilt{real(-1, 1), real(-1, 1), 1};
    if (axis == 7) turn = sm::rotation(real(0, 6), tilt);
    const Point way = axis == 7 ? turn.col(2) : Point::Unit(axis < 4 ? 1 - axis % 2 : 2);
    const Point sizes{length(), length(), length()};
    const Point half = axis == 7 ? 0.8 * sizes : sizes;
    return std::array{sm::ball<3>(sizes[0], centre),
                      sm::box<3>(-half, half).moved({centre, turn}),
                      sm::cylinder(sizes[0], centre - sizes[1] * way, centre + sizes[1] * way),
                      sm::capsule<3>(std::min(sizes[0], 0.4), centre - sizes[1] / 2 * way,
                                     centre + sizes[1] / 2 * way),
                      sm::torus(0.375, sizes[0] / 2).moved({centre, turn}),
                      sm::ellipsoid<3>(sizes).moved({centre, turn})}[pick(6)];
  }

  std::mt19937 random_;
  double length_, place_;
};

/// By how many standard deviations a count of random points in [−1, 1]³ differs from a volume.
inline double sampling_defect(const sm::Shape<3>& shape, double volume, int points) {
  std::mt19937 random(1);
  const auto coordinate = [&] { return static_cast<double>(random()) / 0x1p31 - 1; };
  int hits = 0;
  for (int i = 0; i < points; ++i)
    hits += shape({coordinate(), coordinate(), coordinate()}) < 0 ? 1 : 0;
  const double expected = points * volume / 8;
  return std::abs(hits - expected) / std::sqrt(expected + 1);
}

}  // namespace solids
