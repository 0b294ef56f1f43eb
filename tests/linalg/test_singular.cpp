#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include "poisson.hpp"
#include "stillmesh/linalg/eigen_solver.hpp"

namespace {

/// The direct solver, and one with pivoting.
template <int Dim>
std::vector<sm::SolverChoice<Dim>> two_solvers() {
  return {{}, sm::solver<Dim, Eigen::SparseLU<sm::SparseMatrix>>()};
}

/// Says that all is well, and gives a share of the solution.
struct ShortSolver : Eigen::SimplicialLDLT<sm::SparseMatrix> {
  double share = 1;
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& b) const {
    return share * SimplicialLDLT::solve(b);
  }
};

}  // namespace

TEST_CASE_TEMPLATE("a flow without a pin is solved if its data allow it, and else refused", D,
                   Int<2>, Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  for (const int n : dim == 2 ? std::vector{9, 16, 25} : std::vector{4}) {
    const auto mesh = cube<dim>(n, -1.21, 1.21);
    for (const auto geometry : {sm::Geometry::curved, sm::Geometry::linear}) {
      const auto cut = sm::cut(mesh, sm::ball<dim>(1), {.geometry = geometry});
      const sm::TaylorHood<dim, 2> spaces(cut);
      const auto flow = [](const Point& x) { return (1 - x[1] * x[1]) * Point::Unit(0); };
      for (const auto& solver : two_solvers<dim>()) {
        sm::System<dim> system(mesh, solver);
        const auto error_with = [&](double leak, double mu) {
          const auto solution = system.solve(
              {spaces.velocity * spaces.pressure,
               sm::stokes(spaces, cut.inside(), mu) +
                   sm::stokes_nitsche(spaces, cut.interface(), mu) +
                   sm::stokes_ghost_penalty(spaces, cut, mu),
               sm::stokes_nitsche_load(spaces, cut.interface(), mu,
                                       [=](const Point& x) { return flow(x) + leak * x; })});
          return sm::l2_error(solution[spaces.velocity], cut.inside(), flow);
        };
        for (const double mu : {1e-6, 1e6}) {
          CHECK(error_with(0, mu) < 1e-4);
          for (const double leak : {n > 9 ? 1e-6 : 1e-3, 1.0})
            check_refused<sm::SolveError>("pin(", [&] { error_with(leak, mu); });
        }
      }
    }
  }
}

TEST_CASE("each part of a domain with only fluxes on its boundary needs its own balance") {
  const auto mesh = cube<2>(32, -1, 1);
  const auto cut = sm::cut(mesh, sm::ball<2>(0.3, {-0.5, 0}) | sm::ball<2>(0.3, {0.5, 0}));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto lhs = sm::diffusion(space, cut.inside()) + 0.1 * sm::ghost_penalty(space, cut);
  const auto flux = sm::load(space, cut.interface(),
                             [](const sm::QuadraturePoint<2>& p) { return p.normal.y(); });
  auto solvers = two_solvers<2>();
  solvers.push_back(sm::iterative_solver<2>());
  for (const auto& solver : solvers) {
    sm::System<2> system(mesh, solver);
    const auto u = system.solve(space, lhs, flux);
    CHECK(sm::gradient_error(u, cut.inside(), [](auto) { return sm::Point<2>{0, 1}; }) < 1e-6);
    CHECK(sm::l2_norm(cut.inside(), u) < 1);
    const auto odd =
        sm::load(space, cut.inside(), [](const sm::Point<2>& x) { return 1e-4 * x.x(); });
    check_refused<sm::SolveError>("pin(", [&] { system.solve_again(flux + odd); });
  }
}

