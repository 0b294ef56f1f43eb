#include <Eigen/Eigenvalues>
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include "poisson.hpp"
#include "stillmesh/linalg/eigen_solver.hpp"

namespace {

/// One step of the heat equation, with multipliers on the interface.
template <int Dim>
sm::Problem<Dim> heat_step(const sm::Cut<Dim>& cut, double wind = 0, double ghost = 0.1,
                           double normal = 0.01) {
  const sm::Lagrange<Dim, 2> space{cut.active_cells()};
  const sm::Lagrange<Dim, 1> multipliers{cut.cut_cells()};
  auto lhs = 50 * sm::mass(space, cut.inside()) + sm::diffusion(space, cut.inside()) +
             ghost * sm::ghost_penalty(space, cut) +
             sm::interface_coupling(space, multipliers, cut.interface()) -
             normal * sm::multiplier_stabilisation(multipliers, cut.interface_band());
  if (wind != 0) lhs += sm::convection(space, cut.inside(), sm::Point<Dim>::Constant(wind));
  return {space * multipliers,
          lhs,
          sm::load(multipliers, cut.interface(), 1.0),
          {sm::dirichlet(space, sm::boundary_facets(cut.mesh()))}};
}

/// Of a symmetric matrix.
double condition_number(const sm::SparseMatrix& matrix) {
  const Eigen::VectorXd sizes = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(
                                    Eigen::MatrixXd(matrix), Eigen::EigenvaluesOnly)
                                    .eigenvalues()
                                    .cwiseAbs();
  return sizes.maxCoeff() / sizes.minCoeff();
}

}  // namespace

TEST_CASE_TEMPLATE("a kept factorisation has the bits of a fresh one, with any number of threads",
                   D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(dim == 2 ? 40 : 9);
  for (const double wind : {0.0, 20.0}) {
    sm::System<dim> kept(mesh);
    for (const double place : {0.3, 0.301, 0.33, 0.4, 0.7, 0.3}) {
      sm::Point<dim> centre = sm::Point<dim>::Constant(0.47);
      centre[0] = place;
      const auto problem =
          heat_step(sm::cut(mesh, ~sm::ball<dim>(0.06 * dim, centre), {.strip = place / 20}), wind);
      sm::set_thread_count(1);
      const auto renewed = kept.solve(problem).fields();
#ifdef STILLMESH_OPENMP
      sm::set_thread_count(2);
#endif
      const auto fresh = sm::System<dim>(mesh).solve(problem).fields();
      sm::set_thread_count(1);
      for (int i = 0; i < 2; ++i) CHECK((renewed[i].values() == fresh[i].values()));
      if (dim == 2 && place == 0.301) CHECK(kept.solver().renewed_rows() < kept.matrix_size() / 4);
    }
  }
}

TEST_CASE("a lambda that is declared constant is integrated over a whole cell only once") {
  const auto mesh = cube<2>(30);
  sm::System<2> system(mesh);
  std::vector<int> calls;
  for (const double x : {0.4, 0.41}) {
    const auto cut = sm::cut(mesh, ~sm::ball<2>(0.1, {x, 0.5}));
    const sm::Lagrange<2, 2, 2> space{cut.active_cells()};
    calls.push_back(0);
    const auto own = sm::integral(space, cut.inside(), [&](auto u, auto v, auto p) {
      ++calls.back();
      return (1 + p.x[0]) * dot(u, v) + dot(grad(u), grad(v));
    });
    const auto rhs = sm::load(
        space, cut.inside(), [](const sm::Point<2>& y) { return (1 + y[0]) * sm::Point<2>{2, 3}; });
    const auto u =
        system.solve(space, x * (sm::constant(own) + sm::ghost_penalty(space, cut)), x * rhs);
    CHECK((u(sm::Point<2>{0.8, 0.3}) - sm::Point<2>{2, 3}).norm() < 1e-10);
    CHECK(system.matrix_size() ==
          space.unknown_count() / 2);  // one scalar matrix serves both components
  }
  CHECK(calls[1] < calls[0] / 8);
}

TEST_CASE("a solver of Eigen's gives the same solution, and its failure is reported") {
  using Cg = Eigen::ConjugateGradient<sm::SparseMatrix>;
  const auto mesh = cube<2>(10, -1, 1);
  const auto cut = sm::cut(mesh, sm::ball<2>(0.77));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto f = [](const sm::Point<2>& x) { return std::exp(x[0]); };
  const auto problem = poisson<2, 2>(space, cut, f, f);
  const auto band = sm::System<2>(mesh).solve(problem)[space];
  const auto other = sm::System<2>(mesh, sm::solver<2, Cg>()).solve(problem)[space];
  CHECK(sm::l2_norm(cut.inside(), band - other) < 1e-10);
  check_refused<sm::SolveError>("did not converge", [&] {
    sm::System<2>(mesh, sm::solver<2, Cg>([](Cg& cg) { cg.setMaxIterations(2); })).solve(problem);
  });
}

