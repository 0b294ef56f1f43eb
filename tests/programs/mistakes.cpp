// None of this compiles. The comment on a line is a part of the one error that it must give.

#include <stillmesh/forms.hpp>
#include <stillmesh/forms/nonlinear.hpp>

namespace sm = stillmesh;

// clang-format off
void mistakes(sm::Mesh<2> mesh, sm::Measure<2> dx, sm::Lagrange<2, 2> scalars, sm::Lagrange<2, 2, 2> vectors) {
  sm::cut(mesh, sm::ball<3>(1));  // a domain does not suit the mesh
  sm::box_mesh<3>({0, 0}, {1, 1}, 0.1);  // corners have the wrong size
  [](sm::Point<2> x) -> double { return x.z(); };  // a_point_in_2d_has_no_z
  sm::integral(scalars, dx, [](auto u, auto, auto) { return dot(grad(u), grad(u)); });  // multiply u by v once
  sm::integral(scalars, dx, [](auto u, auto v, auto) { return u * v + v; });  // belongs to the right-hand side
  sm::integral(scalars, dx, [](auto u, auto v) { return u * v; });  // the parameters (u, v, p)
  sm::integral(scalars, dx, [](auto u, auto v) { return dot(grad(u), grad(v)); });  // as its last parameter
  sm::integral(scalars, dx, [](auto v) { return 2 * v; });  // as its last parameter
  sm::integral(vectors, dx, [](auto u, auto v, auto) { return grad(u) * grad(v); });  // write dot(a, b)
  sm::load(vectors, dx, 1.0);  // data are of the wrong kind
  sm::convection(scalars, dx, sm::Point<3>());  // data are of the wrong kind
  sm::mass(scalars, dx) + sm::load(scalars, dx, 1.0);  // cannot be added
  sm::nonlinear(scalars, dx, [](double u, auto v, auto) { return u * v; });  // the gradient of each field
}
