#include "solids.hpp"
#include "testing.hpp"

namespace rough {

using Point = sm::Point<3>;

void check_sizes(const sm::Shape<3>& shape, double volume, double area, double tolerance) {
  const auto cut = sm::cut(cube<3>(8, -1, 1), shape);
  CHECK(std::abs(sm::size_of(cut.inside()) / volume - 1) < tolerance);
  CHECK(std::abs(sm::size_of(cut.interface()) / area - 1) < tolerance);
  CHECK(!sm::check_quadrature(cut));
}

TEST_CASE("a phase field is cut like the distance, however steep it is") {
  const double volume = 4 * pi / 3 * std::pow(0.62, 3);
  const double area = 4 * pi * 0.62 * 0.62;
  for (const double width : {0.1, 0.02, 0.001}) {
    check_sizes([=](const Point& x) { return std::tanh((x.norm() - 0.62) / width); }, volume, area,
                1e-5);
  }
  check_sizes([](const Point& x) { return std::clamp(50 * (x.norm() - 0.62), -1.0, 1.0); }, volume,
              area, 1e-5);
  check_sizes([](const Point& x) { return x.norm() < 0.62 ? -1.0 : 1.0; }, volume, area, 1e-5);
}

TEST_CASE("the edges of min and max in a lambda are sharp") {
  for (const double angle : {0.0, 0.7}) {
    const auto turn = sm::rotation(angle, {1, 2, 3});
    check_sizes([=](const Point& x) { return (turn * x).cwiseAbs().maxCoeff() - 0.5; }, 1, 6,
                1e-10);
  }
  const Point apart{0.3, 0, 0};
  check_sizes(
      [=](const Point& x) { return std::min((x - apart).norm(), (x + apart).norm()) - 0.5; },
      pi / 3 * (1 - 0.104), 1.6 * pi, 1e-5);
}

TEST_CASE("a scan keeps grains that are smaller than a cell") {
  std::vector<double> values;
  for (int j = 0; j < 101; ++j) {
    for (int i = 0; i < 101; ++i)
      values.push_back((i + 1) % 13 / 2 == 3 && (j + 1) % 11 / 2 == 3 ? -1 : 1);
  }
  const auto shape = sm::voxel_shape<2>(values, {101, 101}, {{-1, -1}, {1, 1}});
  double grain = 0;  // the first of 72
  for (int j = 0; j < 1000; ++j) {
    for (int i = 0; i < 1000; ++i)
      grain += shape({i / 1e4 - 0.93995, j / 1e4 - 0.93995}) < 0 ? 1e-8 : 0;
  }
  for (const int n : {1, 5, 20, 100}) {
    const auto cut = sm::cut(cube<2>(n, -1, 1), shape);
    CHECK(std::abs(sm::size_of(cut.inside()) / (72 * grain) - 1) < 1e-3);
  }
}

TEST_CASE("a segmented scan in 3D gets a rule of lower order, and an honest warning") {
  std::vector<double> values;
  for (int k = 0; k < 21; ++k) {
    for (int i = 0; i < 21 * 21; ++i) {
      const int row = i / 21;
      const bool is_speck = k == 17 && row == 3 && i % 21 == 4;
      values.push_back(is_speck || Point{i % 21 - 10, row - 10, k - 10}.norm() < 6.2 ? -1 : 1);
    }
  }
  const auto shape = sm::voxel_shape<3>(values, {21, 21, 21}, {{-1, -1, -1}, {1, 1, 1}});
  const auto cut = sm::cut(cube<3>(4, -1, 1), shape);
  const double volume = sm::size_of(cut.inside());
  CHECK(solids::sampling_defect(shape, volume, 4'000'000) < 4);
  CHECK(sm::check_quadrature(cut).value_or(sm::Warning{}).kind == "quadrature");
  CHECK(cut.quadrature_error() < 0.02 * volume);
  const double speck =
      sm::integrate(cut.inside(), [](const auto& p) { return p.x.norm() > 1 ? 1.0 : 0; });
  CHECK(speck > 0);
}

TEST_CASE("noise uses up the budget, and no more") {
  long calls = 0;
  sm::Shape<3> noise = [&](const Point& x) {
#pragma omp atomic
    ++calls;
    return std::sin(1e4 * x[0] * x[1] + 3e3 * x[2] + 1);
  };
  const auto cut = sm::cut(cube<3>(1), noise);
  CHECK(calls < 6 * 10'000'000);
  CHECK(std::abs(sm::size_of(cut.inside()) + sm::size_of(cut.outside()) - 1) < 1e-10);
  CHECK(std::abs(sm::size_of(cut.inside()) - 0.5) < cut.quadrature_error());
  CHECK(sm::check_quadrature(cut).value_or(sm::Warning{}).cause.find("in 6 cells") !=
        std::string::npos);
}

TEST_CASE_TEMPLATE("a reduced rule keeps its moments with few positive weights", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  const sm::CutRule<dim> rule = sm::curved_rule(
      cube<dim>(1).corners(0), sm::ball<dim>(0.3, sm::Point<dim>::Constant(0.4)), 10);
  for (const int degree : {2, 4}) {
    const int polynomials = (degree + 1) * (degree + 2) * (dim == 3 ? degree + 3 : 3) / 6;
    const auto moments = [&](const std::vector<sm::RulePoint<dim>>& points) {
      sm::Vector<2> sum;
      for (const auto& p : points) {
        REQUIRE(p.weight > 0);
        const double value = std::pow(1 + p.x[0] - 3 * p.x[dim - 1] + p.x[1], degree);
        sum += p.weight * value * sm::Vector<2>{1, p.normal[1]};
      }
      return sum;
    };
    for (const auto* points : {&rule.inside, &rule.outside, &rule.interface}) {
      const auto few = sm::reduced_rule(*points, degree);
      CHECK(std::ssize(few) <= (points == &rule.interface ? dim + 1 : 1) * polynomials);
      CHECK((moments(few) - moments(*points)).norm() < 1e-12);
    }
  }
  check_refused("weight", [] { sm::reduced_rule<dim>({{{}, {}, -1, 0}}, 2); });
}

}  // namespace rough
