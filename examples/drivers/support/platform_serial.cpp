#include <stillmesh/compiled/flows.hpp>
#include <stillmesh/compiled/steps.hpp>
#include <stillmesh/linalg/iterative_solver.hpp>
#include <stillmesh/mesh/box_mesh.hpp>

#include "support/platform.hpp"

namespace support {

namespace sm = stillmesh;

void launch(int argc, char** /*argv*/, const std::function<void(const sm::Ranks&, int)>& work) {
  work({}, argc);
}

template <int Dim>
sm::Mesh<Dim> Platform<Dim>::box_mesh(const Settings& /*settings*/, const sm::Point<Dim>& upper,
                                      double h) {
  return sm::box_mesh<Dim>({}, upper, h);
}

template <int Dim>
sm::Mesh<Dim> Platform<Dim>::mesh_from(const Settings& /*settings*/,
                                       const std::function<sm::Mesh<Dim>()>& make) {
  return make();
}

template <int Dim>
sm::SolverChoice<Dim> Platform<Dim>::solver(const Settings& settings, int nodes, int bodies) {
  if (iterates(settings, Dim, nodes, bodies))
    return sm::iterative_solver<Dim>({.max_iterations = 1000});
  return {};
}

template <int Dim>
auto Platform<Dim>::balancer(const Settings& /*settings*/) -> Balancer {
  return {};
}

template struct Platform<2>;
template struct Platform<3>;

}  // namespace support
