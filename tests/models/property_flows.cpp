#include "models/energy.hpp"
#include "property.hpp"

namespace {

/// One to three discs and ellipses, above each other so that they meet, in the box 1 × 1.4.
std::vector<sm::RigidBody<2>> random_bodies() {
  std::vector<sm::RigidBody<2>> bodies;
  for (int b = 0, count = 1 + pick(3); b < count; ++b) {
    const double radius = uniform(0.14, 0.2);
    const auto shape =
        pick(2) == 0 ? sm::ball<2>(radius) : sm::ellipsoid<2>({radius, uniform(0.6, 1) * radius});
    bodies.push_back(sm::body_of(shape, log_uniform(1e-4, 1e4)));
    bodies.back().start = {.centre = {uniform(0.23, 0.77), 1.4 * (b + 0.5) / count},
                           .orientation = uniform(0, pi)};
  }
  return bodies;
}

}  // namespace

TEST_CASE("property: a random flow with contact finishes, and creates no energy") {
  check_property([] {
    const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1.4}, uniform(0.07, 0.1));
    const std::vector<sm::RigidBody<2>> bodies = random_bodies();
    const sm::Point<2> gravity{0, -9.81};
    const sm::ContactModel<2> contact = sm::repulsion(mesh, bodies, gravity);
    const int bdf = 1 + pick(4);
    const double viscosity = log_uniform(0.02, 1);
    const double dt = log_uniform(0.004, 0.04);
    const double end = uniform(0.3, 1.2);
    const auto steps = (pick(2) == 0 ? sm::uniform_steps : sm::graded_steps)(0, end, dt);
    sm::CoupledFlow<2, 2> model{
        mesh,
        bodies,
        {.motion = {.gravity = gravity, .bdf = bdf, .contact = contact}, .viscosity = viscosity}};

    std::vector<double> weights;
    for (const auto& body : bodies)
      weights.push_back(body.mass - sm::body_of(body.shape, 1.0).mass);
    const double start = contact_energy(model.motion(), contact);
    double most_freed = 0;
    double most_gained = 0;
    bool touched = false;
    for (const sm::Step& step : steps) {
      model.step(step);
      double freed = 0;
      for (int b = 0; b < model.motion().size(); ++b)
        freed += weights[b] * gravity.dot(model.state(b).centre - bodies[b].start.centre);
      const double springs = contact_energy(model.motion(), contact);
      const double fluid = std::pow(sm::l2_norm(model.cut().inside(), model.velocity()), 2) / 2;
      most_freed = std::max(most_freed, freed);
      most_gained =
          std::max(most_gained, fluid + kinetic_energy(model.motion()) + springs - freed - start);
      touched = touched || springs > 0;
    }
    RC_LOG() << "BDF" << bdf << ", dt " << dt << ", viscosity " << viscosity;
    RC_ASSERT(most_gained <= 1e-3 * most_freed);
    RC_TAG(touched ? "touches" : "stays apart",
           most_gained > 1e-5 * most_freed ? "gains over 1e-5" : "gains less");
  });
}

TEST_CASE("property: a random driven flow finishes, or stops with a true cause") {
  check_property([] {
    using Point = sm::Point<2>;
    const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1.4}, uniform(0.07, 0.1));
    std::vector<sm::RigidBody<2>> bodies = random_bodies();
    if (pick(2) == 0) bodies.back().prescribed = {sm::held_still, sm::held_still, sm::held_still};
    const double speed = log_uniform(1e-2, 1e2);
    sm::FlowOptions<2> options{
        .motion = {.bdf = 1 + pick(4), .contact = sm::repulsion(mesh, bodies, {})},
        .viscosity = speed * log_uniform(0.01, 1)};
    const auto sliding = [](const Point& velocity) {
      return [=](const Point&, double) { return velocity; };
    };
    const auto parabola = [=](const Point& x, double) {
      return Point{0, 4 * speed * x.x() * (1 - x.x())};
    };
    const std::string kind = std::array{"channel", "plug",   "closed channel",
                                        "walls",   "vessel", "no way out"}[pick(11) / 2];
    if (kind == "walls") {
      options.driven = {{"xmin", sliding({0, speed})},
                        {"xmax", sliding({0, uniform(-1, 1) * speed})}};
    } else if (kind == "vessel") {
      options.vessel = {[](double) { return sm::box<2>({0.013, 0.007}, {0.991, 1.5}); }};
      options.driven = {{"ymax", sliding({speed, 0})}};
      options.source = [=](const Point& x, double) {
        return 3 * speed * speed * Point{0.7 - x.y(), x.x() - 0.5};
      };
    } else {
      options.driven = {{"ymin", parabola}};
      if (kind != "channel") options.driven = {{"ymin", sliding({0, 2 * speed / 3})}};
      if (kind == "closed channel") options.driven.emplace_back("ymax", parabola);
      if (kind == "channel" || kind == "plug") options.outflow = {"ymax"};
    }
    const double dt = log_uniform(0.01, 0.05) / speed;
    const double end = uniform(0.3, 1.2) / speed;
    const auto steps = (pick(4) > 0 ? sm::uniform_steps : sm::graded_steps)(0, end, dt);
    RC_LOG() << kind << ", BDF" << options.motion.bdf << ", dt " << dt * speed << ", viscosity "
             << options.viscosity / speed;

    std::optional<sm::CoupledFlow<2, 2>> model;
    bool touched = false;
    try {
      model.emplace(mesh, bodies, options);
      for (const sm::Step& step : steps) {
        model->step(step);
        touched = touched || !model->motion().options().contact(model->motion().states()).empty();
        for (const auto& state : model->motion().states())
          RC_ASSERT(state.velocity.norm() < 3 * speed);
      }
      RC_ASSERT(kind != "no way out");
      RC_TAG(kind, touched ? "finishes after contact" : "finishes");
    } catch (const sm::Error& error) {
      const std::string message = error.what();
      RC_LOG() << '\n' << message;
      RC_ASSERT(!model && kind == "no way out" && message.find("net outflow") != std::string::npos);
      RC_TAG(kind, "is refused");
    }
  });
}
