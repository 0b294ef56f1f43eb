#include "pinned.hpp"

namespace release_1_0 {

TEST_CASE("1.0: steps") {
  const sm::Step last = sm::uniform_steps(1, 2, 0.25).back();
  CHECK((last.time == 2 && last.size == 0.25 && sm::graded_steps(1, 2, 0.25).front().size < 0.25));

  const sm::AdaptiveOptions options{.tolerance = 1e-3, .largest = 0.25, .bdf = 2, .noise = 0};
  sm::AdaptiveSteps steps{0, 1, options};
  CHECK((steps.shrink() && !steps.accept(1) && steps.accept(0) && !steps.done()));
  sm::AdaptiveSteps copy{0, 1, options};
  copy_by_archive(steps, copy);
  CHECK(copy.next().time == steps.next().time);
}

TEST_CASE("1.0: backward differences of y = t") {
  sm::Bdf y{2, 0.0};
  y.push({1, 1}, 1);
  const sm::Step step{2, 1};
  const sm::BdfWeights weights = y.weights(step);
  const sm::TimeDerivative<double> ddt = y.derivative(step);
  CHECK((near(weights.weight, 1.5) && near(weights.past[0], -2) &&
         near(ddt.weight * 2 + ddt.past, 1)));
  CHECK((y.order() == 2 && y.latest() == 1 && near(y.extrapolate(step), 2)));
  sm::Bdf copy{2, 0.0};
  copy_by_archive(y, copy);
  CHECK(copy.values() == std::vector<double>{1, 0});
}

TEST_CASE("1.0: fields on a moving domain") {
  const auto mesh = square();
  const sm::Step step{0.1, 0.1};
  const Point wind{0.2, 0};
  const Point middle{0.5, 0.5};
  const Scalars everywhere{sm::all_cells(mesh)};
  const Scalar start = sm::interpolate(everywhere, plane);
  const sm::Bdf history{1, start};
  sm::ConservingBdf<2, 2> conserving{1, start, sm::cut(mesh, disc())};
  const double strip = std::max(history.strip_width(0.2, step), conserving.strip_width(0.2, step));
  const auto cut = sm::cut(mesh, disc().shifted(0.1 * wind), {.strip = strip});
  CHECK((near(history.extrapolate(step, cut)(middle), 1.5) &&
         near(history.derivative(step, cut).past(middle), -15)));

  const Scalars space{cut.active_cells()};
  const auto ddt = conserving.derivative(step, space);
  const sm::ConservingBdf<2, 2>::Unknown u = sm::System<2>{mesh}.solve(
      space,
      ddt.weight * sm::mass(space, cut.inside()) + sm::transport(space, cut.inside(), wind) +
          sm::ghost_penalty(space, cut),
      -ddt.past);
  auto copy = conserving;
  conserving.push(step, u, cut);
  copy_by_archive(conserving, copy);
  CHECK(near(sm::integrate(cut.inside(), copy.latest()), 1.5 * 0.09 * pi, 1e-4));

  CHECK(near(sm::carry(start, [&](const Point&, double) { return wind; }, step)(middle), 1.48));
  CHECK(near(sm::redistance(everywhere, cut)(Point{0.9, 0.5}), 0.08, 2e-3));
}

}  // namespace release_1_0
