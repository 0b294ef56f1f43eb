#include "testing.hpp"

namespace following {

sm::CoupledFlow<2, 2> disc_in(const sm::Mesh<2>& mesh, const sm::FollowOptions& follow) {
  auto disc = sm::body_of(sm::ellipsoid<2>({0.15, 0.08}).shifted({0.4, 1.5}), 2.0);
  disc.start.velocity = {0.3, 0};
  disc.start.omega = {3};
  return {mesh, {disc}, {.motion = {.gravity = {0, -9.81}, .bdf = 3}, .viscosity = 0.02}, follow};
}

TEST_CASE("the cells at a body stay fine wherever it goes, and those behind it are joined") {
  auto model = disc_in(sm::box_mesh<2>({0, 0}, {1, 2}, 0.5), {.fine_h = 0.04, .grading = 0.6});
  int changes = 0;
  for (const sm::Step& step : sm::quick_steps(0, 1.2, 0.04)) {
    const sm::Mesh<2> before = model.cut().mesh();
    model.step(step);
    const sm::Mesh<2>& mesh = model.cut().mesh();
    changes += mesh.same_cells(before) ? 0 : 1;
    for (const int cell : model.cut().cut_cells()) CHECK(mesh.geometry(cell).size <= 0.04);
  }
  const sm::Mesh<2>& mesh = model.cut().mesh();
  CHECK(model.state().centre[1] < 1);
  CHECK(mesh.geometry(sm::locate(sm::all_cells(mesh), {0.4, 1.6}).value().cell).size > 0.08);
  CHECK((changes >= 3 && changes <= 12));
}

TEST_CASE("the force does not jump when the mesh changes") {
  for (const double dt : {0.02, 0.005}) {
    sm::CoupledFlow<2, 3> model{sm::box_mesh<2>({0, 0}, {1, 2}, 0.5),
                                {sm::body_of(sm::ball<2>(0.1, {0.35, 1.5}), 1.5)},
                                {.motion = {.gravity = {0, -9.81}, .bdf = 3}, .viscosity = 0.01},
                                {.fine_h = 0.032}};
    std::vector<sm::Point<2>> forces;
    std::array<double, 2>
        largest{};  // between changes, and in the four differences that one enters
    int age = 0;
    int changes = 0;
    for (const sm::Step& step : sm::uniform_steps(0, 1.5, dt)) {
      const sm::Mesh<2> before = model.cut().mesh();
      model.step(step);
      age = model.cut().mesh().same_cells(before) ? age + 1 : 0;
      forces.insert(forces.begin(), model.state().force);
      if (step.time < 0.6) continue;  // the force itself bends more until then
      changes += age == 0 ? 1 : 0;
      double& most = largest[age < 4 ? 1 : 0];
      most = std::max(most, (forces[0] - 2 * forces[1] + forces[2]).norm());
    }
    MESSAGE("dt ", dt, ": second differences of ", largest[1], " at ", changes, " changes, and ",
            largest[0], " between");
    CHECK(changes >= 3);
    CHECK(largest[1] <= 2 * largest[0]);
  }
}

TEST_CASE("a trial of an earlier mesh is refused, and so are faulty options") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {1, 2}, 0.5);
  auto model = disc_in(mesh, {.fine_h = 0.04});
  const auto trial = model.attempt({0.001, 0.001});
  (void)model.attempt({0.1, 0.1});
  check_refused("another mesh", [&] { model.accept(trial); });
  check_refused("fine_h", [&] { disc_in(mesh, {}); });
  check_refused("no body", [&] { sm::CoupledFlow<2, 2>(mesh, {}, {}, {.fine_h = 0.1}); });
}

TEST_CASE("the indicator refines a wake") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {4, 2}, 0.5);
  const sm::RigidBody<2> post{.shape = sm::ball<2>(0.1),
                              .start = {.centre = {1, 1}},
                              .prescribed = {sm::held_still, sm::held_still}};
  const auto size_in_wake = [&](std::optional<double> finest) {
    sm::CoupledFlow<2, 2> model{
        mesh,
        {post},
        {.viscosity = 0.005,
         .outflow = {"xmax"},
         .wall_values = [](const auto&, double) { return sm::Point<2>{1, 0}; }},
        {.fine_h = 0.02, .grading = 1, .finest = finest}};
    model.solve_steady();
    const sm::Mesh<2>& last = model.cut().mesh();
    return last.geometry(sm::locate(sm::all_cells(last), {1.9, 1.13}).value().cell).size;
  };
  CHECK(size_in_wake(0.5) < 0.51 * size_in_wake(std::nullopt));
}

}  // namespace following
