#include <Eigen/SparseLU>
#include <stillmesh/linalg/eigen_solver.hpp>

#include "pinned.hpp"

namespace release_1_0 {

template <class Term>
sm::Form<Term> twice(const sm::Form<Term>& form) {
  return 2 * form;
}

/// Forms on a disc, whose solution is `plane`.
struct OnDisc {
  sm::Cut<2> cut = sm::cut(square(), disc());
  Scalars space{cut.active_cells()};
  sm::BilinearForm<2> lhs = sm::diffusion(space, cut.inside()) +
                            sm::nitsche(space, cut.interface()) +
                            sm::ghost_penalty_factor(2) * sm::ghost_penalty(space, cut);
  sm::LinearForm<2> rhs = sm::nitsche_load(space, cut.interface(), plane, sm::nitsche_penalty(2));

  [[nodiscard]] bool is_plane(const Scalar& u) const {
    return sm::l2_error(u, cut.inside(), plane) < 1e-5;
  }
  [[nodiscard]] bool gives_plane(const sm::BilinearForm<2>& a, const sm::LinearForm<2>& l) const {
    return is_plane(sm::System<2>{cut.mesh()}.solve(space, a, l));
  }
};

TEST_CASE_FIXTURE(OnDisc, "1.0: named forms") {
  const Point wind{1, 1};
  const auto omega = cut.inside();
  const auto moving = sm::at_time([](const Point& x, double t) { return t * plane(x); }, 1);
  CHECK(gives_plane(lhs + sm::mass(space, omega), rhs + sm::load(space, omega, moving)));
  sm::BilinearForm<2> more;
  more += sm::convection(space, omega, wind) + sm::convection_stabilisation(space, wind);
  CHECK(gives_plane(lhs + more + sm::ghost_penalty(space, cut.ghost_facets()),
                    rhs - sm::load(space, omega, -3.0)));
  const auto leaving = [&](const sm::QuadraturePoint<2>& p) {
    return plane(p.x) * wind.dot(p.normal);
  };
  CHECK(gives_plane(lhs + sm::transport(space, omega, wind),
                    rhs + sm::load(space, omega, 3.0) - sm::load(space, cut.interface(), leaving)));

  const sm::Lagrange<2, 1> multipliers{cut.cut_cells()};
  sm::System<2> system{cut.mesh()};
  const sm::Solution<2> tied =
      system.solve({.spaces = space * multipliers,
                    .lhs = sm::diffusion(space, omega) + 0.1 * sm::ghost_penalty(space, cut) +
                           sm::interface_coupling(space, multipliers, cut.interface()) -
                           0.01 * sm::multiplier_stabilisation(multipliers, cut.interface_band()),
                    .rhs = sm::load(multipliers, cut.interface(), 2.0)});
  CHECK((near(tied[space](Point{0.5, 0.5}), 2) && tied.fields().size() == 2));
  CHECK(sm::Solution<2>{tied.fields()}[space].values() == tied[space].values());

  const auto rest = cut.complement();
  const Scalars outer{rest.active_cells()};
  const sm::Material material{outer, 1.0};
  const auto both =
      system.solve({space * outer,
                    sm::diffusion(space, omega) +
                        material.coefficient * sm::diffusion(material.space, rest.inside()) +
                        sm::ghost_penalty(space, cut) + sm::ghost_penalty(outer, rest) +
                        sm::transmission(sm::Material{space, 1.0}, material, cut.interface()),
                    {},
                    {sm::dirichlet(outer, sm::boundary_facets(cut.mesh()), plane)}});
  CHECK(is_plane(both[space]));
}

TEST_CASE_FIXTURE(OnDisc, "1.0: forms of one's own") {
  const auto omega = cut.inside();
  const auto reaction =
      sm::integral(space, omega, [](auto u, auto v, const auto&) { return u * v; });
  const auto source =
      sm::integral(space, omega, [](auto v, const auto& p) { return plane(p.x) * v; });
  const auto kinks =
      sm::integral(space, sm::on_facets(cut.ghost_facets()), [](auto u, auto v, const auto& p) {
        return sm::dot(sm::jump(sm::grad(u)), p.normal) * sm::average(v);
      });
  CHECK(gives_plane(lhs + sm::plus_transpose(sm::constant(reaction)) + 0.1 * kinks,
                    rhs + 2 * source));

  const sm::Kernel<2> moments = [](sm::QuadraturePoints<2> points, std::span<double> out) {
    for (const auto& p : points) {
      for (int i = 0; i < 6; ++i) out[i] += p.weight * plane(p.x) * Scalars::Basis::values(p.at)[i];
    }
  };
  const sm::Kernel<2> products = [](sm::QuadraturePoints<2> points, std::span<double> out) {
    for (const auto& p : points) {
      const auto values = Scalars::Basis::values(p.at);
      for (int i = 0; i < 36; ++i) out[i] += p.weight * values[i / 6] * values[i % 6];
    }
  };
  CHECK(gives_plane(lhs + sm::kernel_form<2>(space, space, omega, 4, products),
                    rhs + sm::kernel_form<2>(space, omega, 4, moments)));

  const Vectors vectors{cut.active_cells()};
  const auto zero = sm::integral(vectors, vectors, omega, [](auto u, auto v, const auto&) {
    return sm::dot(2 * sm::sym_grad(u) - sm::transpose(sm::grad(u)) - sm::grad(u), sm::grad(v)) +
           (sm::div(u) - sm::dot(sm::derivative(u, Point{1, 0}), Point{1, 0}) -
            sm::dot(sm::grad(u) * Point{0, 1}, Point{0, 1})) *
               sm::div(v);
  });
  CHECK(sm::assemble<2>({vectors, zero}).norm() < 1e-10);
}

TEST_CASE_FIXTURE(OnDisc, "1.0: solvers") {
  using Lu = Eigen::SparseLU<sm::SparseMatrix>;
  static_assert(sm::LinearSolver<Lu>);
  for (const sm::SolverChoice<2>& choice :
       {sm::SolverChoice<2>{}, sm::solver<2, Lu>([](Lu& lu) { lu.isSymmetric(true); }),
        sm::iterative_solver<2>(sm::IterativeOptions{.tolerance = 1e-10, .max_iterations = 200})}) {
    sm::System<2> system{cut.mesh(), choice};
    CHECK(is_plane(system.solve(space, lhs, rhs)));
    CHECK(is_plane(0.5 * system.solve_again(twice(rhs))[space]));
    CHECK((system.mesh() == cut.mesh() && system.matrix_size() == space.unknown_count() &&
           system.iterations() <= 200));
    const sm::Timings spent = system.timings();
    CHECK(spent.matrix + spent.load + spent.factorisation + spent.substitution > 0);
  }

  const sm::NonlinearForm<2, 2> cube =
      sm::nonlinear(space, cut.inside(), [](double u, const Point&, auto v, const auto& p) {
        return (u * u * u - std::pow(plane(p.x), 3)) * v;
      });
  sm::System<2> system{cut.mesh()};
  const sm::NewtonResult<sm::NonlinearForm<2, 2>::Unknown> result =
      sm::newton(system, cube + cube, {space, lhs, rhs}, Scalar{space},
                 sm::NewtonOptions{.tolerance = 1e-9, .max_iterations = 20});
  CHECK((is_plane(result.solution) && result.iterations > 1));
}

TEST_CASE("1.0: the flux through a fitted boundary") {
  const auto cells = sm::all_cells(square());
  const Scalars space{cells};
  const auto left = sm::dirichlet(space, sm::boundary_facets(cells.mesh(), "xmin"));
  const auto right = sm::dirichlet(space, sm::boundary_facets(cells.mesh(), "xmax"), 3.0);
  const sm::Problem<2> problem{
      .spaces = space, .lhs = sm::diffusion(space, sm::on_cells(cells)), .fixed = {left, right}};
  sm::System<2> system{cells.mesh()};
  const auto u = system.solve(problem);
  CHECK(near(system.reaction(u, problem.rhs, left)[0], 3));
}

TEST_CASE("1.0: the forms of a flow, on a stream that is the same everywhere") {
  const auto mesh = square(0.25);
  const auto cut = sm::cut(mesh, ~disc());
  const sm::TaylorHood<2, 2> spaces{cut};
  const Point stream{1, 0};
  const Velocity w = sm::interpolate(spaces.velocity, stream);
  const auto exit = sm::boundary_facets(mesh, "xmax");
  const auto lhs = sm::stokes(spaces, cut.inside(), 2) +
                   sm::stokes_nitsche(spaces, cut.interface(), 2, sm::stokes_nitsche_penalty(2)) +
                   sm::outflow(spaces, cut.boundary(exit), 2) +
                   sm::stokes_ghost_penalty(spaces, cut, 2, 0, sm::stokes_ghost_penalty_factor(2)) +
                   sm::momentum_flux_derivative(spaces.velocity, cut.inside(), w);
  const auto rhs = sm::stokes_nitsche_load(spaces, cut.interface(), 2, stream) +
                   sm::momentum_flux(spaces.velocity, cut.inside(), w);
  const auto walls = sm::dirichlet(spaces.velocity, sm::boundary_facets(mesh) - exit, stream);
  const auto flow =
      sm::System<2>{mesh}.solve({spaces.velocity * spaces.pressure, lhs, rhs, {walls}});
  CHECK(near(flow[spaces.velocity](Point{0.9, 0.1}), stream, 1e-3));
}

}  // namespace release_1_0
