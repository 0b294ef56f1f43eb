// The falling disc with the ready model, beside its reference solution.

#include <cstdio>
#include <filesystem>
#include <stillmesh/stillmesh.hpp>

#include "support/bar.hpp"

namespace sm = stillmesh;

int main() try {
  const std::filesystem::path out = std::filesystem::absolute("out/demo");
  const auto reference = sm::read_trajectory(STILLMESH_DATA "/reference/heat-disc.csv");
  const double end = 1.5;
  std::puts("A disc of radius 0.1 falls through a bulk that obeys the heat equation.");
  std::fflush(stdout);

  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.02);
  const sm::RigidBody<2> disc{.shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.8}}};
  sm::CoupledHeat<2, 2> model{mesh, disc, {.motion = {.gravity = {0, -1}, .bdf = 3}}};

  sm::Trajectory trajectory;
  trajectory.write_to(out / "trajectory.csv");
  trajectory.record(model.motion());
  for (support::Bar progress(0, end, true); const sm::Step& step : sm::graded_steps(0, end, 0.01)) {
    model.step(step);
    trajectory.record(model.motion());
    progress.show(model.time());
  }
  sm::write_plots(out / "trajectory.svg", trajectory.plots());
  sm::write_picture(out / "field.svg", model.cut(), {"u", model.field()},
                    "The falling disc at t = 1.5");

  std::printf("\nAt t = 1.5     computed    reference\n");
  std::printf("height      %11.7f  %11.7f\n", model.state().centre.y(), reference.at(end, "y"));
  std::printf("velocity    %11.7f  %11.7f\n\n", model.state().velocity.y(),
              reference.at(end, "vy"));
  std::printf("The plot is %s, and the field is beside it.\n", (out / "trajectory.svg").c_str());
} catch (const std::exception& error) {
  std::fprintf(stderr, "demo: %s\n", error.what());
  return 1;
}
