#include <Eigen/SparseCholesky>

#include "poisson.hpp"

TEST_CASE_TEMPLATE("rows and nodes map to each other, and fields to vectors and back", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto mesh = cube<dim>(5);
  const auto cut = sm::cut(mesh, ~sm::ball<dim>(0.31, Point::Constant(0.52)));
  const sm::TaylorHood<dim, 2> spaces(cut);
  const auto wind = [](const Point& x) { return x + Point::Unit(1); };
  const auto height = [](const Point& x) { return 3 + x[1]; };
  const auto left = sm::dirichlet(spaces.velocity, sm::boundary_facets(mesh, "xmin"), wind);
  const auto right = sm::dirichlet(spaces.velocity, sm::boundary_facets(mesh, "xmax"), wind);
  const sm::Unknowns unknowns{spaces.velocity * spaces.pressure, {left, right.only(1)}, 2};

  const int on_side = dim == 2 ? 11 : 121;
  CHECK(unknowns.rows(0).size == spaces.velocity.unknown_count() - (dim + 1) * on_side);
  CHECK(unknowns.rows(1).first == unknowns.rows(0).size);
  CHECK(unknowns.rows(1).size == spaces.pressure.unknown_count());
  CHECK((unknowns.rows(2).size == 2 && unknowns.rows(2).first + 2 == unknowns.size()));
  CHECK((unknowns.row(0, right.nodes[0], 1) == -1 && unknowns.row(0, right.nodes[0], 0) >= 0));
  CHECK(unknowns.only(1).size() == spaces.pressure.unknown_count());

  const sm::Solution<dim> given(
      {sm::interpolate(spaces.velocity, wind), sm::interpolate(spaces.pressure, height)});
  const Eigen::VectorXd x = sm::to_vector(unknowns, given);
  for (int row = 0; row < unknowns.rows(2).first; ++row) {
    const auto [block, node, component] = unknowns.meaning(row);
    const Point at = mesh.nodes(2 - block).position(node);
    REQUIRE(unknowns.row(block, node, component) == row);
    REQUIRE(x[row] == (block == 0 ? wind(at)[component] : height(at)));
  }
  CHECK(unknowns.field(spaces.velocity, x).values() == given.fields()[0].values());
  CHECK(sm::l2_error(unknowns.field(spaces.pressure, 2 * x), cut.inside(),
                     [&](const Point& y) { return 2 * height(y); }) < 1e-13);
  CHECK(unknowns.homogeneous().field(spaces.velocity, x)(Point()).isZero());

  check_refused("one for each unknown", [&] { (void)unknowns.solution(x.head(3)); });
  check_refused("in their order", [&] { sm::to_vector(unknowns, given.fields()[0]); });
  check_refused("extend it", [&] {
    sm::to_vector(sm::Unknowns<dim>(sm::Lagrange<dim, 2, dim>(sm::all_cells(mesh))),
                  sm::Field<dim, 2, dim>(sm::Lagrange<dim, 2, dim>(cut.cut_cells())));
  });
  check_refused("the component", [&] { (void)left.only(dim); });
}

TEST_CASE("a periodic mesh numbers each twin once") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.2, {true, true});
  CHECK(sm::Unknowns{sm::Lagrange<2, 2>{sm::all_cells(mesh)}}.size() == 100);
}

