#include "testing.hpp"

namespace {

using Model = sm::CoupledHeat<2, 2>;

sm::RigidBody<2> disc_at(const sm::Point<2>& centre, const sm::Point<2>& velocity = {},
                         double mass = 1) {
  return {
      .shape = sm::ball<2>(0.1), .mass = mass, .start = {.centre = centre, .velocity = velocity}};
}

}  // namespace

TEST_CASE("without gravity, the energy of a thrown body decays") {
  for (const auto boundary : {sm::BoundaryMethod::multiplier, sm::BoundaryMethod::nitsche}) {
    for (const auto geometry : geometries) {
      for (const double mass : {1e-4, 1.0, 30.0}) {
        Model model{cube<2>(16),
                    disc_at({0.3, 0.4}, {0.8, 0.5}, mass),
                    {.motion = {.bdf = 1}, .nu = 0.3, .geometry = geometry, .boundary = boundary}};
        const auto energy = [&] {
          return std::pow(sm::l2_norm(model.cut().inside(), model.field()), 2) / 2 +
                 mass * model.state().velocity.squaredNorm() / 2;
        };
        for (int n = 0; n < 20; ++n) {
          const double before = energy();
          model.step(0.02);
          REQUIRE(energy() < before);
        }
      }
    }
  }
}

TEST_CASE(
    "with BDF1 and steps that shrink like h^k, a manufactured solution converges at order k - "
    "1/2") {
  // u = ξ(t) · exp(−5 s) around the disc, with s = |x − χ(t)|² − R², and the force that gives it ξ.
  const double radius = 0.2;
  const auto centre = [](double t) {
    return sm::Point<2>{0.4 + 0.3 * std::sin(t), 0.45 + 0.5 * t * t};
  };
  const auto xi = [](double t) { return sm::Point<2>{0.3 * std::cos(t), t}; };
  const auto acceleration = [](double t) { return sm::Point<2>{-0.3 * std::sin(t), 1}; };
  const auto bump = [=](const sm::Point<2>& r) {
    return std::exp(-5 * (r.squaredNorm() - radius * radius));
  };
  const auto exact = [=](const sm::Point<2>& x, double t) { return bump(x - centre(t)) * xi(t); };
  const auto source = [=](const sm::Point<2>& x, double t) {
    const sm::Point<2> r = x - centre(t);
    return bump(r) * (acceleration(t) + (10 * r.dot(xi(t)) + 20 - 100 * r.squaredNorm()) * xi(t));
  };
  sm::RigidBody<2> body{.shape = sm::ball<2>(radius),
                        .start = {.centre = centre(0), .velocity = xi(0)}};
  body.applied = [=](const sm::BodyState<2>&, double t) {
    return sm::Wrench<2>{acceleration(t) + 20 * pi * radius * radius * xi(t)};
  };

  for (const auto boundary : {sm::BoundaryMethod::multiplier, sm::BoundaryMethod::nitsche}) {
    std::vector<double> errors;
    for (const int n : {8, 16, 32}) {
      Model model{cube<2>(n),
                  body,
                  {.motion = {.bdf = 1},
                   .wall_values = exact,
                   .source = source,
                   .initial = exact,
                   .boundary = boundary}};
      CHECK((model.state().force + 20 * pi * radius * radius * xi(0)).norm() < 0.1);
      double dissipated = 0;
      for (const sm::Step& step : sm::uniform_steps(0, 0.25, 4.0 / (n * n))) {
        model.step(step);
        const double t = step.time;
        dissipated += step.size *
                      std::pow(sm::l2_norm(model.cut().inside(),
                                           [&](const auto& p) {
                                             return model.field().gradient(p) +
                                                    10 * sm::outer(exact(p.x, t), p.x - centre(t));
                                           }),
                               2);
      }
      const double left = sm::l2_error(model.field(), model.cut().inside(),
                                       [&](const sm::Point<2>& x) { return exact(x, 0.25); });
      errors.push_back(
          std::sqrt(left * left + (model.state().velocity - xi(0.25)).squaredNorm() + dissipated));
    }
    MESSAGE("the energy error has order ", order_of(errors));
    CHECK(order_of(errors) >= 1.5);
  }
}

TEST_CASE("a body at rest without gravity stays exactly at rest") {
  for (const auto coupling : {sm::Coupling::monolithic, sm::Coupling::aitken}) {
    Model model{cube<2>(10), disc_at({0.53, 0.7}), {.motion = {.bdf = 4, .coupling = coupling}}};
    for (const sm::Step& step : sm::graded_steps(0, 1, 0.3)) model.step(step);
    CHECK(model.state().centre == sm::Point<2>{0.53, 0.7});
    CHECK(model.state().velocity.isZero());
  }
}

