// A grain dissolves: Δc = 0 around it, with c = 1 on it and c = 0 on the wall of a round tank, and
// its surface recedes at the speed ∂ₙc. `dissolving_grain round` has a known answer.

#include <iostream>
#include <numbers>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;
using Field = sm::Field<2, 3>;

int main(int argc, char** /*argv*/) {
  const double lobes = argc > 1 ? 0 : 0.08;
  const auto mesh = sm::box_mesh<2>({-1.05, -1.05}, {1.05, 1.05}, 0.11);
  const sm::Lagrange<2, 3> everywhere{sm::all_cells(mesh)};
  const auto tank = sm::ball<2>(1).labelled(1);
  sm::System<2> system{mesh};

  const auto concentration = [&](const sm::Cut<2>& cut) {
    const sm::Lagrange<2, 3> space{cut.active_cells()};
    const auto lhs = sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface()) +
                     0.01 * sm::ghost_penalty(space, cut);
    return system.solve(space, lhs, sm::nitsche_load(space, cut.interface({0}), 1.0));
  };
  // The surface's velocity, which each point takes from the nearest one of the surface.
  const auto velocity = [&](const Field& phi) {
    const Field c = concentration(sm::cut(mesh, tank - phi, {.order = 3, .strip = 1e-3}));
    return [c, nearest = sm::NearestPoint(sm::cut(mesh, phi))](Point x, double /*t*/) {
      const sm::Foot<2> foot = nearest(x);
      return c.gradient(foot.x).dot(foot.normal) * foot.normal;
    };
  };

  Field phi = sm::interpolate(everywhere, [&](Point x) {
    return x.norm() - 0.6 - lobes * std::cos(3 * std::atan2(x.y(), x.x()));
  });
  for (const sm::Step step : sm::uniform_steps(0, 0.05, 0.005)) {
    phi = sm::redistance(everywhere, sm::cut(mesh, phi));
    const Field halfway = sm::carry(phi, velocity(phi), {step.time - step.size / 2, step.size / 2});
    phi = sm::carry(phi, velocity(halfway), step);
  }

  const double area = sm::size_of(sm::cut(mesh, phi).inside());
  std::cout << "mean radius " << std::sqrt(area / std::numbers::pi) << '\n';
  const auto cut = sm::cut(mesh, tank - phi, {.order = 3});
  sm::write_picture("out/dissolving_grain/c.svg", cut, {"c", concentration(cut)}, "t = 0.05");
}
