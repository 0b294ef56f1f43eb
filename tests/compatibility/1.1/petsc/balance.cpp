#include <iostream>
#include <stillmesh/petsc.hpp>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

namespace {

bool balances(const sm::Ranks& ranks) {
  const auto mesh = sm::petsc::box_mesh<2>(ranks, {0, 0}, {1, 1}, 0.05);
  const auto disc = sm::body_of(sm::ball<2>(0.15, {0.25, 0.25}), 1.0);
  sm::CoupledHeat<2, 2> model{mesh, disc, {.solver = sm::petsc::solver<2>()}};

  const sm::petsc::CellCosts costs{.cut = 20, .inactive = 0};
  const std::vector<double> work = sm::petsc::counted_work(model.cut(), costs);
  const double before = sm::petsc::imbalance(mesh, work);
  model = model.moved_to(sm::petsc::repartition(mesh, work));
  const double after =
      sm::petsc::imbalance(model.cut().mesh(), sm::petsc::counted_work(model.cut(), costs));

  sm::petsc::Balancer<2> balancer(sm::petsc::BalanceOptions{.limit = 1.2, .costs = costs});
  const sm::petsc::Balancer<2>::Forecast still = [&](double) { return model.cut().domain(); };
  // Even sums may hide uneven phases, so the balancer may act once more.
  if (const auto next = balancer(model.cut(), still)) model = model.moved_to(*next);
  return before >= 1 && after < 1.1 && !balancer(model.cut(), still);
}

}  // namespace

int main(int argc, char** argv) try {
  bool right = true;
  sm::petsc::run(argc, argv, [&](const sm::Ranks& ranks) { right = balances(ranks); });
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