TEST_CASE("a family of solutions knows the work of its loads, and goes stale") {
  const auto mesh = cube<2>(12);
  const auto cut = sm::cut(mesh, ~sm::ball<2>(0.2, {0.47, 0.52}));
  const auto problem = heat_step(cut, 20);
  const sm::Lagrange<2, 1> multipliers(problem.spaces.factors()[1]);
  const auto height = [](const sm::Point<2>& x) { return x[1]; };
  const std::vector loads{sm::load(multipliers, cut.interface(), 1.0),
                          sm::load(multipliers, cut.interface(), height)};
  sm::System<2> system(mesh);
  using Family = sm::detail::Superposition<2>;
  const Family family(system.update(problem), problem.rhs, loads);
  const auto lambda = Family(family).solve(std::vector{2.0, -3.0})[multipliers];
  const double work =
      sm::integrate(cut.interface(), [&](const auto& p) { return p.x[1] * lambda(p); });
  CHECK(std::abs(family.work(1) + 2 * family.work(1, 0) - 3 * family.work(1, 1) - work) < 1e-10);
  system.solve(problem);
  check_refused("prepared last", [&] { Family(family).solve(std::vector{2.0, -3.0}); });
}

TEST_CASE(
    "the condition number is bounded as an interface slides over a cell, by both stabilisations") {
  const auto mesh = cube<2>(4);
  const auto condition = [&](double gap, double ghost, double normal) {
    const auto plane = sm::half_space<2>({0.5 + 0.25 * gap, 0}, {1, 0});
    return condition_number(sm::assemble(heat_step(sm::cut(mesh, plane), 0, ghost, normal)));
  };
  const double middle = condition(0.5, 0.1, 0.01);
  for (const double gap : {1e-300, 1e-12, 1e-6, 1e-2, 0.25, 0.75, 0.99, 1 - 1e-8})
    CHECK(condition(gap, 0.1, 0.01) < 10 * middle);
  CHECK(!(condition(1e-4, 0, 0.01) < 1e6 * middle));
  CHECK(!(condition(1e-4, 0.1, 0) < 1e6 * middle));
}

TEST_CASE_TEMPLATE("the product of the penalties decides whether Nitsche's matrix is definite", T,
                   sm::Matrix<2, 1>, sm::Matrix<2, 2>, sm::Matrix<2, 3>, sm::Matrix<2, 4>,
                   sm::Matrix<3, 2>, sm::Matrix<3, 3>) {
  using Point = decltype(T().columns)::value_type;
  constexpr int dim = Point().size();
  constexpr int order = T().columns.size();
  const auto mesh = cube<dim>(4);
  // The worst cuts leave a sliver along facets: those across an axis, or the diagonal ones.
  const auto is_always_definite = [&](double ghost, double product) {
    for (const double slope : {0.0, -1.0}) {
      for (int halvings = 4; halvings < 21; ++halvings) {
        const auto plane =
            sm::half_space<dim>(Point::Constant(0.5) + std::ldexp(1, -halvings) * Point::Unit(0),
                                Point::Unit(0) + slope * Point::Unit(1));
        const auto cut = sm::cut(mesh, plane, {.order = order});
        const sm::Lagrange<dim, order> space{cut.active_cells()};
        const auto lhs = sm::diffusion(space, cut.inside()) +
                         sm::nitsche(space, cut.interface(), product * order * order / ghost) +
                         ghost * sm::ghost_penalty(space, cut);
        const auto matrix =
            sm::assemble<dim>({space, lhs, {}, {sm::dirichlet(space, sm::boundary_facets(mesh))}});
        if (Eigen::SimplicialLLT<sm::SparseMatrix>(matrix).info() != Eigen::Success) return false;
      }
    }
    return true;
  };
  for (const double ghost : {0.1, 0.001}) {
    CHECK(is_always_definite(ghost, 20));
    CHECK(!is_always_definite(ghost, 2));
  }
}

