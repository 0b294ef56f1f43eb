#include "models/energy.hpp"
#include "testing.hpp"

namespace suspensions {

using Point = sm::Point<2>;
using Flow = sm::CoupledFlow<2, 3>;

sm::RigidBody<2> pushed(const sm::Shape<2>& shape, const Point& centre, const Point& force = {}) {
  sm::RigidBody<2> body = sm::body_of(shape, 1.0);
  body.start.centre = centre;
  body.applied = [=](const auto& /*state*/, double /*time*/) { return sm::Wrench<2>{force}; };
  return body;
}

Flow steady(const sm::Mesh<2>& mesh, const std::vector<sm::RigidBody<2>>& bodies,
            sm::FlowOptions<2> options) {
  options.equations = sm::Equations::stokes;
  Flow flow(mesh, bodies, options);
  flow.solve_steady();
  return flow;
}

/// Compares a lubricated flow on cells of a third of a radius with one that resolves the gap there.
void check_film(const std::vector<sm::RigidBody<2>>& bodies, const Point& gap, double width,
                sm::FlowOptions<2> options, double bound) {
  const auto size = [&](const Point& x) {
    return width + 0.2 * std::max(0.0, (x - gap).norm() - std::sqrt(0.2 * width));
  };
  const Flow known = steady(sm::refine<2>(cube<2>(32), size), bodies, options);
  options.lubrication = true;
  const Flow flow = steady(cube<2>(32), bodies, options);
  CHECK(flow.warnings().all().empty());
  const auto relative = [&](const Flow& one) {
    const Point other = bodies.size() > 1 ? one.state(1).velocity_at(gap) : Point();
    return one.state().velocity_at(gap) - other;
  };
  const double speed = bodies[0].slip ? bodies[0].slip({}).norm() : known.state().velocity.norm();
  CHECK((flow.state().velocity - known.state().velocity).norm() < bound * speed);
  CHECK(0.1 * (flow.state().omega - known.state().omega).norm() < bound * speed);
  CHECK(std::abs(relative(flow)[1] / relative(known)[1] - 1) < bound);
  const auto stresslet = known.suspension().stresslets[0];
  CHECK((flow.suspension().stresslets[0] - stresslet).maxAbs() < 2 * bound * stresslet.maxAbs());
}

TEST_CASE("lubrication gives a disc above a floor its three velocities") {
  const sm::Table known(STILLMESH_DATA "/reference/gap-disc.csv", "x");
  for (int row = 0; row < known.row_count(); ++row) {
    const Point centre{0.5, 0.1 * (1 + known.number(row, "gap"))};
    const auto state =
        steady(cube<2>(32), {pushed(sm::ball<2>(0.1), centre, {1, -1})}, {.lubrication = true})
            .state();
    CHECK(std::abs(state.velocity[0] / known.number(row, "vx") - 1) < 0.03);
    CHECK(std::abs(state.velocity[1] / known.number(row, "vy") - 1) < 0.03);
    CHECK(std::abs(state.omega[0] - known.number(row, "omega")) < 0.3 * state.velocity[0]);
    CHECK((state.force + Point{1, -1}).norm() < 1e-6);
  }
}

TEST_CASE("films between all kinds of surfaces are as on a mesh that resolves them") {
  const auto disc = sm::ball<2>(0.1);
  SUBCASE("two unequal discs") {
    check_film({pushed(disc, {0.5, 0.601}, {1, -1}), pushed(sm::ball<2>(0.2), {0.5, 0.3})},
               {0.5, 0.5005}, 1e-3, {}, 0.03);
  }
  SUBCASE("an ellipse that lies flat") {
    check_film({pushed(sm::ellipsoid<2>({0.2, 0.1}), {0.5, 0.101}, {1, -1})}, {0.5, 5e-4}, 1e-3, {},
               0.03);
  }
  SUBCASE("a wall that slips") {
    check_film({pushed(disc, {0.5, 0.101}, {1, -1})}, {0.5, 5e-4}, 1e-3, {.slip_walls = {"ymin"}},
               0.03);
  }
  SUBCASE("a wall that runs") {
    const auto belt = [](const Point& /*x*/, double /*time*/) { return Point{0.02, 0}; };
    check_film({pushed(disc, {0.5, 0.101}, {0, -1})}, {0.5, 5e-4}, 1e-3,
               {.driven = {{"ymin", belt}}}, 0.03);
  }
  SUBCASE("a hollow vessel") {
    const auto bowl = [](double /*time*/) { return sm::ball<2>(0.4, {0.5, 0.51}); };
    check_film({pushed(disc, {0.5, 0.211}, {1, -1})}, {0.5, 0.1105}, 1e-3, {.vessel = {{bowl}}},
               0.03);
  }
  SUBCASE("a drum") {
    const auto drum = [](double /*time*/) { return sm::ball<2>(0.4, {0.5, 0.51}); };
    const auto turn = [](const Point& x, double /*time*/) {
      return 0.1 * Point{0.51 - x[1], x[0] - 0.5};
    };
    check_film({pushed(disc, {0.5, 0.211}, {-1, -1})}, {0.5, 0.1105}, 1e-3,
               {.wall_values = turn, .vessel = {{drum}}}, 0.03);
  }
  SUBCASE("a squirmer") {
    check_film({sm::squirmer(pushed(disc, {0.5, 0.101}, {0, -1}), 0.05)}, {0.5, 5e-4}, 1e-3, {},
               0.03);
  }
}

TEST_CASE("a film drains at its exact rate in long steps, down to the roughness") {
  // Its resistance is 3√2 π μ (R / H)^(3/2), to 1%, so H^(-1/2) grows evenly.
  const double rate = 1 / (6 * std::numbers::sqrt2 * pi * std::pow(0.2, 1.5));
  for (const bool iterates : {false, true}) {
    sm::FlowOptions<2> options{.motion = {.collisions = {{.roughness = 1e-3}}},
                               .equations = sm::Equations::stokes,
                               .lubrication = true};
    if (iterates) options.solver = sm::iterative_solver<2>();
    sm::CoupledFlow<2, 2> flow(cube<2>(16), {pushed(sm::ball<2>(0.2), {0.5, 0.202}, {0, -1})},
                               options);
    while (flow.time() < 80) flow.step(10.0);
    const double width = flow.state().centre[1] - 0.2;
    CHECK((1 / std::sqrt(width) - 1 / std::sqrt(0.002)) / (rate * 80) ==
          doctest::Approx(1).epsilon(0.02));
    CHECK(flow.state().force[1] == doctest::Approx(1).epsilon(1e-3));
    while (flow.time() < 170) flow.step(10.0);
    CHECK(std::abs(flow.state().centre[1] - 0.2002) < 3e-7);
  }
}

TEST_CASE("bodies that are thrown at each other in a fluid gain no energy") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 0.7}, 0.05, {true, false});
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    std::vector<sm::RigidBody<2>> bodies;
    for (int b = 0; b < 5; ++b) {
      bodies.push_back(
          sm::body_of(b % 2 == 0 ? sm::ball<2>(0.11) : sm::ellipsoid<2>({0.14, 0.09}), 300.0));
      bodies.back().start.velocity = {std::cos(2.5 * b), std::sin(2.5 * b)};
    }
    sm::CoupledFlow<2, 2> flow(
        mesh, sm::scattered(bodies, sm::Surroundings<2>(mesh), 0, {seed}),
        {.motion = {.bdf = 3, .collisions = {{1e-3, 1, seed == 2 ? 0.3 : 0}}},
         .viscosity = 0.005,
         .lubrication = seed != 3});
    const auto energy = [&] {
      return kinetic_energy(flow.motion()) +
             std::pow(sm::l2_norm(flow.cut().inside(), flow.velocity()), 2) / 2;
    };
    const double first = energy();
    int impacts = 0;
    for (int step = 0; step < 25; ++step) {
      flow.step(0.015);
      CHECK(energy() < 1.001 * first);
      for (const auto& touch : flow.motion().touches())
        impacts += touch.is_impact && !touch.is_film ? 1 : 0;
    }
    CHECK(impacts > 5);
  }
}

