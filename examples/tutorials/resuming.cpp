// Heat leaves a disc through its edge. Each run takes five steps, from where the last one ended.

#include <filesystem>
#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main() {
  const double nu = 0.5;
  const auto mesh = sm::box_mesh<2>({-1.21, -1.21}, {1.21, 1.21}, 0.125);
  const auto cut = sm::cut(mesh, sm::ball<2>(1));
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  sm::System<2> system{mesh};
  const auto slowest = [](sm::Point<2> x) { return std::cyl_bessel_j(0, 2.4048256 * x.norm()); };
  sm::Bdf history{2, sm::interpolate(space, slowest)};
  double time = 0;

  const std::filesystem::path file = "out/resuming/checkpoint.bin";
  if (std::filesystem::exists(file)) {
    const sm::Archive saved = sm::read_checkpoint(file);
    saved.require_same("nu", nu);  // throws, naming both values
    saved.get("history", history);
    saved.get("time", time);
  }

  for (const sm::Step step : sm::uniform_steps(time, time + 0.05, 0.01)) {
    const auto ddt = history.derivative(step, cut);
    const auto lhs =
        ddt.weight * sm::mass(space, cut.inside()) +
        nu * (sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
              0.1 * sm::ghost_penalty(space, cut));
    history.push(step, system.solve(space, lhs, -sm::load(space, cut.inside(), ddt.past)));
    time = step.time;
  }

  sm::Archive archive;
  archive.put("nu", nu);
  archive.put("history", history);
  archive.put("time", time);
  sm::write_checkpoint(file, archive);

  std::cout << "time " << time << "\ncentre " << history.latest()({0, 0}) << '\n';
}
