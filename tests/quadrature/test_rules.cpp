#include "testing.hpp"

namespace {

template <int Dim>
double total_weight(const std::vector<sm::RulePoint<Dim>>& points) {
  double sum = 0;
  for (const auto& point : points) {
    if (!(point.weight > 0) || !point.x.allFinite() || !point.normal.allFinite())
      FAIL("a faulty point");
    sum += point.weight;
  }
  return sum;
}

}  // namespace

TEST_CASE_TEMPLATE("both rules agree on every pattern of signs at the corners", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(1, 0.3, 1.1);
  for (int pattern = 0; pattern < std::pow(3, dim + 1); ++pattern) {
    sm::Barycentric<dim> values;
    for (int i = 0, rest = pattern; i <= dim; ++i, rest /= 3)
      values[i] = (rest % 3 - 1) * (1 + 0.3 * i);
    const auto phi = [&](const sm::Point<dim>& x) {
      return values.dot(mesh.geometry(0).barycentric(x));
    };
    if (values.isZero()) {
      check_refused("whole cell", [&] { sm::linear_rule<dim>(mesh.corners(0), values, 2); });
      check_refused("whole cell", [&] { sm::curved_rule<dim>(mesh.corners(0), phi, 2); });
      continue;
    }
    CAPTURE(values);
    const auto linear = sm::linear_rule<dim>(mesh.corners(0), values, 2);
    const auto curved = sm::curved_rule<dim>(mesh.corners(0), phi, 2);
    CHECK(std::abs(total_weight(linear.inside) + total_weight(linear.outside) -
                   mesh.geometry(0).volume) < 1e-14);
    CHECK(std::abs(total_weight(linear.inside) - total_weight(curved.inside)) < 1e-13);
    CHECK(std::abs(total_weight(linear.outside) - total_weight(curved.outside)) < 1e-13);
    CHECK(std::abs(total_weight(linear.interface) - total_weight(curved.interface)) < 1e-11);
  }
}

TEST_CASE_TEMPLATE("random balls in random simplices give sound rules", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform(0, 1);
  for (int trial = 0; trial < 200; ++trial) {
    sm::Simplex<dim> corners;
    sm::Point<dim> centre;
    for (int i = 0; i < dim; ++i) {
      centre[i] = uniform(random);
      for (int c = 0; c <= dim; ++c) corners(i, c) = uniform(random);
    }
    // Every other ball passes through a corner.
    const double radius = trial % 2 == 0 ? 0.1 + uniform(random) : (corners.col(0) - centre).norm();
    const auto rule = sm::curved_rule<dim>(corners, sm::ball<dim>(radius, centre), 4);
    const auto whole = sm::linear_rule<dim>(corners, sm::Barycentric<dim>::Constant(-1), 0);
    CHECK(std::abs((total_weight(rule.inside) + total_weight(rule.outside)) /
                       total_weight(whole.inside) -
                   1) < 1e-12);
    CHECK(total_weight(rule.interface) >= 0);
    double miss = 0;
    for (const auto& point : rule.interface)
      miss = std::max(miss, (centre + radius * point.normal - point.x).norm());
    for (const auto& point : rule.inside) miss = std::max(miss, (point.x - centre).norm() - radius);
    CHECK(miss < 1e-12);
  }
}

TEST_CASE_TEMPLATE("a plane within rounding of a facet is counted once, and quickly", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  sm::Tensor<dim> axes;
  if constexpr (dim == 2) {
    axes = sm::rotation(0.7);
  } else {
    axes = sm::rotation(0.7, {1, 2, 3});
  }
  const sm::Point<dim> normal = axes.col(dim - 1);
  for (double place = 0.1; place < 2; place *= 1.3) {
    sm::Simplex<dim> above;
    above.col(0) = sm::Point<dim>::Constant(place);
    for (int i = 0; i < dim; ++i) above.col(i + 1) = above.col(0) + axes.col(i);
    sm::Simplex<dim> below = above;
    below.col(dim) = above.col(0) - normal;
    for (double gap = 1e-16; std::abs(gap) < 1e-12; gap *= -1.03) {
      // Seen from afar, the plane has more rounding than the cell's coordinates explain.
      for (const double afar : {0, 1000}) {
        const sm::Point<dim> through = above.col(0) + afar * axes.col(0);
        int calls = 0;
        const sm::Shape<dim> plane = [&](const sm::Point<dim>& x) {
          if (++calls > 20000) FAIL("the search for roots does not end");
          return (x - through).dot(normal) - gap;
        };
        const double area = total_weight(sm::curved_rule<dim>(above, plane, 4).interface) +
                            total_weight(sm::curved_rule<dim>(below, plane, 4).interface);
        if (afar == 0) CHECK(std::abs(area - 1.0 / (dim - 1)) < 1e-12);
      }
    }
  }
}
