// Von Wahl and Richter's falling disc, composed from the library's components.
// usage: falling_disc [MESH.msh [DT]]

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Velocity = sm::Field<2, 2, 2>;  // in 2D, of order 2, with 2 components

int main(int argc, char** argv) try {
  const double nu = 1;
  const double gamma_s = 0.1;
  const double gamma_lambda = 0.01;
  const double dt = argc > 2 ? std::stod(argv[2]) : 0.01;
  const auto mesh = argc > 1 ? sm::read_gmsh<2>(argv[1]) : sm::box_mesh<2>({0, 0}, {1, 1}, 0.025);

  const sm::RigidBody<2> disc{.shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.8}}};
  sm::Motion<2> motion{{disc}, {.gravity = {0, -1}, .bdf = 2}};
  sm::Bdf history{2, Velocity{sm::Lagrange<2, 2, 2>{sm::all_cells(mesh)}}};
  sm::System<2> system{mesh};  // keeps cell matrices and the factorisation between steps
  sm::Trajectory trajectory;
  trajectory.write_to("out/falling_disc/trajectory.csv");
  trajectory.record(motion);

  for (const sm::Step& step : sm::uniform_steps(0, 1.5, dt)) {
    // The bulk problem for a disc in a given place.
    const auto bulk = [&](const std::vector<sm::BodyState<2>>& at) -> sm::BulkProblem<2> {
      const double delta = history.strip_width(motion.surface_speed(at), step);
      const auto cut = sm::cut_around(mesh, motion, at, step.time,
                                      {.strip = delta, .geometry = sm::Geometry::linear});
      const sm::Lagrange<2, 2, 2> space{cut.active_cells()};
      const sm::Lagrange<2, 1, 2> multipliers{cut.cut_cells()};
      const auto omega = cut.inside();
      const auto gamma = cut.interface();
      const auto ddt = history.derivative(step, cut);

      const auto lhs =
          ddt.weight * sm::mass(space, omega) + nu * sm::diffusion(space, omega) +
          sm::interface_coupling(space, multipliers, gamma) +
          gamma_s * nu * sm::ghost_penalty(space, cut) -
          gamma_lambda / nu * sm::multiplier_stabilisation(multipliers, cut.interface_band());
      const auto rhs = -sm::load(space, omega, ddt.past);
      const auto wall = sm::dirichlet(space, sm::boundary_facets(mesh));
      return {{space * multipliers, lhs, rhs, {wall}}, {sm::multiplier_wall(multipliers, gamma)}};
    };

    // m D ξ = m g + ∫ λ and D χ = ξ, together with the bulk.
    const auto [bodies, solution] = sm::couple(motion, system, step, bulk);
    motion.accept(bodies);
    history.push(step, Velocity{solution.fields()[0]});
    trajectory.record(motion);
  }

  std::cout << "At t = " << motion.time() << " the disc is at " << motion.state().centre
            << " with the velocity " << motion.state().velocity << ".\n";
} catch (const std::exception& error) {
  std::cerr << "falling_disc: " << error.what() << '\n';
  return 1;
}
