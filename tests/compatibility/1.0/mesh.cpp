#include "pinned.hpp"

namespace release_1_0 {

TEST_CASE("1.0: a mesh from arrays") {
  const sm::Boundaries<2> names{{"floor", {{0, 1}}}};
  const sm::Mesh<2> mesh{{{0, 0}, {1, 0}, {0, 1}, {1, 1}}, {{0, 1, 2}, {1, 3, 2}}, names};
  CHECK((mesh.vertex_count() == 4 && mesh.cell_count() == 2 && mesh.facet_count() == 5));
  CHECK((mesh.vertex(3) == Point{1, 1} && mesh.cell(0) == sm::Mesh<2>::Cell{0, 1, 2}));
  CHECK(mesh.boundary_names() == std::vector<std::string>{"floor"});
  CHECK((mesh.bounds().upper == Point{1, 1} && mesh.period().isZero()));
  CHECK((mesh.ranks().size() == 1 && mesh.owns(1) && mesh.neighbour(0, 0) == 1));

  const int diagonal = mesh.facets_of(0)[0];
  const sm::Facet facet = mesh.facet(diagonal);
  CHECK((!facet.on_boundary() && mesh.facets_of(facet.cells[1])[facet.opposite[1]] == diagonal));
  CHECK(mesh.facet_vertices(diagonal) == std::array{1, 2});
  CHECK(mesh.facet_corners(diagonal).col(0) == Point{1, 0});

  const sm::CellGeometry<2> cell = mesh.geometry(0);
  CHECK((near(cell.volume, 0.5) && near(cell.size, 1) && near(cell.diameter, std::sqrt(2))));
  CHECK((cell.origin.isZero() && near(cell.slopes.col(1), {1, 0})));
  const sm::Simplex<2> corners = mesh.corners(0);
  CHECK(near(corners * cell.barycentric({0.2, 0.3}), {0.2, 0.3}));
  const sm::CellPoint<2> found =
      sm::locate(sm::all_cells(mesh), {0.9, 0.8}).value_or(sm::CellPoint<2>{});
  CHECK(near(mesh.corners(found.cell) * found.at, {0.9, 0.8}));
  int visits = 0;
  mesh.visit_cells_near(mesh.bounds(), [&](int) { ++visits; });
  CHECK(visits == 2);

  const sm::Nodes<2>& nodes = mesh.nodes(2);
  CHECK((nodes.order() == 2 && nodes.size() == 9 && nodes.per_cell() == 6));
  const sm::Nodes<2>::Use use = nodes.uses(3)[0];
  CHECK((nodes.of_cell(use.cell)[use.local] == 3 && nodes.position(3) == Point{1, 1}));
  CHECK((nodes.on_facet(1, 0) && !nodes.on_facet(0, 0)));

  const sm::Mesh<2> bent = mesh.deformed(2, std::vector<Point>(9, Point{0.1, 0}));
  CHECK(
      (bent.is_deformed(0) && bent.same_cells(mesh) && bent != mesh && bent.undeformed() == mesh));
}

TEST_CASE("1.0: meshes that the library makes") {
  const auto grid = sm::grid_mesh<2>({{{0, 0.25, 1}, {0, 1}}});
  CHECK((grid.cell_count() == 4 && sm::refine(grid).cell_count() == 16));
  CHECK(sm::refine(grid, [](const Point&) { return 0.3; }).geometry(0).size <= 0.3);
  CHECK(sm::box_mesh<2>({0, 0}, {2, 1}, 0.25, {true, false}).period() == Point{2, 0});
  CHECK(sm::box_mesh<3>({0, 0, 0}, {1, 1, 1}, 1).cell_count() == 6);

  const sm::ShellMesh<2> shell{
      {{0, 0}, {1, 1}}, 0.2, {0.5, 0.5}, 2, sm::ShellOptions{.sectors = 4, .layers = 3}};
  CHECK((shell.fits({0.5, 0.6}) && !shell.fits({0.5, 0.9})));
  const auto fitted = shell.at({0.5, 0.6});
  CHECK(std::ssize(shell.blend()) == fitted.nodes(2).size());
  CHECK(sm::boundary_facets(fitted, "body").size() == sm::boundary_facets(fitted, "wall").size());
}

TEST_CASE("1.0: sets") {
  static_assert(std::is_same_v<sm::CellSet<2>, sm::EntitySet<2, sm::Entity::cell>>);
  static_assert(std::is_same_v<sm::FacetSet<2>, sm::EntitySet<2, sm::Entity::facet>>);
  const auto mesh = square(1);
  const auto all = sm::all_cells(mesh);
  sm::CellSet<2> one(mesh);
  CHECK((one.empty() && one.mesh() == mesh));
  one.insert(1);
  CHECK((one.contains(1) && *one.begin() == 1 && one.begin() != one.end()));
  CHECK(((one | all) == all && (one & all) == one && (all - one).size() == 1));
  CHECK((sm::facets_between(one, all).size() == 1 && sm::boundary_facets(mesh).size() == 4));
  sm::CellSet<2> copy(mesh);
  copy_by_archive(one, copy);
  CHECK(copy == one);
}

TEST_CASE("1.0: elements") {
  using Basis = sm::LagrangeBasis<2, 2>;
  static_assert(Basis::size == 6 && Basis::lattice[0][0] == 2);
  const sm::Barycentric<2> node = Basis::node(4);
  const Basis::Values values = Basis::values(node);
  CHECK((near(values[4], 1) && near(values[0], 0)));
  CHECK(near(Basis::gradients(Basis::node(1), {{{{-1, -1}, {1, 0}, {0, 1}}}})[0][1], 3));
  double moment = 0;
  for (const sm::GaussPoint<2>& point : sm::gauss_rule<2>(2))
    moment += point.weight * point.at[0] * point.at[0];
  CHECK(near(moment, 1.0 / 6));
}

}  // namespace release_1_0
