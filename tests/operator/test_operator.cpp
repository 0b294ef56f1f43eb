#include <Eigen/SparseLU>

#include "poisson.hpp"

namespace {

/// A step of convection and diffusion around a hole, with multipliers on its edge.
struct Hole {
  Hole(const sm::Mesh<2>& mesh, double x, double wind = 0)
      : cut(sm::cut(mesh, ~sm::ball<2>(0.15, {x, 0.52}))),
        lhs(sm::mass(space, cut.inside()) + sm::diffusion(space, cut.inside()) +
            0.1 * sm::ghost_penalty(space, cut) +
            sm::interface_coupling(space, multipliers, cut.interface()) -
            0.01 * sm::multiplier_stabilisation(multipliers, cut.interface_band())) {
    if (wind != 0) lhs += sm::convection(space, cut.inside(), sm::Point<2>{wind, 0});
  }
  [[nodiscard]] sm::Unknowns<2> unknowns(int border = 0) const {
    return sm::Unknowns<2>(space * multipliers, {wall}, border);
  }

  sm::Cut<2> cut;
  sm::Lagrange<2, 2> space{cut.active_cells()};
  sm::Lagrange<2, 1> multipliers{cut.cut_cells()};
  sm::Dirichlet<2> wall = sm::dirichlet(space, sm::boundary_facets(cut.mesh()), 1.0);
  sm::BilinearForm<2> lhs;
};

Eigen::VectorXd wiggles(int size) { return Eigen::VectorXd::LinSpaced(size, 1, 900).array().sin(); }

Eigen::VectorXd by_pivoting(const sm::SparseMatrix& matrix, const Eigen::VectorXd& b) {
  return Eigen::SparseLU<sm::SparseMatrix>(matrix).solve(b);
}

bool is_close(const Eigen::VectorXd& x, const Eigen::VectorXd& known, double tolerance = 1e-8) {
  return (x - known).norm() <= tolerance * known.norm();
}

}  // namespace

TEST_CASE("a kept operator equals a fresh one, also on a new mesh, and readers may skip versions") {
  sm::Operator<2> kept;
  sm::Solver<2> each;
  sm::Solver<2> seldom;
  sm::Factorisation<2> factor;
  int turn = 0;
  for (const auto& mesh : {cube<2>(12), cube<2>(17)}) {
    for (const double x : {0.3, 0.32, 0.5, 0.7, 0.71, 0.4}) {
      const Hole hole(mesh, x, 3);
      kept.update(hole.unknowns(), hole.lhs);
      const sm::SparseMatrix fresh = sm::assemble(hole.unknowns(), hole.lhs);
      REQUIRE((sm::to_matrix(kept) - fresh).norm() == 0);
      const Eigen::VectorXd known = wiggles(kept.size());
      Eigen::VectorXd found;
      each.update(kept);
      each.solve(fresh * known, found);
      CHECK(is_close(found, known));
      if (++turn % 3 != 1) continue;
      Eigen::VectorXd again;
      seldom.update(kept);
      seldom.solve(fresh * known, again);
      CHECK(again == found);
      factor.update(kept);
      CHECK(is_close(factor.solve_transposed(fresh.transpose() * known), known));
    }
  }
  Eigen::VectorXd x;
  check_refused("stale", [&] { seldom.solve(wiggles(kept.size()), x); });
}

TEST_CASE("patches that share a matrix have the ghost penalty of their own") {
  const auto graded =
      sm::refine(cube<2>(9), [](const sm::Point<2>& x) { return 0.04 + x.x() / 9; });
  for (const auto geometry : {sm::Geometry::curved, sm::Geometry::isoparametric}) {
    sm::Operator<2> kept;
    for (const double x : {0.22, 0.27, 0.7, 0.22}) {
      const auto cut = sm::cut(graded, ~sm::ball<2>(0.2, {x, 0.23}), {2, 0.15, geometry});
      const sm::Lagrange<2, 2> space(cut.active_cells());
      const sm::Unknowns<2> unknowns(space);
      kept.update(unknowns, sm::ghost_penalty(space, cut.ghost_facets()));
      const sm::SparseMatrix plain =
          sm::assemble(unknowns, sm::integral(space, sm::on_patches(cut.ghost_facets()),
                                              [](const auto& u, const auto& v, const auto& p) {
                                                return jump(u) * jump(v) / (p.h * p.h);
                                              }));
      CHECK((sm::to_matrix(kept) - plain).norm() < 1e-11 * plain.norm());
    }
  }
}

