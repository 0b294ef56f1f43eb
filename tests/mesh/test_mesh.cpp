#include "testing.hpp"

TEST_CASE_TEMPLATE("box meshes and their refinements fill the box, and keep their sides", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  auto mesh = cube<dim>(2, 0, 3);
  for (int cells = 2; cells <= 8; cells *= 2, mesh = sm::refine(mesh)) {
    CHECK(mesh.cell_count() == (dim == 2 ? 2 : 6) * std::pow(cells, dim));
    CHECK(sm::size_of(sm::on_cells(sm::all_cells(mesh))) == doctest::Approx(std::pow(3, dim)));
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh))) ==
          doctest::Approx(2 * dim * std::pow(3, dim - 1)));
    const auto normal = sm::integrate(sm::on_boundary(sm::boundary_facets(mesh, "ymax")),
                                      [](const auto& p) { return p.normal; });
    CHECK((normal - std::pow(3, dim - 1) * sm::Point<dim>::Unit(1)).norm() < 1e-12);
    for (int order = 1; order <= 4; ++order)
      CHECK(mesh.nodes(order).size() == std::pow(cells * order + 1, dim));
    double longest = 0;
    for (int cell = 0; cell < mesh.cell_count(); ++cell)
      longest = std::max(longest, mesh.geometry(cell).diameter);
    CHECK(longest == doctest::Approx(std::sqrt(dim) * 3 / cells));
  }
}

TEST_CASE_TEMPLATE("a shell mesh fits its ball wherever that is", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const sm::Point<dim> start = sm::Point<dim>::Constant(0.45);
  const sm::ShellMesh<dim> shell({{}, sm::Point<dim>::Constant(1)}, 0.2, start, 4, {4, 3});
  const auto mesh = shell.at(start + 0.1 * sm::Point<dim>::Unit(0));
  const double area = dim == 2 ? 0.4 * pi : 0.16 * pi;
  CHECK(std::abs(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "body"))) - area) < 1e-5);
  CHECK(std::abs(sm::size_of(sm::on_cells(sm::all_cells(mesh))) - (1 - area * 0.2 / dim)) < 1e-5);
  CHECK(!sm::locate(sm::all_cells(mesh), start));
  const sm::Point<dim> x = sm::Point<dim>::Constant(0.8);
  const auto found = sm::locate(sm::all_cells(mesh), x).value();
  CHECK((sm::detail::CellMap<dim>(mesh, found.cell).position(found.at) - x).norm() < 1e-12);
}

TEST_CASE("faulty meshes are refused") {
  check_refused("limit", [] { sm::box_mesh<2>({0, 0}, {1, 1}, 1e-9); });
  check_refused("mesh size", [] { sm::box_mesh<2>({0, 0}, {1, 1}, std::nan("")); });
  check_refused("no volume", [] { sm::Mesh<2>({{0, 0}, {1, 1}, {2, 2}}, {{0, 1, 2}}); });
  check_refused("vertex is 3", [] { sm::Mesh<2>({{0, 0}, {1, 0}, {0, 1}}, {{0, 1, 3}}); });
  check_refused("\"xmin\"", [] { sm::boundary_facets(cube<2>(1), "left"); });
  check_refused("different meshes",
                [] { (void)(sm::all_cells(cube<2>(1)) | sm::all_cells(cube<2>(1))); });
}

TEST_CASE_TEMPLATE("local refinement reaches its sizes, stays conforming and keeps its sides", D,
                   Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto size = [](const sm::Point<dim>& x) {
    return 0.02 + 0.4 * (x - sm::Point<dim>::Constant(0.1)).norm();
  };
  const auto mesh = sm::refine(cube<dim>(2), size);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    CHECK(mesh.geometry(cell).size < 1.001 * size(mesh.geometry(cell).origin));
    CHECK(mesh.geometry(cell).diameter < 2.3 * mesh.geometry(cell).size);
  }
  CHECK(mesh.cell_count() < (dim == 2 ? 600 : 12000));
  // A hanging vertex would show as more boundary.
  CHECK(std::abs(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh))) - 2 * dim) < 1e-12);
  CHECK(std::abs(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "ymin"))) - 1) < 1e-12);
  check_refused("limit", [&] { sm::refine(mesh, [](const sm::Point<dim>&) { return 1e-9; }); });
}
