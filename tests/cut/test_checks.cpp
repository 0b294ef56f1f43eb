#include "scratch.hpp"
#include "testing.hpp"

TEST_CASE_TEMPLATE("a level set without a slope is refused, and a saddle is not", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto mesh = cube<dim>(7, -1, 1);
  for (const double power : {2.0, 3.0, 5.0}) {
    check_refused("no slope", [&] {
      sm::cut(mesh, [=](const Point& x) {
        return std::copysign(std::pow(std::abs(x.norm() - 0.53), power), x.norm() - 0.53);
      });
    });
  }
  if (dim == 2)
    CHECK(sm::size_of(sm::cut(mesh, [](const Point& x) { return x[0] * x[1]; }).inside()) ==
          doctest::Approx(2).epsilon(1e-4));
}

TEST_CASE_TEMPLATE("a periodic mesh refuses a domain that is not periodic", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto mesh = sm::box_mesh<dim>(Point::Constant(-1), Point::Constant(1), 0.4, {true});
  for (const double place : {0.9, -0.9, 0.7}) {
    const auto ball = sm::ball<dim>(0.33, place * Point::Unit(0));
    check_refused("tiled", [&] { sm::cut(mesh, ball); });
    check_refused("tiled", [&] { sm::cut(mesh, ~ball); });
    CHECK(sm::size_of(sm::cut(mesh, sm::tiled(mesh, ball)).inside()) ==
          doctest::Approx(std::pow(0.33, dim) * (dim == 2 ? pi : 4 * pi / 3)).epsilon(1e-4));
  }
  CHECK(!sm::cut(mesh, sm::ball<dim>(0.33, 0.6 * Point::Unit(0))).interface().empty());
}

TEST_CASE_TEMPLATE("thin solids and narrow gaps give warnings, wherever they lie", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto mesh = cube<dim>(10);
  const auto walls = sm::boundary_facets(mesh);
  for (const double offset : {0.0, 0.013, 0.047}) {
    const Point middle = Point::Constant(0.5 + offset);
    const Point normal = (Point::Unit(0) + 9 * offset * Point::Unit(1)).normalized();
    const auto slab = [&](double width) {
      return sm::half_space<dim>(middle + width / 2 * normal, normal) &
             sm::half_space<dim>(middle - width / 2 * normal, -normal);
    };
    for (const double width : {0.01, 0.12, 0.17})
      CHECK(sm::check_thickness(sm::cut(mesh, ~slab(width))));
    CHECK(!sm::check_thickness(sm::cut(mesh, ~slab(0.21))));
    CHECK(!sm::check_thickness(sm::cut(mesh, slab(0.12))));
    CHECK(!sm::check_thickness(sm::cut(mesh, ~sm::ball<dim>(0.101, middle))));
    CHECK(!sm::check_thickness(sm::cut(
        mesh, ~sm::box<dim>(middle - Point::Constant(0.2), middle + Point::Constant(0.2)))));
    for (const double gap : {0.001, 0.015, 0.03}) {
      const auto pair = sm::ball<dim>(0.2, middle + (0.2 + gap / 2) * normal) |
                        sm::ball<dim>(0.2, middle - (0.2 + gap / 2) * normal);
      CHECK(sm::check_gaps(sm::cut(mesh, ~pair), sm::FacetSet<dim>(mesh)).has_value() ==
            (gap < 0.025));
      const auto low =
          sm::cut(mesh, ~sm::ball<dim>(0.3, middle + (gap - 0.2 - offset) * Point::Unit(0)));
      CHECK(sm::check_gaps(low, walls).has_value() == (gap < 0.025));
      CHECK(!sm::check_gaps(low, walls - sm::boundary_facets(mesh, "xmin")));
    }
  }
}

TEST_CASE("a shape that has moved very often is as flat and as tight as before") {
  auto shape = sm::ellipsoid<2>({0.2, 0.1}).shifted({0.3, 0});
  const int steps = 200'000;  // so many nested calls would overflow the stack
  for (int i = 0; i < steps; ++i) shape = shape.moved({{}, sm::rotation(pi / steps)});
  CHECK((shape.bounds().value().extent() - sm::Point<2>{0.4, 0.2}).norm() < 1e-9);
  CHECK(std::abs(shape({-0.5, 0})) < 1e-9);
  CHECK(sm::size_of(sm::cut(cube<2>(16, -1, 1), shape).inside()) ==
        doctest::Approx(0.02 * pi).epsilon(1e-6));
}

TEST_CASE_TEMPLATE("a folded mesh is refused", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(2);
  std::vector<sm::Point<dim>> vertices(mesh.vertex_count());
  std::vector<typename sm::Mesh<dim>::Cell> cells(mesh.cell_count());
  for (int i = 0; i < mesh.vertex_count(); ++i) vertices[i] = mesh.vertex(i);
  for (int i = 0; i < mesh.cell_count(); ++i) cells[i] = mesh.cell(i);
  vertices[vertices.size() / 2][0] = 1.3;
  check_refused("folded", [&] { sm::Mesh<dim>(vertices, cells); });
}

TEST_CASE("a set falls into its parts, which a periodic seam joins") {
  for (const bool periodic : {false, true}) {
    const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.1, {periodic, false});
    const auto cells = sm::cut(mesh, ~sm::box<2>({0.35, -1}, {0.65, 2})).domain_cells();
    const auto parts = sm::connected_parts(cells);
    CHECK((parts.size() == (periodic ? 1 : 2) && parts[0].contains(0) &&
           (parts[0] | parts.back()) == cells));
    CHECK(sm::connected_parts(sm::boundary_facets(mesh)).size() == (periodic ? 2 : 1));
    CHECK(sm::connected_parts(sm::CellSet<2>(mesh)).empty());
  }
}

TEST_CASE_TEMPLATE("the estimate of a refined mesh is low, but not far", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(3);
  const auto size_for = [](double fine) {
    return [=](const sm::Point<dim>& x) {
      return fine + 0.3 * std::max(0.0, (x - sm::Point<dim>::Constant(0.4)).norm() - 0.1);
    };
  };
  for (const double fine : {0.1, 0.023, dim == 2 ? 0.002 : 0.01}) {
    const double ratio =
        sm::refine(mesh, size_for(fine)).cell_count() / sm::estimate_cells(mesh, size_for(fine));
    CHECK((ratio >= 1 && ratio < (fine > 0.02 ? 8 : 4)));
  }
  int calls = 0;
  check_refused("limit", [&] {
    sm::refine(mesh, [&](const sm::Point<dim>& x) { return ++calls, size_for(1e-6)(x); });
  });
  CHECK(calls < 4'000'000);
}

TEST_CASE("the least limit of a container and of those around it counts") {
  const Scratch list("4:memory:/old/inner\n0::/new/inner\n");
  const std::string root = list.path.string() + "-groups";
  const auto limit_with = [&](const std::string& file, const char* content) {
    sm::replace_file(root + file, content);
    return sm::detail::group_memory(list.path.string(), root);
  };
  CHECK(limit_with("/new/inner/memory.max", "max\n") > 1e18);
  CHECK(limit_with("/new/memory.max", "3000\n") == 3000);
  CHECK(limit_with("/memory/old/inner/memory.limit_in_bytes", "2000\n") == 2000);
  CHECK(limit_with("/memory.max", "1000\n") == 1000);
  std::filesystem::remove_all(root);
}
