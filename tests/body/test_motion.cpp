#include "testing.hpp"

namespace {

template <int Dim>
void advance(sm::Motion<Dim>& motion, const std::vector<sm::Step>& steps) {
  for (const sm::Step& step : steps) motion.accept(motion.attempt(step));
}

}  // namespace

TEST_CASE("a free top keeps its angular momentum, and its energy to the scheme's order") {
  const auto inertia = sm::Tensor<3>::Diagonal({1, 2, 3.5});
  const auto momentum = [&](const sm::BodyState<3>& s) {
    return s.pose().rotation * (inertia * (s.pose().rotation.transpose() * s.omega));
  };
  const sm::BodyState<3> start{.orientation = {0.8, 0, 0.6, 0}, .omega = {1, 2, -0.7}};
  for (int p = 1; p <= 4; ++p) {
    std::vector<double> drift;
    for (const double dt : {0.02, 0.01, 0.005}) {
      sm::Motion<3> motion{{{.shape = sm::ball<3>(1), .inertia = inertia, .start = start}},
                           {.bdf = p}};
      advance(motion, sm::graded_steps(0, 2, dt));
      const auto& end = motion.state();
      CHECK((momentum(end) - momentum(start)).norm() < 1e-10);
      CHECK(std::abs(end.orientation.norm() - 1) < 1e-14);
      drift.push_back(momentum(end).dot(end.omega) - momentum(start).dot(start.omega));
    }
    MESSAGE("BDF", p, ": the energy's order is ", order_of(drift), ", its drift ", drift.back());
    CHECK(order_of(drift) > p - 0.3);
  }
}

TEST_CASE("a body follows a spring, a torque and a prescribed velocity") {
  sm::RigidBody<2> body{
      .shape = sm::ball<2>(0.1), .mass = 2, .inertia = 0.5, .start = {.centre = {1, 0}}};
  body.applied = [](const sm::BodyState<2>& s, double t) {
    return sm::Wrench<2>{-8 * s.centre, 3 * t};
  };
  body.prescribed[1] = [](double t) { return std::cos(t); };
  sm::Motion<2> motion{{body}, {.gravity = {0, -5}, .bdf = 4}};
  advance(motion, sm::graded_steps(0, 2, 0.005));
  CHECK((motion.state().centre - sm::Point<2>{std::cos(4), std::sin(2)}).norm() < 1e-7);
  CHECK(std::abs(motion.state().orientation[0] - 8) < 1e-7);  // t³, not wrapped
}

TEST_CASE("mass, centre and inertia come from a shape and a density") {
  const auto ellipse =
      sm::body_of(sm::ellipsoid<2>({0.4, 0.1}).moved({{1, 2}, sm::rotation(0.5)}), 3.0);
  CHECK(std::abs(ellipse.mass - 0.12 * pi) < 1e-12);
  CHECK((ellipse.start.centre - sm::Point<2>{1, 2}).norm() < 1e-12);
  CHECK(std::abs(*ellipse.inertia - ellipse.mass * 0.17 / 4) < 1e-12);
  const auto brick =
      sm::body_of(sm::box<3>({0, 0, 0}, {1, 2, 3}), [](const sm::Point<3>& x) { return x[0]; });
  CHECK((brick.start.centre - sm::Point<3>{2.0 / 3, 1, 1.5}).norm() < 1e-12);
  CHECK((*brick.inertia - sm::Tensor<3>::Diagonal({3.25, 1.0 / 6 + 2.25, 1.0 / 6 + 1})).maxAbs() <
        1e-11);
}

TEST_CASE("the strip follows the surface's speed along its normal") {
  const auto speed = [](const sm::Shape<2>& shape) {
    const sm::Motion<2> motion{{{.shape = shape, .inertia = 1, .start = {.omega = 10}}}, {}};
    return motion.surface_speed(motion.states());
  };
  CHECK(speed(sm::ball<2>(1)) < 1e-12);
  CHECK(speed(sm::ellipsoid<2>({3, 1})) == doctest::Approx(20).epsilon(0.01));  // ω (a − b)
}

