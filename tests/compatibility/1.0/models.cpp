#include "pinned.hpp"

namespace release_1_0 {

/// Two steps, each in its own way. Returns the body's speed downward.
template <class Model>
double fall(Model& model) {
  model.step(sm::Step{0.01, 0.01});
  const typename Model::Trial trial = model.attempt({0.02, 0.01});
  model.accept(trial);
  CHECK(trial.bodies.states[0].velocity == model.state().velocity);
  sm::Archive saved;
  model.save(saved);
  model.step(0.005);
  model.restore(saved);
  model.step(0.01);
  CHECK(
      (near(model.time(), 0.03) && model.motion().size() == 1 && model.system().matrix_size() > 0));
  return -model.state().velocity.y();
}

inline Point nothing(const Point& /*x*/, double /*time*/) { return {0, 0}; }

TEST_CASE("1.0: the heat models") {
  const sm::MotionOptions<2> motion{.gravity = {0, -1}};
  sm::FittedHeat<2, 2> fitted{sm::BallInBox<2>{.box = {{0, 0}, {1, 1}},
                                               .radius = 0.2,
                                               .mass = 1,
                                               .centre = {0.5, 0.55},
                                               .velocity = {0, 0}},
                              sm::FittedHeatOptions<2>{.motion = motion, .nu = 1, .shell = {4, 6}}};
  const double speed = fall(fitted);
  const sm::FittedHeat<2, 2>::Velocity next = fitted.attempt({0.04, 0.01}).field;
  CHECK(next.space().unknown_count() == fitted.field().space().unknown_count());

  const sm::HeatOptions<2>::Data zero = nothing;
  for (const auto boundary : {sm::BoundaryMethod::multiplier, sm::BoundaryMethod::nitsche}) {
    sm::CoupledHeat<2, 2> model{square(),
                                body(),
                                {.motion = motion,
                                 .nu = 1,
                                 .wall_values = zero,
                                 .source = zero,
                                 .initial = zero,
                                 .geometry = sm::Geometry::curved,
                                 .boundary = boundary,
                                 .ghost_penalty = 0.1,
                                 .multiplier_penalty = 0.01,
                                 .nitsche_penalty = 160,
                                 .solver = {}}};
    CHECK(near(fall(model), speed, 0.01 * speed));
    const auto traction = [&](const sm::QuadraturePoint<2>& p) { return model.traction(p); };
    CHECK(near(sm::integrate(model.cut().interface(), traction), model.state(0).force, 1e-4));
    const sm::CoupledHeat<2, 2>::Velocity u = model.field();
    const auto trial = model.attempt({0.04, 0.01});
    CHECK((trial.history.latest().space().mesh() == u.space().mesh() && trial.groups.size() <= 1));
    CHECK(trial.bulk.fields()[0].space().cells() == trial.cut.active_cells());
  }
  CHECK(sm::CoupledHeat<2, 2>{square(), std::vector{body()}}.time() == 0);
}

TEST_CASE("1.0: the flow model") {
  using Flow = sm::CoupledFlow<2, 2>;
  const sm::FlowOptions<2>::Data zero = nothing;
  const sm::Vessel<2> vessel{.shape = [](double) { return sm::ball<2>(0.48, {0.5, 0.5}); },
                             .speed = 0};
  Flow flow{square(),
            {body()},
            {.motion = {.gravity = {0, -1}},
             .density = 1,
             .viscosity = 0.1,
             .equations = sm::Equations::navier_stokes,
             .wall_values = zero,
             .vessel = vessel,
             .source = zero,
             .initial = zero,
             .geometry = sm::Geometry::curved,
             .ghost_penalty = 0.1,
             .nitsche_penalty = 320,
             .solver = {}}};
  const double speed = fall(flow);
  CHECK((speed > 0.005 && speed < 0.03));
  const Flow::Trial trial = flow.attempt({0.04, 0.01});
  static_assert(std::is_same_v<decltype(trial.linearised), bool>);
  CHECK(trial.bulk.fields()[0].space().cells() == trial.cut.active_cells());
}

TEST_CASE("1.0: a channel's flow") {
  const auto mesh = square(0.25);
  const auto parabola = [](const Point& x, double) { return Point{4 * x.y() * (1 - x.y()), 0}; };
  const sm::FlowOptions<2> options{
      .equations = sm::Equations::stokes, .driven = {{"xmin", parabola}}, .outflow = {"xmax"}};
  sm::CoupledFlow<2, 2> flow{mesh, {}, options};
  flow.solve_steady();
  const sm::CoupledFlow<2, 2>::Velocity u = flow.velocity();
  const sm::CoupledFlow<2, 2>::Pressure p = flow.pressure();
  CHECK((near(u(Point{0.5, 0.5}), {1, 0}) && near(p(Point{0.5, 0.5}), 4)));
  const auto traction = [&](const sm::QuadraturePoint<2>& at) { return flow.traction(at); };
  CHECK(near(sm::integrate(sm::on_boundary(sm::boundary_facets(mesh, "ymin")), traction), {4, -4}));

  using Equations = sm::FlowProblem<2, 2>;
  CHECK(Equations::open_facets(options, mesh) == sm::boundary_facets(mesh, "xmax"));
  Equations steady{options, flow.cut(), 0, 0};
  steady.linearise_convection(u);
  const Equations::Velocity again{sm::System<2>{mesh}.solve(steady.bulk().problem).fields()[0]};
  CHECK(near(again(Point{0.5, 0.5}), {1, 0}));
  Equations unsteady{options, flow.cut(), 0, 1, {1, -1.0 * u}};
  unsteady.lag_convection(u, false);
  CHECK(unsteady.bulk().lagged.has_value());

  const auto cut = sm::cut(mesh, ~disc());
  CHECK(sm::stokes_nitsche_wall(sm::TaylorHood<2, 2>{cut}, cut.interface(), 1)
            .resistance({.velocity = {1, 0}}, {.velocity = {1, 0}}) > 0);
}

}  // namespace release_1_0
