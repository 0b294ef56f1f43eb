// −Δ_Γ u + u = f on the unit sphere, with the traces of a space on the cut cells.

#include <iostream>
#include <numbers>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using std::numbers::pi;

int main() {
  const auto exact = [](sm::Point<3> x) { return std::sin(pi * x.z()); };
  const auto f = [&](sm::Point<3> x) {
    return (1 + pi * pi * (1 - x.z() * x.z())) * exact(x) + 2 * pi * x.z() * std::cos(pi * x.z());
  };

  const auto mesh = sm::box_mesh<3>({-1.41, -1.41, -1.41}, {1.41, 1.41, 1.41}, 0.2);
  const auto cut = sm::cut(mesh, sm::ball<3>(1));
  const sm::Lagrange<3, 2> space{cut.cut_cells()};

  const auto on_surface = sm::integral(space, cut.interface(), [](auto u, auto v, auto p) {
    const auto tangential = sm::Tensor<3>::Identity() - outer(p.normal, p.normal);
    return dot(tangential * grad(u), grad(v)) + u * v;
  });
  // Off the surface nothing else fixes u, so it is kept constant along the normal.
  const auto off_surface = sm::integral(space, cut.interface_band(), [](auto u, auto v, auto p) {
    return derivative(u, p.normal) * derivative(v, p.normal) / p.h;
  });
  const auto u = sm::System<3>{mesh}.solve(space, on_surface + off_surface,
                                           sm::load(space, cut.interface(), f));

  std::cout << "L2 error " << sm::l2_error(u, cut.interface(), exact) << '\n';
  sm::write_interface_vtu("out/surface/u.vtu", cut, {{"u", u}});
  sm::write_interface_picture("out/surface/u.svg", cut, {"u", u});
}
