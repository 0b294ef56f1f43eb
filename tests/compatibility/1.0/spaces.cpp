#include "pinned.hpp"

namespace release_1_0 {

TEST_CASE("1.0: spaces") {
  const auto mesh = square(0.5);
  const Vectors space{sm::all_cells(mesh)};
  const sm::Space<2> linear{sm::all_cells(mesh), 1, 1};
  static_assert(Vectors::Basis::size == 6 && std::is_same_v<Vectors::Value, Point>);
  CHECK((space.order() == 2 && space.components() == 2 && space.unknown_count() == 50));
  CHECK((space.mesh() == mesh && space.cells().size() == 8 && space.nodes().size() == 25));
  CHECK((space.has_node(0) && linear != sm::Space<2>(space)));
  sm::Product<2> product = space * linear;
  product *= Scalars{sm::all_cells(mesh)};
  CHECK(
      (product.factors().size() == 3 && (product * Scalars{space.cells()}).index_of(linear) == 1));

  const sm::Dirichlet<2> wall = sm::dirichlet(space, sm::boundary_facets(mesh), Point{1, 2});
  CHECK((wall.space == space && wall.nodes.size() == 16 && wall.values[1] == 2));
  CHECK(sm::dirichlet(linear, sm::boundary_facets(mesh)).values == std::vector<double>(8));
  CHECK(sm::pin(linear, sm::all_cells(mesh)).nodes.size() == 1);
}

TEST_CASE("1.0: fields") {
  const auto mesh = square();
  const auto cut = sm::cut(mesh, disc());
  const Scalar::SpaceType space{cut.active_cells()};
  const Scalar u = sm::interpolate(space, plane);
  const Scalar::Value value = u(Point{0.5, 0.5});
  const Scalar::Gradient gradient = u.gradient(Point{0.5, 0.5});
  CHECK((near(value, 1.5) && near(gradient, {1, 2}) && u.space() == space));
  CHECK(near((u + 2 * u - Scalar{space, u.values()})(Point{0.5, 0.5}), 3));
  CHECK((sm::probe(u, {0.5, 0.5}) && !sm::probe(u, {0.01, 0.01})));
  CHECK(near(u.shape()({0.5, 0.5}), 1.5));
  const Scalar wide = sm::extend(u, sm::cut(mesh, disc(), {.strip = 0.1}).active_cells());
  CHECK(near(wide(Point{0.89, 0.5}), 1.89));

  CHECK(sm::l2_error(u, cut.inside(), plane) < 1e-10);
  CHECK(sm::gradient_error(u, cut.inside(), [](const Point&) { return Point{1, 2}; }) < 1e-10);
  CHECK(near(sm::l2_norm(sm::on_cells(sm::all_cells(mesh)), [](const Point&) { return 2.0; }), 2));
  const auto flux = [&](const sm::QuadraturePoint<2>& p) {
    return u(p) * u.gradient(p).dot(p.normal);
  };
  CHECK(near(sm::integrate(cut.interface(), flux, 4), 5 * 0.09 * pi, 1e-3));

  const int node = space.nodes().of_cell(*space.cells().begin())[0];
  const sm::AnyField<2> any{space, u.values()};
  sm::AnyField<2> copy{space};
  copy_by_archive(any, copy);
  CHECK((near(copy.value(node, 0), plane(mesh.vertex(node))) &&
         near(Scalar{copy}(Point{0.5, 0.5}), 1.5)));
}

}  // namespace release_1_0
