#include <algorithm>

#include "testing.hpp"

namespace flow_solver {

using Point = sm::Point<2>;

struct Channel {
  double length = 1;  ///< The unit of length.
  double viscosity = 1, inertia = 0, wind = 0;
  double gap = 0.02;  ///< Between the disc and a vertex.
  bool is_open = false;
};

/// A stirred fluid around a disc.
template <int Order>
sm::Problem<2> stirred(const sm::Mesh<2>& mesh, const Channel& c) {
  const auto cut =
      sm::cut(mesh, ~sm::ball<2>(c.length * (0.25 - c.gap), Point::Constant(c.length / 2)),
              {.order = Order});
  const sm::TaylorHood<2, Order> spaces(cut);
  const auto stir = [=](const Point& x) {
    return Point{std::sin(5 * x.y() / c.length), x.x() / c.length};
  };
  sm::Problem<2> problem{spaces.velocity * spaces.pressure,
                         sm::stokes(spaces, cut.inside(), c.viscosity) +
                             c.inertia * sm::mass(spaces.velocity, cut.inside()) +
                             sm::stokes_nitsche(spaces, cut.interface(), c.viscosity) +
                             sm::stokes_ghost_penalty(spaces, cut, c.viscosity, c.inertia),
                         sm::load(spaces.velocity, cut.inside(), stir)};
  if (c.wind != 0) problem.lhs += sm::convection(spaces.velocity, cut.inside(), Point{c.wind, 0});
  auto walls = sm::boundary_facets(mesh);
  if (c.is_open) walls = walls - sm::boundary_facets(mesh, "xmax");
  problem.fixed = {sm::dirichlet(spaces.velocity, walls)};
  return problem;
}

/// The largest difference in any field, relative to that field's size.
double distance(const sm::Solution<2>& a, const sm::Solution<2>& b) {
  double most = 0;
  for (int f = 0; f < 2; ++f) {
    const auto& [x, y] = std::tie(a.fields()[f].values(), b.fields()[f].values());
    const Eigen::Map<const Eigen::VectorXd> one(x.data(), std::ssize(x));
    const Eigen::Map<const Eigen::VectorXd> other(y.data(), std::ssize(y));
    most = std::max(most, (one - other).norm() / other.norm());
  }
  return most;
}

TEST_CASE_TEMPLATE("the flow solver agrees with the direct one, for any cut, size, step and wind",
                   K, Int<2>, Int<3>) {
  for (Channel channel :
       {Channel{}, Channel{.is_open = true}, Channel{.inertia = 1e3},
        Channel{.inertia = 1e9, .is_open = true}, Channel{.wind = 50, .is_open = true}}) {
    std::vector<int> counts;
    for (const int n : {16, 32, 64}) {
      const auto mesh = cube<2>(n);
      sm::System<2> system(mesh, sm::iterative_solver<2>({1e-10}));
      for (const double gap : {0.02, 1e-12}) {
        channel.gap = gap;
        const auto problem = stirred<K::value>(mesh, channel);
        const auto found = system.solve(problem);
        counts.push_back(system.iterations());
        if (n == 16) CHECK(distance(found, sm::System<2>(mesh).solve(problem)) < 1e-6);
      }
    }
    const auto [least, most] = std::minmax_element(counts.begin(), counts.end());
    MESSAGE("iterations: ", *least, " to ", *most);
    CHECK(*most <= 2 * *least);
    CHECK(*most <= 120);
  }
}

TEST_CASE("the flow solver takes the same steps in any units, and remembers no earlier matrix") {
  const auto mesh = cube<2>(24);
  sm::System<2> kept(mesh, sm::iterative_solver<2>());
  kept.solve(stirred<2>(mesh, {.inertia = 7, .gap = 0.1}));
  const auto problem = stirred<2>(mesh, {.inertia = 100});
  const auto found = kept.solve(problem);
  const int threads = sm::thread_count();
  sm::set_thread_count(threads > 1 ? 1 : threads);
  CHECK(distance(found, sm::System<2>(mesh, sm::iterative_solver<2>()).solve(problem)) == 0);
  sm::set_thread_count(threads);

  const auto tiny = cube<2>(24, 0, 1e-6);
  sm::System<2> system(tiny, sm::iterative_solver<2>());
  system.solve(stirred<2>(tiny, {.length = 1e-6, .viscosity = 1e-40, .inertia = 1e-26}));
  CHECK(std::abs(system.iterations() - kept.iterations()) <= 2);
}

/// A stirred fluid around discs, and the size of the largest piece of its band.
std::pair<sm::Solution<2>, int> around(sm::System<2>& system, const std::vector<Point>& centres,
                                       double radius, bool labelled) {
  std::vector<sm::Shape<2>> discs;
  for (const Point& centre : centres)
    discs.push_back(sm::ball<2>(radius, centre).labelled(labelled ? std::ssize(discs) : 0));
  const sm::Mesh<2>& mesh = system.mesh();
  const auto cut = sm::cut(mesh, ~sm::Shape<2>::union_of(discs));
  const sm::TaylorHood<2, 2> spaces(cut);
  const auto stir = [](const Point& x) { return Point{std::sin(5 * x.y()), x.x()}; };
  auto solution = system.solve({spaces.velocity * spaces.pressure,
                                sm::stokes(spaces, cut.inside(), 1.0) +
                                    sm::stokes_nitsche(spaces, cut.interface(), 1.0) +
                                    sm::stokes_ghost_penalty(spaces, cut, 1.0),
                                sm::load(spaces.velocity, cut.inside(), stir),
                                {sm::dirichlet(spaces.velocity, sm::boundary_facets(mesh))}});

  const auto& a = sm::detail::view_of(system.matrix());
  sm::detail::FlowMatrix<2> matrix(mesh, a.layout());
  matrix.update(a);
  const auto& nodes = spaces.velocity.nodes();
  sm::detail::Band band{sm::detail::Bits(nodes.size()), a.state->surfaces};
  for (const int node : matrix.velocity.nodes())
    band.nodes.assign(node, a.columns().band.contains(2 * node));
  int largest = 0;
  for (const auto& piece : pieces_of(matrix.scalar, matrix.velocity, nodes, band))
    largest = std::max(largest, sm::detail::count(piece.rows));
  return {std::move(solution), largest};
}

TEST_CASE("the band of a crowd is factorised in pieces that do not grow with it") {
  // Bodies that touch each other's bands need their labels.
  for (const auto& [radius, labelled] : {std::pair(0.44, true), std::pair(0.15, false)}) {
    std::vector<int> sizes;
    std::vector<int> counts;
    for (const int side : {3, 6}) {
      std::vector<Point> centres;
      for (int i = 0; i < side; ++i) {
        for (int j = 0; j < side; ++j) centres.push_back(Point{i + 0.51, j + 0.48} / side);
      }
      sm::System<2> system(cube<2>(10 * side), sm::iterative_solver<2>({1e-10}));
      sm::System<2> direct(system.mesh());
      const auto [found, largest] = around(system, centres, radius / side, labelled);
      CHECK(distance(found, around(direct, centres, radius / side, labelled).first) < 1e-6);
      sizes.push_back(largest);
      counts.push_back(system.iterations());
    }
    MESSAGE("iterations: ", counts[0], " and ", counts[1]);
    CHECK(sizes[1] <= 1.1 * sizes[0]);
    CHECK(counts[1] <= 1.3 * counts[0]);
  }
}

TEST_CASE("the flow solver has the bits of a fresh one when only some bodies have moved") {
  sm::System<2> kept(cube<2>(40), sm::iterative_solver<2>());
  std::vector<Point> centres;
  for (const int bodies : {2, 2, 2, 6, 6, 6, 3, 3}) {
    centres.resize(std::min<int>(bodies, std::ssize(centres)));
    while (std::ssize(centres) < bodies) {
      const double turn = 1.0 * std::ssize(centres);
      centres.push_back({0.5 + 0.33 * std::cos(turn), 0.5 + 0.33 * std::sin(turn)});
    }
    centres[0][1] += 0.004;
    sm::System<2> fresh(kept.mesh(), sm::iterative_solver<2>());
    CHECK(distance(around(kept, centres, 0.1, true).first,
                   around(fresh, centres, 0.1, true).first) == 0);
  }
}

TEST_CASE("the flow solver does not mind how a form is split into terms and volumes") {
  const auto mesh = cube<2>(32);
  const auto all = sm::all_cells(mesh);
  const sm::Lagrange<2, 2, 2> velocity(all);
  const sm::Lagrange<2, 1> pressure(all);
  const Point wind{0.3, 0};
  const auto divergence = [&](const sm::Measure<2>& dx) {
    return sm::integral(pressure, velocity, dx, [](auto p, auto v, auto) { return -p * div(v); }) +
           sm::integral(velocity, pressure, dx, [](auto u, auto q, auto) { return -q * div(u); });
  };
  const auto dx = sm::on_cells(all);
  const auto iterations = [&](const sm::BilinearForm<2>& lhs) {
    const sm::Problem<2> problem{
        velocity * pressure,
        lhs,
        sm::load(velocity, dx, [](const Point& x) { return Point{std::sin(5 * x.y()), x.x()}; }),
        {sm::dirichlet(velocity, sm::boundary_facets(mesh))}};
    sm::System<2> system(mesh, sm::iterative_solver<2>({1e-10}));
    CHECK(distance(system.solve(problem), sm::System<2>(mesh).solve(problem)) < 1e-6);
    return system.iterations();
  };
  const auto momentum = 0.1 * sm::diffusion(velocity, dx) + 20 * sm::mass(velocity, dx) +
                        sm::convection(velocity, dx, wind);
  const int plain = iterations(momentum + divergence(dx));

  const auto in_one = sm::integral(velocity, dx, [&](auto u, auto v, auto) {
    return 0.1 * dot(grad(u), grad(v)) + 20 * dot(u, v) + dot(derivative(u, wind), v);
  });
  CHECK(std::abs(iterations(in_one + divergence(dx)) - plain) <= 3);
  const auto cut = sm::cut(mesh, sm::half_space<2>({0.4, 0.5}, {1, 0.3}), {.order = 2});
  CHECK(std::abs(iterations(momentum + divergence(cut.inside()) + divergence(cut.outside())) -
                 plain) <= 3);
}

TEST_CASE("the flow solver takes slip walls and the transpose, and its cycle is a component") {
  const auto mesh = cube<2>(16);
  auto problem = stirred<2>(mesh, {.inertia = 10, .wind = 20});
  const sm::Space<2> velocity = problem.spaces.factors()[0];
  const auto floor = sm::boundary_facets(mesh, "ymin");
  problem.fixed = {sm::dirichlet(velocity, sm::boundary_facets(mesh) - floor),
                   sm::dirichlet(velocity, floor).only(1)};
  sm::System<2> direct(mesh);
  const auto exact = direct.solve(problem);
  sm::System<2> iterative(mesh, sm::iterative_solver<2>({1e-10}));
  CHECK(distance(iterative.solve(problem), exact) < 1e-6);
  sm::System<2> composed(mesh, sm::solver<2, sm::BlockTriangular<2>>(sm::Gmres{1e-10}));
  CHECK(distance(composed.solve(problem), exact) < 1e-6);
  CHECK(distance(iterative.solve_transposed(problem.rhs), direct.solve_transposed(problem.rhs)) <
        1e-6);

  check_refused("no flow's", [&] { sm::BlockTriangular<2>().update(direct.matrix().block(0)); });
  check_refused<sm::ConvergenceError>("in 3 iterations", [&] {
    sm::System<2>(mesh, sm::iterative_solver<2>({.max_iterations = 3})).solve(problem);
  });
}

}  // namespace flow_solver
