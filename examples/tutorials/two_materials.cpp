// −div(α ∇u) = 4 with a jump of α across a circle. Both u and its flux are continuous.

#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

int main() {
  const double inner = 0.1;
  const double outer = 1;
  const auto u_outer = [&](sm::Point<2> x) { return (2 - x.squaredNorm()) / outer; };
  const auto u_inner = [&](sm::Point<2> x) {
    return 1.75 / outer + (0.25 - x.squaredNorm()) / inner;
  };

  const auto mesh = sm::box_mesh<2>({-1, -1}, {1, 1}, 0.09);
  const auto in = sm::cut(mesh, sm::ball<2>(0.5));
  const auto out = in.complement();
  const sm::Lagrange<2, 2> first{in.active_cells()};  // cut cells carry both sides' unknowns
  const sm::Lagrange<2, 2> second{out.active_cells()};

  const auto lhs =
      inner * (sm::diffusion(first, in.inside()) + 0.1 * sm::ghost_penalty(first, in)) +
      outer * (sm::diffusion(second, out.inside()) + 0.1 * sm::ghost_penalty(second, out)) +
      sm::transmission(sm::Material{first, inner}, sm::Material{second, outer}, in.interface());
  const auto rhs = sm::load(first, in.inside(), 4.0) + sm::load(second, out.inside(), 4.0);
  const auto wall = sm::dirichlet(second, sm::boundary_facets(mesh), u_outer);
  const auto u = sm::System<2>{mesh}.solve({first * second, lhs, rhs, {wall}});

  std::cout << "L2 error "
            << std::hypot(sm::l2_error(u[first], in.inside(), u_inner),
                          sm::l2_error(u[second], out.inside(), u_outer))
            << '\n';
  sm::write_picture<2>("out/two_materials/u.svg", {{in, {"u", u[first]}}, {out, {"u", u[second]}}});
}