TEST_CASE("an operator knows its blocks, their roles and its band") {
  const auto mesh = cube<2>(20);
  const Hole hole(mesh, 0.5, 3);
  sm::Operator<2> a(hole.unknowns(), hole.lhs);
  CHECK((a.role(0) == sm::BlockRole::primal && a.role(1) == sm::BlockRole::multiplier));
  CHECK(!a.is_symmetric());
  const sm::SparseMatrix matrix = sm::to_matrix(a);
  const auto [first, size] = a.unknowns().rows(1);
  CHECK((sm::to_matrix(a, 1, 0) - sm::SparseMatrix(matrix.block(first, 0, size, first))).norm() ==
        0);
  const Eigen::VectorXd x = wiggles(a.size());
  Eigen::VectorXd y(a.size());
  a.apply_transposed(std::span(x.data(), x.size()), std::span(y.data(), y.size()));
  CHECK((is_close(a * x, matrix * x, 1e-14) && is_close(y, matrix.transpose() * x, 1e-14)));
  CHECK(is_close(a.transposed() * x, y, 1e-14));
  CHECK(is_close(a.block(0) * x.head(first), sm::to_matrix(a, 0, 0) * x.head(first), 1e-14));

  const Eigen::MatrixXd both = a * x.replicate(1, 2);
  CHECK((both.cols() == 2 && both.col(1) == a * x));
  a.update(a.unknowns(), 2 * hole.lhs);
  CHECK(a * x == 2 * both.col(0));

  const std::vector<int> band = a.band();
  for (int row = 0; row < a.size(); ++row) {
    const auto [block, node, component] = a.unknowns().meaning(row);
    const double gap =
        std::abs((mesh.nodes(2 - block).position(node) - sm::Point<2>{0.5, 0.52}).norm() - 0.15);
    if (gap < 0.005 || gap > 0.15)
      REQUIRE(std::binary_search(band.begin(), band.end(), row) == (gap < 0.005));
  }

  const sm::Operator<2> block = a.block(0);
  const sm::TaylorHood<2, 2> spaces(hole.cut);
  a.update(sm::Unknowns{spaces.velocity * spaces.pressure},
           sm::stokes(spaces, hole.cut.inside(), 1));
  CHECK((a.role(1) == sm::BlockRole::pressure && a.is_symmetric()));
  check_refused("stale", [&] { (void)block.size(); });
}

TEST_CASE("components that share a matrix still have a row each") {
  const auto cut = sm::cut(cube<2>(10), sm::ball<2>(0.4, {0.5, 0.5}));
  const sm::Lagrange<2, 2, 2> space{cut.active_cells()};
  const auto lhs = sm::mass(space, cut.inside()) + sm::diffusion(space, cut.inside()) +
                   sm::convection(space, cut.inside(), sm::Point<2>{1, 2}) +
                   sm::ghost_penalty(space, cut);
  const sm::Operator<2> a(sm::Unknowns{space}, lhs);
  const Eigen::VectorXd known = wiggles(a.size());
  const Eigen::VectorXd b = sm::to_matrix(a) * known;
  CHECK((a.size() == space.unknown_count() && is_close(a * known, b, 1e-14)));
  CHECK((a.band().size() % 2 == 0 && a.band()[1] == a.band()[0] + 1));
  for (const auto& choice :
       {sm::SolverChoice<2>(), sm::solver<2, sm::TwoLevel<2>>(sm::Gmres{1e-13})}) {
    sm::Solver<2> solver(choice);
    solver.update(a);
    Eigen::VectorXd x;
    solver.solve(b, x);
    CHECK((is_close(x, known) && 2 * solver.matrix_size() == a.size()));
  }
}