TEST_CASE("smooth data that add up are solved for on any mesh, and a tiny mass sets the level") {
  using Point = sm::Point<2>;
  for (const int n : {5, 10, 40}) {
    const auto mesh = cube<2>(n);
    const auto whole = sm::uncut(sm::all_cells(mesh), 2);
    const auto walls = sm::boundary_facets(mesh);
    const sm::TaylorHood<2, 2> spaces(whole);
    const auto curl = [](const Point& x) {
      return std::exp(3 * x.y()) * Point{std::sin(3 * x.x()), -std::cos(3 * x.x())};
    };
    const auto flow = sm::System<2>(mesh).solve({spaces.velocity * spaces.pressure,
                                                 sm::stokes(spaces, whole.inside(), 1),
                                                 {},
                                                 {sm::dirichlet(spaces.velocity, walls, curl)}});
    CHECK(sm::l2_error(flow[spaces.velocity], whole.inside(), curl) < 5.0 / (n * n * n));

    const auto& space = spaces.pressure;
    const auto slope = [](const Point& x) { return std::exp(x.x() + 2 * x.y()) * Point{1, 2}; };
    const auto rhs =
        sm::load(space, whole.inside(), [&](const Point& x) { return -5 * slope(x).x(); }) +
        sm::load(space, sm::on_boundary(walls),
                 [&](const sm::QuadraturePoint<2>& p) { return slope(p.x).dot(p.normal); });
    CHECK(sm::gradient_error(
              sm::System<2>(mesh).solve(space, sm::diffusion(space, whole.inside()), rhs),
              whole.inside(), slope) < 15.0 / n);

    const auto u = sm::System<2>(mesh).solve(
        space,
        sm::diffusion(space, whole.inside()) + 1e-13 * n * n * sm::mass(space, whole.inside()),
        sm::load(space, whole.inside(), [](const Point& x) { return x.x() - 0.5; }));
    CHECK(std::abs(sm::integrate(whole.inside(), u)) < 1e-3);  // at a corner it is 1 / 24
  }
}

TEST_CASE("a solid that may turn is solved unless a torque acts on it") {
  using Point = sm::Point<2>;
  for (const int n : {2, 3, 5, 8, 20}) {
    const auto mesh = cube<2>(n, -1, 1);
    const sm::Lagrange<2, 2, 2> space{sm::all_cells(mesh)};
    const auto volume = sm::on_cells(space.cells());
    const auto lhs = sm::integral(
        space, volume, [](auto u, auto v, auto) { return dot(sym_grad(u), sym_grad(v)); });
    const auto pull = sm::load(space, sm::on_boundary(sm::boundary_facets(mesh)),
                               [](const sm::QuadraturePoint<2>& p) { return p.normal; });
    const auto twist = sm::load(space, volume, [](Point x) { return Point{-x.y(), x.x()}; });
    for (const auto& solver : two_solvers<2>()) {
      sm::System<2> system(mesh, solver);
      const auto u = system.solve(space, lhs, pull);
      CHECK((u(Point{1, 0}) - u(Point{-1, 0})).x() == doctest::Approx(2).epsilon(1e-9));
      for (const double torque : {1e-5, 1.0})
        check_refused<sm::SolveError>("pin(",
                                      [&] { system.solve(space, lhs, pull + torque * twist); });
    }
  }
}

TEST_CASE("a solver of one's own is corrected if it is near, and refused if it is wrong") {
  const auto mesh = cube<2>(16, -1, 1);
  const auto cut = sm::cut(mesh, sm::ball<2>(0.8));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto exact = [](const sm::Point<2>& x) { return 1 - x.squaredNorm(); };
  const auto error_with = [&](double share) {
    sm::System<2> system(mesh,
                         sm::solver<2, ShortSolver>([=](ShortSolver& own) { own.share = share; }));
    return sm::l2_error(system.solve(poisson<2, 2>(
                            space, cut, [](auto) { return 4.0; }, exact))[space],
                        cut.inside(), exact);
  };
  CHECK(error_with(0.99) < 2e-4);
  for (const double share : {0.0, 0.3, -1.0})
    check_refused<sm::ConvergenceError>("wrong solution", [&] { error_with(share); });
}

TEST_CASE("an indefinite Nitsche matrix gives a warning, and an indefinite bulk none") {
  const auto mesh = cube<2>(16);
  const auto warns = [&](const sm::Problem<2>& problem) {
    sm::System<2> system(mesh);
    system.solve(problem);
    return system.warnings().has("indefinite");
  };
  CHECK(warns(poisson_on_slivers<4>(mesh, 5e-5).first));
  const auto cut = sm::cut(mesh, sm::ball<2>(0.4, {0.5, 0.5}));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto bulk = sm::diffusion(space, cut.inside()) + 0.1 * sm::ghost_penalty(space, cut);
  const auto rhs = sm::load(space, cut.inside(), 1.0);
  CHECK(!warns({space, bulk + sm::nitsche(space, cut.interface()), rhs}));
  CHECK(warns({space, bulk + sm::nitsche(space, cut.interface(), 0.5), rhs}));
  CHECK(!warns({space, bulk - 100 * sm::mass(space, cut.inside()), rhs}));
}
