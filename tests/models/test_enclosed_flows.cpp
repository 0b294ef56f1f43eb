#include "testing.hpp"

namespace {

template <int Dim>
double source_of(const sm::CoupledFlow<Dim, 2>& model, const sm::CellSet<Dim>& cells) {
  return sm::integrate(model.cut().inside().within(cells), [&](const sm::QuadraturePoint<Dim>& p) {
    return dot(model.velocity().gradient(p), sm::Tensor<Dim>::Identity());
  });
}

/// The unit square with a baffle at 0.5 < x < 0.55, y < 0.5.
sm::Mesh<2> baffled_square() {
  const auto whole = cube<2>(20);
  std::vector<sm::Point<2>> vertices(whole.vertex_count());
  for (int i = 0; i < whole.vertex_count(); ++i) vertices[i] = whole.vertex(i);
  std::vector<sm::Mesh<2>::Cell> cells;
  for (int i = 0; i < whole.cell_count(); ++i) {
    const sm::Point<2> x = whole.corners(i) * sm::Vector<3>::Constant(1.0 / 3);
    if (x.x() < 0.5 || x.x() > 0.55 || x.y() > 0.5) cells.push_back(whole.cell(i));
  }
  return {vertices, cells};
}

}  // namespace

TEST_CASE_TEMPLATE("a plug that flows into a closed box keeps its flux, and nothing is made", D,
                   Int<2>, Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const double mean = std::pow(2.0 / 3, dim - 1);
  const auto plug = [=](const Point&, double) { return mean * Point::Unit(0); };
  const auto parabola = [](const Point& x, double) {
    return (dim == 2 ? 4 : 16 * x[dim - 1] * (1 - x[dim - 1])) * x[1] * (1 - x[1]) * Point::Unit(0);
  };
  const auto mesh = cube<dim>(dim == 2 ? 10 : 4);
  const sm::CoupledFlow<dim, 2> model{
      mesh,
      {},
      {.equations = sm::Equations::stokes, .driven = {{"xmin", plug}, {"xmax", parabola}}}};
  CHECK(std::abs(source_of(model, sm::all_cells(mesh))) < 1e-12);
  const auto outflow = [&](const auto& p) { return model.velocity()(p).dot(p.normal); };
  CHECK(sm::integrate(sm::on_boundary(sm::boundary_facets(mesh, "xmin")), outflow) ==
        doctest::Approx(-mean).epsilon(1e-10));
}

TEST_CASE("each part of a fluid has a level and a balance of its own") {
  using Point = sm::Point<2>;
  const auto ring = sm::body_of(sm::ball<2>(0.35, {0.5, 0.5}) - sm::ball<2>(0.15, {0.5, 0.5}), 2.0);
  for (const int n : {20, 25, 30}) {
    sm::CoupledFlow<2, 2> model{
        cube<2>(n), {ring}, {.motion = {.gravity = {0, -1}}, .viscosity = 0.1}};
    for (int i = 0; i < 8; ++i) model.step(0.01);
    CHECK(std::abs(model.state().velocity.y() + 0.00511) < 1e-5);
    const auto parts = sm::connected_parts(model.cut().domain_cells());
    REQUIRE(parts.size() == 2);
    for (const auto& part : parts)
      CHECK(std::abs(sm::integrate(model.cut().inside().within(part), model.pressure())) < 1e-13);
  }
  // Two channels. What one takes in and the other gives out adds up to 0.
  sm::FlowOptions<2> options{.vessel = {{[](double) { return ~sm::box<2>({-1, 0.3}, {2, 0.7}); }}}};
  options.driven = {{"xmin", [](const Point& x, double) { return Point{x.y() - 0.5, 0}; }}};
  check_refused("net outflow", [&] { sm::CoupledFlow<2, 2>(cube<2>(16), {}, options); });
  options.outflow = {"ymax"};
  check_refused("around (0.5, 0.15)", [&] { sm::CoupledFlow<2, 2>(cube<2>(16), {}, options); });
  options = {.wall_values = [](const Point& x, double) { return x; },
             .vessel = {{[](double) { return sm::ball<2>(0.4, {0.5, 0.5}); }}}};
  check_refused("net outflow", [&] { sm::CoupledFlow<2, 2>(cube<2>(16), {}, options); });
}

TEST_CASE("a small inflow beside a fast lid needs a way out too") {
  const auto sliding = [](double speed) {
    return [=](const sm::Point<2>&, double) { return sm::Point<2>{speed, 0}; };
  };
  check_refused("net outflow", [&] {
    sm::CoupledFlow<2, 2>(cube<2>(8), {},
                          {.driven = {{"ymax", sliding(1)}, {"xmin", sliding(1e-4)}}});
  });
}

TEST_CASE("a paddle that can only turn stops at the floor") {
  const auto mesh = cube<2>(14);
  std::vector bodies{sm::body_of(sm::ellipsoid<2>({0.3, 0.1}).shifted({0.5, 0.25}), 1.0)};
  bodies[0].prescribed = {sm::held_still, sm::held_still};
  const auto swirl = [](const sm::Point<2>& x, double) {
    return 30 * sm::Point<2>{0.25 - x.y(), x.x() - 0.5};
  };
  sm::CoupledFlow<2, 2> model{
      mesh,
      bodies,
      {.motion = {.contact = sm::repulsion(mesh, bodies, {})}, .viscosity = 0.1, .source = swirl}};
  for (int step = 0; step < 30; ++step) model.step(0.05);
  const double angle = model.state().orientation[0];
  CHECK(std::abs(0.25 - std::hypot(0.3 * std::sin(angle), 0.1 * std::cos(angle)) - 0.004) < 0.002);
}

