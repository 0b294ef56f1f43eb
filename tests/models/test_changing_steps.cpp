#include "testing.hpp"

namespace {

constexpr std::array histories{sm::History::carried, sm::History::extended};

/// A disc with three cells to its radius, after 0.3 s of its fall.
sm::CoupledFlow<2, 2> fallen_disc(sm::History history, double dt) {
  sm::CoupledFlow<2, 2> model{
      cube<2>(20),
      {sm::body_of(sm::ball<2>(0.15, {0.43, 0.71}), 2.0)},
      {.motion = {.gravity = {0, -9.81}}, .viscosity = 0.02, .history = history}};
  for (const sm::Step step : sm::uniform_steps(0, 0.3, dt)) model.step(step);
  return model;
}

/// In the second half of a run in a disc that moves. The velocity is a rotation with a cubic
/// profile and the pressure a quadratic, both times cos 3t, and the steps alternate.
double alternating_pressure_error(sm::History history, double dt) {
  using Point = sm::Point<2>;
  const auto offset = [](Point x, double t) { return x - Point{0.2 * t, 0}; };
  const auto swirl = [](Point r) { return r.squaredNorm() * Point{-r.y(), r.x()}; };
  const auto velocity = [&](Point x, double t) {
    const Point r = offset(x, t);
    return Point{0.2, 0} + std::cos(3 * t) * (swirl(r) + Point{r.x(), -r.y()});
  };
  const auto pressure = [&](Point x, double t) { return std::cos(3 * t) * offset(x, t).x(); };
  const auto source = [&](Point x, double t) {  // of Stokes's equations, with the viscosity 1
    const Point r = offset(x, t);
    const Point along_x{1 - 2 * r.x() * r.y(), 3 * r.x() * r.x() + r.y() * r.y()};
    return -3 * std::sin(3 * t) * (swirl(r) + Point{r.x(), -r.y()}) +
           std::cos(3 * t) * (Point{1, 0} - 0.2 * along_x - 8 * Point{-r.y(), r.x()});
  };
  sm::CoupledFlow<2, 2> model{
      sm::box_mesh<2>({-0.6, -0.6}, {0.8, 0.6}, 0.03),
      {},
      {.equations = sm::Equations::stokes,
       .wall_values = velocity,
       .vessel = sm::Vessel<2>{[](double t) { return sm::ball<2>(0.5, {0.2 * t, 0}); }, 0.2},
       .source = source,
       .initial = velocity,
       .history = history}};
  double square = 0;
  for (const sm::Step pair : sm::uniform_steps(0, 1, 1.25 * dt)) {
    for (const double size : {dt, dt / 4}) {
      model.step(size);
      const double error =
          sm::l2_error(model.pressure(), model.cut().inside(), sm::at_time(pressure, model.time()));
      if (pair.time > 0.501) square += pair.size * error * error;
    }
  }
  return std::sqrt(square);
}

}  // namespace

TEST_CASE(
    "a short step has the force of the steps before, and so have the steps that grow from it") {
  const double dt = 0.01;
  for (const sm::History history : histories) {
    auto model = fallen_disc(history, dt);
    const double before = model.state().force.y();
    model.step(dt);
    const double last = model.state().force.y();
    const double start = model.time();
    const auto miss = [&](double force, double time) {
      return std::abs(force / (last + (last - before) * (time - start) / dt) - 1);
    };
    for (const double size : {dt / 10, dt / 1e3, dt / 1e6}) {
      const auto trial = model.attempt({start + size, size});
      CHECK(miss(trial.bodies.states[0].force.y(), start + size) < 0.01);
    }
    for (int doublings = 0; doublings < 20; ++doublings) {
      model.step(std::ldexp(dt, doublings - 20));
      CHECK(miss(model.state().force.y(), model.time()) < 0.01);
    }
  }
}

TEST_CASE("BDF2 keeps its order in the pressure when the steps alternate") {
  for (const sm::History history : histories) {
    const double order = order_of(
        {alternating_pressure_error(history, 0.1), alternating_pressure_error(history, 0.05)});
    MESSAGE("order ", order);
    CHECK(order > 1.8);
  }
}

