#include "testing.hpp"

namespace studies {

using Point = sm::Point<2>;
using Flow = sm::CoupledFlow<2, 3>;
using Options = sm::FlowOptions<2>;

Flow steady(const sm::Mesh<2>& mesh, const std::vector<sm::RigidBody<2>>& bodies, Options options) {
  options.equations = sm::Equations::stokes;
  options.reactions = true;
  Flow flow(mesh, bodies, options);
  flow.solve_steady();
  return flow;
}

/// A circle of the radius 0.2 turns at the rate 1 in one of 0.45.
Flow between_circles(int cells, Options options) {
  sm::RigidBody<2> inner = sm::body_of(sm::ball<2>(0.2, {0.5, 0.5}), 1.0);
  inner.prescribed = {sm::held_still, sm::held_still, [](double /*time*/) { return 1.0; }};
  options.vessel = {[](double /*time*/) { return sm::ball<2>(0.45, {0.5, 0.5}); }};
  return steady(cube<2>(cells), {inner}, options);
}

TEST_CASE("a viscosity of place, or of a field, gives the exact torque at twice the order") {
  // With μ = (r / a)², the fluid turns at C (r⁻⁴ − b⁻⁴).
  const auto viscosity = [](const Point& x) { return (x - Point{0.5, 0.5}).squaredNorm() / 0.04; };
  const double torque = -8 * pi / 0.04 / (std::pow(0.2, -4) - std::pow(0.45, -4));
  std::vector<double> errors;
  for (const int cells : {11, 22})
    errors.push_back(between_circles(cells, {.rheology = viscosity}).state().torque[0] / torque -
                     1);
  CHECK(order_of(errors) > 4.5);
  CHECK(std::abs(errors[1]) < 1e-4);

  const auto field = sm::interpolate(sm::Lagrange<2, 2>(sm::all_cells(cube<2>(3))), viscosity);
  const Flow flow = between_circles(22, {.rheology = field});
  CHECK(std::abs(flow.state().torque[0] / torque - 1 - errors[1]) < 1e-9);
  const auto moment = [&](const sm::QuadraturePoint<2>& p) {
    return sm::cross(p.x - Point{0.5, 0.5}, flow.traction(p))[0];
  };
  CHECK(std::abs(sm::integrate(flow.cut().interface({0}), moment) / flow.state().torque[0] - 1) <
        1e-8);
  CHECK(std::abs(flow.totals().dissipation / torque + 1) < 1e-3);
  check_refused("the viscosity is", [] {
    between_circles(11, {.rheology = [](const Point& x) { return x.x() - 0.3; }});
  });
}

TEST_CASE("power laws have their torque with either solver, in any unit of stress") {
  for (const double n : {0.3, 0.5, 1.5, 2.5}) {
    CAPTURE(n);
    const double m = 2 / n;
    const double torque = -2 * pi * std::pow(m / (std::pow(0.2, -m) - std::pow(0.45, -m)), n);
    const double direct = between_circles(20, {.rheology = sm::power_law(1, n)}).state().torque[0];
    CHECK(std::abs(direct / torque - 1) < 2e-3);
    const Flow other = between_circles(
        20, {.solver = sm::iterative_solver<2>(), .rheology = sm::power_law(1e-6, n)});
    CHECK(std::abs(1e6 * other.state().torque[0] / direct - 1) < 1e-5);
    CHECK(other.system().iterations() < 80);
  }
}

TEST_CASE("a Carreau fluid keeps the order of BDF") {
  // The source makes u = sin(1 + 4 t) y (1 − y).
  const auto source = [](const Point& x, double t) {
    const double square = std::pow(3 * std::sin(1 + 4 * t) * (1 - 2 * x.y()), 2);
    const double stiffness = 0.1 + 0.9 * std::pow(1 + square, -1.3) * (1 + 0.4 * square);
    return Point{
        4 * std::cos(1 + 4 * t) * x.y() * (1 - x.y()) + 2 * std::sin(1 + 4 * t) * stiffness, 0};
  };
  const auto exact = [](const Point& x, double t) {
    return Point{std::sin(1 + 4 * t) * x.y() * (1 - x.y()), 0};
  };
  std::vector<double> errors;
  for (const double dt : {0.05, 0.025}) {
    Flow flow(sm::box_mesh<2>({}, {0.5, 1}, 0.125, {true, false}), {},
              {.motion = {.bdf = 3},
               .source = source,
               .initial = exact,
               .rheology = sm::carreau(1, 0.1, 3, 0.4)});
    for (const sm::Step& step : sm::quick_steps(0, 1, dt)) flow.step(step);
    errors.push_back(sm::l2_error(flow.velocity(), flow.cut().inside(), sm::at_time(exact, 1)));
  }
  CHECK(order_of(errors) > 2.6);
}

TEST_CASE("a thinning fluid starts from rest, and comes to rest again") {
  const auto lid = [](const Point& x, double t) {
    return Point{t < 0.1 ? std::sin(10 * pi * t) * x.x() * (1 - x.x()) : 0, 0};
  };
  Flow flow(cube<2>(4), {}, {.driven = {{"ymax", lid}}, .rheology = sm::power_law(1, 0.5)});
  double most = 0;
  for (int i = 0; i < 60; ++i) {
    flow.step(0.01);
    most = std::max(most, flow.totals().kinetic_energy);
  }
  CHECK(most > 1e-4);
  CHECK(flow.totals().kinetic_energy < 1e-16 * most);
}

TEST_CASE("a power-law fluid enters a pipe with its developed profile") {
  const auto mesh = sm::axisymmetric(sm::box_mesh<2>({}, {1, 1}, 0.125));
  for (const double n : {0.5, 1.5}) {
    CAPTURE(n);
    const auto inflow =
        sm::developed_inflow(sm::boundary_facets(mesh, "ymin"),
                             {.flux = 2, .order = 3, .rheology = sm::power_law(1, n)});
    const double peak = 2 / pi * (3 * n + 1) / (n + 1);
    CHECK((inflow({0.6, 0}) - Point{0, peak * (1 - std::pow(0.6, 1 + 1 / n))}).norm() < 1e-4);
    const Flow flow =
        steady(mesh, {},
               {.driven = {{"ymin", [=](const Point& x, double) { return inflow(x); }}},
                .outflow = {"ymax"},
                .rheology = sm::power_law(1, n)});
    const double stress = std::pow(peak * (1 + 1 / n), n);
    const auto loads = flow.boundary_loads();
    CHECK(std::abs(loads.on(sm::boundary_facets(mesh, "ymin")).pressure / (2 * stress) - 1) < 1e-3);
    CHECK(std::abs(loads.on(sm::boundary_facets(mesh, "xmax")).force.y() / (2 * pi * stress) - 1) <
          1e-3);
    CHECK(std::abs(loads.on(sm::boundary_facets(mesh, "ymax")).flux - 2) < 1e-8);
  }
}

TEST_CASE("a tilted triangle has Boussinesq's cubic, and a slip wall halves a parabola") {
  const sm::Mesh<3> corner({{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 1, 2, 3}},
                           {{"face", {{1, 2, 3}}}});
  const auto face = sm::boundary_facets(corner, "face");
  const sm::Point<3> x{0.2, 0.3, 0.5};
  const sm::Point<3> unit = -27 * 0.03 * sm::Point<3>::Constant(1).normalized();
  CHECK((sm::developed_inflow(face, {.peak = 2})(x) - 2 * unit).norm() < 1e-10);
  CHECK((sm::developed_inflow(face, {.flux = 0.45 * std::sqrt(0.75)})(x) - unit).norm() < 1e-10);
  check_refused("is not flat",
                [&] { sm::developed_inflow(sm::boundary_facets(corner), {.peak = 1}); });
  check_refused("either a peak or a flux",
                [&] { sm::developed_inflow(face, {.peak = 1, .flux = 1}); });

  const auto mesh = cube<2>(3);
  const auto side = [&](const char* name) { return sm::boundary_facets(mesh, name); };
  const auto open = sm::developed_inflow(side("xmax"), {.peak = 1, .slip_walls = side("ymax")});
  CHECK((open({1, 0.5}) - Point{-0.75, 0}).norm() < 1e-10);
  const auto plug =
      sm::developed_inflow(side("xmin"), {.flux = 3, .slip_walls = side("ymin") | side("ymax")});
  CHECK((plug({0, 0.1}) - Point{3, 0}).norm() < 1e-10);
}

TEST_CASE("given pressures drive Poiseuille's flow, also with convection") {
  const auto mesh = cube<2>(4);
  const auto at = [](double value) { return [=](const Point&, double) { return value; }; };
  Flow flow(mesh, {}, {.viscosity = 0.01, .pressures = {{"xmin", at(1.08)}, {"xmax", at(1)}}});
  for (int i = 0; i < 3; ++i) flow.step(0.1);
  CHECK((flow.velocity()(Point{0.3, 0.5}) - Point{1, 0}).norm() < 1e-8);
  CHECK(std::abs(flow.pressure()(Point{0.5, 0.2}) - 1.04) < 1e-8);
}

TEST_CASE("the level of an outflow's pressure moves no body") {
  const auto mesh = cube<2>(9);
  const auto inflow = sm::developed_inflow(sm::boundary_facets(mesh, "xmin"), {.peak = 1});
  const auto at_level = [&](double level) {
    return steady(mesh, {sm::body_of(sm::ball<2>(0.17, {0.5, 0.4}), 1.0)},
                  {.driven = {{"xmin", [=](const Point& x, double) { return inflow(x); }}},
                   .pressures = {{"xmax", [=](const Point&, double) { return level; }}}});
  };
  const Flow low = at_level(0);
  const Flow high = at_level(1e8);
  CHECK((high.state().velocity - low.state().velocity).norm() < 1e-8);
  CHECK(std::abs(high.pressure()(Point{0.1, 0.5}) - low.pressure()(Point{0.1, 0.5}) - 1e8) < 1e-6);
  const auto inlet = [&](const Flow& flow) {
    return flow.boundary_loads().on(sm::boundary_facets(mesh, "xmin"));
  };
  CHECK(std::abs(inlet(high).pressure - inlet(low).pressure - 1e8) < 1e-6);
  CHECK(std::abs(inlet(high).force.x() - inlet(low).force.x() + 1e8) < 1e-6);
}

TEST_CASE("the weak form's forces on the walls balance that on a body, however coarse the mesh") {
  // The mesh is sheared, so that the slip wall needs Nitsche's terms, and the body is beside it.
  const auto square = cube<2>(6);
  std::vector<Point> vertices;
  std::vector<sm::Mesh<2>::Cell> cells;
  sm::Boundaries<2> names;
  for (int i = 0; i < square.vertex_count(); ++i)
    vertices.push_back(square.vertex(i) + Point{0.2 * square.vertex(i).y(), 0});
  for (int i = 0; i < square.cell_count(); ++i) cells.push_back(square.cell(i));
  for (const std::string& name : square.boundary_names()) {
    for (const int facet : sm::boundary_facets(square, name))
      names[name].push_back(square.facet_vertices(facet));
  }
  const sm::Mesh<2> mesh(vertices, cells, names);
  for (const bool slips : {false, true}) {
    Options options{.motion = {.gravity = {0.3, -1}}, .outflow = {"ymax"}};
    if (slips) options.slip_walls = {"xmin"};
    const Flow flow = steady(mesh, {sm::body_of(sm::ball<2>(0.25, {0.42, 0.35}), 2.0)}, options);
    Point sum = flow.state().force;
    for (const std::string& name : mesh.boundary_names())
      sum += flow.boundary_loads().on(sm::boundary_facets(mesh, name)).force;
    CHECK(sum.norm() < (slips ? 1e-3 : 1e-9) * flow.state().force.norm());
  }
}

TEST_CASE("a body starts with the flow around it") {
  const auto shear = [](const Point& x, double /*time*/) { return Point{x.y(), 0}; };
  sm::RigidBody<2> disc = sm::body_of(sm::ball<2>(0.1, {0.5, 0.5}), 3.0);
  Options options{.motion = {.gravity = {0, -1}}, .wall_values = shear, .start_with_flow = true};
  const Flow solved(cube<2>(12), {disc}, options);
  CHECK((solved.state().velocity - Point{0.5, 0}).norm() < 1e-6);
  CHECK(std::abs(solved.state().omega[0] + 0.5) < 0.01);  // the walls slow it a little
  options.initial = shear;
  disc.prescribed[0] = sm::held_still;
  const Flow given(cube<2>(12), {disc}, options);
  CHECK(given.state().velocity.norm() < 1e-8);
  CHECK(std::abs(given.state().omega[0] + 0.5) < 1e-8);
  CHECK(!given.has_pressure());
}

TEST_CASE("a run goes on from its stored snapshot as if it had not stopped") {
  const std::vector bodies{sm::body_of(sm::ellipsoid<2>({0.2, 0.15}).shifted({0.4, 0.6}), 2.0)};
  Options options{.motion = {.gravity = {0, -9.81}, .bdf = 3}, .viscosity = 0.05};
  Flow first(cube<2>(8), bodies, options);
  for (int i = 0; i < 6; ++i) first.step(0.02);
  sm::Archive archive;
  archive.put("state", first.snapshot());
  options.start_from = archive.read("state", sm::Snapshot<2>());
  Flow second(cube<2>(8), bodies, options);
  for (Flow* flow : {&first, &second}) {
    for (int i = 0; i < 4; ++i) flow->step(0.02);
  }
  CHECK(second.time() == first.time());
  CHECK((second.state().velocity - first.state().velocity).norm() < 1e-6);
  CHECK(std::abs(second.state().omega[0] - first.state().omega[0]) < 1e-5);

  check_refused("give the same ones", [&] { Flow(cube<2>(8), {}, options); });
  check_refused("the same domain", [&] { Flow(cube<2>(8, 0, 1.2), bodies, options); });
  check_refused("in 2D", [&] { (void)archive.read("state", sm::Snapshot<3>()); });
  archive.put("state/fields/values", std::vector{1.0});
  check_refused("do not fit", [&] { (void)archive.read("state", sm::Snapshot<2>()); });
}

TEST_CASE("the weights at an earlier value give a cubic's derivative there") {
  const auto f = [](double t) { return t * t * t - t; };
  sm::Bdf<double> history(3, f(0));
  for (const sm::Step step : {sm::Step{0.3, 0.3}, {0.4, 0.1}, {0.9, 0.5}})
    history.push(step, f(step.time));
  for (int j = 0; const double t : {0.9, 0.4, 0.3, 0.0}) {
    const auto [weight, past] = history.weights_at(j++, 7);
    double sum = weight * f(t);
    for (int m = 0; m < 4; ++m) sum += past[m] * history.values()[m];
    CHECK(std::abs(sum - (3 * t * t - 1)) < 1e-12);
  }
}

}  // namespace studies
