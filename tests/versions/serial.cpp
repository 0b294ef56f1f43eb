// The paper's disc from a Gmsh file, on one of Eigen's solvers, against the reference. Takes the
// folder of the data.

#include <Eigen/SparseLU>
#include <iostream>
#include <stillmesh/linalg/eigen_solver.hpp>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main(int /*argc*/, char** argv) try {
  const std::filesystem::path data = argv[1];
  const sm::RigidBody<2> disc{.shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.8}}};
  sm::CoupledHeat<2, 2> model{sm::read_gmsh<2>(data / "meshes/square-1.msh"),
                              disc,
                              {.motion = {.gravity = {0, -1}, .bdf = 3},
                               .solver = sm::solver<2, Eigen::SparseLU<sm::SparseMatrix>>()}};
  sm::Trajectory path;
  path.record(model.motion());
  for (const sm::Step& step : sm::graded_steps(0, 0.5, 0.05)) {
    model.step(step);
    path.record(model.motion());
  }
  const double error = path.velocity_error(sm::read_trajectory(data / "reference/heat-disc.csv"));
  std::cout << "the velocity's error is " << error << '\n';
  return error < 1e-3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