TEST_CASE("both solvers agree with a pivoting one where Nitsche's matrix is indefinite") {
  const auto mesh = cube<2>(16);
  for (const double width : {5e-5, 1e-6}) {
    const auto [problem, cut] = poisson_on_slivers<4>(mesh, width);
    REQUIRE(Eigen::SimplicialLLT<sm::SparseMatrix>(sm::assemble(problem)).info() != Eigen::Success);
    const auto solve = [&](const sm::SolverChoice<2>& solver) {
      return sm::Field<2, 4>(sm::System<2>(mesh, solver).solve(problem).fields()[0]);
    };
    const auto pivoted = solve(sm::solver<2, Eigen::SparseLU<sm::SparseMatrix>>());
    CHECK(sm::l2_norm(cut.inside(), solve({}) - pivoted) < 1e-8);
    CHECK(sm::l2_norm(cut.inside(), solve(sm::iterative_solver<2>()) - pivoted) < 1e-8);
  }
}

TEST_CASE("the iterative solver is right or throws where its sweeps diverge") {
  const auto mesh = cube<2>(16);
  const auto cut = sm::cut(mesh, ~sm::ball<2>(0.1, {0.2, 0.2}));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto one = [](const sm::Point<2>&) { return 1.0; };
  int refused = 0;
  for (int reaction = 5000; reaction <= 8000; reaction += 100) {
    auto problem = poisson(space, cut, one, one);
    problem.lhs += sm::integral(space, cut.inside(), [&](auto u, auto v, const auto& p) {
      return ((p.x - sm::Point<2>{0.6, 0.6}).norm() < 0.35 ? -reaction : 0.0) * u * v;
    });
    const auto direct = sm::System<2>(mesh).solve(problem)[space];
    try {
      const auto u = sm::System<2>(mesh, sm::iterative_solver<2>()).solve(problem)[space];
      CHECK(sm::l2_norm(cut.inside(), u - direct) < 1e-5 * sm::l2_norm(cut.inside(), direct));
    } catch (const sm::ConvergenceError&) {
      ++refused;
    }
  }
  CHECK(refused > 0);
}

TEST_CASE_TEMPLATE(
    "the iterative solver agrees with the direct one, in as many iterations for any cut and h", D,
    Int<2>, Int<3>) {
  constexpr int dim = D::value;
  for (const double wind : {0.0, 5.0}) {
    std::vector<int> counts;
    for (const int n : dim == 2 ? std::vector{16, 32, 128} : std::vector{8, 12}) {
      const auto mesh = cube<dim>(n);
      sm::System<dim> kept(mesh, sm::iterative_solver<dim>());
      for (const double hair : {0.02, 1e-12}) {
        const auto cut = sm::cut(mesh, ~sm::ball<dim>(0.25 - hair, sm::Point<dim>::Constant(0.5)));
        const auto problem = heat_step(cut, wind);
        const sm::Field<dim, 2> u(kept.solve(problem).fields()[0]);
        counts.push_back(kept.iterations());
        if (hair == 0.02 || n > 32) continue;
        CHECK(sm::l2_norm(cut.inside(),
                          u - sm::Field<dim, 2>(sm::System<dim>(mesh).solve(problem).fields()[0])) <
              1e-8);
#ifdef STILLMESH_OPENMP
        sm::set_thread_count(3);
#endif
        CHECK((u.values() == sm::System<dim>(mesh, sm::iterative_solver<dim>())
                                 .solve(problem)
                                 .fields()[0]
                                 .values()));
        sm::set_thread_count(1);
      }
    }
    const auto [least, most] = std::minmax_element(counts.begin(), counts.end());
    MESSAGE("iterations: ", *least, " to ", *most);
    CHECK(*most <= 1.5 * *least);
  }
  const auto mesh = cube<dim>(8);
  sm::System<dim> hasty(mesh, sm::iterative_solver<dim>({.max_iterations = 2}));
  check_refused<sm::ConvergenceError>(
      "2 iterations", [&] { hasty.solve(heat_step(sm::cut(mesh, ~sm::ball<dim>(0.3)))); });
}

TEST_CASE(
    "a step's later solves reuse its load and its substitution, and still give a fresh result") {
  const auto mesh = cube<2>(48);
  const sm::Bdf history{2, sm::interpolate(sm::Lagrange<2, 2>{sm::all_cells(mesh)},
                                           [](auto x) { return std::sin(5 * x.sum()); })};
  sm::System<2> kept(mesh);
  for (const double place : {0.3, 0.31, 0.26, 0.26}) {
    const auto cut = sm::cut(mesh, ~sm::ball<2>(0.1, {place, 0.4}));
    auto problem = heat_step(cut);
    const sm::Lagrange<2, 2> space(problem.spaces.factors()[0]);
    problem.rhs += sm::load(space, cut.inside(), history.derivative({0.1, 0.1}, cut).past);
    CHECK(sm::l2_norm(cut.inside(), kept.solve(problem)[space] -
                                        sm::System<2>(mesh).solve(problem)[space]) < 1e-13);
  }
}