TEST_CASE("a flow's traction sums to the force and the torque") {
  std::vector bodies{sm::body_of(sm::ball<2>(0.15, {0.33, 0.4}), 2.0),
                     sm::body_of(sm::ellipsoid<2>({0.15, 0.2}).shifted({0.65, 0.47}), 3.0)};
  bodies[0].start.omega = 2.0;
  sm::CoupledFlow<2, 2> model{
      cube<2>(12), bodies, {.motion = {.gravity = {0, -9}}, .viscosity = 0.1}};
  for (int step = 0; step < 3; ++step, model.step(0.01)) {
    for (int b = 0; b < 2; ++b) {
      const sm::Point<2> centre = model.motion().placed_state(b).centre;
      const auto sums = sm::integrate(model.cut().interface({b}), [&](const auto& p) {
        const sm::Point<2> push = model.traction(p);
        return sm::Vector<3>{push[0], push[1], cross(p.x - centre, push)[0]};
      });
      const auto& state = model.state(b);
      CHECK((sums - sm::Vector<3>{state.force[0], state.force[1], state.torque[0]}).norm() <
            1e-6 * sums.norm());  // the pressure's level meets the quadrature's error in ∫ n
    }
  }
}

TEST_CASE("a baffle pushes a body away, from its sides and from its corners") {
  const auto mesh = baffled_square();
  const std::vector bodies{sm::body_of(sm::ball<2>(0.15, {0.2, 0.8}), 3.0)};
  const auto contact = sm::repulsion(mesh, bodies, {0, -1}, {.range = 0.015, .force = 1});
  for (int degrees = 0; degrees <= 100; degrees += 5) {
    const sm::Point<2> away = sm::rotation(std::min(degrees, 90) * pi / 180) * sm::Point<2>{0, 1};
    sm::Point<2> force;
    for (const auto& one :
         contact({{.centre = sm::Point<2>{0.5, degrees > 90 ? 0.3 : 0.5} + 0.155 * away}}))
      force += one.force * one.normal;
    CHECK((force.norm() < 1 && force.dot(away) > 0.9 * force.norm()));
  }
}

TEST_CASE("bodies stay apart without gravity, in any units") {
  for (const double scale : {1e-3, 1e3}) {
    for (const auto coupling : {sm::Coupling::monolithic, sm::Coupling::aitken}) {
      std::vector bodies{sm::body_of(sm::ball<2>(0.15, {0.35, 0.5}), 5.0),
                         sm::body_of(sm::ball<2>(0.15, {0.7, 0.5}), 5.0)};
      bodies[1].prescribed = {sm::held_still, sm::held_still, sm::held_still};
      const auto mesh = cube<2>(12);
      const auto inflow = [=](const sm::Point<2>& x, double) {
        return sm::Point<2>{4 * scale * x.y() * (1 - x.y()), 0};
      };
      sm::CoupledFlow<2, 2> model{
          mesh,
          bodies,
          {.motion = {.coupling = coupling, .contact = sm::repulsion(mesh, bodies, {})},
           .viscosity = 0.02 * scale,
           .driven = {{"xmin", inflow}},
           .outflow = {"xmax"}}};
      for (int step = 0; step < 20; ++step) model.step(0.02 / scale);
      const double gap = (model.state(1).centre - model.state(0).centre).norm() - 0.3;
      CHECK((gap > 0.005 && gap < 0.007));
      CHECK(model.warnings().has("gap"));
    }
  }
}

TEST_CASE("an outflow is no wall, and a vessel is one") {
  const auto mesh = cube<2>(12);
  const std::vector bodies{sm::body_of(sm::ball<2>(0.15, {0.5, 0.3}), 5.0)};
  const sm::Point<2> gravity{0, -10};
  sm::FlowOptions<2> options{
      .motion = {.gravity = gravity, .contact = sm::repulsion(mesh, bodies, gravity)},
      .viscosity = 0.05};
  const auto last_height = [&] {
    sm::CoupledFlow<2, 2> model{mesh, bodies, options};
    for (int step = 0; step < 30; ++step) model.step(0.02);
    return model.state().centre.y();
  };
  options.outflow = {"ymin"};
  CHECK(std::abs(last_height() + 0.17) < 0.03);  // it has left, and stays where it was
  options.outflow.clear();
  options.vessel = {[](double) { return sm::ball<2>(0.45, {0.5, 0.5}); }};
  CHECK(std::abs(last_height() - 0.213) < 0.005);
}

TEST_CASE("a cell Reynolds number above 30 gives a warning") {
  const auto lid = [](const sm::Point<2>&, double) { return sm::Point<2>{2, 0}; };
  for (const double reynolds : {29.0, 31.0}) {
    const sm::CoupledFlow<2, 2> model{
        cube<2>(8),
        {},
        {.density = 3, .viscosity = 3 * 2 / (8 * 2 * reynolds), .driven = {{"ymax", lid}}}};
    CHECK(model.warnings().has("reynolds") == (reynolds > 30));
  }
}

TEST_CASE("a restore that fails at its last step changes nothing") {
  const auto mesh = cube<2>(10);
  const std::vector bodies{sm::body_of(sm::ball<2>(0.2, {0.5, 0.5}), 2.0)};
  const auto check_on = [](auto model) {
    sm::Archive before, later, after;
    model.save(before);
    model.step(0.01);
    model.save(later);
    later.put("motion/places/0/centre", sm::Point<2>{0.1, 0.5});
    model.restore(before);
    check_refused<sm::ContactError>("overlaps", [&] { model.restore(later); });
    model.save(after);
    CHECK(after == before);
  };
  check_on(sm::CoupledFlow<2, 2>{mesh, bodies, {.motion = {.gravity = {0, -1}}}});
  check_on(sm::CoupledHeat<2, 2>{mesh, bodies, {.motion = {.gravity = {0, -1}}}});
}
