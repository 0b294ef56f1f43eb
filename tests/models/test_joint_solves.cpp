// Bodies and bulk in one iteration, against the exact influence matrix of a factorisation.
#include <algorithm>

#include "testing.hpp"

namespace joint_solves {

/// Discs on a square lattice in the unit box. The radius is in its spacings.
std::vector<sm::RigidBody<2>> lattice(int side, double radius,
                                      const std::function<double(int)>& density) {
  std::vector<sm::RigidBody<2>> bodies;
  for (int b = 0; b < side * side; ++b) {
    const int row = b / side;
    const sm::Point<2> centre{b % side + 0.5 + 0.03 * std::sin(b), row + 0.48};
    bodies.push_back(sm::body_of(sm::ball<2>(radius / side, centre / side), density(b)));
  }
  return bodies;
}

/// The largest difference in a velocity during the steps, over the highest speed.
template <class Model>
double difference(Model& a, Model& b, int steps, double dt) {
  double most = 0;
  double speed = 0;
  for (int step = 0; step < steps; ++step) {
    a.step(dt);
    b.step(dt);
    for (int i = 0; i < a.motion().size(); ++i) {
      most = std::max(most, (a.state(i).velocity - b.state(i).velocity).norm());
      speed = std::max(speed, b.state(i).velocity.norm());
    }
  }
  return most / speed;
}

TEST_CASE("heavy and very light discs in contact move alike under both solvers of a flow") {
  const auto mesh = cube<2>(24);
  const auto bodies = lattice(2, 0.44, [](int b) { return b < 2 ? 1e-3 : 5.0; });
  const sm::Point<2> gravity{0, -10};
  const auto contact = sm::repulsion(mesh, bodies, gravity);
  sm::FlowOptions<2> options{.motion = {.gravity = gravity, .tolerance = 1e-5, .contact = contact},
                             .viscosity = 0.05};
  sm::CoupledFlow<2, 2> direct(mesh, bodies, options);
  options.solver = sm::iterative_solver<2>();
  sm::CoupledFlow<2, 2> iterative(mesh, bodies, options);
  CHECK(difference(iterative, direct, 30, 0.01) < 1e-4);
  CHECK(!contact(direct.motion().states()).empty());
}

TEST_CASE("free and held discs balance alike in a steady flow under both solvers") {
  const auto mesh = cube<2>(32);
  auto bodies = lattice(2, 0.38, [](int b) { return 1.0 + b; });
  bodies[1].prescribed.fill(sm::held_still);
  sm::FlowOptions<2> options{.motion = {.gravity = {1, -10}}, .viscosity = 0.1};
  sm::CoupledFlow<2, 2> direct(mesh, bodies, options);
  options.solver = sm::iterative_solver<2>();
  sm::CoupledFlow<2, 2> iterative(mesh, bodies, options);
  direct.solve_steady();
  iterative.solve_steady();
  CHECK(iterative.system().solver().report().residual > 0);
  CHECK(iterative.system().solver().report().residual < 1e-6);
  CHECK((iterative.state(3).velocity - direct.state(3).velocity).norm() <
        1e-6 * direct.state(3).velocity.norm());
  CHECK((iterative.state(1).force - direct.state(1).force).norm() <
        1e-6 * direct.state(1).force.norm());
}

TEST_CASE(
    "36 discs in the heat equation need few substitutions, and move as under Aitken's method") {
  const auto mesh = cube<2>(48);
  const auto bodies = lattice(6, 0.38, [](int b) { return 30.0 + b; });
  for (const auto boundary : {sm::BoundaryMethod::multiplier, sm::BoundaryMethod::nitsche}) {
    sm::HeatOptions<2> options{
        .motion = {.gravity = {1, -1}, .tolerance = 1e-8}, .nu = 0.1, .boundary = boundary};
    sm::CoupledHeat<2, 2> joint(mesh, bodies, options);
    options.motion.coupling = sm::Coupling::aitken;
    sm::CoupledHeat<2, 2> aitken(mesh, bodies, options);
    CHECK(difference(joint, aitken, 2, 0.01) < 1e-6);

    // Above, the last solve of a step may start from its solution.
    options.motion = {.gravity = {1, -1}};
    sm::CoupledHeat<2, 2> loose(mesh, bodies, options);
    loose.step(0.05);
    CHECK(loose.system().iterations() > 0);
    CHECK(loose.system().iterations() < 20);
  }
}

}  // namespace joint_solves