TEST_CASE("a periodic array has its drag, fixed or free, and also across the seams") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.0625, {true, true});
  const double drag = 102.881304;  // Sangani and Acrivos, for the fraction 0.3
  sm::RigidBody<2> body = pushed(sm::ball<2>(std::sqrt(0.3 / pi)), {0.9, 0.05});
  body.mass += 1;
  Flow settling(mesh, {body},
                {.motion = {.gravity = {30, -40}}, .equations = sm::Equations::stokes});
  for (int step = 0; step < 12; ++step) {
    settling.step(0.1);
    const auto all = settling.suspension();
    if (step > 5)
      CHECK(50 / (all.body_velocity - all.velocity).norm() == doctest::Approx(drag).epsilon(1e-3));
  }
  CHECK(settling.state().centre[1] < 0);
  const Flow free = steady(mesh, {body}, {.motion = {.gravity = {0, -1}}});
  CHECK(-1 / free.state().velocity[1] == doctest::Approx(drag).epsilon(1e-4));

  check_refused("no steady state",
                [&] { steady(mesh, {body}, {.pressure_gradient = Point{1, 0}}); });
  body.prescribed.fill(sm::held_still);
  const Flow fixed = steady(mesh, {body}, {.pressure_gradient = Point{-1, 0}});
  CHECK(fixed.state().force[0] == doctest::Approx(1).epsilon(1e-5));
  CHECK(1 / fixed.suspension().velocity[0] == doctest::Approx(drag).epsilon(1e-4));
  CHECK(fixed.suspension().fraction == doctest::Approx(0.3).epsilon(1e-8));
  check_refused("not periodic",
                [&] { steady(cube<2>(8), {}, {.pressure_gradient = Point{1, 0}}); });
  check_refused("half the period",
                [&] { steady(mesh, {pushed(sm::ellipsoid<2>({0.6, 0.1}), {})}, {}); });
}

