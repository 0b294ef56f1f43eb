#include "testing.hpp"

namespace adapting {

/// Sheared and jittered, so that no two edges are alike.
template <int Dim>
sm::Mesh<Dim> uneven_cube(int n) {
  auto [vertices, cells, sides, seams] = cube<Dim>(n).lists();
  std::mt19937 random(7);
  for (auto& x : vertices) {
    for (int i = 0; i < Dim; ++i)
      x[i] += x[i] * (1 - x[i]) / n * std::uniform_real_distribution(-0.6, 0.6)(random);
  }
  return {vertices, cells, sides};
}

template <int Dim>
std::vector<sm::Mesh<Dim>> root_meshes() {
  const auto ones = sm::Point<Dim>::Constant(1);
  return {cube<Dim>(2), uneven_cube<Dim>(3), sm::box_mesh<Dim>({}, ones, 0.25, {true}),
          sm::symmetric_box_mesh<Dim>({}, ones, 0.25, {true, true})};
}

template <int Dim>
sm::CellSet<Dim> some_cells(const sm::Mesh<Dim>& mesh, double share, std::mt19937& random) {
  sm::CellSet<Dim> cells(mesh);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (std::bernoulli_distribution(share)(random)) cells.insert(cell);
  }
  return cells;
}

/// A hanging vertex would leave inner facets with one cell, which count as boundary.
template <int Dim>
void check_conforming(const sm::Mesh<Dim>& mesh, const sm::Mesh<Dim>& root) {
  const auto area = [](const sm::FacetSet<Dim>& facets) {
    return sm::size_of(sm::on_boundary(facets));
  };
  CHECK(sm::size_of(sm::on_cells(sm::all_cells(mesh))) == doctest::Approx(1).epsilon(1e-12));
  CHECK(area(sm::boundary_facets(mesh)) == doctest::Approx(area(sm::boundary_facets(root))));
  REQUIRE(mesh.boundary_names() == root.boundary_names());
  for (const std::string& name : mesh.boundary_names())
    CHECK(area(sm::boundary_facets(mesh, name)) == doctest::Approx(1));
}

template <int Dim>
bool are_equal(const sm::Mesh<Dim>& a, const sm::Mesh<Dim>& b) {
  return a.lists().cells == b.lists().cells && a.lists().vertices == b.lists().vertices;
}

template <int Dim>
bool is_mirrored(const sm::Mesh<Dim>& mesh, int axis) {
  const auto centre = [&](int cell) -> sm::Point<Dim> {
    return mesh.corners(cell) * sm::Barycentric<Dim>::Constant(1.0 / (Dim + 1));
  };
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    sm::Point<Dim> image = centre(cell);
    image[axis] = 2 * mesh.bounds().centre()[axis] - image[axis];
    if ((centre(sm::locate(sm::all_cells(mesh), image).value().cell) - image).norm() > 1e-12)
      return false;
  }
  return true;
}

TEST_CASE_TEMPLATE("random splits and joins keep a mesh conforming, and lead back to the root", D,
                   Int<2>, Int<3>) {
  constexpr int dim = D::value;
  std::mt19937 random(1);
  for (const sm::Mesh<dim>& root : root_meshes<dim>()) {
    sm::Mesh<dim> mesh = root;
    for (int round = 0; round < 3; ++round) {
      const auto marked = some_cells(mesh, 0.1, random) | some_cells(mesh, 0.05, random);
      const sm::Mesh<dim> finer = sm::refine(marked);
      check_conforming(finer, root);
      const auto halves = sm::transfer(marked, finer);
      CHECK(halves.size() >= 2 * marked.size());
      CHECK(sm::transfer(halves, mesh) == marked);
      mesh = sm::coarsen(some_cells(finer, 0.5, random));
      check_conforming(mesh, root);
      CHECK(are_equal(sm::with_splits(root, sm::splits_of(mesh)), mesh));
    }
    for (int cell = 0; const auto [number, generation] : sm::ancestors(mesh)) {
      CHECK(std::ldexp(mesh.geometry(cell++).volume, generation) ==
            doctest::Approx(root.geometry(number).volume));
    }
    for (int round = 0; round < 40; ++round) mesh = sm::coarsen(sm::all_cells(mesh));
    CHECK(mesh.cell_count() == root.cell_count());
  }
}

TEST_CASE_TEMPLATE("a mesh adapted to a size forgets the sizes before", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto around = [](double at) {
    return [=](const sm::Point<dim>& x) {
      return 0.03 + (x - sm::Point<dim>::Constant(at)).norm() / 2;
    };
  };
  for (const sm::Mesh<dim>& root : root_meshes<dim>()) {
    const sm::Mesh<dim> mesh = sm::adapt(root, around(0.05));
    check_conforming(mesh, root);
    CHECK(are_equal(sm::adapt(sm::adapt(root, around(0.7)), around(0.05)), mesh));
    std::vector<double> sizes;
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      sizes.push_back(mesh.geometry(cell).size);
      CHECK(sizes.back() <= around(0.05)(mesh.geometry(cell).origin) * (1 + 1e-6));
      CHECK(mesh.geometry(cell).diameter < 4 * sizes.back());
    }
    CHECK(are_equal(sm::adapt(mesh, sizes), mesh));
    const auto both = [&](const auto& x) { return std::min(around(0.05)(x), around(0.7)(x)); };
    CHECK(are_equal(sm::refine<dim>(mesh, around(0.7)), sm::adapt<dim>(root, both)));
  }
}

TEST_CASE_TEMPLATE("a symmetric box is its own mirror image, also when refined", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  auto upper = sm::Point<dim>::Constant(1);
  upper[0] = 0.26;  // thin boxes have cells with two longest edges
  const auto mesh = sm::symmetric_box_mesh<dim>({}, upper, 0.5);
  const auto finer =
      sm::adapt<dim>(mesh, [&](const auto& x) { return 0.03 + (x - upper / 2).norm() / 2; });
  for (int axis = 0; axis < dim; ++axis) {
    CHECK(is_mirrored(mesh, axis));
    CHECK(is_mirrored(finer, axis));
  }
  CHECK(!is_mirrored(cube<dim>(2), 0));
}

TEST_CASE("adaptation refuses what does not fit") {
  const auto mesh = sm::refine(sm::all_cells(cube<2>(2)));
  check_refused("does not fit", [&] { sm::with_splits(cube<2>(3), sm::splits_of(mesh)); });
  check_refused("does not fit", [&] { sm::with_splits(mesh, {1, 0, 0, 0, 0, 0, 0, 0, 0, 0}); });
  check_refused("no common root", [&] { sm::transfer(sm::all_cells(mesh), cube<2>(3)); });
  check_refused("one for each", [&] { sm::adapt(mesh, std::vector{1.0}); });
  check_refused("mesh size", [&] { sm::adapt(mesh, std::vector<double>(16)); });
  check_refused("limit", [&] { sm::refine(sm::all_cells(mesh), 40); });
  check_refused("too small", [&] {
    sm::adapt<2>(mesh, [](const auto& x) { return 1e-30 + (x - sm::Point<2>{1, 1}).norm(); });
  });
}

}  // namespace adapting
