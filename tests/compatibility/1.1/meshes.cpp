#include <doctest/doctest.h>

#include <stillmesh/stillmesh.hpp>

namespace pinned_meshes {

namespace sm = stillmesh;

TEST_CASE("1.1: cells are split and joined, and fields follow") {
  const sm::Mesh<2> root = sm::symmetric_box_mesh<2>({0, 0}, {1, 1}, 0.5, {false, false});
  const auto u = sm::interpolate(sm::Lagrange<2, 2>(sm::all_cells(root)),
                                 [](const sm::Point<2>& x) { return std::abs(x[0] - 0.5); });
  const sm::Mesh<2> finer =
      sm::refine(sm::mark(root, sm::jump_indicator(u, u.space().cells()), 0.5), 2);
  const sm::Ancestor last = sm::ancestors(finer).back();
  CHECK((last.root == 7 && last.generation > 0));
  CHECK(sm::coarsen(sm::transfer(sm::all_cells(root), finer)).cell_count() < finer.cell_count());
  CHECK(sm::with_splits(root, sm::splits_of(finer)).cell_count() == finer.cell_count());
  CHECK(sm::adapt(finer, std::vector<double>(finer.cell_count(), 1)).cell_count() == 8);
  CHECK(sm::adapt(finer, [](const sm::Point<2>&) { return 0.25; }).cell_count() == 32);

  const auto history =
      sm::Bdf(2, u).transformed([&](const auto& v) { return sm::project(v, finer); });
  CHECK(history.latest()(sm::Point<2>{0.1, 0.2}) == doctest::Approx(0.4));
  CHECK(sm::transfer(u, sm::all_cells(finer)).values() == sm::transfer(u, finer).values());
  CHECK(sm::integrate_by_cell(sm::on_cells(u.space().cells()), u, 2).size() == 8);
  CHECK(sm::quick_steps(0, 1, 0.1).size() < sm::graded_steps(0, 1, 0.1).size());
}

TEST_CASE("1.1: a follower around a body of revolution") {
  const sm::Mesh<2> root = sm::axisymmetric(sm::box_mesh<2>({0, 0}, {1, 2}, 0.5));
  const sm::Lagrange<2, 2, 2> space{sm::all_cells(root)};
  CHECK((root.is_axisymmetric() && sm::axis_facets(root).size() == 4));
  CHECK(sm::assemble(sm::hoop_strain(space, sm::on_cells(space.cells()))).sum() > 0);

  auto ball =
      sm::with_buoyancy(sm::body_of_revolution(sm::ball<2>(0.2, {0, 1.5}), 2), 1, {0, -1}, root);
  ball.start.velocity = {0, -1};
  const sm::Motion<2> motion({ball}, {});
  const sm::FollowOptions options{
      .fine_h = 0.1, .grading = 0.5, .coarse_h = 0.4, .stretch = 5, .excess = 2, .finest = 0.5};
  static_assert(
      std::is_constructible_v<sm::CoupledFlow<2, 2>, sm::Mesh<2>, std::vector<sm::RigidBody<2>>,
                              sm::FlowOptions<2>, sm::FollowOptions>);
  static_assert(
      std::is_constructible_v<sm::CoupledHeat<2, 2>, sm::Mesh<2>, std::vector<sm::RigidBody<2>>,
                              sm::HeatOptions<2>, sm::FollowOptions>);
  sm::Follower<2> follower({ball}, options, 2);
  const sm::Mesh<2> first = follower.first(root, {ball});
  CHECK(!follower.next(first, motion, {0.001, 0.001}, sm::Follower<2>::Indicator()));
  CHECK(follower.next(first, motion, {0.3, 0.3}));
  sm::Follower<2>::require_able_to_follow(first);
  follower.count_step();
  sm::Archive archive;
  follower.save(archive, first);
  follower.restore(archive);
  CHECK(sm::Follower<2>::mesh_in(archive, root).cell_count() == first.cell_count());

  sm::Trajectory trajectory;
  trajectory.record(0.0, motion.states(), true);
  CHECK(trajectory.has("omega"));
}

}  // namespace pinned_meshes