TEST_CASE("a flow that nothing holds has no mean velocity, or no steady state") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.1, {true, false});
  const auto swimmer = sm::squirmer(pushed(sm::ball<2>(0.2), {0.5, 0.5}), 1);
  sm::FlowOptions<2> options{.equations = sm::Equations::stokes, .slip_walls = {"ymin", "ymax"}};
  const Flow known = steady(mesh, {swimmer}, options);
  CHECK(known.suspension().velocity.norm() < 1e-6);
  Flow flow(mesh, {swimmer}, options);
  for (int step = 0; step < 12; ++step) flow.step(0.03);
  CHECK(flow.state().velocity[0] / known.state().velocity[0] == doctest::Approx(1).epsilon(2e-3));
  options.pressure_gradient = Point{1, 0};
  check_refused("no steady state", [&] { steady(mesh, {swimmer}, options); });
}

TEST_CASE("discs that would cross each other within a step stop, also without their film") {
  std::vector<sm::RigidBody<2>> bodies;
  for (const double side : {-1.0, 1.0}) {
    bodies.push_back(sm::body_of(sm::ball<2>(0.15, {0.5 + 0.2 * side, 0.5}), 1000.0));
    bodies.back().start.velocity = {-10 * side, 0};
  }
  sm::CoupledFlow<2, 2> flow(cube<2>(16), bodies, {.motion = {.collisions = sm::Collisions()}});
  flow.step(0.05);
  CHECK(flow.state(1).centre[0] - flow.state(0).centre[0] == doctest::Approx(0.3).epsilon(1e-4));
}

TEST_CASE("a disc in a shear flow has Einstein's stresslet") {
  const auto size = [](const Point& x) {
    return 0.03 + 0.4 * std::max(0.0, (x - Point{0, 4}).norm() - 0.1);
  };
  const auto mesh = sm::refine<2>(sm::box_mesh<2>({-4, 0}, {4, 8}, 1), size);
  const auto shear = [](const Point& x, double /*time*/) { return Point{x[1] - 4, 0}; };
  const Flow flow =
      steady(mesh, {pushed(sm::ball<2>(0.1), {0, 4})}, {.viscosity = 3, .wall_values = shear});
  CHECK(flow.suspension().stresslets[0](0, 1) / (2 * pi * 3 * 0.01) ==
        doctest::Approx(1).epsilon(2e-3));
}

