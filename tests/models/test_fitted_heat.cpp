#include "testing.hpp"

TEST_CASE("a sphere on a fitted mesh converges to its reference") {
  const double known = -0.150572656663;  // vz at t = 0.2 in data/reference/heat-sphere.csv
  std::vector<double> errors;
  for (const int sectors : {2, 4}) {
    sm::FittedHeat<3, 2> model{
        {.box = {{0, 0, 0}, {1, 1, 1}}, .radius = 0.15, .centre = {0.5, 0.5, 0.7}},
        {.motion = {.gravity = {0, 0, -1}, .bdf = 3}, .shell = {sectors, 2 * sectors}}};
    for (const sm::Step& step : sm::graded_steps(0, 0.2, 0.025)) model.step(step);
    errors.push_back(std::abs(model.state().velocity.z() - known));
  }
  CHECK(order_of(errors) > 2.75);
  CHECK(errors.back() < 1e-4);
}
