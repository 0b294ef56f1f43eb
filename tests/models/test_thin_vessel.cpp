#include "poisson.hpp"

namespace thin_vessel {

using Point = sm::Point<2>;

TEST_CASE("a cut knows the pieces of a cell") {
  const sm::Mesh<2> mesh({{0, 0}, {1, 0}, {0, 1}}, {{0, 1, 2}});
  const auto walls = sm::box<2>({0.2, -1}, {0.21, 2}) | sm::box<2>({0.6, -1}, {0.7, 2});
  std::vector<double> areas;
  for (const auto& piece : sm::connected_pieces(sm::cut(mesh, ~walls), 0)) {
    areas.push_back(0);
    for (const auto& point : piece.inside) areas.back() += point.weight;
  }
  std::sort(areas.begin(), areas.end());
  REQUIRE(areas.size() == 3);
  CHECK((sm::Vector<3>{areas[0], areas[1], areas[2]} - sm::Vector<3>{0.045, 0.18, 0.23205}).norm() <
        1e-14);
  CHECK(sm::connected_pieces(sm::cut(mesh, ~sm::ball<2>(0.28, {0.29, 0.29})), 0).size() == 1);
  CHECK(sm::connected_pieces(sm::cut(mesh, ~sm::ball<2>(0.3, {0.29, 0.29})), 0).size() == 3);
}

TEST_CASE("a mesh stays as it is without thin walls") {
  const auto mesh = cube<2>(20);
  for (const auto& shape :
       {sm::ball<2>(0.31, {0.5, 0.52}), sm::box<2>({0.21, 0.33}, {0.69, 0.72})}) {
    CHECK(sm::separated(mesh, shape) == mesh);
    CHECK(sm::separated(mesh, ~shape) == mesh);
  }
}

TEST_CASE_TEMPLATE("each side of a round wall a fifth of a cell thick has its full order", D,
                   Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto exact = [](const sm::Point<dim>& x, bool inner) {
    return inner ? 3 + std::exp(x[0]) * std::sin(x[1]) : std::exp(-x[1]) * std::cos(x[0]);
  };
  const auto sided = [&](const sm::Point<dim>& x) { return exact(x, x.norm() < 0.6); };
  std::array<std::vector<double>, 2> errors;
  for (const int n : dim == 2 ? std::vector{8, 16, 32, 64} : std::vector{8, 16}) {
    const auto domain = ~(sm::ball<dim>(0.6 + 0.2 / n) - sm::ball<dim>(0.6 - 0.2 / n));
    const auto cut = sm::cut(sm::separated(cube<dim>(n, -1, 1), domain), domain);
    CHECK(!sm::check_thickness(cut));
    CHECK(std::abs(sm::size_of(cut.inside()) + sm::size_of(cut.outside()) - (1 << dim)) < 1e-11);
    const sm::Lagrange<dim, 2> space(cut.active_cells());
    const auto zero = [](const sm::Point<dim>&) { return 0.0; };
    const auto u = sm::System<dim>(cut.mesh()).solve(poisson(space, cut, zero, sided))[space];
    const auto parts = sm::connected_parts(cut.domain_cells());
    REQUIRE(parts.size() == 2);
    for (int side = 0; side < 2; ++side) {
      errors[side].push_back(sm::l2_norm(cut.inside().within(parts[side]),
                                         [&](const auto& p) { return u(p) - sided(p.x); }));
      const auto x = (0.6 + (side - 0.5) * 0.41 / n) * sm::Point<dim>::Constant(1).normalized();
      CHECK(std::abs(u(x) - sided(x)) < 0.02);
    }
  }
  for (const auto& side : errors) {
    MESSAGE("order ", order_of(side));
    CHECK(order_of(side) > 2.8);
  }
}

TEST_CASE("walls may end, cross, and pass through a seam") {
  const auto base = sm::box_mesh<2>({0, 0}, {1, 1}, 0.1, {true, false});
  const auto along = sm::box<2>({-1, 0.43}, {2, 0.44});
  const auto plate = sm::box<2>({0, 0}, {0.01, 0.72}).moved({{0.31, 0.17}, sm::rotation(-0.3)});
  const auto exact = [](const Point& x) { return x[1] < 0.435 ? x[1] * x[1] : 5 + x[1] * x[1]; };
  const auto cut = sm::cut(sm::separated(base, ~(along | plate)), ~(along | plate));
  CHECK(sm::connected_parts(cut.domain_cells()).size() == 2);
  const sm::Lagrange<2, 2> space(cut.active_cells());
  auto problem = poisson(space, cut, [](const Point&) { return -2.0; }, exact);
  const auto u = sm::System<2>(cut.mesh()).solve(problem)[space];
  CHECK(sm::l2_norm(cut.inside(), [&](const auto& p) { return u(p) - exact(p.x); }) < 1e-9);
  check_refused("lacks the wall", [&] { sm::cut(cut.mesh(), ~plate); });
  check_refused("curved", [&] { sm::cut(cut.mesh(), ~along, {.geometry = sm::Geometry::linear}); });
  check_refused("thin walls", [&] { sm::refine(sm::separated(cube<2>(10), ~along)); });
}

TEST_CASE_TEMPLATE("plates with free rims pass the patch test, wherever they lie", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Place = sm::Point<dim>;
  const auto exact = [](const Place& x) { return x[0] + x[1] * x[1]; };
  for (int i = 0; i < (dim == 2 ? 200 : 6); ++i) {
    CAPTURE(i);
    Place half = Place::Constant(0.33);
    half[0] = 0.002 * (1 + i % 17);
    sm::Pose<dim> pose{Place::Constant(0.5 + 0.03 * std::sin(i))};
    if constexpr (dim == 2) pose.rotation = sm::rotation(0.37 * i);
    if constexpr (dim == 3)
      pose.rotation = sm::rotation(0.17 * i, {std::sin(i), 1, std::cos(3 * i)});
    const auto domain = ~sm::box<dim>(-half, half).moved(pose);
    const auto cut = sm::cut(sm::separated(cube<dim>(10), domain), domain);
    const sm::Lagrange<dim, 2> space(cut.active_cells());
    const auto source = [](const Place&) { return -2.0; };
    const auto u = sm::System<dim>(cut.mesh()).solve(poisson(space, cut, source, exact))[space];
    CHECK(cut.mesh().vertex_count() > cube<dim>(10).vertex_count());
    CHECK(sm::l2_norm(cut.inside(), [&](const auto& p) { return u(p) - exact(p.x); }) < 1e-10);
  }
}

/// Two channels, of which only the upper one is fed.
sm::FlowOptions<2> channels(double low, double high) {
  const auto inflow = [=](const Point& x, double /*time*/) {
    return Point{
        x[1] > (low + high) / 2 ? 4 * (x[1] - high) * (1 - x[1]) / std::pow(1 - high, 2) : 0, 0};
  };
  return {.equations = sm::Equations::stokes,
          .driven = {{"xmin", inflow}},
          .outflow = {"xmax"},
          .vessel = sm::Vessel<2>{[=](double) { return ~sm::box<2>({-1, low}, {3, high}); }}};
}

TEST_CASE("no flow passes a fixed wall") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {2, 1}, 0.05);
  for (const auto& [low, high] :
       {std::pair{0.482, 0.542}, {0.495, 0.505}, {0.52, 0.53}, {0.5, 0.51}}) {
    CAPTURE(low);
    sm::CoupledFlow<2, 2> model(mesh, {}, channels(low, high));
    model.solve_steady();
    const auto lower = [&, end = low](const auto& p) {
      return p.x[1] < end ? model.velocity()(p)[0] : 0;
    };
    const auto outlet = model.cut().boundary(sm::boundary_facets(mesh, "xmax"));
    const double leak = sm::integrate(outlet, lower) / (2.0 / 3 * (1 - high));
    MESSAGE("leak ", leak);
    CHECK(std::abs(leak) < 1e-6);
    CHECK(model.velocity()(Point{1.01, low - 1e-3}).norm() < 1e-6);
    CHECK(std::abs(model.velocity()(Point{1.01, (1 + high) / 2})[0] - 1) < 1e-8);
    CHECK(!model.warnings().has("thin"));
  }
}