TEST_CASE("a body as a row of the border feels the flux through its surface") {
  const auto mesh = cube<2>(16);
  for (const auto& choice : {sm::SolverChoice<2>(), sm::iterative_solver<2>({1e-12})}) {
    sm::Operator<2> a;
    sm::Solver<2> solver(choice);
    for (const double place : {0.4, 0.43, 0.6}) {
      // u = ξ on the surface, and 2 ξ − ∫ λ = 5.
      const Hole hole(mesh, place);
      const auto surface = sm::load(hole.multipliers, hole.cut.interface(), 1.0);
      a.update(hole.unknowns(1), hole.lhs,
               {.border = {.columns = {-surface}, .corner = {{0, 0, 2}}}});
      CHECK((a.is_symmetric() && a.role(2) == sm::BlockRole::border &&
             a.band().back() == a.size() - 1));
      solver.update(a);
      Eigen::VectorXd b = sm::assemble(a, sm::LinearForm<2>());
      b.tail(1)[0] += 5;
      Eigen::VectorXd x;
      solver.solve(b, x);
      const double xi = x.tail(1)[0];
      const auto held = sm::System<2>(mesh).solve(
          {hole.space * hole.multipliers, hole.lhs, xi * surface, {hole.wall}});
      CHECK(std::abs(2 * xi - sm::integrate(hole.cut.interface(), held[hole.multipliers]) - 5) <
            1e-8);
      CHECK(sm::l2_norm(hole.cut.inside(), held[hole.space] - a.unknowns().field(hole.space, x)) <
            1e-8);
    }
    check_refused("solve for vectors", [&] { solver.solve(sm::LinearForm<2>()); });
  }
  const Hole hole(mesh, 0.5, 2);
  const auto on = [&](double factor) { return sm::load(hole.space, hole.cut.interface(), factor); };
  const sm::Operator<2> a(hole.unknowns(2), hole.lhs,
                          {{{on(1), on(2)}, {on(3), on(0)}, {{0, 0, 9}, {0, 1, 4}, {1, 1, 7}}}});
  const sm::SparseMatrix matrix = sm::to_matrix(a);
  const int n = a.size() - 2;
  CHECK((matrix.coeff(n, n + 1) == 4 && matrix.coeff(n + 1, n) == 0));
  CHECK(std::abs(Eigen::MatrixXd(matrix).row(n).head(n).sum() -
                 3 * sm::size_of(hole.cut.interface())) < 1e-12);
  sm::Solver<2> solver;
  solver.update(a);
  Eigen::VectorXd x;
  solver.solve_transposed(wiggles(a.size()), x);
  CHECK(is_close(x, by_pivoting(matrix.transpose(), wiggles(a.size()))));
  check_refused(".border", [&] { sm::Operator<2>().update(hole.unknowns(1), hole.lhs); });
  check_refused("give as many", [&] { sm::Operator<2>(hole.unknowns(1), hole.lhs); });
}

TEST_CASE("a border fixes a mean value that the form leaves open") {
  const auto cut = sm::cut(cube<2>(14, -1.2, 1.2), sm::ball<2>(1));
  const auto omega = cut.inside();
  const auto solve = [](const sm::Operator<2>& a, const sm::LinearForm<2>& rhs) {
    sm::Solver<2> solver;
    solver.update(a);
    Eigen::VectorXd x;
    solver.solve(sm::assemble(a, rhs), x);
    return x;
  };
  // −Δu + ξ = 0 with ∂ₙu = 2 and ∫ u = 0 has u = r² − 1/2 and ξ = 4.
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const sm::Operator<2> a(sm::Unknowns<2>(space, {}, 1),
                          sm::diffusion(space, omega) + sm::ghost_penalty(space, cut),
                          {{{sm::load(space, omega, 1.0)}}});
  const Eigen::VectorXd x = solve(a, sm::load(space, cut.interface(), 2.0));
  CHECK(std::abs(x.tail(1)[0] - 4) < 1e-6);
  CHECK(sm::l2_error(a.unknowns().field(space, x), omega,
                     [](auto y) { return y.squaredNorm() - 0.5; }) < 1e-6);

  // A fluid at rest under the force (0, 1) has p = y.
  const sm::TaylorHood<2, 2> spaces(cut);
  const sm::Operator<2> flow(sm::Unknowns<2>(spaces.velocity * spaces.pressure, {}, 1),
                             sm::stokes(spaces, omega, 1) +
                                 sm::stokes_nitsche(spaces, cut.interface(), 1) +
                                 sm::stokes_ghost_penalty(spaces, cut, 1),
                             {{{sm::load(spaces.pressure, omega, 1.0)}}});
  const auto p = flow.unknowns().field(
      spaces.pressure, solve(flow, sm::load(spaces.velocity, omega, sm::Point<2>{0, 1})));
  CHECK(sm::l2_error(p, omega, [](auto y) { return y[1]; }) < 1e-5);
}

