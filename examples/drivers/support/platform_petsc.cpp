#include <algorithm>
#include <stillmesh/petsc.hpp>
#include <string_view>
#include <vector>

#include "support/platform.hpp"

namespace support {

namespace sm = stillmesh;

namespace {
bool sets_petscs_solver = false;  ///< Whether the command line has options for its Krylov method.
}

/// What follows "--" goes to PETSc.
void launch(int argc, char** argv, const std::function<void(const sm::Ranks&, int)>& work) {
  char** const mark = std::find(argv, argv + argc, std::string_view("--"));
  std::vector<char*> options{argv[0]};
  options.insert(options.end(), std::min(mark + 1, argv + argc), argv + argc + 1);
  sets_petscs_solver = std::any_of(mark, argv + argc, [](std::string_view word) {
    return word.starts_with("-ksp_") || word.starts_with("-pc_") ||
           word.starts_with("-fieldsplit_");
  });
  sm::petsc::run(static_cast<int>(options.size()) - 1, options.data(),
                 [&](const sm::Ranks& ranks) { work(ranks, static_cast<int>(mark - argv)); });
}

template <int Dim>
sm::Mesh<Dim> Platform<Dim>::box_mesh(const Settings& settings, const sm::Point<Dim>& upper,
                                      double h) {
  return sm::petsc::box_mesh<Dim>(settings.ranks, {}, upper, h);
}

template <int Dim>
sm::Mesh<Dim> Platform<Dim>::mesh_from(const Settings& settings,
                                       const std::function<sm::Mesh<Dim>()>& make) {
  return sm::petsc::distribute<Dim>(settings.ranks, make);
}

template <int Dim>
sm::SolverChoice<Dim> Platform<Dim>::solver(const Settings& settings, int nodes, int bodies) {
  const bool is_large =
      iterates(settings, Dim, settings.ranks.sum(static_cast<double>(nodes)), bodies);
  if (settings.fluid && is_large && !sets_petscs_solver)
    return sm::petsc::iterative_solver<Dim>({.max_iterations = 1000});
  return sm::petsc::solver<Dim>({.direct = settings.solver == "direct"});
}

template <int Dim>
auto Platform<Dim>::balancer(const Settings& settings) -> Balancer {
  if (settings.ranks.size() == 1) return {};
  return sm::petsc::Balancer<Dim>();
}

template struct Platform<2>;
template struct Platform<3>;

}  // namespace support
