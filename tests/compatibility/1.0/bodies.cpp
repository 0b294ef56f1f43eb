#include "pinned.hpp"

namespace release_1_0 {

static_assert(sm::rotations<3> == 3 && sm::freedoms<2> == 3 &&
              std::is_same_v<sm::Inertia<2>, double>);

TEST_CASE("1.0: bodies and their states") {
  const sm::BodyState<2> state{.centre = {1, 0},
                               .velocity = {0, 1},
                               .orientation = sm::Orientation<2>{pi / 2},
                               .omega = sm::Spin<2>{2},
                               .force = {3, 4},
                               .torque = {5}};
  sm::BodyState<2> copy;
  copy_by_archive(state, copy);
  CHECK((near(copy.pose().apply(Point{1, 0}), {1, 1}) && near(copy.velocity_at({2, 0}), {0, 3})));

  const sm::RigidBody<2> filled = sm::body_of(disc(), 2.0);
  CHECK((near(filled.mass, 0.18 * pi, 1e-6) && filled.inertia && filled.turns()));
  const sm::Wrench<2> lift = sm::with_buoyancy(filled, 1, {0, -1}).applied(state, 0);
  CHECK((near(lift.force, {0, 0.09 * pi}, 1e-6) && near(lift.torque[0], 0, 1e-6)));
}

TEST_CASE("1.0: a motion under one's own loads") {
  sm::RigidBody<2> guided = body();
  guided.prescribed[0] = sm::Prescribed(sm::held_still);
  const sm::ContactModel<2> push = [](const std::vector<sm::BodyState<2>>& at) {
    return std::vector<sm::Contact<2>>{{.body = 0,
                                        .other = -1,
                                        .point = at[0].centre,
                                        .normal = {0, 1},
                                        .force = 1,
                                        .stiffness = 0}};
  };
  for (const auto coupling : {sm::Coupling::monolithic, sm::Coupling::aitken}) {
    const sm::MotionOptions<2> options{.gravity = {0, -4},
                                       .bdf = 1,
                                       .coupling = coupling,
                                       .tolerance = 1e-12,
                                       .max_iterations = 30,
                                       .contact = push,
                                       .start_time = 1};
    sm::Motion<2> motion{{guided}, options};
    const sm::Mode mode = motion.modes()[1];
    CHECK((motion.size() == 1 && motion.is_at_rest() && mode.body == 0 && mode.freedom == 1));
    CHECK((motion.body(0).mass == 1 && motion.options().bdf == 1 &&
           motion.domain(motion.states())({0.5, 0.5}) > 0));

    const sm::BulkResponse drag{.at_rest = {0, 1}, .slope = {-1, 0, 0, -1}};
    CHECK(drag.at({0, 3})[1] == -2);
    const sm::Motion<2>::Bulk bulk = [&](const sm::Motion<2>::States&) {
      return sm::BulkResponse{drag};
    };
    const sm::BodyTrial<2> trial = motion.attempt({2, 1}, bulk);
    CHECK((trial.step.time == 2 && trial.iterations > 0 && trial.error >= 0 &&
           near(motion.surface_speed(trial.states), 1, 1e-6)));
    motion.accept(trial);
    CHECK((near(motion.state().velocity, {0, -1}) &&
           motion.places()[0].centre == trial.places[0].centre));

    motion.set_load(0, {.force = {7, 0}});
    sm::Motion<2> copy{{guided}, options};
    copy_by_archive(motion, copy);
    CHECK((copy.time() == 2 && copy.state(0).force[0] == 7));
    copy.restart({guided.start});
    CHECK(copy.is_at_rest());
  }
}

TEST_CASE("1.0: bodies in a mesh") {
  const auto mesh = square();
  const sm::Motion<2> motion{{body()}, {}};
  const auto cut =
      sm::cut_around(mesh, motion, motion.states(), 0, {.order = 2}, sm::ball<2>(0.48, {0.5, 0.5}));
  CHECK(near(sm::size_of(cut.interface({-1})), 0.96 * pi, 1e-4));
  CHECK(sm::groups_apart(cut, 1, 1) == std::vector<std::vector<int>>{{0}});
  CHECK_THROWS_AS(sm::require_apart(mesh, motion, {{.centre = {0.5, 0.1}}}, 1), sm::ContactError);
  const auto contacts =
      sm::repulsion(mesh, {body()}, {0, -1}, sm::RepulsionOptions{.range = 0.05, .force = 10});
  CHECK((contacts(motion.states()).empty() && !contacts({{.centre = {0.5, 0.22}}}).empty()));
}

TEST_CASE("1.0: a bulk coupled to a body") {
  const auto mesh = square();
  sm::Motion<2> motion{{body()}, {.gravity = {0, -1}, .bdf = 1}};
  sm::System<2> system{mesh};
  const auto cut = sm::cut_around(mesh, motion, motion.states(), 0);
  const Vectors space{cut.active_cells()};
  const sm::Lagrange<2, 1, 2> multipliers{cut.cut_cells()};
  const auto viscous = sm::diffusion(space, cut.inside()) + 0.1 * sm::ghost_penalty(space, cut);
  const auto outer = sm::dirichlet(space, sm::boundary_facets(mesh));
  const sm::BodyWall<2> wall = sm::nitsche_wall(space, cut.interface(), 1);
  sm::BulkProblem<2> bulk{
      .problem = {space, viscous + sm::nitsche(space, cut.interface()), {}, {outer}},
      .walls = {{.load = wall.load, .resistance = wall.resistance}}};
  const sm::Coupled<2> steady = sm::balance(motion, system, bulk);
  const Point terminal = steady.bodies.states[0].velocity;
  CHECK(near(steady.bulk[space](Point{0.5, 0.75}), terminal, 1e-2));

  bulk.lagged = sm::Lagged<2>{.guess = Velocity{space},
                              .load = [](const sm::AnyField<2>&) { return sm::LinearForm<2>{}; }};
  const auto coupled = sm::couple(motion, system, {1, 1}, [&](const auto&) { return bulk; });
  CHECK(near(coupled.bodies.states[0].velocity.y(), terminal.y() / (1 - terminal.y()), 1e-4));

  motion.restart(steady.bodies.states);
  sm::solve_around(motion, system,
                   {{space * multipliers,
                     viscous + sm::interface_coupling(space, multipliers, cut.interface()) -
                         0.01 * sm::multiplier_stabilisation(multipliers, cut.interface_band()),
                     {},
                     {outer}},
                    {sm::multiplier_wall(multipliers, cut.interface())}});
  CHECK(near(motion.state().force, {0, 1}, 0.02));
}

}  // namespace release_1_0
