#include "property.hpp"

TEST_CASE("property: a random run finishes or stops at a wall, and gains no energy") {
  check_property([] {
    const double radius = uniform(0.06, 0.2);
    const sm::RigidBody<2> disc{.shape = sm::ball<2>(radius),
                                .mass = log_uniform(1e-4, 1e4),
                                .start = {.centre = random_point<2>(radius + 0.01, 0.99 - radius),
                                          .velocity = random_point<2>(-1, 1)}};
    const double gravity = pick(2);
    const double dt = log_uniform(1e-3, 0.1);
    const double nu = log_uniform(1e-2, 1e2);
    sm::CoupledHeat<2, 2> model{
        cube<2>(20), disc, {.motion = {.gravity = {0, -gravity}}, .nu = nu}};
    const auto energy = [&] {
      return std::pow(sm::l2_norm(model.cut().inside(), model.field()), 2) +
             disc.mass * model.state().velocity.squaredNorm();
    };
    const double start = energy();
    try {
      for (int n = 0; n < 30; ++n) {
        model.step(dt);
        RC_ASSERT(gravity > 0 || energy() <= 1.001 * start);
      }
      RC_TAG("finishes");
    } catch (const sm::ContactError& error) {
      RC_ASSERT(std::string(error.what()).find("the wall at t = ") != std::string::npos);
      RC_TAG("stops at a wall");
    }
  });
}
