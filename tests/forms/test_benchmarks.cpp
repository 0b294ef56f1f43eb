// Stationary cut problems with known answers.

#include "poisson.hpp"

TEST_CASE("Poisson on a disc has the errors of deal.II's step-85, for any shift") {
  const std::array published{8.0657e-2, 1.8711e-2, 4.1624e-3, 9.3979e-4};
  const auto error = [](int n, double shift) {
    const sm::Point<2> centre = sm::Point<2>{1, 0.3} * shift * 2.42 / n;
    const auto mesh = cube<2>(n, -1.21, 1.21);
    const auto cut =
        sm::cut(mesh, sm::ball<2>(1, centre), {.order = 1, .geometry = sm::Geometry::linear});
    const sm::Lagrange<2, 1> space{cut.active_cells()};
    const auto jumps = sm::integral(
        space, sm::on_facets(cut.ghost_facets()),
        [](auto u, auto v, auto p) { return 0.5 * p.h * dot(jump(grad(u)), jump(grad(v))); });
    const auto u = sm::System<2>(mesh).solve(
        space, sm::diffusion(space, cut.inside()) + sm::nitsche(space, cut.interface(), 10) + jumps,
        sm::load(space, cut.inside(), 4.0) + sm::nitsche_load(space, cut.interface(), 1.0, 10));
    return sm::l2_error(u, cut.inside(),
                        [&](sm::Point<2> x) { return 2 - (x - centre).squaredNorm(); });
  };
  std::vector<double> errors;
  for (int level = 0; level < 4; ++level) {
    errors.push_back(error(8 << level, 0));
    MESSAGE("over step-85's error: ", errors.back() / published[level]);
    CHECK(std::abs(std::log2(errors.back() / published[level])) < 1);
  }
  CHECK(order_of(errors) > 1.75);
  for (const double shift : {1e-9, 0.01, 0.3, 0.5}) CHECK(error(32, shift) < 1.3 * errors[2]);
}

TEST_CASE_TEMPLATE("a jump of the coefficient keeps the order k + 1", K, Int<1>, Int<2>, Int<3>) {
  constexpr int k = K::value;
  const auto q = [](sm::Point<2> x) { return std::pow(x[0], 4) + std::pow(x[1], 4); };
  const auto u1 = [&](sm::Point<2> x) {
    return 1 + pi / 2 - std::sqrt(2) * std::cos(pi * q(x) / 4);
  };
  const auto u2 = [&](sm::Point<2> x) { return pi / 2 * std::pow(q(x), 0.25); };
  const auto f1 = [&](sm::Point<2> x) {
    return -std::sqrt(2) * pi *
           (pi * (std::pow(x[0], 6) + std::pow(x[1], 6)) * std::cos(pi * q(x) / 4) +
            3 * x.squaredNorm() * std::sin(pi * q(x) / 4));
  };
  const auto f2 = [&](sm::Point<2> x) {
    return -3 * pi * std::pow(x[0] * x[1], 2) * x.squaredNorm() * std::pow(q(x), -1.75);
  };
  std::vector<double> errors;
  for (const int n : {15, 30, 60}) {
    const auto mesh = cube<2>(n, -1.5, 1.5);
    const auto in =
        sm::cut(mesh, [&](sm::Point<2> x) { return std::pow(q(x), 0.25) - 1; }, {.order = k});
    const auto out = in.complement();
    const sm::Lagrange<2, k> first{in.active_cells()};
    const sm::Lagrange<2, k> second{out.active_cells()};
    const auto side = [](const auto& space, const auto& cut) {
      return sm::diffusion(space, cut.inside()) +
             sm::ghost_penalty_factor(k) * sm::ghost_penalty(space, cut);
    };
    const auto u = sm::System<2>(mesh).solve(
        {first * second,
         side(first, in) + 2 * side(second, out) +
             sm::transmission(sm::Material{first, 1}, sm::Material{second, 2}, in.interface()),
         sm::load(first, in.inside(), f1) + sm::load(second, out.inside(), f2),
         {sm::dirichlet(second, sm::boundary_facets(mesh), u2)}});
    errors.push_back(std::hypot(sm::l2_error(u[first], in.inside(), u1),
                                sm::l2_error(u[second], out.inside(), u2)));
  }
  MESSAGE("error at h = 0.2: ", errors[0], ", order ", order_of(errors));
  CHECK(errors[0] < std::array{0.06, 0.004, 0.0004}[k - 1]);
  CHECK(order_of(errors) > k + 0.75);
}

TEST_CASE_TEMPLATE("Laplace–Beltrami on a sphere converges at order k + 1", K, Int<1>, Int<2>,
                   Int<3>) {
  constexpr int k = K::value;
  const auto exact = [](sm::Point<3> x) { return std::sin(pi * x.z()); };
  const auto f = [&](sm::Point<3> x) {
    return (1 + pi * pi * (1 - x.z() * x.z())) * exact(x) + 2 * pi * x.z() * std::cos(pi * x.z());
  };
  std::vector<double> errors;
  for (int level = 0; level < 3; ++level) {
    const auto mesh = cube<3>((k == 1 ? 8 : 4) << level, -1.41, 1.41);
    const auto cut = sm::cut(mesh, sm::ball<3>(1), {.order = k});
    const sm::Lagrange<3, k> space{cut.cut_cells()};
    const auto lhs =
        sm::integral(space, cut.interface(),
                     [](auto u, auto v, auto p) {
                       return dot((sm::Tensor<3>::Identity() - outer(p.normal, p.normal)) * grad(u),
                                  grad(v)) +
                              u * v;
                     }) +
        sm::integral(space, cut.interface_band(), [](auto u, auto v, auto p) {
          return (1 / p.h + p.h) * derivative(u, p.normal) * derivative(v, p.normal);
        });
    errors.push_back(
        sm::l2_error(sm::System<3>(mesh).solve(space, lhs, sm::load(space, cut.interface(), f)),
                     cut.interface(), exact));
  }
  MESSAGE("order ", order_of(errors));
  CHECK(order_of(errors) > k + 0.75);
}

