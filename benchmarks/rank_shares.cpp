// How the P² nodes and the cut cells of a sphere in a cube are shared among the ranks.

#include <cstdio>
#include <stillmesh/cut/cut.hpp>
#include <stillmesh/geometry/shapes.hpp>
#include <stillmesh/petsc.hpp>

namespace sm = stillmesh;

void report(const sm::Ranks& ranks) {
  const auto mesh = sm::petsc::box_mesh<3>(ranks, {0, 0, 0}, {1, 1, 1}, 1.0 / 36);
  const auto cut =
      sm::cut(mesh, ~sm::ball<3>(0.15, {0.5, 0.5, 0.7}), {.geometry = sm::Geometry::linear});
  const double nodes = mesh.part()->nodes(mesh.nodes(2)).owned.size();
  const double halo = ranks.max((mesh.nodes(2).size() - nodes) / nodes);
  double cut_cells = 0;
  for (const int cell : cut.cut_cells()) cut_cells += mesh.owns(cell) ? 1 : 0;
  const auto imbalance = [&](double own) { return ranks.max(own) * ranks.size() / ranks.sum(own); };
  const double of_nodes = imbalance(nodes);
  const double of_cuts = imbalance(cut_cells);
  ranks.on_first([&] {
    std::printf(
        "%d ranks: a halo of up to %.0f%%; most over mean is %.2f for nodes and %.2f for cut "
        "cells\n",
        ranks.size(), 100 * halo, of_nodes, of_cuts);
  });
}

int main(int argc, char** argv) try {
  sm::petsc::run(argc, argv, report);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
