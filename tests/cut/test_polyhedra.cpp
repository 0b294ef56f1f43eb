#include "solids.hpp"
#include "testing.hpp"

namespace polyhedra {

using Point = sm::Point<3>;
using Triangles = std::vector<sm::Triangle>;

Triangles block(const Point& lower, const Point& upper, int n = 1) {
  const auto map = [&](const Point& x) {
    const Point t = (x + Point::Constant(1)) / 2;
    return lower.cwiseProduct(Point::Constant(1) - t) + upper.cwiseProduct(t);
  };
  return solids::outward(solids::skin(n, map), (lower + upper) / 2);
}
Triangles block(double lower, double upper, int n = 1) {
  return block(Point::Constant(lower), Point::Constant(upper), n);
}
Triangles operator+(Triangles a, const Triangles& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}
/// Turns each triangle whose number is a multiple of `step`.
Triangles flipped(Triangles triangles, std::size_t step = 1) {
  for (std::size_t i = 0; i < triangles.size(); i += step)
    std::swap(triangles[i].col(0), triangles[i].col(1));
  return triangles;
}

/// On a mesh whose planes are multiples of 1/4, as it is and turned.
void check_sizes(const sm::Shape<3>& shape, double volume, double area, double tolerance = 1e-11) {
  for (const double angle : {0.0, 0.9}) {
    const auto cut = sm::cut(cube<3>(10, -1.25, 1.25),
                             shape.moved({.rotation = sm::rotation(angle, {1, -2, 3})}));
    CHECK(std::abs(sm::size_of(cut.inside()) / volume - 1) < tolerance);
    CHECK(std::abs(sm::size_of(cut.interface()) / area - 1) < tolerance);
    CHECK(solids::closure_defect(cut) < tolerance);
    CHECK(cut.quadrature_error() == 0);
  }
}

TEST_CASE("a ring of many triangles is cut exactly, with small rules") {
  const Triangles triangles = solids::ring(120, 50);
  const auto shape = sm::polyhedron(flipped(triangles, 3));
  const auto cut = sm::cut(cube<3>(4, -1, 1), shape);
  const sm::Vector<2> sizes = solids::sizes_of(triangles);
  CHECK(std::abs(sm::size_of(cut.inside()) / sizes[0] - 1) < 1e-12);
  CHECK(std::abs(sm::size_of(cut.interface()) / sizes[1] - 1) < 1e-10);
  CHECK(solids::patch_error(cut) < 1e-9);
  std::size_t most = 0;
  sm::visit_points(cut.inside(), 4,
                   [&](sm::QuadraturePoints<3> points) { most = std::max(most, points.size()); });
  CHECK(most <= 12 * 35);
}

TEST_CASE("a faceted rod with fans at its ends is exact") {
  for (const int n : {62, 500}) {
    const auto at = [&](int i, double z) {
      const double angle = 0.1 + 2 * pi * (i % n) / n;
      return Point{0.7 * std::cos(angle), 0.7 * std::sin(angle), z};
    };
    Triangles faces;
    for (int i = 0; i < n; ++i) {
      faces.push_back({at(i, -0.5), at(i + 1, -0.5), at(i + 1, 0.6)});
      faces.push_back({at(i, -0.5), at(i + 1, 0.6), at(i, 0.6)});
      for (const double z : {-0.5, 0.6}) faces.push_back({Point{0, 0, z}, at(i, z), at(i + 1, z)});
    }
    const double end = n * 0.245 * std::sin(2 * pi / n);
    check_sizes(sm::polyhedron(faces), 1.1 * end, 2 * end + 1.1 * n * 1.4 * std::sin(pi / n));
  }
}

TEST_CASE("facets that rounding has tilted against each other are exact") {
  for (const char* name : {"tilted48-binary.stl", "tilted48-17digits.stl"}) {
    const auto shape =
        sm::read_stl(std::filesystem::path(__FILE__).parent_path() / "../faults" / name);
    const auto cut = sm::cut(cube<3>(8, -1, 1), shape);
    CHECK(std::abs(sm::size_of(cut.inside()) - 0.48) < 1e-7);
    CHECK(solids::closure_defect(cut) < 1e-9);
  }
}

TEST_CASE("solids that overlap, touch or repeat are their union") {
  const Triangles a = block(-0.6, 0.2);
  const Triangles left = block({-0.5, 0, 0}, {0.1, 0.5, 0.5});
  const Triangles right = block({0.1, 0, 0}, {0.5, 0.5, 0.5});
  check_sizes(sm::polyhedron(a + block(-0.2, 0.6)), 0.96, 6.72);
  check_sizes(sm::polyhedron(flipped(a + block(-0.2, 0.6), 2)), 0.96, 6.72);
  check_sizes(sm::polyhedron(a + a), 0.512, 3.84);
  check_sizes(sm::polyhedron(a + flipped(a) + a), 0.512, 3.84);
  check_sizes(sm::polyhedron(a + block(-0.6, 0.2, 2)), 0.512, 3.84);
  check_sizes(sm::polyhedron(a + Triangles{a[3]}), 0.512, 3.84);
  check_sizes(sm::polyhedron(a + block(-0.6, 0)), 0.512, 3.84);
  check_sizes(sm::polyhedron(left + right), 0.25, 2.5);
  check_sizes(sm::polyhedron(left + right + left), 0.25, 2.5);
  check_sizes(sm::polyhedron(left + block({-0.5, 0, 0}, {0.5, 0.5, 0.5})), 0.25, 2.5);
}

TEST_CASE("a surface within another is a cavity, unless both face one way") {
  const Triangles outer = block(-0.6, 0.6);
  const Triangles inner = block(-0.3, 0.3);
  check_sizes(sm::polyhedron(outer + flipped(inner)), 1.512, 10.8);
  check_sizes(sm::polyhedron(flipped(outer + inner, 5)), 1.512, 10.8);
  check_sizes(sm::polyhedron(outer + inner), 1.728, 8.64);
  check_sizes(sm::polyhedron(outer + flipped(inner) + block(-0.1, 0.1)), 1.52, 11.04);
}

TEST_CASE("cracks within the precision are closed, and a hole is refused with its place") {
  Triangles cracked = block(-0.5, 0.4, 2);
  for (int k = 0; auto& triangle : cracked) {
    for (Point& x : triangle.columns) x += 5e-8 * std::sin(++k) * Point{1, -1, 0.5};
  }
  check_sizes(sm::polyhedron(cracked), 0.729, 4.86, 1e-6);
  check_refused("open at", [&] { sm::polyhedron(cracked, 1e-9); });

  Triangles junction = block(-0.5, 0.4);
  const auto [a, b, c] = junction.back().columns;
  junction.back().col(0) = 0.3 * a + 0.7 * b;
  junction.push_back({a, junction.back().col(0), c});
  check_sizes(sm::polyhedron(junction), 0.729, 4.86);

  Triangles holed = block(0, 1) + block(7, 8);
  holed.pop_back();
  check_refused("open at (7", [&] { sm::polyhedron(holed); });
}

TEST_CASE("polyhedra combine with other shapes, and keep their labels") {
  // With the hidden block, it is not taken as six planes.
  const auto part = sm::polyhedron(block(-0.5, 0.6, 2) + block(-0.1, 0.1));
  check_sizes(part | sm::box<3>({0, -0.5, -0.5}, {0.7, 0.6, 0.6}), 1.452, 7.7);
  check_sizes(part - sm::polyhedron(block(0.1, 0.6)), 1.206, 7.26);
  const auto bore = sm::cylinder(0.3, {0, 0, -0.5}, {0, 0, 0.6});
  const auto cut = sm::cut(cube<3>(8, -1, 1), part.labelled(1) - bore.labelled(2), {.order = 3});
  CHECK(std::abs(sm::size_of(cut.interface({1})) - (7.26 - 0.18 * pi)) < 1e-7);
  CHECK(std::abs(sm::size_of(cut.interface({2})) - 0.66 * pi) < 1e-7);
  CHECK(solids::closure_defect(cut) < 1e-7);

  // It reaches out of the mesh on one side, and lies on the boundary on two others.
  const auto mesh = sm::box_mesh<3>({-0.5, -0.5, -1}, {1, 1, 0.25}, 0.25);
  const auto clipped = sm::cut(mesh, part);
  CHECK(std::abs(sm::size_of(clipped.boundary(sm::boundary_facets(mesh))) - 1.21) < 1e-12);
  CHECK(std::abs(sm::size_of(clipped.interface()) - (1.21 + 3.3)) < 1e-12);
}

TEST_CASE("a polygon with many corners is exact") {
  std::vector<sm::Point<2>> corners;
  const int n = 20'000;
  for (int i = 0; i < n; ++i)
    corners.push_back((0.7 + 0.2 * std::sin(300 * pi * i / n)) *
                      sm::rotation(2 * pi * i / n).col(0));
  double area = 0;
  double length = 0;
  for (int i = 0; i < n; ++i) {
    area += sm::cross(corners[i], corners[(i + 1) % n])[0] / 2;
    length += (corners[i] - corners[(i + 1) % n]).norm();
  }
  const auto cut = sm::cut(cube<2>(8, -1, 1), sm::polygon(corners));
  CHECK(std::abs(sm::size_of(cut.inside()) / area - 1) < 1e-12);
  CHECK(std::abs(sm::size_of(cut.interface()) / length - 1) < 1e-10);
}

}  // namespace polyhedra