TEST_CASE(
    "a step that fails is taken in parts, and the model stays as it is until it accepts them") {
  const auto dropped = [](int max_halvings) {
    std::vector bodies{sm::body_of(sm::ball<2>(0.2, {0.5, 0.7}), 2.0)};
    bodies[0].start.velocity = {0, -1};
    return sm::CoupledFlow<2, 2>{cube<2>(10),
                                 bodies,
                                 {.motion = {.gravity = {0, -9.81}, .max_iterations = 2},
                                  .viscosity = 0.1,
                                  .max_halvings = max_halvings}};
  };
  CHECK_THROWS_AS(dropped(0).step(0.2), sm::ConvergenceError);
  auto model = dropped(6);
  const auto trial = model.attempt({0.2, 0.2});
  CHECK((model.time() == 0 && model.state().velocity.y() == -1 && !trial.before.empty()));
  model.accept(trial);

  auto by_hand = dropped(0);
  for (const auto& part : trial.before) by_hand.step(part.bodies.step);
  by_hand.step(trial.bodies.step);
  CHECK(model.time() == 0.2);
  CHECK(model.state().velocity.y() == doctest::Approx(by_hand.state().velocity.y()).epsilon(1e-9));
}

TEST_CASE("a short step after an archive has the bits of the unbroken run, with either history") {
  for (const sm::History history : histories) {
    const auto pair = [&] {
      return sm::CoupledFlow<2, 2>{cube<2>(14),
                                   {sm::body_of(sm::ball<2>(0.15, {0.31, 0.6}), 2.0),
                                    sm::body_of(sm::ball<2>(0.15, {0.68, 0.62}), 3.0)},
                                   {.motion = {.gravity = {0, -9.81}},
                                    .viscosity = 0.1,
                                    .geometry = sm::Geometry::isoparametric,
                                    .history = history}};
    };
    auto unbroken = pair();
    for (int n = 0; n < 4; ++n) unbroken.step(0.04);
    sm::Archive archive;
    archive.put("model", unbroken);
    auto resumed = pair();
    archive.get("model", resumed);
    unbroken.step(1e-4);
    resumed.step(1e-4);
    CHECK((resumed.velocity().values() == unbroken.velocity().values()));
  }
}

TEST_CASE("a short step after a change of the mesh keeps the force") {
  const double dt = 0.01;
  const auto model = fallen_disc(sm::History::carried, dt);
  const sm::FlowOptions<2> options{.viscosity = 0.02};
  const sm::Motion<2>& motion = model.motion();
  const auto mesh = cube<2>(23);
  const auto old_cut = sm::cut_around(mesh, motion, motion.places(), motion.time(), {});
  const auto known = sm::extend(model.velocity(), sm::all_cells(model.cut().mesh()));
  const auto u = sm::interpolate(sm::TaylorHood<2, 2>(old_cut).velocity,
                                 [&](sm::Point<2> x) { return known(x); });
  const sm::Step step{motion.time() + dt / 1e4, dt / 1e4};
  const sm::Bdf history{1, u};
  const sm::BodyPaths<2> paths(mesh, motion);
  const auto force = [&](const sm::Continuity<2, 2>& continuity) {
    sm::System<2> system{mesh};
    const auto bulk = [&](const std::vector<sm::BodyState<2>>& at) {
      const auto cut = sm::cut_around(mesh, motion, at, step.time, {});
      const sm::Carried ddt(history, step, cut, paths(motion, at, cut, history, step));
      sm::FlowProblem<2, 2> problem(options, cut, 1, step.time, ddt, continuity);
      problem.lag_convection(ddt.guess(), false);
      return problem.bulk();
    };
    return sm::couple(motion, system, step, bulk).bodies.states[0].force.y() /
           model.state().force.y();
  };
  sm::Continuity continuity(u, old_cut, motion, step, 1.0, 0.02);
  CHECK(std::abs(force(continuity) - 1) < 0.05);
  continuity.forget_defect();  // the step projects the velocity
  CHECK(std::abs(force(continuity) - 1) > 0.5);
  check_refused("interpolate it",
                [&] { (void)sm::Continuity(known, old_cut, motion, step, 1.0, 0.02); });
  check_refused("less than 1", [&] { continuity.keep(1); });
}
