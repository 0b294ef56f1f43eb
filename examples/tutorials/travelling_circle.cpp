// ∂ₜu + w·∇u − ν Δu = f in a circle that moves with w, with no flux through its boundary.

#include <iostream>
#include <numbers>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using std::numbers::pi;
using Point = sm::Point<2>;

int main() {
  const double nu = 0.1;
  const auto radius = [](Point x, double t) {
    return (x - Point{std::sin(2 * pi * t) / pi, 0}).norm();
  };
  const auto phi = [&](Point x, double t) { return radius(x, t) - 0.5; };
  const auto exact = [&](Point x, double t) { return std::pow(std::cos(pi * radius(x, t)), 2); };
  const auto f = [&](Point x, double t) {
    const double s = 2 * pi * radius(x, t) + 1e-300;
    return 2 * nu * pi * pi * (std::cos(s) + std::sin(s) / s);
  };

  const auto mesh = sm::box_mesh<2>({-0.7, -0.7}, {0.9, 0.7}, 0.05);
  sm::System<2> system{mesh};  // keeps cell matrices and the factorisation between steps
  sm::Bdf history{3,
                  sm::interpolate(sm::Lagrange<2, 3>{sm::all_cells(mesh)}, sm::at_time(exact, 0))};

  for (const sm::Step step : sm::graded_steps(0, 0.2, 0.003)) {
    const auto cut = sm::cut(mesh, sm::at_time(phi, step.time),
                             {.order = 3, .strip = history.strip_width(2, step)});
    const sm::Lagrange<2, 3> space{cut.active_cells()};
    const auto omega = cut.inside();
    const auto ddt = history.derivative(step, cut);
    const Point wind{2 * std::cos(2 * pi * step.time), 0};

    const auto lhs = ddt.weight * sm::mass(space, omega) + sm::convection(space, omega, wind) +
                     nu * sm::diffusion(space, omega) + 0.01 * nu * sm::ghost_penalty(space, cut);
    const auto rhs =
        sm::load(space, omega, sm::at_time(f, step.time)) - sm::load(space, omega, ddt.past);
    history.push(step, system.solve(space, lhs, rhs));
  }

  const auto cut = sm::cut(mesh, sm::at_time(phi, 0.2), {.order = 3});
  std::cout << "L2 error " << sm::l2_error(history.latest(), cut.inside(), sm::at_time(exact, 0.2))
            << '\n';
  sm::write_picture("out/travelling_circle/u.svg", cut, {"u", history.latest()}, "t = 0.2");
}
