#include "models/energy.hpp"
#include "testing.hpp"

namespace collisions {

template <int Dim>
sm::RigidBody<Dim> placed(const sm::Shape<Dim>& shape, const sm::Point<Dim>& centre,
                          const sm::Point<Dim>& velocity = {}) {
  sm::RigidBody<Dim> body = sm::body_of(shape, 1.0);
  body.start.centre = centre;
  body.start.velocity = velocity;
  return body;
}

template <int Dim>
sm::Shape<Dim> brick(const sm::Point<Dim>& half) {
  return sm::box<Dim>(-half, half);
}

/// Takes steps in a vacuum, and calls `watch` after each.
template <int Dim, class Watch>
void fly(sm::Motion<Dim>& motion, double dt, int steps, const Watch& watch) {
  for (int step = 0; step < steps; ++step) {
    motion.accept(motion.attempt({motion.time() + dt, dt}));
    watch();
  }
}

template <int Dim>
double least_gap(const sm::Motion<Dim>& motion) {
  double least = 1;
  for (const auto& gap : motion.gaps()(motion.states(), motion.time(), 0.5))
    least = std::min(least, gap.width / motion.gaps().size(gap));
  return least;
}

TEST_CASE("the gap of a turned ellipse above a floor is where its support function has it") {
  const double a = 0.2, b = 0.08;
  for (const double angle : {0.0, 0.3, 1.0, pi / 2}) {
    auto body = placed<2>(sm::ellipsoid<2>({a, b}), {0.5, 0});
    const double depth = std::hypot(a * std::sin(angle), b * std::cos(angle));
    body.start.centre[1] = depth + 0.01;
    body.start.orientation = {angle};
    const auto gaps = sm::Gaps<2>({body}, sm::Surroundings<2>(cube<2>(7)))({body.start}, 0, 0.5);
    REQUIRE(gaps.size() == 1);
    CHECK(gaps[0].width == doctest::Approx(0.01).epsilon(1e-8));
    CHECK((gaps[0].normal - sm::Point<2>{0, 1}).norm() < 1e-7);
    CHECK(gaps[0].curvature(0, 0) ==
          doctest::Approx(std::pow(depth, 3) / (a * a * b * b)).epsilon(1e-4));
  }
}

TEST_CASE_TEMPLATE("a corner has its true distance to a ball, and a hollow has two gaps", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto ball = placed<dim>(sm::ball<dim>(0.1), Point::Constant(0.17));
  const auto block = placed<dim>(brick<dim>(Point::Constant(0.1)), {});
  const auto gaps = sm::Gaps<dim>({block, ball})({block.start, ball.start}, 0, 0.5);
  REQUIRE(gaps.size() == 1);
  CHECK(std::abs(gaps[0].width - (0.07 * std::sqrt(dim) - 0.1)) < 1e-5);
  CHECK((gaps[0].other_is_sharp && !gaps[0].is_sharp));
  CHECK((gaps[0].normal - Point::Constant(1).normalized()).norm() < 1e-2);

  const Point x = Point::Unit(0);
  const auto pair = placed<dim>(sm::ball<dim>(0.1, 0.08 * x) | sm::ball<dim>(0.1, -0.08 * x), {});
  const auto above = placed<dim>(sm::ball<dim>(0.1), 0.19 * Point::Unit(1));
  const auto both = sm::Gaps<dim>({pair, above})({pair.start, above.start}, 0, 0.5);
  REQUIRE(both.size() == 2);
  for (const auto& gap : both) CHECK(std::abs(gap.width - (std::hypot(0.08, 0.19) - 0.2)) < 1e-5);
}

TEST_CASE_TEMPLATE("a ball rolls or slides down a slope as in the textbook", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const double angle = 0.5;
  const double rolling = dim == 2 ? 2.0 / 3 : 5.0 / 7;
  const double critical = (1 - rolling) * std::tan(angle);
  sm::Point<dim> gravity, centre = sm::Point<dim>::Constant(0.5);
  gravity[0] = std::sin(angle);
  gravity[1] = -std::cos(angle);
  centre[1] = 0.100001;
  for (const double friction : {0.0, 0.98 * critical, 1.02 * critical, 1.0}) {
    sm::Motion<dim> motion({placed<dim>(sm::ball<dim>(0.1), centre)},
                           {.gravity = gravity, .collisions = {{.friction = friction}}},
                           sm::Surroundings<dim>(cube<dim>(3)));
    fly(motion, 0.02, 25, [] {});
    const double pace = gravity[0] + std::min(friction, critical) * gravity[1];
    CHECK(motion.state().velocity[0] == doctest::Approx(0.5 * pace).epsilon(1e-5));
    const double rim = -0.1 * motion.state().omega[sm::rotations<dim> - 1];
    CHECK(std::abs(rim - 0.5 * pace * std::min(friction / critical, 1.0)) <
          0.02 * pace * (friction < critical) + 1e-4);
  }
}

TEST_CASE("impacts have their restitution at any step, and keep momentum") {
  for (const double e : {0.0, 0.5, 1.0}) {
    for (const double dt : {0.003, 0.04, 0.31}) {
      auto heavy = placed<2>(sm::ball<2>(0.1), {0.5, 0});
      heavy.mass *= 3;
      sm::Motion<2> motion({placed<2>(sm::ball<2>(0.1), {0, 0}, {1, 0}), heavy},
                           {.bdf = 3, .collisions = {{.restitution = e}}});
      fly(motion, dt, static_cast<int>(0.5 / dt) + 6, [&] { CHECK(least_gap(motion) > 0.99e-5); });
      CHECK(std::abs(motion.state(1).velocity[0] - motion.state(0).velocity[0] - e) < 1e-4);
      CHECK(std::abs(motion.state(0).velocity[0] + 3 * motion.state(1).velocity[0] - 1) < 1e-6);
    }
  }
}

TEST_CASE("a ball bounces to e² times its height, wherever in a step it lands, and no higher") {
  const sm::Surroundings<2> around(sm::box_mesh<2>({0, 0}, {1, 2}, 0.5));
  for (const double e : {0.8, 1.0}) {
    for (const double dt : {0.005, 0.05}) {
      for (int i = 0; i < 14; ++i) {
        const double height = 0.43 + 0.01 * i;
        sm::Motion<2> motion({placed<2>(sm::ball<2>(0.15), {0.5, 0.15 + height})},
                             {.gravity = {0, -10}, .collisions = {{.restitution = e}}}, around);
        for (const sm::Step& step : sm::graded_steps(0, 0.6, dt))
          motion.accept(motion.attempt(step));
        const auto& state = motion.state();
        const double apex = state.centre[1] - 0.15 + state.velocity.squaredNorm() / 20;
        CHECK(apex < 1.001 * e * e * height);
        CHECK(apex > e * e * height - 30 * dt * dt - 1e-3);  // what BDF1 loses in a few steps
      }
    }
  }
}

TEST_CASE("bodies that start in touch are moved apart, and fast ones do not pass each other") {
  const sm::Surroundings<2> around(cube<2>(3));
  const auto disc = sm::ball<2>(0.1);
  const sm::Motion<2> pile({placed<2>(disc, {0.1, 0.1}), placed<2>(disc, {0.3, 0.1}),
                            placed<2>(disc, {0.2, 0.1 + std::sqrt(0.03)})},
                           {.collisions = {{.roughness = 0.01}}}, around);
  CHECK(least_gap(pile) > 0.00999);
  CHECK((pile.state().centre - sm::Point<2>{0.101, 0.101}).norm() < 1e-5);

  for (const double speed : {10.0, 1e3}) {
    sm::Motion<2> pair(
        {placed<2>(disc, {0.3, 0}, {speed, 0}), placed<2>(disc, {0.7, 0}, {-speed, 0})},
        {.collisions = sm::Collisions()});
    fly(pair, 0.05, 3, [&] { CHECK(pair.state(0).centre[0] < 0.4); });
  }
}

TEST_CASE("bodies of any shape that rattle in a box gain no energy, and never overlap") {
  const sm::Shape<2> corner =
      sm::polygon({{0, 0}, {0.2, 0}, {0.2, 0.08}, {0.08, 0.08}, {0.08, 0.2}, {0, 0.2}});
  const std::vector<sm::Shape<2>> shapes{sm::ball<2>(0.08), sm::ellipsoid<2>({0.12, 0.06}),
                                         brick<2>({0.09, 0.06}), corner, sm::ball<2>(0.06)};
  const sm::Surroundings<2> around(cube<2>(4));
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    std::vector<sm::RigidBody<2>> bodies;
    for (int b = 0; b < 7; ++b)
      bodies.push_back(placed<2>(shapes[b % 5], {}, {std::cos(2.0 * b), std::sin(2.0 * b)}));
    const sm::Collisions laws{1e-3, seed % 3 == 0 ? 0.5 : 1, seed % 2 == 0 ? 0.4 : 0};
    sm::Motion<2> motion(sm::scattered(bodies, around, 0, {seed}), {.collisions = laws}, around);
    const double first = kinetic_energy(motion);
    double most = 0, least = 1;
    int impacts = 0;
    fly(motion, 0.01, 200, [&] {
      most = std::max(most, kinetic_energy(motion));
      least = std::min(least, least_gap(motion));
      for (const auto& touch : motion.touches()) impacts += touch.is_impact ? 1 : 0;
    });
    CAPTURE(seed);
    CHECK(most < 1.001 * first);
    CHECK(least > 0.9e-3);
    CHECK(impacts > 30);
  }
}

