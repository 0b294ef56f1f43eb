// Two discs merge and part again, and share what one of them carries. No mass is lost.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main() {
  const double nu = 0.1;
  const auto discs = [](double t) {
    return sm::ball<2>(0.5, {0, 0.75 - t}) | sm::ball<2>(0.5, {0, t - 0.75});
  };
  const auto wind = [](Point x, double t) { return Point{0, (x.y() > 0) == (t > 0.75) ? 1 : -1}; };

  const auto mesh = sm::box_mesh<2>({-0.6, -1.35}, {0.6, 1.35}, 0.068);
  auto cut = sm::cut(mesh, discs(0));
  const auto initial = sm::interpolate(sm::Lagrange<2, 2>{cut.active_cells()},
                                       [](Point x) { return x.y() > 0 ? 2.0 : 0.0; });
  const double total = sm::integrate(cut.inside(), initial);
  sm::ConservingBdf history{2, initial, cut};
  sm::System<2> system{mesh};

  double drift = 0;
  for (const sm::Step step : sm::uniform_steps(0, 1.5, 1.5 / 80)) {
    cut = sm::cut(mesh, discs(step.time), {.strip = history.strip_width(1, step)});
    const sm::Lagrange<2, 2> space{cut.active_cells()};
    const auto omega = cut.inside();
    const auto ddt = history.derivative(step, space);

    const auto lhs = ddt.weight * sm::mass(space, omega) +
                     sm::transport(space, omega, sm::at_time(wind, step.time)) +
                     nu * sm::diffusion(space, omega) + nu * sm::ghost_penalty(space, cut);
    history.push(step, system.solve(space, lhs, -ddt.past), cut);

    drift = std::max(drift, std::abs(sm::integrate(omega, history.latest()) - total));
    if (std::abs(step.time - 0.375) < 1e-9)
      sm::write_picture("out/colliding_discs/u.svg", cut, {"u", history.latest()}, "t = 0.375");
  }
  std::cout << "largest change of mass " << drift << '\n';
}
