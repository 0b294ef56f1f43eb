#include "scene.hpp"

namespace {

/// From nothing to the sparse matrix.
template <int Dim>
void time_assembly(benchmark::State& state, const sm::Space<Dim>& space,
                   const sm::BilinearForm<Dim>& form) {
  while (state.KeepRunning()) (void)sm::Operator<Dim>(sm::Unknowns<Dim>(space), form);
}

template <int Dim, int Order>
void form(benchmark::State& state) {
  const auto cut = Scene<Dim, Order>().cut();
  const sm::Lagrange<Dim, Order> space{cut.active_cells()};
  const std::vector<std::pair<const char*, sm::BilinearForm<Dim>>> forms{
      {"mass", sm::mass(space, cut.inside())},
      {"diffusion", sm::diffusion(space, cut.inside())},
      {"convection", sm::convection(space, cut.inside(), sm::Point<Dim>::Constant(1))},
      {"nitsche", sm::nitsche(space, cut.interface())},
      {"interface_coupling", sm::interface_coupling(space, space, cut.interface())},
      {"ghost_penalty", sm::ghost_penalty(space, cut)},
      {"multiplier_stabilisation", sm::multiplier_stabilisation(space, cut.interface_band())}};
  state.SetLabel(forms[state.range(0)].first);
  time_assembly<Dim>(state, space, forms[state.range(0)].second);
}
EACH_ELEMENT(form, ->DenseRange(0, 6));

/// The integrals of (a ∇u, ∇v) + (u, v) on all cells, by a lambda and by a loop, in turns. What
/// follows them in an assembly is the same for both.
template <int Dim, int Order>
void lambda_over_loop(benchmark::State& state) {
  using Basis = sm::LagrangeBasis<Dim, Order>;
  const auto cut = Scene<Dim, Order>().cut();
  const sm::Lagrange<Dim, Order> space{cut.active_cells()};
  const auto lambda = sm::integral(space, cut.inside(), [](auto u, auto v, auto p) {
    return (2 + std::sin(p.x[0])) * dot(grad(u), grad(v)) + u * v;
  });
  const auto loop =
      sm::kernel_form<Dim>(space, space, cut.inside(), 2 * Order,
                           [](sm::QuadraturePoints<Dim> points, std::span<double> out) {
                             std::array<typename Basis::Values, Basis::size> sum{};
                             for (const auto& p : points) {
                               const auto values = Basis::values(p.at);
                               const auto gradients = Basis::gradients(p.at, p.slopes);
                               const double a = p.weight * (2 + std::sin(p.x[0]));
                               for (int j = 0; j < Basis::size; ++j) {
#pragma GCC unroll 20
                                 for (int i = 0; i < Basis::size; ++i) {
                                   double entry = p.weight * values[j] * values[i];
#pragma GCC unroll 3
                                   for (int axis = 0; axis < Dim; ++axis)
                                     entry += a * gradients[axis][j] * gradients[axis][i];
                                   sum[j][i] += entry;
                                 }
                               }
                             }
                             for (int j = 0; j < Basis::size; ++j)
                               std::copy(sum[j].begin(), sum[j].end(), &out[j * Basis::size]);
                           });
  std::array<double, 2> seconds{};
  while (state.KeepRunning()) {
    for (int i = 0; i < 2; ++i) {
      const auto& term = sm::detail::terms_of(i == 0 ? lambda : loop)[0];
      std::vector<double> out(Basis::size * Basis::size);
      const sm::detail::Stopwatch watch(seconds[i]);
      sm::visit_points(cut.inside(), 2 * Order, [&](auto points) { term.kernel(points, out); });
    }
  }
  state.counters["ratio"] = seconds[0] / seconds[1];
}
EACH_ELEMENT(lambda_over_loop, ->MinTime(1));

}  // namespace