TEST_CASE("repulsion turns two bodies back, keeps their momentum, and holds one above the floor") {
  const auto mesh = cube<2>(4);
  const auto disc = [](double x, double vx) {
    return sm::RigidBody<2>{.shape = sm::ball<2>(0.1),
                            .start = {.centre = {x, 0.5}, .velocity = {vx, 0}}};
  };
  const std::vector pair{disc(0.3, 1), disc(0.6, 0)};
  sm::Motion<2> collision{pair, {.bdf = 3, .contact = sm::repulsion(mesh, pair, {})}};
  advance(collision, sm::uniform_steps(0, 0.15, 1e-4));
  CHECK(std::abs(collision.state(0).velocity[0] + collision.state(1).velocity[0] - 1) < 1e-9);
  CHECK(std::abs(collision.state(1).velocity[0] - 1) < 0.02);

  const std::vector one{disc(0.5, 0)};
  sm::Motion<2> fall{one,
                     {.gravity = {0, -1}, .bdf = 1, .contact = sm::repulsion(mesh, one, {0, -1})}};
  advance(fall, sm::uniform_steps(0, 10, 0.02));
  CHECK((fall.state().centre[1] > 0.1 && fall.state().centre[1] < 0.11));
}

TEST_CASE("bodies that make no sense are refused by name") {
  const sm::RigidBody<2> good{.shape = sm::ball<2>(1)};
  const auto refused = [&](const std::string& words, const sm::RigidBody<2>& bad) {
    check_refused(words, [&] { sm::Motion<2>({good, bad}, {}); });
  };
  refused("mass of body 2", {.shape = good.shape, .mass = 0});
  refused("inertia of body 2", {.shape = good.shape, .inertia = -1});
  refused("body 2 starts to turn", {.shape = good.shape, .start = {.omega = 1}});
  refused("bounded", {.shape = [](const sm::Point<2>& x) { return x.norm() - 1; }});
  check_refused("positive definite", [] {
    sm::Motion<3>({{.shape = sm::ball<3>(1), .inertia = sm::Tensor<3>::Diagonal({1, -1, -1})}}, {});
  });
  check_refused("no body 1 among 1", [&] { (void)sm::Motion<2>({good}, {}).state(1); });
  check_refused("one for each", [&] { (void)sm::Motion<2>({good}, {}).domain({}); });
  check_refused("one for each",
                [&] { sm::require_apart(cube<2>(2), sm::Motion<2>({good}, {}), {}, 0); });
  check_refused("in order", [&] {
    sm::Motion<2> motion{{good}, {}};
    advance(motion, {{0.1, 0.1}, {0.1, 0.1}});
  });
}

TEST_CASE_TEMPLATE("two balls repel each other like bodies that are nearly balls", D, Int<2>,
                   Int<3>) {
  constexpr int Dim = D::value;
  using Point = sm::Point<Dim>;
  const Point way = Point::Constant(1).normalized();
  const auto push = [&](double stretch, double gap) {
    std::vector<sm::RigidBody<Dim>> bodies;
    for (const double radius : {1.0, 1.5})
      bodies.push_back(
          {.shape = sm::ellipsoid<Dim>(radius * (Point::Constant(1) + stretch * Point::Unit(0)))});
    bodies[1].start.centre = (2.5 + gap) * way;
    const auto model = sm::repulsion(cube<Dim>(1, -9, 9), bodies, {}, {.range = 0.1, .force = 1});
    sm::Vector<2> total;
    for (const auto& contact : model({bodies[0].start, bodies[1].start}))
      total += sm::Vector<2>{contact.force, contact.stiffness};
    return total;
  };
  const sm::Vector<2> balls = push(0, 0.02);
  CHECK(std::abs(balls[0] / push(1e-6, 0.02)[0] - 1) < 0.03);
  CHECK(std::abs((push(0, 0.0199)[0] - push(0, 0.0201)[0]) / 2e-4 / balls[1] - 1) < 1e-4);
}