TEST_CASE_TEMPLATE("a brick that is dropped askew comes to rest on a face", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  Point half = Point::Constant(0.15), centre = Point::Constant(0.5);
  half[dim - 1] = 0.06;
  centre[dim - 1] = 0.2;
  auto body = placed<dim>(brick<dim>(half), centre);
  if constexpr (dim == 2) {
    body.start.orientation = {0.3};
  } else {
    body.start.orientation = {1, 0.1, 0.06, 0.2};
  }
  sm::Motion<dim> motion({body},
                         {.gravity = -Point::Unit(dim - 1), .collisions = {{1e-3, 0.3, 0.5}}},
                         sm::Surroundings<dim>(cube<dim>(3)));
  fly(motion, 0.02, 90, [&] { CHECK(least_gap(motion) > 0.9e-3); });
  CHECK(std::abs(motion.state().centre[dim - 1] - 0.06006) < 1e-5);
  CHECK(motion.state().velocity.norm() + motion.state().omega.norm() < 1e-4);
  Point force;
  for (const auto& touch : motion.touches()) force += touch.force;
  CHECK((force / body.mass - Point::Unit(dim - 1)).norm() < 1e-2);
}

TEST_CASE("a belt drags a brick, a rising vessel lifts a disc, and a groove holds one") {
  const auto mesh = cube<2>(5);
  sm::Surroundings<2> belt(mesh);
  belt.walls[0].velocity = [](const auto& /*x*/, double /*t*/) { return sm::Point<2>{0.2, 0}; };
  sm::Motion<2> dragged({placed<2>(brick<2>({0.1, 0.05}), {0.3, 0.0500005})},
                        {.gravity = {0, -1}, .collisions = {{.friction = 0.4}}}, belt);
  fly(dragged, 0.025, 10, [] {});
  CHECK(dragged.state().velocity[0] == doctest::Approx(0.1).epsilon(1e-3));
  fly(dragged, 0.025, 20, [] {});
  CHECK(dragged.state().velocity[0] == doctest::Approx(0.2).epsilon(1e-3));

  sm::Surroundings<2> lift(mesh);
  lift.vessel = {[](double t) { return sm::ball<2>(0.3, {0.5, 0.35 + 0.2 * t}); }, 0.2};
  lift.vessel_velocity = [](const auto& /*x*/, double /*t*/) { return sm::Point<2>{0, 0.2}; };
  sm::Motion<2> lifted({placed<2>(sm::ball<2>(0.1), {0.5, 0.16})},
                       {.gravity = {0, -1}, .collisions = {{.roughness = 0.01}}}, lift);
  fly(lifted, 0.05, 20, [] {});
  CHECK((lifted.state().centre - sm::Point<2>{0.5, 0.351}).norm() < 1e-6);

  // A box that is tilted by 45 degrees against gravity.
  sm::Motion<2> held({placed<2>(sm::ball<2>(0.1), {0.3, 0.2})},
                     {.gravity = {-1, -1}, .collisions = {{0.01, 0.5, 0.1}}},
                     sm::Surroundings<2>(mesh));
  fly(held, 0.02, 200, [] {});
  CHECK((held.state().centre - sm::Point<2>::Constant(0.101)).norm() < 1e-6);
}

