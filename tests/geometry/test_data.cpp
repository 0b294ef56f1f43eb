#include "scratch.hpp"
#include "solids.hpp"
#include "testing.hpp"

namespace {

using solids::skin;

std::string text_stl(const std::vector<sm::Triangle>& triangles) {
  std::string text = "solid a part\n";
  for (const sm::Triangle& triangle : triangles) {
    text += " facet normal 0 0 0\n  outer loop\n";
    for (const auto& x : triangle.columns)
      text += "   vertex " + sm::to_text(x[0]) + ' ' + sm::to_text(x[1]) + ' ' + sm::to_text(x[2]) +
              '\n';
    text += "  endloop\n endfacet\n";
  }
  return text + "endsolid a part\n";
}

}  // namespace

TEST_CASE("an STL sphere converges to the sphere, and has the volume of its triangles") {
  std::vector<double> errors;
  for (const int n : {4, 8, 16}) {
    const auto triangles = skin(n, [](auto x) { return x.normalized(); });
    double volume = 0;
    for (const auto& t : triangles) volume += std::abs(cross(t.col(0), t.col(1)).dot(t.col(2))) / 6;
    const auto cut = sm::cut(cube<3>(6, -1.13, 1.2),
                             sm::read_stl(Scratch(text_stl(triangles)).path), {.order = 1});
    CHECK(std::abs(sm::size_of(cut.inside()) / volume - 1) < 1e-4);
    errors.push_back(sm::size_of(cut.inside()) - 4 * pi / 3);
  }
  MESSAGE("order ", order_of(errors));
  CHECK(order_of(errors) > 1.75);
}

TEST_CASE("an STL box keeps its edges, however it was saved") {
  const auto triangles = skin(2, [](auto x) { return x.cwiseProduct({0.5, 0.25, 0.75}); });
  std::string binary = "solid, as some binary files begin";
  binary.resize(80);
  const auto append = [&](auto number) {
    binary.append(reinterpret_cast<const char*>(&number), sizeof number);
  };
  append(static_cast<std::uint32_t>(triangles.size()));
  for (const sm::Triangle& triangle : triangles) {
    for (int i = -3; i < 9; ++i) append(static_cast<float>(i < 0 ? 0 : triangle(i % 3, i / 3)));
    append(std::uint16_t{0});
  }
  std::string shouted = "\xEF\xBB\xBF";
  for (const char c : text_stl(triangles))
    shouted +=
        c == '\n' ? "\r\n" : std::string(1, c == '.' ? ',' : static_cast<char>(std::toupper(c)));
  for (const std::string& content : {text_stl(triangles), binary, shouted}) {
    const auto box =
        sm::read_stl(Scratch(content).path, 0.5).moved({.rotation = sm::rotation(0.4, {1, 2, 3})});
    const auto cut = sm::cut(cube<3>(4, -0.6, 0.6), box, {.order = 1});
    CHECK(std::abs(sm::size_of(cut.inside()) - 0.75 / 8) < 1e-12);
    CHECK(std::abs(sm::size_of(cut.interface()) - 5.5 / 4) < 1e-11);
  }
  // Rays along the first axis pass through its vertices and edges.
  const auto box = sm::polyhedron(triangles);
  for (const double y : {-0.25, 0.0, 0.125, 0.25}) CHECK(box({-1, y, 0}) == 0.5);
  CHECK(box({0, 0, 0}) == -0.25);

  const auto refused = [](const std::string& words, const std::string& content) {
    check_refused<sm::FileError>(words, [&] { sm::read_stl(Scratch(content).path); });
  };
  refused("open at", text_stl({triangles.begin() + 1, triangles.end()}));
  refused("would have 2484", binary.substr(0, 1000));
  refused("line", text_stl(triangles).substr(0, 1000));
  refused("ends too early", "");
}

TEST_CASE_TEMPLATE("a voxel ball converges at order 3", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto ball = sm::ball<dim>(0.8, 0.1 * sm::Point<dim>::Unit(0));
  std::vector<double> errors;
  for (const int n : {8, 16, 32}) {
    const auto grid = cube<dim>(n, -1, 1);
    std::vector<double> values(grid.vertex_count());
    for (int i = 0; i < grid.vertex_count(); ++i) values[i] = ball(grid.vertex(i));
    std::array<int, dim> counts{};
    counts.fill(n + 1);
    const auto cut = sm::cut(cube<dim>(5, -1.1, 1.2),
                             sm::voxel_shape<dim>(values, counts, grid.bounds()), {.order = 1});
    errors.push_back(sm::l2_norm(cut.interface(), [&](const auto& p) { return ball(p.x); }));
    values.pop_back();
    check_refused("one for each", [&] { sm::voxel_shape<dim>(values, counts, grid.bounds()); });
  }
  MESSAGE("order ", order_of(errors));
  CHECK(order_of(errors) > 2.75);
}

TEST_CASE("the STL files of Gmsh and meshio give their tetrahedron") {
  for (const char* name : {"corner-gmsh.stl", "corner-meshio.stl"}) {
    const auto shape = sm::read_stl(std::filesystem::path(__FILE__).parent_path() / name);
    CHECK(std::abs(sm::size_of(sm::cut(cube<3>(3, -0.2, 1.1), shape).inside()) - 1.0 / 6) < 1e-13);
  }
}