TEST_CASE("a body settles beside a thin wall as if nothing were behind it") {
  const auto mesh = cube<2>(16);
  const auto disc = sm::body_of(sm::ball<2>(0.12, {0.3, 0.6}), 2.0);
  for (const auto history : {sm::History::carried, sm::History::extended}) {
    std::vector<Point> velocities;
    for (const double end : {0.6, 2.0}) {
      sm::FlowOptions<2> options{.viscosity = 0.1, .history = history};
      options.motion.gravity = {0, -1};
      options.vessel = sm::Vessel<2>{[=](double) { return ~sm::box<2>({0.59, -1}, {end, 2}); }};
      sm::CoupledFlow<2, 2> model(mesh, {disc}, options);
      model.step(0.01);
      sm::Archive archive;
      model.save(archive);
      model.restore(archive);
      model.step(0.01);
      velocities.push_back(model.state().velocity);
    }
    CHECK((velocities[0] - velocities[1]).norm() < 1e-4 * velocities[1].norm());
  }
}

TEST_CASE("a thin body that is held still keeps what is within it at rest") {
  const auto ring = sm::ball<2>(0.31) - sm::ball<2>(0.3);
  const sm::RigidBody<2> can{.shape = ring,
                             .start = {.centre = {0.5, 0.5}},
                             .prescribed = {sm::held_still, sm::held_still}};
  const auto swirl = [](const Point& x, double /*time*/) { return Point{x[1] - 0.5, 0.5 - x[0]}; };
  sm::CoupledFlow<2, 2> flow(cube<2>(20), {can}, {.wall_values = swirl});
  sm::CoupledHeat<2, 2> heat(cube<2>(20), can, {.wall_values = swirl});
  flow.step(0.01);
  heat.step(0.01);
  for (const auto& u : {flow.velocity(), heat.field()}) {
    CHECK(u(Point{0.5, 0.795}).norm() < 1e-12);
    CHECK(u(Point{0.5, 0.85}).norm() > 0.01);
  }
}

