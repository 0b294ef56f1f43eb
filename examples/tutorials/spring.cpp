// A disc hangs on a spring that stiffens, in a bulk that obeys the heat equation and damps it.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Velocity = sm::Field<2, 2, 2>;

int main() {
  const double nu = 0.05;
  const sm::Point<2> anchor{0.5, 0.5};
  const auto spring = [&](const sm::BodyState<2>& state, double /*time*/) {
    const sm::Point<2> stretch = state.centre - anchor;
    return sm::Wrench<2>{.force = -(20 + 400 * stretch.squaredNorm()) * stretch};
  };
  const sm::RigidBody<2> disc{
      .shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.7}}, .applied = spring};

  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.04);
  sm::Motion<2> motion{{disc}, {.bdf = 3}};
  sm::Bdf history{3, Velocity{sm::Lagrange<2, 2, 2>{sm::all_cells(mesh)}}};
  sm::System<2> system{mesh};
  sm::Trajectory trajectory;
  trajectory.write_to("out/spring/trajectory.csv");
  trajectory.record(motion);

  for (const sm::Step step : sm::graded_steps(0, 4, 0.01)) {
    const auto [bodies, solution] = sm::couple(motion, system, step, [&](const auto& at) {
      const auto cut =
          sm::cut_around(mesh, motion, at, step.time,
                         {.strip = history.strip_width(motion.surface_speed(at), step)});
      const sm::Lagrange<2, 2, 2> space{cut.active_cells()};
      const auto ddt = history.derivative(step, cut);
      const auto lhs =
          ddt.weight * sm::mass(space, cut.inside()) +
          nu * (sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                0.1 * sm::ghost_penalty(space, cut));
      const auto rhs = -sm::load(space, cut.inside(), ddt.past);
      const auto wall = sm::dirichlet(space, sm::boundary_facets(mesh));
      return sm::BulkProblem<2>{{space, lhs, rhs, {wall}},
                                {sm::nitsche_wall(space, cut.interface(), nu)}};
    });
    motion.accept(bodies);
    history.push(step, Velocity{solution.fields()[0]});
    trajectory.record(motion);
  }

  std::cout << "height " << motion.state().centre.y() << '\n';
  sm::write_plots("out/spring/trajectory.svg", trajectory.plots());
}
