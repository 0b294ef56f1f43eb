// The cut quadrature alone, in a code that has its own mesh arrays.

#include <iostream>
#include <numbers>
#include <stillmesh/io/plot.hpp>
#include <stillmesh/quadrature/curved_rule.hpp>

namespace sm = stillmesh;

int main() {
  const std::vector<double> x{-1, 1, 1, -1, 0.1};
  const std::vector<double> y{-1, -1, 1, 1, 0.2};
  const std::vector<int> triangles{0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4};
  const sm::Shape<2> ellipse = [](const sm::Point<2>& p) {
    return p.x() * p.x() / 0.64 + p.y() * p.y() / 0.25 - 1;
  };

  sm::Series error{"area", {}, {}};
  for (const int degree : {2, 4, 6, 8, 10}) {
    double area = 0;
    for (std::size_t first = 0; first < triangles.size(); first += 3) {
      sm::Simplex<2> corners;
      for (int i = 0; i < 3; ++i)
        corners.col(i) = {x[triangles[first + i]], y[triangles[first + i]]};
      // Each point has x and weight. The rule also has `outside`, and `interface` with normals.
      for (const auto& point : sm::curved_rule(corners, ellipse, degree).inside)
        area += point.weight;
    }
    error.x.push_back(degree);
    error.y.push_back(std::abs(area - 0.4 * std::numbers::pi));
  }

  std::cout << "error of the area " << error.y.back() << '\n';
  sm::write_plots("out/quadrature_only/error.svg",
                  {{"An ellipse in four triangles", "degree", "error", {error}, true}});
}
