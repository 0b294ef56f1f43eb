// ∂ₜu + div(w u) − ν Δu = f in domains that move with w, from Lehrenfeld and Olshanskii (2019) and
// Olshanskii and von Wahl (2024).

#include "testing.hpp"

namespace {

using Scalar = std::function<double(const sm::Point<2>&, double)>;

struct Moving {
  std::string name;
  sm::Bounds<2> box;
  double nu, end, speed, spreading, h;
  int steps;
  Scalar phi, exact, source;
  std::function<sm::Point<2>(const sm::Point<2>&, double)> wind;

  /// Whether convection dominates. BDF4 then needs damping, and the order in theory is k + ½.
  [[nodiscard]] bool is_thin() const { return nu < 1e-3; }
};

double sinc(double x) { return x == 0 ? 1 : std::sin(x) / x; }

Moving travelling_circle(double nu) {
  const auto r = [](sm::Point<2> x, double t) {
    return (x - sm::Point<2>{std::sin(2 * pi * t) / pi, 0}).norm();
  };
  return {nu == 1 ? "travelling circle" : "travelling circle, thin",
          {{-0.7, -0.7}, {0.9, 0.7}},
          nu,
          0.2,
          2,
          0,
          0.16,
          12,
          [=](auto x, double t) { return r(x, t) - 0.5; },
          [=](auto x, double t) { return std::pow(std::cos(pi * r(x, t)), 2); },
          [=](auto x, double t) {
            return 2 * pi * pi * nu * (std::cos(2 * pi * r(x, t)) + sinc(2 * pi * r(x, t)));
          },
          [](auto, double t) { return sm::Point<2>{2 * std::cos(2 * pi * t), 0}; }};
}

Moving breathing_circle(double c) {
  const auto radius = [=](double t) { return c > 0 ? std::exp(t) / 2 : std::exp(-t); };
  return {c > 0 ? "growing circle" : "shrinking circle",
          {{-1.25, -1.25}, {1.25, 1.25}},
          0.2,
          std::log(2),
          1,
          2 * c,
          0.21,
          12,
          [=](auto x, double t) { return x.norm() - radius(t); },
          [=](auto x, double t) { return std::cos(pi * x.norm() / radius(t)); },
          [=](auto x, double t) {
            const double k = pi / radius(t);
            return (2 * c + 0.2 * k * k) * std::cos(k * x.norm()) +
                   0.2 * k * k * sinc(k * x.norm());
          },
          [=](auto x, double) { return c * x; }};
}

Moving kite() {
  const auto back = [](sm::Point<2> x, double t) {
    return sm::Point<2>{x[0] - (1 - x[1] * x[1]) * t, x[1]};
  };
  return {"kite",
          {{-1.5, -1.5}, {2.5, 1.5}},
          0.2,
          1,
          1,
          0,
          0.27,
          12,
          [=](auto x, double t) { return back(x, t).norm() - 1; },
          [=](auto x, double t) { return std::cos(pi * back(x, t).norm()) * std::sin(pi * t / 2); },
          [=](auto x, double t) {
            const double xi = back(x, t)[0];
            const double r = back(x, t).norm();
            const double g = (xi * xi + std::pow(x[1] * (1 + 2 * t * xi), 2)) / (r * r);
            return pi / 2 * std::cos(pi * t / 2) * std::cos(pi * r) +
                   0.2 * std::sin(pi * t / 2) * pi * pi *
                       (g * std::cos(pi * r) +
                        (2 + std::pow(2 * t * x[1], 2) + 2 * t * xi - g) * sinc(pi * r));
          },
          [](auto x, double) { return sm::Point<2>{1 - x[1] * x[1], 0}; }};
}

struct Outcome {
  double error = 0;  ///< The largest in L² over time.
  double leak = 0;   ///< The largest fault of a step's balance of mass.
};

/// With BDF of order k + 1, and a history that starts from the exact solution.
template <int Order>
Outcome march(const Moving& problem, int level, bool conserving) {
  const auto mesh =
      sm::box_mesh<2>(problem.box.lower, problem.box.upper, std::ldexp(problem.h, -level));
  const double dt = problem.end / (problem.steps << level);
  const auto exact = [&](double t) {
    return sm::interpolate(sm::Lagrange<2, Order>{sm::all_cells(mesh)},
                           sm::at_time(problem.exact, t));
  };
  const auto cut_at = [&](double t, double strip) {
    return sm::cut(mesh, sm::at_time(problem.phi, t), {.order = Order, .strip = strip});
  };
  sm::Bdf plain{Order + 1, exact(0)};
  sm::ConservingBdf moments{Order + 1, exact(0), cut_at(0, 0)};
  sm::Bdf total{Order + 1, sm::integrate(cut_at(0, 0).inside(), exact(0))};
  sm::System<2> system(mesh);
  Outcome outcome;
  for (const sm::Step& step : sm::uniform_steps(0, problem.end, dt)) {
    const auto cut = cut_at(step.time, 0.55 * plain.strip_width(problem.speed, step));
    const sm::Lagrange<2, Order> space{cut.active_cells()};
    const auto omega = cut.inside();
    const auto wind = sm::at_time(problem.wind, step.time);
    const auto source = sm::at_time(problem.source, step.time);
    auto common = problem.nu * sm::diffusion(space, omega) +
                  sm::ghost_penalty_factor(Order) * sm::ghost_penalty(space, cut);
    if (problem.is_thin()) common += sm::convection_stabilisation(space, wind);
    auto u = exact(step.time);
    const bool starting = step.time < (Order + 0.5) * dt;
    if (!starting && conserving) {
      const auto ddt = moments.derivative(step, space);
      u = system.solve(
          space, ddt.weight * sm::mass(space, omega) + sm::transport(space, omega, wind) + common,
          sm::load(space, omega, source) - ddt.past);
      const auto rate = total.derivative(step);
      const double gain =
          sm::integrate(omega, [&](const auto& p) { return source(p.x); }, 2 * Order);
      outcome.leak = std::max(
          outcome.leak, dt * std::abs(rate.weight * sm::integrate(omega, u) + rate.past - gain));
    } else if (!starting) {
      const auto ddt = plain.derivative(step, cut);
      u = system.solve(space,
                       (ddt.weight + problem.spreading) * sm::mass(space, omega) +
                           sm::convection(space, omega, wind) + common,
                       sm::load(space, omega, source) - sm::load(space, omega, ddt.past));
    }
    plain.push(step, u);
    if (conserving) moments.push(step, u, cut);
    if (conserving) total.push(step, sm::integrate(omega, u));
    outcome.error =
        std::max(outcome.error, sm::l2_error(u, omega, sm::at_time(problem.exact, step.time)));
  }
  return outcome;
}

}  // namespace

