// The README's program. Prints the disc's last height and velocity.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main() {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.05);
  const sm::RigidBody<2> disc{.shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.8}}};
  sm::CoupledHeat<2, 2> model{mesh, disc, {.motion = {.gravity = {0, -1}, .bdf = 3}}};

  for (const sm::Step& step : sm::graded_steps(0, 1.5, 0.05)) model.step(step);
  std::cout << model.state().centre.y() << ' ' << model.state().velocity.y() << '\n';
}