TEST_CASE("a body that outruns its strip still takes its step, and a failed step changes nothing") {
  sm::RigidBody<2> body = disc_at({0.2, 0.5}, {0.1, 0});
  body.applied = [](const sm::BodyState<2>&, double t) {
    return sm::Wrench<2>{{t > 0.025 ? 1500 : 0, t > 1 ? std::nan("") : 0}};
  };
  for (const auto geometry : geometries) {
    Model model{cube<2>(40), body, {.geometry = geometry}};
    Model twin{cube<2>(40), body, {.geometry = geometry}};
    for (int n = 0; n < 4; ++n) {
      if (n == 2) check_refused("give finite numbers", [&] { model.step(1); });
      model.step(0.01);
      twin.step(0.01);
    }
    CHECK(model.state().centre == twin.state().centre);
    // In a vacuum it would reach 10 and then 23.3, and cross several cells in each step.
    CHECK((model.state().velocity[0] > 17 && model.state().velocity[0] < 23.4));
  }
}

TEST_CASE("light and heavy bodies take as few solves as others, with the same drag") {
  const auto solves = [](double mass) {
    Model model{cube<2>(20), disc_at({0.5, 0.8}, {}, mass), {.motion = {.gravity = {0, -1}}}};
    int total = 0;
    for (const sm::Step& step : sm::uniform_steps(0, 0.5, 0.01)) {
      const auto trial = model.attempt(step);
      total += trial.bodies.iterations;
      model.accept(trial);
    }
    if (mass < 1e-3) CHECK(model.state().force[1] / mass == doctest::Approx(1).epsilon(1e-3));
    return total;
  };
  for (const double mass : {1e-6, 1e6}) CHECK(solves(mass) < 1.2 * solves(1));
}

TEST_CASE("metres and seconds give the trajectory of millimetres and hours") {
  for (const auto boundary : {sm::BoundaryMethod::multiplier, sm::BoundaryMethod::nitsche}) {
    for (const auto geometry : geometries) {
      const auto end = [&](double metre, double second) {
        const sm::RigidBody<2> body{.shape = sm::ball<2>(0.1 * metre),
                                    .mass = metre * metre,
                                    .start = {.centre = metre * sm::Point<2>{0.5, 0.8}}};
        Model model{cube<2>(15, 0, metre),
                    body,
                    {.motion = {.gravity = {0, -metre / (second * second)}},
                     .nu = metre * metre / second,
                     .geometry = geometry,
                     .boundary = boundary}};
        for (const sm::Step& step : sm::uniform_steps(0, second, 0.03 * second)) model.step(step);
        return model.state().centre / metre;
      };
      CHECK((end(1, 1) - end(1000, 1.0 / 3600)).norm() < 1e-11);
    }
  }
}

TEST_CASE("turning a whole case in 3D, mesh included, turns its trajectory") {
  const auto end = [](double angle) {
    const sm::Point<3> axis = sm::Point<3>{1, -2, 0.5}.normalized();
    const sm::Tensor<3> turn = sm::rotation(angle, axis);
    const auto plain = cube<3>(4);
    std::vector<sm::Point<3>> vertices(plain.vertex_count());
    std::vector<sm::Mesh<3>::Cell> cells(plain.cell_count());
    for (int i = 0; i < plain.vertex_count(); ++i) vertices[i] = turn * plain.vertex(i);
    for (int i = 0; i < plain.cell_count(); ++i) cells[i] = plain.cell(i);
    const sm::Point<3> v = std::sin(angle / 2) * axis;
    const sm::RigidBody<3> body{.shape = sm::ellipsoid<3>({0.3, 0.24, 0.2}),
                                .inertia = sm::Tensor<3>::Diagonal({0.02, 0.03, 0.04}),
                                .start = {.centre = turn * sm::Point<3>{0.47, 0.52, 0.55},
                                          .orientation = {std::cos(angle / 2), v[0], v[1], v[2]},
                                          .omega = turn * sm::Point<3>{1, 2, 0.5}}};
    sm::CoupledHeat<3, 2> model{
        {vertices, cells}, body, {.motion = {.gravity = turn * sm::Point<3>{0, 0, -3}}}};
    for (int n = 0; n < 5; ++n) model.step(0.02);
    const sm::BodyState<3>& s = model.state();
    return turn.transpose() *
           sm::Matrix<3, 4>{{s.centre, s.velocity, s.omega, s.pose().rotation.col(0)}};
  };
  const double difference = (end(0) - end(0.9)).maxAbs();
  MESSAGE("the two differ by ", difference);
  CHECK(difference < 1e-9);
}
