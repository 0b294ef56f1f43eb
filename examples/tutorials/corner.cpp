// Laplace's equation in an L-shaped domain, whose solution is singular at the inner corner.

#include <cmath>
#include <iostream>
#include <numbers>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;
using Point = sm::Point<2>;

double angle(const Point& x) {
  return std::atan2(-x.x() - x.y(), x.y() - x.x()) + 0.75 * std::numbers::pi;
}
double exact(const Point& x) { return std::pow(x.norm(), 2.0 / 3) * std::sin(2 * angle(x) / 3); }
Point exact_gradient(const Point& x) {
  return 2 / (3 * std::cbrt(x.norm())) * Point{-std::sin(angle(x) / 3), std::cos(angle(x) / 3)};
}

template <int Order>
sm::Series solve_adaptively() {
  sm::Mesh<2> mesh{{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}},
                   {{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 6}, {0, 6, 7}}};
  mesh = sm::refine(sm::all_cells(mesh));
  sm::Series errors{"order " + std::to_string(Order), {}, {}};
  while (errors.x.empty() || errors.x.back() < 20'000) {
    const sm::Lagrange<2, Order> space{sm::all_cells(mesh)};
    const auto domain = sm::on_cells(space.cells());
    const auto u =
        sm::System<2>{mesh}.solve(space, sm::diffusion(space, domain), {},
                                  {sm::dirichlet(space, sm::boundary_facets(mesh), exact)});
    errors.x.push_back(static_cast<double>(space.unknown_count()));
    errors.y.push_back(sm::gradient_error(u, domain, exact_gradient));
    mesh = sm::refine(sm::mark(mesh, sm::jump_indicator(u), 0.4));
  }
  return errors;
}

int main() {
  const std::vector curves{solve_adaptively<1>(), solve_adaptively<2>(), solve_adaptively<3>()};
  for (const sm::Series& curve : curves) {
    const auto from = std::ranges::lower_bound(curve.x, 1000) - curve.x.begin();
    std::cout << curve.name << ": the error falls with the unknowns at the rate "
              << std::log(curve.y[from] / curve.y.back()) / std::log(curve.x.back() / curve.x[from])
              << '\n';
  }
  sm::write_plots("out/corner/errors.svg",
                  {{"", "unknowns", "error of the gradient", curves, true}});
}
