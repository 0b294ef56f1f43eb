#include "testing.hpp"

namespace {

/// The facets between the cells whose centres lie below y = `height` and the others, up to x =
/// `end`.
template <int Dim>
sm::FacetSet<Dim> shelf(const sm::Mesh<Dim>& mesh, double height, double end = 9) {
  sm::CellSet<Dim> below(mesh);
  sm::CellSet<Dim> above(mesh);
  for (const int cell : sm::all_cells(mesh)) {
    const auto centre = mesh.corners(cell) * sm::Barycentric<Dim>::Constant(1.0 / (Dim + 1));
    if (centre[0] < end) (centre[1] < height ? below : above).insert(cell);
  }
  return sm::facets_between(below, above);
}

}  // namespace

TEST_CASE_TEMPLATE("a wall with a resistance has the exact jump", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = sm::with_thin_walls(shelf(cube<dim>(4), 0.5));
  const sm::Lagrange<dim, 2> space{sm::all_cells(mesh)};
  CHECK(space.unknown_count() == (dim == 2 ? 9 * 10 : 81 * 10));
  CHECK(sm::connected_parts(space.cells()).size() == 2);
  const int copy = space.nodes().size() - 1;
  CHECK(space.nodes().position(space.nodes().original(copy)) == space.nodes().position(copy));
  CHECK(space.nodes().original(copy) < copy);

  const auto omega = sm::on_cells(space.cells());
  const auto contact = sm::integral(space, sm::on_facets(sm::thin_walls(mesh)),
                                    [](auto u, auto v, auto) { return jump(u) * jump(v) / 3; });
  for (const auto& choice : {sm::SolverChoice<dim>(), sm::iterative_solver<dim>({1e-12})}) {
    const auto u = sm::System<dim>(mesh, choice)
                       .solve(space, sm::diffusion(space, omega) + contact, {},
                              {sm::dirichlet(space, sm::boundary_facets(mesh, "ymin")),
                               sm::dirichlet(space, sm::boundary_facets(mesh, "ymax"), 4.0)});
    CHECK(sm::l2_error(u, omega, [](auto x) { return x[1] + (x[1] > 0.5 ? 3 : 0); }) < 1e-10);
  }
}

TEST_CASE("the nodes on a wall's free rim stay one") {
  const auto plain = cube<2>(4);
  const auto mesh = sm::with_thin_walls(shelf(plain, 0.5, 0.5));
  for (int order = 1; order <= 4; ++order)
    CHECK(mesh.nodes(order).size() == plain.nodes(order).size() + 2 * order);
  CHECK(sm::connected_parts(sm::all_cells(mesh)).size() == 1);
  check_refused("outer facet", [&] { sm::with_thin_walls(sm::boundary_facets(plain)); });
  check_refused("thin walls cannot be refined", [&] { sm::refine(mesh); });
}

TEST_CASE("a round wall is one part, and an isoparametric map does not tear the mesh there") {
  const auto plain = cube<2>(8);
  const auto within = sm::cut(plain, sm::ball<2>(0.24, {0.5, 0.5})).domain_cells();
  const auto mesh = sm::with_thin_walls(sm::facets_between(within, sm::all_cells(plain) - within));
  CHECK(sm::connected_parts(sm::thin_walls(mesh)).size() == 1);
  const auto cut =
      sm::cut(mesh, sm::ball<2>(0.27, {0.45, 0.5}), {.geometry = sm::Geometry::isoparametric});
  CHECK(std::abs(sm::size_of(sm::on_cells(sm::all_cells(cut.mesh()))) - 1) < 1e-13);
}

TEST_CASE("extend and checkpoints keep the sides of a wall apart") {
  const auto plain = cube<2>(8);
  const auto mesh = sm::with_thin_walls(shelf(plain, 0.5));
  const auto cut = sm::cut(mesh, sm::half_space<2>({0.3, 0}, {1, 0}));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto exact = [](const sm::Point<2>& x) { return x[1] > 0.5 ? 5 + x[0] : -x[1]; };
  const auto whole = sm::on_cells(space.cells());
  const auto u =
      sm::System<2>(mesh).solve(space, sm::mass(space, whole), sm::load(space, whole, exact));
  const auto more = sm::cut(mesh, sm::half_space<2>({0.45, 0}, {1, 0})).active_cells();
  const auto wide = sm::extend(u, more);
  CHECK(sm::l2_error(wide, sm::on_cells(more), exact) < 1e-11);

  sm::Archive archive;
  archive.put("u", wide);
  CHECK(sm::l2_error(archive.read("u", u), sm::on_cells(more), exact) < 1e-11);
  for (const auto& other : {plain, sm::with_thin_walls(shelf(plain, 0.25))}) {
    check_refused("thin walls", [&] {
      (void)archive.read("u", sm::Field<2, 2>(sm::Lagrange<2, 2>(sm::all_cells(other))));
    });
  }
  const auto sides = sm::connected_parts(sm::all_cells(mesh));
  check_refused("not connected",
                [&] { sm::extend(sm::Field<2, 2>(sm::Lagrange<2, 2>(sides[0])), sides[1]); });
}

TEST_CASE("no flow passes a solid a fifth of a cell thick that holds a thin wall") {
  using Point = sm::Point<2>;
  const double low = 0.49;
  const double high = 0.51;
  const auto inflow = [=](Point x, double) {
    return Point{x.y() > 0.5 ? 4 * (x.y() - high) * (1 - x.y()) / std::pow(1 - high, 2) : 0, 0};
  };
  sm::FlowOptions<2> options{
      .equations = sm::Equations::stokes, .driven = {{"xmin", inflow}}, .outflow = {"xmax"}};
  options.vessel = sm::Vessel<2>{[=](double) { return ~sm::box<2>({-1, low}, {3, high}); }};
  const auto mesh = sm::box_mesh<2>({0, 0}, {2, 1}, 0.1);
  sm::CoupledFlow<2, 2> model{sm::with_thin_walls(shelf(mesh, 0.5)), {}, options};
  model.step(0.1);
  const auto below =
      model.cut().inside().within(sm::connected_parts(model.cut().domain_cells())[0]);
  CHECK(sm::l2_norm(below, model.velocity()) < 1e-12);
  CHECK(std::abs(model.velocity()(Point{1.5, (1 + high) / 2}).x() - 1) < 1e-2);
}
