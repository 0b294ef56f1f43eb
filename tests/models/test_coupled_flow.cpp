#include "testing.hpp"

namespace {

using Flow = sm::CoupledFlow<2, 2>;

Flow settling_disc(double metre, double second, double kilogram,
                   sm::Geometry geometry = sm::Geometry::curved) {
  const double density = kilogram / std::pow(metre, 2);
  return {sm::box_mesh<2>({0, 0}, {metre, metre}, metre / 14),
          {sm::body_of(sm::ball<2>(0.15 * metre, {0.33 * metre, 0.71 * metre}), 3 * density)},
          {.motion = {.gravity = {0, -9.81 * metre / second / second}, .bdf = 3},
           .density = density,
           .viscosity = 0.05 * kilogram / second,
           .geometry = geometry}};
}

}  // namespace

TEST_CASE("Taylor–Couette flow in a vessel has its torque, which needs the symmetric stress") {
  const auto spin = [](double) { return 1.0; };
  Flow model{cube<2>(40, -1, 1),
             {{.shape = sm::ball<2>(0.25), .prescribed = {sm::held_still, sm::held_still, spin}}},
             {.vessel = sm::Vessel<2>{[](double) { return sm::ball<2>(0.75); }}}};
  model.solve_steady();
  CHECK(std::abs(model.state().torque[0] / (-9 * pi / 32) - 1) < 1e-3);
  CHECK(std::abs(sm::integrate(model.cut().inside(), model.pressure())) < 1e-12);
}

TEST_CASE("a channel without bodies keeps Poiseuille's flow through its outflow") {
  const auto parabola = [](sm::Point<2> x, double) { return sm::Point<2>{x[1] * (1 - x[1]), 0}; };
  sm::FlowOptions<2> options{
      .viscosity = 0.01, .driven = {{"xmin", parabola}}, .outflow = {"xmax"}};
  Flow model{cube<2>(4), {}, options};
  for (int n = 0; n < 3; ++n) model.step(0.1);
  CHECK(sm::l2_error(model.velocity(), model.cut().inside(), sm::at_time(parabola, 0)) < 1e-12);
  CHECK(sm::l2_error(model.pressure(), model.cut().inside(),
                     [](auto x) { return 0.02 * (1 - x[0]); }) < 1e-12);
  options.outflow = {"xmin"};
  check_refused("both", [&] { Flow(cube<2>(4), {}, options); });
  options.outflow = {};
  check_refused("net outflow", [&] { Flow(cube<2>(4), {}, options); });
}

TEST_CASE("a flow is the same in any units") {
  Flow plain = settling_disc(1, 1, 1);
  Flow scaled = settling_disc(1e3, 1 / 3600.0, 1e-4);
  for (int n = 0; n < 8; ++n) {
    plain.step(0.02);
    scaled.step(0.02 / 3600);
  }
  CHECK((scaled.state().velocity / 3.6e6 - plain.state().velocity).norm() < 1e-8);
  CHECK(std::abs(scaled.state().omega[0] / 3600 - plain.state().omega[0]) < 1e-7);
}

TEST_CASE("a flow goes on from its archive bit for bit, also after a step that failed") {
  for (const auto geometry : geometries) {
    Flow unbroken = settling_disc(1, 1, 1, geometry);
    for (int n = 0; n < 4; ++n) unbroken.step(0.02);
    sm::Archive archive;
    archive.put("model", unbroken);
    Flow resumed = settling_disc(1, 1, 1, geometry);
    archive.get("model", resumed);
    CHECK_THROWS_AS(resumed.step(5.0), sm::Error);
    for (int n = 0; n < 3; ++n) {
      unbroken.step(0.02);
      resumed.step(0.02);
    }
    CHECK((resumed.velocity().values() == unbroken.velocity().values()));
    Flow other = settling_disc(1, 1, 2, geometry);
    check_refused("density 1", [&] { archive.get("model", other); });
  }
}

TEST_CASE("a body that is as dense as the fluid stays at rest, unless its centre of mass is off") {
  const auto disc = sm::ball<2>(0.2, {0.5, 0.5});
  const sm::FlowOptions<2> options{.motion = {.gravity = {0, -10}}, .density = 2};
  Flow even{cube<2>(10), {sm::body_of(disc, 2.0)}, options};
  Flow uneven{cube<2>(10), {sm::body_of(disc, [](auto x) { return 4 * x[0]; })}, options};
  even.step(0.1);
  uneven.step(0.1);
  CHECK(even.state().velocity.norm() + even.state().omega.norm() < 1e-12);
  CHECK(uneven.state().omega[0] < -0.01);  // the heavy side sinks
}