TEST_CASE("a border fixes a mean value under convection, and a rotation, on any mesh") {
  using Point = sm::Point<2>;
  for (int n = 8; n < 28; ++n) {
    const auto cut = sm::cut(cube<2>(n, -1.21, 1.21), sm::ball<2>(1));
    const auto check_solves = [](const sm::Operator<2>& a) {
      const Eigen::VectorXd known = wiggles(a.size());
      sm::Solver<2> solver;
      solver.update(a);
      Eigen::VectorXd x;
      Eigen::VectorXd z;
      solver.solve(a * known, x);
      solver.solve_transposed(a.transposed() * known, z);
      CHECK((is_close(x, known) && is_close(z, known)));
    };
    const sm::Lagrange<2, 2> space{cut.active_cells()};
    const auto lhs = sm::diffusion(space, cut.inside()) + 0.1 * sm::ghost_penalty(space, cut) +
                     sm::convection(space, cut.inside(),
                                    [=](Point x) { return Point{n % 2 - 3 * x.y(), 3 * x.x()}; });
    const sm::Unknowns unknowns{space, {}, 1};
    const sm::Operator<2> a(unknowns, lhs,
                            {.border = {.columns = {sm::load(space, cut.inside(), 1.0)}}});
    check_solves(a);

    const sm::Lagrange<2, 2, 2> vectors{cut.active_cells()};
    const auto strain = sm::integral(
        vectors, cut.inside(), [](auto u, auto v, auto) { return dot(sym_grad(u), sym_grad(v)); });
    const auto turning = [](Point x) { return Point{-x.y(), x.x()}; };
    check_solves({sm::Unknowns{vectors, {}, 3},
                  strain + 0.1 * sm::ghost_penalty(vectors, cut),
                  {{{sm::load(vectors, cut.inside(), Point{1, 0}),
                     sm::load(vectors, cut.inside(), Point{0, 1}),
                     sm::load(vectors, cut.inside(), turning)}}}});
  }
}

TEST_CASE("a part without a matrix enters products, solves and their check") {
  // −Δu + 10 ∫ u = 1 in the unit disc has u = c (1 − r²), with 4 c + 5 π c = 1.
  const auto cut = sm::cut(cube<2>(14, -1.2, 1.2), sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  const auto problem =
      poisson<2, 2>(space, cut, [](auto) { return 1.0; }, [](auto) { return 0.0; });
  const sm::Unknowns unknowns{space};
  const Eigen::VectorXd mean = sm::assemble(unknowns, sm::load(space, cut.inside(), 1.0));
  const auto add = [&](std::span<const double> x, std::span<double> y) {
    sm::as_eigen(y) += 10 * mean.dot(sm::as_eigen(x)) * mean;
  };
  sm::Operator<2> a(unknowns, problem.lhs, {.matrix_free = {add, add}});
  sm::Solver<2> solver(sm::solver<2, sm::Factorisation<2>>(sm::Cg{1e-12}));
  solver.update(a);
  const auto exact = [](const sm::Point<2>& x) { return (1 - x.squaredNorm()) / (4 + 5 * pi); };
  CHECK(sm::l2_error(solver.solve(problem.rhs)[space], cut.inside(), exact) < 1e-7);
  CHECK(solver.report().iterations <= 3);
  CHECK(sm::l2_error(solver.solve_transposed(problem.rhs)[space], cut.inside(), exact) < 1e-7);
  check_refused("Krylov", [&] { sm::Solver<2>().update(a); });
  a.update(unknowns, problem.lhs, {.matrix_free = {add}});
  check_refused("add_transposed", [&] { (void)a.transposed(); });
}

TEST_CASE("the adjoint solution gives a functional of the primal one, with each solver") {
  const Hole hole(cube<2>(16), 0.45, 8);
  const auto source = sm::load(hole.space, hole.cut.inside(), [](sm::Point<2> x) { return x[0]; });
  const auto goal =
      sm::load(hole.space, hole.cut.inside(), [](sm::Point<2> x) { return 1 - x[0]; });
  const sm::Problem<2> problem{hole.space * hole.multipliers, hole.lhs, source,
                               hole.unknowns().homogeneous().fixed()};
  for (const auto& choice : {sm::SolverChoice<2>(), sm::iterative_solver<2>({1e-12}),
                             sm::solver<2, Eigen::SparseLU<sm::SparseMatrix>>(),
                             sm::solver<2, sm::TwoLevel<2>>(sm::Gmres{1e-12})}) {
    sm::System<2> system(hole.cut.mesh(), choice);
    const auto u = system.solve(problem)[hole.space];
    const auto z = system.solve_transposed(goal)[hole.space];
    const double primal =
        sm::integrate(hole.cut.inside(), [&](const auto& p) { return (1 - p.x[0]) * u(p); });
    const double dual =
        sm::integrate(hole.cut.inside(), [&](const auto& p) { return p.x[0] * z(p); });
    CHECK(std::abs(dual / primal - 1) < 1e-9);
    CHECK(sm::l2_norm(hole.cut.inside(), z - system.solve_again(goal, problem.fixed)[hole.space]) >
          1e-4);
  }
}