TEST_CASE_TEMPLATE("domains that travel, grow, shrink and deform keep the order k + 1", K, Int<1>,
                   Int<2>, Int<3>) {
  for (const Moving& problem : {travelling_circle(1), travelling_circle(1e-5), breathing_circle(1),
                                breathing_circle(-1), kite()}) {
    std::vector<double> errors;
    for (int level = 0; level < 3; ++level)
      errors.push_back(march<K::value>(problem, level + (K::value == 1 ? 1 : 0), false).error);
    MESSAGE(problem.name, ": error ", errors.back(), ", order ", order_of(errors));
    CHECK(order_of(errors) > K::value + (problem.is_thin() ? 0.5 : 1) - 0.25);
  }
}

TEST_CASE("the conserving variant balances the mass in each step, and converges") {
  for (const Moving& problem :
       {travelling_circle(1), breathing_circle(1), breathing_circle(-1), kite()}) {
    std::vector<double> errors;
    double leak = 0;
    for (int level = 0; level < 3; ++level) {
      const Outcome outcome = march<1>(problem, level + 1, true);
      errors.push_back(outcome.error);
      leak = std::max(leak, outcome.leak);
    }
    MESSAGE(problem.name, ": leak ", leak, ", order ", order_of(errors));
    CHECK(leak < 1e-12);
    CHECK(order_of(errors) > 1.75);
  }
}

TEST_CASE_TEMPLATE("balls that collide keep their mass, and mix only once they meet", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  const auto up = sm::Point<dim>::Unit(dim - 1);
  const sm::Point<dim> corner = sm::Point<dim>::Constant(0.6) + 0.75 * up;
  const auto mesh = sm::box_mesh<dim>(-corner, corner, dim == 2 ? 0.068 : 0.17);
  const auto balls = [&](double t) {
    return sm::ball<dim>(0.5, (0.75 - t) * up) | sm::ball<dim>(0.5, (t - 0.75) * up);
  };
  auto cut = sm::cut(mesh, balls(0), {.order = 1});
  const auto initial = sm::interpolate(sm::Lagrange<dim, 1>{cut.active_cells()},
                                       [&](auto x) { return x.dot(up) > 0 ? 2.0 : 0.0; });
  const double total = sm::integrate(cut.inside(), initial);
  sm::ConservingBdf history{2, initial, cut};
  sm::System<dim> system(mesh);
  double drift = 0;
  for (const sm::Step& step : sm::uniform_steps(0, 1.5, dim == 2 ? 1.5 / 80 : 0.1)) {
    cut = sm::cut(mesh, balls(step.time), {.order = 1, .strip = history.strip_width(1, step)});
    const sm::Lagrange<dim, 1> space{cut.active_cells()};
    const auto wind = [&](const sm::Point<dim>& x) {
      return (x.dot(up) > 0) == (step.time > 0.75) ? up : -up;
    };
    const auto ddt = history.derivative(step, space);
    const auto lhs = ddt.weight * sm::mass(space, cut.inside()) +
                     sm::transport(space, cut.inside(), wind) +
                     0.1 * sm::diffusion(space, cut.inside()) + 0.1 * sm::ghost_penalty(space, cut);
    history.push(step, system.solve(space, lhs, -ddt.past), cut);
    drift = std::max(drift, std::abs(sm::integrate(cut.inside(), history.latest()) - total));
    if (dim == 2 && step.time < 0.05) CHECK(history.latest()(-0.6 * up) == 0);
  }
  MESSAGE("the mass drifts by ", drift);
  CHECK(drift < 1e-12);
  CHECK(history.latest()(-0.75 * up) > 0.3);
  check_refused("widen", [&] {
    (void)history.derivative({1.6, 0.1}, sm::Lagrange<dim, 1>{cut.cut_cells()});
  });
}
