#include <iostream>
#include <stillmesh/petsc.hpp>

namespace sm = stillmesh;

int main(int argc, char** argv) try {
  bool right = true;
  sm::petsc::run(argc, argv, [&](const sm::Ranks& ranks) {
    const auto made = sm::petsc::box_mesh<2>(ranks, {0, 0}, {1, 1}, 0.125);
    const auto spread =
        sm::petsc::distribute<2>(ranks, [] { return sm::box_mesh<2>({0, 0}, {1, 1}, 0.125); });
    const sm::petsc::SolverOptions options{
        .direct = true, .tolerance = 1e-10, .max_iterations = 10, .prefix = "mine_"};
    sm::System<2> system{made, sm::petsc::solver<2>(options)};
    right = sm::all_cells(spread).size() == 128 && sm::all_cells(system.mesh()).size() == 128;
  });
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
