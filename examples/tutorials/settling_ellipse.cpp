// An ellipse settles in a channel, and turns its broad side into the flow.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main() {
  const auto path = sm::capsule<2>(0.2, {0.5, 2.5}, {0.5, 1});
  const auto mesh = sm::refine(sm::box_mesh<2>({0, 0}, {1, 3}, 0.125), [&](sm::Point<2> x) {
    return 0.045 + 0.5 * std::max(0.0, path(x));
  });

  auto ellipse = sm::body_of(sm::ellipsoid<2>({0.15, 0.075}), 1.5);  // of the density 1.5
  ellipse.start = {.centre = {0.5, 2.5}, .orientation = 0.8};
  sm::CoupledFlow<2, 3> model{
      mesh, {ellipse}, {.motion = {.gravity = {0, -9.81}}, .viscosity = 0.01}};

  sm::Trajectory trajectory;
  trajectory.write_to("out/settling_ellipse/trajectory.csv");
  trajectory.record(model.motion());
  for (const sm::Step step : sm::uniform_steps(0, 2.5, 0.025)) {
    model.step(step);
    trajectory.record(model.motion());
  }

  std::cout << "angle " << model.state().orientation[0] << '\n';
  sm::write_plots("out/settling_ellipse/trajectory.svg", trajectory.plots());
  sm::write_picture("out/settling_ellipse/velocity.svg", model.cut(), {"u", model.velocity()},
                    "t = 2.5");
}