TEST_CASE("a state that was stored without the walls' copies opens on both sides") {
  const auto mesh = sm::box_mesh<2>({0, 0}, {2, 1}, 0.1);
  auto joined = channels(0.52, 0.54);
  joined.vessel = sm::Vessel<2>{joined.vessel.value_or(sm::Vessel<2>{}).shape, 1e-300};
  sm::CoupledFlow<2, 2> before(mesh, {}, joined);
  before.step(0.1);
  sm::Archive archive;
  before.save(archive);
  sm::CoupledFlow<2, 2> model(mesh, {}, channels(0.52, 0.54));
  model.restore(archive);
  for (const Point x : {Point{0.73, 0.51}, Point{0.73, 0.56}})
    CHECK((model.velocity()(x) - before.velocity()(x)).norm() < 1e-14);
  model.step(0.1);
  CHECK(model.time() == 0.2);
}

TEST_CASE("a plate whose strips meet within it gets a warning") {
  const auto plate = ~sm::box<2>({0.1, 0.41}, {0.9, 0.51});
  CHECK(!sm::check_thickness(sm::cut(cube<2>(40), plate, {.strip = 0.01})));
  const auto warning = sm::check_thickness(sm::cut(cube<2>(40), plate, {.strip = 0.05}));
  CHECK(warning.value_or(sm::Warning{}).remedy.find("shorter steps") != std::string::npos);
}

}  // namespace thin_vessel
