#include <Eigen/IterativeLinearSolvers>

#include "../1.0/pinned.hpp"

namespace release_1_1 {

using namespace release_1_0;

/// Laplace's equation on a square, whose solution is `plane`.
struct OnSquare {
  sm::Mesh<2> mesh = square(0.25);
  Scalars space{sm::all_cells(mesh)};
  sm::Measure<2> omega = sm::on_cells(space.cells());
  sm::BilinearForm<2> lhs = sm::diffusion(space, omega);
  sm::LinearForm<2> none = sm::load(space, omega, 0.0);
  sm::Dirichlet<2> wall = sm::dirichlet(space, sm::boundary_facets(mesh), plane);
  sm::Unknowns<2> unknowns{space, {wall}};
  Scalar exact = sm::interpolate(space, plane);

  [[nodiscard]] bool is_plane(const Scalar& u) const {
    return sm::l2_error(u, omega, plane) < 1e-6;
  }
};

TEST_CASE_FIXTURE(OnSquare, "1.1: unknowns") {
  const sm::RowRange rows = unknowns.rows(0);
  const sm::RowMeaning third = unknowns.meaning(2);
  CHECK((rows.first == 0 && rows.size == 49 && unknowns.size() == 49 && unknowns.owns(2)));
  CHECK(unknowns.row(third.block, third.node, third.component) == 2);
  CHECK((unknowns.spaces().index_of(space) == 0 && unknowns.mesh() == mesh &&
         unknowns.border() == 0));
  CHECK((unknowns.only(0).size() == 49 && unknowns.homogeneous().fixed()[0].values[3] == 0));
  CHECK(is_plane(unknowns.field(space, sm::to_vector(unknowns, exact))));
  CHECK(is_plane(unknowns.solution(unknowns.values(sm::Solution<2>({exact})))[space]));
  CHECK(is_plane(Scalar(space, sm::to_vector(exact))));
  CHECK(is_plane(Scalar(exact.on(Scalars(sm::Space<2>(space))))));
  CHECK((exact.evaluate({0, {1, 0, 0}}, 0) == 0 && exact.read({0, {1, 0, 0}})[0] == 0));
  CHECK(wall.only(0).components == std::vector{0});
  const auto& [its_space, nodes, values] = wall;
  CHECK((its_space == space && nodes.size() == values.size() && &get<1>(wall) == &nodes));
  const auto [x, normal, slopes, at, weight, h, cell] =
      sm::QuadraturePoint<2>{{1, 2}, {}, {}, {}, 3, 4, 5};
  auto [body, other, point, direction, force, stiffness] = sm::Contact<2>{0, -1, {}, {}, 6, 7};
  CHECK((x[1] == 2 && cell == 5 && other == -1 && stiffness == 7));
  CHECK(sm::collectively(mesh, [] { return 1; }) == 1);

  sm::FacetSet<2> facets(mesh);
  facets.insert(*(sm::facets_between(space.cells(), space.cells())).begin());
  const auto divided = sm::with_thin_walls(facets);
  CHECK((sm::thin_walls(divided).size() == 1 && divided.is_thin_wall(*facets.begin())));
  CHECK(divided.nodes(2).original(divided.nodes(2).size() - 1) < 81);
}

TEST_CASE_FIXTURE(OnSquare, "1.1: operators") {
  const sm::Assembled equations = sm::assemble(unknowns, lhs, none);
  const Eigen::VectorXd x = sm::to_vector(unknowns, exact);
  CHECK((equations.matrix * x - equations.load).norm() < 1e-12);
  CHECK((sm::assemble(lhs).rows() == 81 && sm::assemble(unknowns, lhs).rows() == 49));
  CHECK((sm::assemble(none).size() == 81 && sm::assemble(unknowns, none).size() == 49));

  sm::Operator<2> a;
  a.update(unknowns, lhs);
  CHECK((a.size() == a.unknowns().size() && a.is_symmetric() && a.band().empty()));
  CHECK((a * x - sm::assemble(a, none)).norm() < 1e-12);
  CHECK((sm::to_matrix(a.transposed()) - sm::to_matrix(a.block(0), 0, 0)).norm() < 1e-12);
  std::vector<double> given = a.load(none);
  std::vector<double> image(49);
  std::vector<double> again(49);
  a.apply(given, image);
  a.apply_transposed(given, again);
  CHECK((sm::as_eigen(image) - sm::as_eigen(again)).norm() < 1e-12);
  CHECK(near(a.reaction(sm::Solution<2>({exact}), none, wall)[0], 0));

  const sm::MatrixFree::Product nothing = [](std::span<const double>, std::span<double>) {};
  const sm::Border<2> border{.columns = {none},
                             .rows = {none},
                             .corner = {sm::MatrixEntry{.row = 0, .column = 0, .value = 1}}};
  a.update(sm::Unknowns<2>(space, {wall}, 1), lhs,
           sm::Additions<2>{.border = border,
                            .matrix_free = {.add = nothing, .add_transposed = nothing}});
  CHECK((a.role(0) == sm::BlockRole::primal && a.role(1) == sm::BlockRole::border));
  static_assert(sm::BlockRole::multiplier != sm::BlockRole::pressure);
}

TEST_CASE_FIXTURE(OnSquare, "1.1: solvers") {
  static_assert(sm::Preconditioner<sm::BlockTriangular<2>, 2>);
  using Bicgstab = sm::EigenKrylov<Eigen::BiCGSTAB<sm::SparseMatrix>>;
  static_assert(sm::KrylovMethod<Bicgstab> && sm::Preconditioner<Eigen::IncompleteLUT<double>, 2>);
  const sm::Operator<2> a(unknowns, lhs);
  for (const auto& choice :
       {sm::solver<2, sm::TwoLevel<2>>(sm::Cg{.tolerance = 1e-9, .max_iterations = 50}),
        sm::solver<2, sm::Factorisation<2>>(
            sm::Gmres{.tolerance = 1e-9, .max_iterations = 50, .restart = 9}),
        sm::solver<2, sm::TwoLevel<2>>(Bicgstab{.tolerance = 1e-9, .max_iterations = 50})}) {
    choice.require_suits(mesh);
    sm::Solver<2> solver(choice);
    solver.require_room(unknowns, lhs);
    solver.update(a);
    CHECK(is_plane(solver.solve(none)[space]));
    CHECK(is_plane(solver.solve(none, sm::Solution<2>({exact}))[space]));
    std::vector walls{wall};
    CHECK(is_plane(solver.solve(none, walls)[space]));
    CHECK(solver.solve_transposed(none)[space](Point{0.5, 0.5}) == 0);
    Eigen::VectorXd x;
    const sm::SolveReport report = solver.solve(sm::assemble(a, none), x);
    CHECK((report.converged && report.iterations > 0 && solver.report().residual < 1e-6));
    CHECK(solver.solve_transposed(sm::assemble(a, none), x).iterations <= 1);
    CHECK((solver.renewed_rows() == solver.matrix_size() && solver.warnings().all().empty()));
    CHECK(solver.timings().substitution > 0);
    solver.release();
    CHECK_THROWS_AS(solver.solve(none), sm::InputError);
    solver.update(a);
    CHECK(is_plane(solver.solve(none)[space]));
  }
  Eigen::VectorXd x;
  CHECK(sm::Cg{}.solve(a, sm::NoPreconditioner(), sm::assemble(a, none), x).converged);
  sm::Factorisation<2> factor;
  factor.update(a);
  CHECK((factor.solve(a * x) - factor.solve_transposed(a * x)).norm() < 1e-12);

  sm::System<2> system{mesh};
  const sm::Problem<2> problem{space, lhs, none, {wall}};
  CHECK(is_plane(system.update(problem).solve(none)[space]));
  CHECK(is_plane(system.solve(problem, system.solve_transposed(none))[space]));
  CHECK(system.matrix().size() == system.solver().matrix_size());
  const sm::MixedNonlinearForm<2> form =
      sm::nonlinear(std::tuple{space}, space, omega, [](double u, Point, auto v, const auto& p) {
        return (u * u * u - std::pow(plane(p.x), 3)) * v;
      });
  CHECK(is_plane(
      sm::newton(system, form + form, problem, sm::Solution<2>({Scalar(space)})).solution[space]));
}

}  // namespace release_1_1
