#include "poisson.hpp"
#include "property.hpp"

namespace {

sm::Field<2, 2> poisson_around(sm::System<2>& system, const sm::Mesh<2>& mesh,
                               const sm::Shape<2>& shape, double strip = 0) {
  const auto cut = sm::cut(mesh, ~shape, {.strip = strip});
  const sm::Lagrange<2, 2> space{cut.active_cells()};
  return system.solve(
      poisson(space, cut, [](auto) { return 10.0; }, [](auto) { return 0.0; }))[space];
}

}  // namespace

TEST_CASE("property: a mesh that is renumbered and turned gives the same solution") {
  check_property([] {
    const auto mesh = random_mesh<2>(8 + pick(8));
    const auto shape = random_shape<2>(0.25);
    const sm::Pose<2> pose{random_point<2>(-3, 3), random_turn<2>()};
    std::mt19937 random(pick(1000));
    std::vector<int> numbers(mesh.vertex_count());
    std::iota(numbers.begin(), numbers.end(), 0);
    std::shuffle(numbers.begin(), numbers.end(), random);
    std::vector<sm::Point<2>> vertices(numbers.size());
    for (int i = 0; i < mesh.vertex_count(); ++i) vertices[numbers[i]] = pose.apply(mesh.vertex(i));
    std::vector<sm::Mesh<2>::Cell> cells(mesh.cell_count());
    for (int i = 0; i < mesh.cell_count(); ++i) {
      for (int k = 0; k < 3; ++k) cells[i][k] = numbers[mesh.cell(i)[k]];
      std::shuffle(cells[i].begin(), cells[i].end(), random);
    }
    std::shuffle(cells.begin(), cells.end(), random);
    const sm::Mesh<2> other(vertices, cells);

    sm::System<2> first(mesh);
    sm::System<2> second(other);
    const auto u = poisson_around(first, mesh, shape);
    const auto turned = poisson_around(second, other, shape.moved(pose));
    // Quadrature may choose other lines, so the two differ by its error.
    for (const sm::Point<2> x : {sm::Point<2>{0.05, 0.1}, {0.9, 0.93}})
      RC_ASSERT(std::abs(u(x) - turned(pose.apply(x))) < 1e-7);
  });
}

TEST_CASE("property: along any motion, the kept factorisation has the bits of a fresh one") {
  check_property([] {
    const auto mesh = random_mesh<2>(10 + pick(30));
    sm::System<2> kept(mesh);
    auto shape = random_shape<2>(0.15);
    for (int step = 0; step < 4; ++step) {
      shape = shape.shifted(log_uniform(1e-6, 0.06) * random_turn<2>().col(0));
      const double strip = pick(2) * uniform(0, 0.1);
      sm::System<2> fresh(mesh);
      RC_ASSERT(poisson_around(kept, mesh, shape, strip).values() ==
                poisson_around(fresh, mesh, shape, strip).values());
    }
  });
}