TEST_CASE("bodies collide across a seam, and a checkpoint keeps an impact") {
  const sm::Surroundings<2> around(sm::box_mesh<2>({0, 0}, {1, 1}, 0.25, {true, true}));
  const std::vector bodies{placed<2>(sm::ball<2>(0.1), {0.85, 0.98}, {1, 0}),
                           placed<2>(sm::ellipsoid<2>({0.1, 0.2}), {3.1, -0.02})};
  const sm::MotionOptions<2> options{.collisions = {{.restitution = 1}}};
  sm::Motion<2> motion(bodies, options, around);
  fly(motion, 0.02, 4, [] {});
  REQUIRE(motion.touches().size() == 1);
  sm::Archive archive;
  motion.save(archive);
  sm::Motion<2> resumed(bodies, options, around);
  resumed.restore(archive);
  for (auto* one : {&motion, &resumed}) fly(*one, 0.02, 5, [] {});
  CHECK(motion.state(0).velocity[0] == doctest::Approx(-1.0 / 3).epsilon(1e-3));
  CHECK(resumed.state(0).velocity == motion.state(0).velocity);
}

TEST_CASE("bodies are scattered without overlap, or refused") {
  const sm::Surroundings<2> around(sm::box_mesh<2>({0, 0}, {1, 1}, 0.25, {true, false}));
  const std::vector bodies(80, sm::body_of(sm::ball<2>(0.05), 1.0));
  const auto spread = sm::scattered(bodies, around);
  double least = 1;
  for (int a = 0; a < 80; ++a) {
    const sm::Point<2> x = spread[a].start.centre;
    least = std::min({least, x[1] - 0.05, 0.95 - x[1]});
    for (int b = 0; b < a; ++b)
      least = std::min(least, (spread[b].start.copy_near(x, {1, 0}).centre - x).norm() - 0.1);
  }
  CHECK(least > 0.0024);
  CHECK(sm::scattered(bodies, around)[7].start.centre == spread[7].start.centre);
  CHECK(sm::scattered(bodies, around, 0, {2})[7].start.centre != spread[7].start.centre);
  check_refused("no room",
                [&] { sm::scattered(std::vector(9, sm::body_of(sm::ball<2>(0.2), 1.0)), around); });
  check_refused("roughness", [&] { sm::Motion<2>(spread, {.collisions = {{.roughness = 0}}}); });
  check_refused("restitution",
                [&] { sm::Motion<2>(spread, {.collisions = {{.restitution = 2}}}); });
}

}  // namespace collisions
