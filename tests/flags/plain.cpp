// Compiled with -ffast-math alone. It comes first, so the linker prefers its copies of shared
// functions.

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

#include "solve.hpp"

namespace sm = stillmesh;

TEST_CASE("files with different flags make one program") {
  CHECK(std::abs(solve_with_all_flags() - 1) < 1e-8);
  CHECK(std::abs(solve_for_middle([](const auto& /*x*/) { return 4.0; }) - 1) < 1e-8);
}

TEST_CASE("the guards hold with -ffast-math") {
  const auto root = [](const sm::Point<2>& x) { return std::sqrt(x.x()); };
  const auto mesh = sm::box_mesh<2>({-1, -1}, {1, 1}, 0.5);
  CHECK_THROWS_AS(solve_for_middle(root), sm::InputError);
  CHECK_THROWS_AS(sm::cut(mesh, root), sm::InputError);
  CHECK_THROWS_AS(sm::integrate(sm::on_cells(sm::all_cells(mesh)), root), sm::InputError);
  CHECK_THROWS_AS(sm::interpolate(sm::Lagrange<2, 2>{sm::all_cells(mesh)}, root), sm::InputError);
  CHECK_THROWS_AS(sm::ball<2>(root(mesh.vertex(0))), sm::InputError);
  CHECK_THROWS_AS(root(mesh.vertex(0)) * sm::LinearForm<2>(), sm::InputError);
}
