// Steady flow past a cylinder at the Reynolds number 20: Schäfer and Turek's case 2D-1.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

int main() {
  const Point centre{0.2, 0.2};
  const auto size = [&](Point x) { return 0.01 + 0.3 * std::max(0.0, (x - centre).norm() - 0.06); };
  const auto mesh = sm::refine(sm::box_mesh<2>({0, 0}, {2.2, 0.41}, 0.07), size);

  const sm::RigidBody<2> cylinder{.shape = sm::ball<2>(0.05),
                                  .start = {.centre = centre},
                                  .prescribed = {sm::held_still, sm::held_still}};
  const auto inflow = [](Point x, double /*t*/) {
    return Point{1.2 * x.y() / 0.41 * (1 - x.y() / 0.41), 0};
  };
  sm::CoupledFlow<2, 3> model{
      mesh, {cylinder}, {.viscosity = 1e-3, .driven = {{"xmin", inflow}}, .outflow = {"xmax"}}};
  model.solve_steady();

  const Point coefficients = 2 / (0.2 * 0.2 * 0.1) * model.state().force;
  std::cout << "drag " << coefficients.x() << "\nlift " << coefficients.y()
            << "\npressure difference "
            << model.pressure()(Point{0.15, 0.2}) - model.pressure()(Point{0.25, 0.2}) << '\n';
  sm::write_picture("out/cylinder/velocity.svg", model.cut(), {"u", model.velocity()});
}
