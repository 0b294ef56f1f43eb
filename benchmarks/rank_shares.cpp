// How the P² nodes and the counted work are shared among the ranks while a sphere crosses a cube.

#include <algorithm>
#include <cstdio>
#include <stillmesh/cut/cut.hpp>
#include <stillmesh/geometry/shapes.hpp>
#include <stillmesh/petsc.hpp>

namespace sm = stillmesh;

constexpr double h = 1.0 / 36;
constexpr int step_count = 92;

/// It falls by a quarter of a cell in a step, from near the top to near the bottom.
sm::Shape<3> domain_after(double step) {
  return ~sm::ball<3>(0.15, {0.45, 0.48, 0.82 - step * h / 4});
}

sm::Cut<3> cut_after(const sm::Mesh<3>& mesh, int step) {
  return sm::cut(mesh, domain_after(step), {.geometry = sm::Geometry::linear});
}

double imbalance_of(const sm::Cut<3>& cut) {
  return sm::petsc::imbalance(cut.mesh(), sm::petsc::counted_work(cut));
}

/// As in the drivers, the balancer sees the cut of the step before.
void report(const sm::Ranks& ranks) {
  const auto first = sm::petsc::box_mesh<3>(ranks, {0, 0, 0}, {1, 1, 1}, h);
  const double owned = first.part()->nodes(first.nodes(2)).owned.size();
  const double halo = ranks.max((first.nodes(2).size() - owned) / owned);

  sm::petsc::Balancer<3> balancer;
  auto cut = cut_after(first, 0);
  double fixed = 1;
  double followed = 1;
  double cells = 1;
  int partitions = 0;
  for (int step = 0; step < step_count; ++step) {
    const auto mesh = balancer(cut, [&](double more) { return domain_after(step + more); });
    if (mesh) {
      ++partitions;
      cells = std::max(cells, sm::petsc::imbalance(*mesh, std::vector(mesh->cell_count(), 1.0)));
    }
    cut = cut_after(mesh.value_or(cut.mesh()), step + 1);
    followed = std::max(followed, imbalance_of(cut));
    fixed = std::max(fixed, imbalance_of(cut_after(first, step + 1)));
  }
  ranks.on_first([&] {
    std::printf(
        "%d ranks: a halo of up to %.0f%%; most work over mean is %.2f on the first partition, and "
        "%.3f on %d new ones in %d steps, with most cells over mean %.2f\n",
        ranks.size(), 100 * halo, fixed, followed, partitions, step_count, cells);
  });
}

int main(int argc, char** argv) try {
  sm::petsc::run(argc, argv, report);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