TEST_CASE("Robin's condition on the interface and Neumann's on a cut wall keep the order") {
  const auto exact = [](sm::Point<2> x) { return std::exp(x[0]) * std::sin(x[1]); };
  const auto slope = [](sm::Point<2> x) {
    return std::exp(x[0]) * sm::Point<2>{std::sin(x[1]), std::cos(x[1])};
  };
  std::vector<double> values;
  std::vector<double> slopes;
  for (const int n : {8, 16, 32}) {
    const auto mesh = cube<2>(n);
    const auto cut = sm::cut(mesh, sm::ball<2>(0.41, {0.52, 0.1}));
    const sm::Lagrange<2, 2> space{cut.active_cells()};
    const auto data = [&](double robin) {
      return [=](const sm::QuadraturePoint<2>& p) {
        return slope(p.x).dot(p.normal) + robin * exact(p.x);
      };
    };
    const auto u = sm::System<2>(mesh).solve(
        space,
        sm::diffusion(space, cut.inside()) + 3 * sm::mass(space, cut.interface()) +
            0.1 * sm::ghost_penalty(space, cut),
        sm::load(space, cut.interface(), data(3)) +
            sm::load(space, cut.boundary(sm::boundary_facets(mesh, "ymin")), data(0)));
    values.push_back(sm::l2_error(u, cut.inside(), exact));
    slopes.push_back(sm::gradient_error(u, cut.inside(), slope));
  }
  CHECK(order_of(values) > 2.75);
  CHECK(order_of(slopes) > 1.75);
}

TEST_CASE("a periodic box keeps the order with a hole across its seams") {
  const auto exact = [](sm::Point<2> x) {
    return std::sin(2 * pi * x[0] + 1) * std::cos(2 * pi * x[1] + 2);
  };
  // The second hole pokes through a seam by a hair.
  for (const sm::Point<2> centre : {sm::Point<2>{0.93, -3.9}, {0.8 + 1e-9, 0.5}}) {
    std::vector<double> errors;
    for (const int n : {12, 24, 48}) {
      const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 1.0 / n, {true, true});
      CHECK(sm::boundary_facets(mesh).empty());
      const auto cut = sm::cut(mesh, ~sm::tiled(mesh, sm::ball<2>(0.2, centre)), {.strip = 0.03});
      // Moved by whole cells, the hole is cut alike.
      const sm::Point<2> within = centre + sm::Point<2>{-0.5, centre[1] < 0 ? 4.5 : 0};
      const auto plain = sm::cut(cube<2>(n), ~sm::ball<2>(0.2, within));
      CHECK(std::abs(sm::size_of(cut.interface()) - sm::size_of(plain.interface())) < 1e-11);
      const sm::Lagrange<2, 2> space{cut.active_cells()};
      const auto u = sm::System<2>(mesh).solve(
          poisson(space, cut, [&](auto x) { return 8 * pi * pi * exact(x); }, exact))[space];
      CHECK(std::abs(u(sm::Point<2>{0.4, 0.7}) - u(sm::Point<2>{-0.6, 2.7})) < 1e-12);
      errors.push_back(sm::l2_error(u, cut.inside(), exact));
    }
    MESSAGE("order ", order_of(errors));
    CHECK(order_of(errors) > 2.75);
  }
}

TEST_CASE_TEMPLATE("stretched and graded cells pass the patch test, and keep the order", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  for (const bool graded : {false, true}) {
    const auto solve = [&](int n, const sm::Shape<dim>& shape, sm::Geometry geometry, const auto& f,
                           const auto& exact) {
      std::array<std::vector<double>, dim> lines;
      for (int axis = 0; axis < dim; ++axis) {
        for (int i = 0; i <= n; ++i) {
          const double s = 1.0 * i / n;
          lines[axis].push_back(graded ? (std::pow(100, s) - 1) / 99 : s * (axis == 1 ? 0.02 : 1));
        }
      }
      const auto mesh = sm::grid_mesh<dim>(lines);
      const auto cut = sm::cut(mesh, shape, {.geometry = geometry});
      const sm::Lagrange<dim, 2> space{cut.active_cells()};
      return sm::l2_error(sm::System<dim>(mesh).solve(poisson(space, cut, f, exact))[space],
                          cut.inside(), exact);
    };
    sm::Point<dim> normal = sm::Point<dim>::Constant(0.2);
    normal[1] = graded ? 1 : 50;
    const auto plane = sm::half_space<dim>(0.61 * sm::Point<dim>::Unit(1) / normal[1], normal);
    for (const auto geometry : geometries) {
      CHECK(solve(
                5, plane, geometry, [](auto) { return -2.0 * dim; },
                [](auto x) { return x.squaredNorm() + x[0] * x[1]; }) < 1e-10);
    }
    const auto wave = [](auto x) { return std::sin(2 * x.sum()); };
    std::vector<double> errors;
    for (const int n : {4, 8, 16})
      errors.push_back(solve(
          dim == 2 ? 4 * n : n, plane, sm::Geometry::curved,
          [&](auto x) { return 4 * dim * wave(x); }, wave));
    CHECK(order_of(errors) >
          (dim == 2 ? 2.75 : 2.5));  // in 3D, the coarsest graded cell is two thirds of the box
  }
}
