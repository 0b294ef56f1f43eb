#include "testing.hpp"

TEST_CASE("BDF of order p differentiates polynomials of degree p on uneven steps") {
  for (int p = 1; p <= 4; ++p) {
    sm::Bdf history{p, 1.0};
    double t = 0;
    for (const double size : {0.1, 0.3, 0.05, 0.2}) {
      t += size;
      history.push({t, size}, std::pow(1 + t, p));
    }
    const auto ddt = history.derivative({1, 1 - t});
    CHECK(std::abs(ddt.weight * std::pow(2, p) + ddt.past - p * std::pow(2, p - 1)) < 1e-11);
    CHECK(std::abs(history.extrapolate({1, 1 - t}) - std::pow(2, p)) < 1e-11);
  }
  check_refused("time step", [] { (void)sm::Bdf{2, 0.0}.derivative({0, 0}); });
  check_refused("BDF order", [] { sm::Bdf{5, 0.0}; });
  check_refused("BDF order", [] { sm::AdaptiveSteps{0, 1, {.bdf = 0}}; });
}

TEST_CASE("lists of steps have no gaps, and end exactly at the end") {
  for (const auto make : {sm::uniform_steps, sm::graded_steps}) {
    for (const double dt : {0.005, 0.07, 0.4, 1.5, 9.0}) {
      double t = 2;
      for (const sm::Step& step : make(2, 3.5, dt)) {
        REQUIRE(std::abs(step.time - step.size - t) < 1e-14);
        REQUIRE((step.size > 0 && step.size <= dt * (1 + 1e-6)));
        t = step.time;
      }
      CHECK(t == 3.5);
    }
    check_refused("time step is -1", [&] { make(0, 1, -1); });
    check_refused("limit", [&] { make(0, 1, 1e-12); });
  }
  CHECK(sm::uniform_steps(0, 1.5, 0.005).back().size == 0.005);
}

TEST_CASE(
    "graded steps keep the order of BDF, and adaptive ones their tolerance, for y' = sqrt(t) cos "
    "t") {
  const auto rate = [](double t) {
    return 1.5 * std::sqrt(t) * std::cos(t) - t * std::sqrt(t) * std::sin(t);
  };
  const auto next = [&](const sm::Bdf<double>& y, const sm::Step& step) {
    return (rate(step.time) - y.derivative(step).past) / y.derivative(step).weight;
  };
  for (int p = 1; p <= 4; ++p) {
    std::vector<double> graded;
    for (const double dt : {0.01, 0.005, 0.0025}) {
      sm::Bdf y{p, 0.0};
      for (const sm::Step& step : sm::graded_steps(0, 1, dt)) y.push(step, next(y, step));
      graded.push_back(y.latest() - std::cos(1));
    }
    CHECK(order_of(graded) > p - 0.3);

    sm::Bdf y{p, 0.0};
    int count = 0;
    for (sm::AdaptiveSteps steps(0, 1, {1e-8, 0.125, p}); !steps.done(); ++count) {
      const sm::Step step = steps.next();
      if (steps.accept(std::abs(next(y, step) - y.extrapolate(step)) / (p + 1)))
        y.push(step, next(y, step));
    }
    CHECK(std::abs(y.latest() - std::cos(1)) < 2e-8 * count);
    CHECK(count < (p < 3 ? 30000 : 500));
  }
}

TEST_CASE("a travelling circle runs without a strip, and across several cells in a step") {
  const auto centre = [](double t) { return sm::Point<2>{std::sin(2 * pi * t) / pi, 0}; };
  const auto exact = [&](double t) {
    return
        [=](const sm::Point<2>& x) { return std::pow(std::cos(pi * (x - centre(t)).norm()), 2); };
  };
  const auto error = [&](int n, int steps, double speed) {
    const auto mesh = cube<2>(n, -0.71, 0.9);
    sm::System<2> system(mesh);
    sm::Bdf history{2, sm::interpolate(sm::Lagrange<2, 2>{sm::all_cells(mesh)}, exact(0))};
    double worst = 0;
    for (const sm::Step& step : sm::uniform_steps(0, 0.2, 0.2 / steps)) {
      const auto cut = sm::cut(mesh, sm::ball<2>(0.5, centre(step.time)),
                               {.strip = history.strip_width(speed, step)});
      const sm::Lagrange<2, 2> space{cut.active_cells()};
      const auto ddt = history.derivative(step, cut);
      const auto f = [&](const sm::Point<2>& x) {
        const double r = (x - centre(step.time)).norm();
        return 2 * pi * pi * std::cos(2 * pi * r) + pi * std::sin(2 * pi * r) / r;
      };
      const auto lhs =
          ddt.weight * sm::mass(space, cut.inside()) + sm::diffusion(space, cut.inside()) +
          sm::convection(space, cut.inside(), sm::Point<2>{2 * std::cos(2 * pi * step.time), 0}) +
          0.1 * sm::ghost_penalty(space, cut);
      history.push(step, system.solve(space, lhs,
                                      sm::load(space, cut.inside(), f) -
                                          sm::load(space, cut.inside(), ddt.past)));
      worst = std::max(worst, sm::l2_error(history.latest(), cut.inside(), exact(step.time)));
    }
    return worst;
  };
  CHECK(error(24, 64, 0) < 2 * error(24, 64, 2));
  CHECK(error(64, 3, 0) < 0.3);  // it crosses five cells in a step; u is of size 1
}