TEST_CASE("a squirmer from components swims at its speed, with no correction") {
  const auto mesh = sm::box_mesh<2>({-1.07, -1.07}, {1.07, 1.07}, 0.1);
  const auto cut = sm::cut(mesh, sm::ball<2>(1).labelled(1) - sm::ball<2>(0.5), {.order = 3});
  const sm::TaylorHood<2, 3> s(cut);
  const auto slip = [](const Point& x) { return x[1] / x.squaredNorm() * Point{-x[1], x[0]}; };
  sm::System<2> system(mesh);
  const sm::BulkProblem<2> bulk{
      {s.velocity * s.pressure,
       sm::stokes(s, cut.inside(), 1) + sm::stokes_nitsche(s, cut.interface(), 1) +
           sm::stokes_ghost_penalty(s, cut, 1),
       {},
       {sm::pin(s.pressure, cut.domain_cells() - cut.cut_cells())}},
      {sm::stokes_nitsche_wall(s, cut.interface({0}), 1, slip)}};
  const auto result = sm::balance(sm::Motion<2>({{.shape = sm::ball<2>(0.5)}}, {}), system, bulk);
  CHECK(result.bodies.states[0].velocity[0] / 0.3 == doctest::Approx(1).epsilon(1e-4));
}

TEST_CASE("a fluid slips along a wall in any direction") {
  // Half of a channel's flow, which order 3 has exactly.
  for (const double angle : {0.0, 0.4}) {
    const sm::Tensor<2> turn = sm::rotation(angle);
    auto [vertices, cells, sides, seams] = cube<2>(4).lists();
    for (Point& x : vertices) x = turn * x;
    const auto exact = [=](const Point& x, double /*time*/) {
      const double y = x.dot(turn.col(1));
      return y * (2 - y) * turn.col(0);
    };
    const Flow flow =
        steady(sm::Mesh<2>(vertices, cells, sides), {},
               {.driven = {{"xmin", exact}}, .outflow = {"xmax"}, .slip_walls = {"ymax"}});
    CHECK(sm::l2_error(flow.velocity(), flow.cut().inside(),
                       [&](const Point& x) { return exact(x, 0); }) < 1e-9);
  }
  check_refused("free slip and another",
                [] { steady(cube<2>(4), {}, {.outflow = {"xmax"}, .slip_walls = {"xmax"}}); });
}

TEST_CASE("a coarse wake keeps its energy bounded, though it flows back through the outflow") {
  sm::RigidBody<2> post = pushed(sm::ball<2>(0.08), {0.25, 0.24});
  post.prescribed.fill(sm::held_still);
  const auto inflow = [](const Point& x, double /*time*/) {
    return Point{16 * x[1] * (0.5 - x[1]), 0};
  };
  sm::CoupledFlow<2, 2> flow(
      sm::box_mesh<2>({0, 0}, {0.6, 0.5}, 0.05), {post},
      {.viscosity = 1e-5, .driven = {{"xmin", inflow}}, .outflow = {"xmax"}});
  const double first = sm::l2_norm(flow.cut().inside(), flow.velocity());
  double most = 0;
  for (int step = 0; step < 150; ++step) {
    flow.step(0.02);
    most = std::max(most, sm::l2_norm(flow.cut().inside(), flow.velocity()));
  }
  CHECK(most < 1.5 * first);
  CHECK(flow.state().force[0] > 0);
}

TEST_CASE("a disc bounces in a fluid that is far too thin for its mesh") {
  sm::CoupledFlow<2, 2> flow(cube<2>(16), {sm::body_of(sm::ball<2>(0.15, {0.5, 0.8}), 2.0)},
                             {.motion = {.gravity = {0, -10}, .collisions = {{.restitution = 0.9}}},
                              .viscosity = 1e-5,
                              .lubrication = true});
  for (int step = 0; step < 100; ++step) {
    flow.step(0.02);
    CHECK(flow.state().velocity.norm() < 2.1);  // that of a fall with the added mass alone
  }
  CHECK(flow.state().centre[1] < 0.3);
}

}  // namespace suspensions
