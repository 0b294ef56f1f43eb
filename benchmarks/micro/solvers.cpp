#include <Eigen/SparseCholesky>
#include <stillmesh/linalg/eigen_solver.hpp>
#include "scene.hpp"

namespace {

/// Assembly and solve for a ball that moves back and forth.
template <int Dim, int Order>
void solver(benchmark::State& state) {
  const Scene<Dim, Order> scene;
  std::vector<sm::Problem<Dim>> problems;
  for (int turn = 0; turn < 2; ++turn) {
    const auto cut = scene.cut(turn);
    const sm::Lagrange<Dim, Order> space{cut.active_cells()};
    problems.push_back({space,
                        100 * sm::mass(space, cut.inside()) + sm::diffusion(space, cut.inside()) +
                            sm::nitsche(space, cut.interface()) +
                            sm::ghost_penalty_factor(Order) * sm::ghost_penalty(space, cut),
                        sm::nitsche_load(space, cut.interface(), 1.0)});
  }
  const std::vector<std::pair<const char*, sm::SolverChoice<Dim>>> choices{
      {"band", {}},
      {"iterative", sm::iterative_solver<Dim>()},
      {"Eigen's LDLT", sm::solver<Dim, Eigen::SimplicialLDLT<sm::SparseMatrix>>()}};
  state.SetLabel(choices[state.range(0)].first);
  sm::System<Dim> system(scene.mesh, choices[state.range(0)].second);
  system.solve(problems[1]);
  for (int turn = 0; state.KeepRunning(); ++turn) system.solve(problems[turn % 2]);
  state.counters["rows"] = system.matrix_size();
}
EACH_ELEMENT(solver, ->DenseRange(0, 1));
BENCHMARK(solver<2, 2>)->Unit(benchmark::kMillisecond)->Arg(2);
BENCHMARK(solver<3, 2>)->Unit(benchmark::kMillisecond)->Arg(2);

template <int Dim, int Order>
void whole_step(benchmark::State& state) {
  const sm::RigidBody<Dim> ball{.shape = sm::ball<Dim>(0.2),
                                .start = {.centre = sm::Point<Dim>::Constant(0.6)}};
  sm::CoupledHeat<Dim, Order> model{
      Scene<Dim, Order>().mesh, ball, {.motion = {.gravity = -sm::Point<Dim>::Unit(0)}}};
  for (int n = 0; n < 3; ++n) model.step(0.002);
  while (state.KeepRunning()) model.step(0.002);
}
BENCHMARK(whole_step<2, 2>)->Unit(benchmark::kMillisecond)->Iterations(50);
BENCHMARK(whole_step<2, 4>)->Unit(benchmark::kMillisecond)->Iterations(20);
BENCHMARK(whole_step<3, 2>)->Unit(benchmark::kMillisecond)->Iterations(5);
BENCHMARK(whole_step<3, 3>)->Unit(benchmark::kMillisecond)->Iterations(3);

/// The falling disc's average step on square-3.msh, over one substitution of Eigen's with two
/// right-hand sides. The two take turns.
void step_over_substitution(benchmark::State& state) {
  const auto mesh = sm::read_gmsh<2>(STILLMESH_DATA "/meshes/square-3.msh");
  const double dt = 0.0025;
  const sm::Lagrange<2, 2> space{sm::all_cells(mesh)};
  const auto omega = sm::on_cells(space.cells());
  const Eigen::SimplicialLDLT<sm::SparseMatrix> factor(
      sm::assemble<2>({space,
                       1.5 / dt * sm::mass(space, omega) + sm::diffusion(space, omega),
                       {},
                       {sm::dirichlet(space, sm::boundary_facets(mesh))}}));
  const Eigen::MatrixXd load = Eigen::MatrixXd::Ones(factor.rows(), 2);
  Eigen::MatrixXd x = load;

  state.SetLabel(state.range(0) == 0 ? "equal steps" : "graded start");
  std::array<double, 2> seconds{};
  const auto steps = (state.range(0) == 0 ? sm::uniform_steps : sm::graded_steps)(0, 1.5, dt);
  while (state.KeepRunning()) {
    sm::CoupledHeat<2, 2> model{mesh,
                                {.shape = sm::ball<2>(0.1), .start = {.centre = {0.5, 0.8}}},
                                {.motion = {.gravity = {0, -1}}}};
    for (const sm::Step& step : steps) {
      {
        const sm::detail::Stopwatch watch(seconds[0]);
        model.step(step);
      }
      {
        const sm::detail::Stopwatch watch(seconds[1]);
        x = factor.solve(load);
      }
    }
  }
  state.counters["step_ms"] = 1000 * seconds[0] / static_cast<double>(steps.size());
  state.counters["ratio"] = seconds[0] / seconds[1];
}
BENCHMARK(step_over_substitution)->Unit(benchmark::kSecond)->Iterations(1)->DenseRange(0, 1);

}  // namespace