TEST_CASE("a bar on rollers is stretched as in a tension test") {
  using Point = sm::Point<2>;
  const auto mesh = cube<2>(4);
  const sm::Lagrange<2, 2, 2> space{sm::all_cells(mesh)};
  const auto side = [&](const char* name) { return sm::boundary_facets(mesh, name); };
  const auto omega = sm::on_cells(space.cells());
  const auto elastic = sm::integral(space, omega, [](auto u, auto v, auto) {
    return 2 * dot(sym_grad(u), sym_grad(v)) + 2 * div(u) * div(v);
  });
  std::vector rollers{sm::dirichlet(space, side("xmin")).only(0),
                      sm::dirichlet(space, side("xmax"), Point{0.1, 7}).only(0)};
  const auto slope_is = [&](const sm::Field<2, 2, 2>& u, double across) {
    return sm::gradient_error(u, omega, [=](const Point&) {
             return sm::Tensor<2>::Diagonal({0.1, across});
           }) < 1e-9;
  };
  // Without the third roller, the height is left open, and is held.
  for (const auto& choice : {sm::SolverChoice<2>(), sm::iterative_solver<2>({1e-12})})
    CHECK(slope_is(sm::System<2>(mesh, choice).solve(space, elastic, {}, rollers), -0.05));
  rollers.push_back(sm::dirichlet(space, side("ymin")).only(1));
  const auto u = sm::System<2>(mesh).solve(space, elastic, {}, rollers);
  CHECK((u(Point{1, 1}) - Point{0.1, -0.05}).norm() < 1e-12);
  // Here the components would share a matrix, if they had the same conditions.
  CHECK(slope_is(sm::System<2>(mesh).solve(space, sm::diffusion(space, omega), {}, rollers), 0));
}

TEST_CASE("the size of a matrix depends on the spaces alone") {
  const auto cut = sm::cut(cube<2>(8), sm::ball<2>(0.4, {0.5, 0.5}));
  const sm::TaylorHood<2, 2> spaces(cut);
  const auto& space = spaces.velocity;
  const auto mass = sm::mass(space, cut.inside());
  const auto strain = sm::integral(
      space, cut.inside(), [](auto u, auto v, auto) { return dot(sym_grad(u), sym_grad(v)); });
  const auto size = space.unknown_count();
  CHECK((sm::assemble(mass).rows() == size && sm::assemble(strain).rows() == size));
  CHECK(sm::assemble<2>({space, mass}).rows() == size / 2);

  const auto u = sm::interpolate(space, [](const sm::Point<2>& x) { return 3 * x; });
  const Eigen::VectorXd x = sm::to_vector(u);
  const double area = sm::size_of(cut.inside());
  CHECK(std::abs(x.dot(sm::assemble(strain) * x) - 18 * area) < 1e-12);
  CHECK((sm::assemble(mass) * x - sm::assemble(sm::load(space, cut.inside(), u))).norm() < 1e-14);
  CHECK(sm::Field<2, 2, 2>(space, x).values() == u.values());

  const sm::SparseMatrix divergence = sm::assemble(sm::integral(
      space, spaces.pressure, cut.inside(), [](auto w, auto q, auto) { return div(w) * q; }));
  CHECK(divergence.rows() == spaces.pressure.unknown_count());
  CHECK(std::abs((divergence * x).sum() - 6 * area) < 1e-12);
  check_refused("Unknowns of their product",
                [&] { sm::assemble(sm::stokes(spaces, cut.inside(), 1)); });
  check_refused("no size", [&] { sm::assemble(sm::LinearForm<2>()); });
  check_refused("Unknowns::field", [&] { sm::Field<2, 2, 2>(space, x.head(4)); });
}

TEST_CASE("assembled equations carry the fixed values") {
  const auto cut = sm::cut(cube<2>(8), ~sm::ball<2>(0.2, {0.5, 0.5}));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto exact = [](const sm::Point<2>& x) { return 1 + x.squaredNorm(); };
  const auto problem = poisson<2, 2>(space, cut, [](auto) { return -4.0; }, exact);
  const sm::Unknowns unknowns{space, problem.fixed};
  const auto [matrix, load] = sm::assemble(unknowns, problem.lhs, problem.rhs);
  const Eigen::SimplicialLDLT<sm::SparseMatrix> factor(matrix);
  CHECK(sm::l2_error(unknowns.field(space, factor.solve(load)), cut.inside(), exact) < 1e-6);
}
