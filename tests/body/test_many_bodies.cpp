#include "testing.hpp"

namespace {

/// Twelve discs of the radius 0.06 around the origin. The last two have a gap of 0.004.
std::vector<sm::RigidBody<2>> dozen_discs() {
  std::vector<sm::RigidBody<2>> discs(12, {.shape = sm::ball<2>(0.06)});
  for (int b = 0; b < 12; ++b) {
    const int row = b / 4;
    discs[b].start.centre = {0.2 * (b % 4) - 0.3, 0.2 * (row - 1)};
  }
  discs[11].start.centre[0] = 0.224;
  return discs;
}

}  // namespace

TEST_CASE("each of many bodies in a vessel has its own surface, and their one gap is found") {
  const auto mesh = cube<2>(40, -0.6, 0.6);
  const sm::Motion<2> motion(dozen_discs(), {});
  const auto cut = sm::cut_around(mesh, motion, motion.states(), 0, {}, sm::ball<2>(0.55));
  CHECK(std::abs(sm::size_of(cut.inside()) / pi - 0.55 * 0.55 + 12 * 0.06 * 0.06) < 1e-7);
  CHECK(std::abs(sm::size_of(cut.interface({7, -1, 2, 7})) / (2 * pi) - 0.67) < 1e-6);
  for (int b = 0; b < 12; ++b) {
    const sm::Point<2> moment =
        sm::integrate(cut.interface({b}), [](const sm::QuadraturePoint<2>& p) { return p.x; });
    CHECK((moment / (0.12 * pi) - motion.state(b).centre).norm() < 1e-5);
  }
  check_refused("has the label 12", [&] { (void)cut.interface({3, 12}); });
  CHECK(sm::groups_apart(cut, 12).at(1) == std::vector{11});
  CHECK(sm::check_gaps(cut, sm::boundary_facets(mesh)).value().cause.starts_with("a gap is 0.004"));
  CHECK(!sm::check_thickness(cut));

  auto states = motion.states();
  states[11].centre[0] -= 0.01;
  check_refused<sm::ContactError>("overlaps body 11",
                                  [&] { sm::require_apart(mesh, motion, states, 1); });
}

TEST_CASE("a cut around solids makes the rules of either side on demand, as they would have been") {
  const auto mesh = cube<3>(8);
  double radius = 0.3;
  const sm::Shape<3> ball = sm::ball<3>(radius);
  const sm::Shape<3> own([&](const sm::Point<3>& x) { return x.norm() - radius; });
  for (const auto& shape : {ball, own.bounded(*ball.bounds())}) {
    const sm::Motion<3> motion({{.shape = shape, .start = {.centre = {0.5, 0.47, 0.52}}}}, {});
    radius = 0.3;
    const auto plain = sm::cut(mesh, motion.domain(motion.states()));
    const auto cut = sm::cut_around(mesh, motion, motion.states(), 0);
    const auto held = cut.inside();
    radius = 0.1;  // a user's level set is not asked again
    cut.forget_volumes();
    CHECK(std::abs(sm::size_of(cut.outside()) - 0.036 * pi) < 1e-6);
    CHECK(sm::size_of(cut.outside()) == sm::size_of(plain.outside()));
    CHECK(sm::size_of(cut.complement().inside()) == sm::size_of(plain.outside()));
    CHECK(sm::size_of(cut.inside()) == sm::size_of(plain.inside()));
    CHECK(sm::size_of(held) == sm::size_of(plain.inside()));
    radius = 0.3;
  }
}

TEST_CASE("a body has the mass of its density and of its level set as they now are") {
  double radius = 1;
  const sm::Shape<2> disc = sm::ball<2>(1);
  const auto own = sm::Shape<2>([&](const sm::Point<2>& x) {
                     return x.norm() - radius;
                   }).bounded(disc.bounds().value());
  for (const double value : {1.0, 0.5, 1.0}) {
    radius = value;
    CHECK(std::abs(sm::body_of(disc, value).mass - pi * value) < 1e-8);
    CHECK(std::abs(sm::body_of(own, 1).mass - pi * value * value) < 1e-8);
  }
}

TEST_CASE("two discs that meet within a step do not hold the others back") {
  const auto mesh = cube<2>(4, -0.6, 0.6);
  auto discs = dozen_discs();
  for (auto& disc : discs) disc.start.velocity = {0, 1};
  discs[11].start.velocity = {-1, 1};
  const sm::Motion<2> motion(discs, {.bdf = 1, .contact = sm::repulsion(mesh, discs, {})});
  const auto trial = motion.attempt({0.03, 0.03}, [&](const sm::Motion<2>::States& at) {
    sm::require_apart(mesh, motion, at, 0.03);
    return sm::BulkResponse{std::vector<double>(24), {}};
  });
  CHECK(trial.iterations == 1);
  CHECK((trial.places[0].centre - discs[0].start.centre - sm::Point<2>{0, 0.03}).norm() < 1e-12);
  CHECK(std::abs(trial.states[10].velocity.x() + trial.states[11].velocity.x() + 1) < 1e-9);
}
