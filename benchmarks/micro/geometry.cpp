#include "scene.hpp"

namespace {

template <int Dim, int Order>
void classify_cells(benchmark::State& state) {
  const Scene<Dim, Order> scene;
  const auto domain = scene.domain();
  while (state.KeepRunning()) {
    const sm::detail::ShapeOnMesh<Dim> shape(scene.mesh, domain, 0);
    int near = 0;
    for (const int cell : shape.cells()) near += shape.may_be_cut(cell) ? 1 : 0;
    benchmark::DoNotOptimize(near);
  }
}
BENCHMARK(classify_cells<2, 1>)->Unit(benchmark::kMillisecond);
BENCHMARK(classify_cells<3, 1>)->Unit(benchmark::kMillisecond);

template <int Dim, int Order>
void quadrature(benchmark::State& state) {
  const Scene<Dim, Order> scene;
  state.SetLabel(std::array{"linear", "isoparametric", "curved"}[state.range(0)]);
  while (state.KeepRunning())
    benchmark::DoNotOptimize(scene.cut(0, static_cast<sm::Geometry>(state.range(0))));
}
EACH_ELEMENT(quadrature, ->DenseRange(0, 2));

template <int Dim, int Order>
void history_transfer(benchmark::State& state) {
  const Scene<Dim, Order> scene;
  const auto geometry = static_cast<sm::Geometry>(state.range(0));
  const sm::Field<Dim, Order> before(
      sm::Lagrange<Dim, Order>{scene.cut(0, geometry).domain_cells()});
  const auto after = scene.cut(1, geometry).active_cells();
  state.SetLabel(geometry == sm::Geometry::curved ? "extension" : "extension, and to a new map");
  while (state.KeepRunning()) benchmark::DoNotOptimize(sm::extend(before, after));
}
EACH_ELEMENT(history_transfer, ->DenseRange(1, 2));

}  // namespace
