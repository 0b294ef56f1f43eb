#include "testing.hpp"

namespace transferring {

template <int Dim>
double wave(const sm::Point<Dim>& x) {
  return std::sin(2 * pi * x[0] + 1) * std::exp(x[Dim - 1]);
}

template <int Dim>
sm::Mesh<Dim> fine_around(const sm::Mesh<Dim>& mesh, double at, double h) {
  return sm::adapt<Dim>(mesh, [=](const sm::Point<Dim>& x) {
    return h * (1 + 3 * (x - sm::Point<Dim>::Constant(at)).norm());
  });
}

TEST_CASE_TEMPLATE("a transfer is exact where cells are only split", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto root = sm::box_mesh<dim>({}, sm::Point<dim>::Constant(1), 0.25, {true});
  const auto cut = sm::cut(root, sm::ball<dim>(0.3, sm::Point<dim>::Constant(0.45)));
  const auto finer = fine_around(root, 0.1, 0.08);
  for (const auto& cells : {sm::all_cells(root), cut.active_cells()}) {
    const auto u = sm::interpolate(sm::Lagrange<dim, 2>(cells), wave<dim>);
    const auto moved = sm::project(u, finer);
    const auto measure = sm::on_cells(moved.space().cells());
    CHECK(sm::size_of(measure) == doctest::Approx(sm::size_of(sm::on_cells(cells))));
    CHECK(sm::integrate(
              measure, [&](const sm::QuadraturePoint<dim>& p) { return std::abs(moved(p) - u(p)); },
              3) < 1e-13);
    CHECK(moved.values() == sm::transfer(u, finer).values());
  }
}

TEST_CASE("where cells are joined, a transfer keeps the order and a projection the moments too") {
  std::array<std::vector<double>, 2> errors;
  for (const double h : {0.03, 0.015, 0.0075}) {
    const auto before = fine_around(cube<2>(2), 0.2, h);
    const auto after = fine_around(before, 0.8, h);
    const auto bump = [](const sm::Point<2>& x) {
      return wave(x) * std::pow(std::sin(pi * x[0]) * std::sin(pi * x[1]), 4);
    };
    const auto u = sm::interpolate(sm::Lagrange<2, 2>(sm::all_cells(before)), bump);
    const auto moment = [](const sm::Field<2, 2>& v) {
      return sm::integrate(sm::on_cells(v.space().cells()), [&](const sm::QuadraturePoint<2>& p) {
        return v(p) * std::sin(pi * p.x[0]) * std::sin(pi * p.x[1]);  // boundary values stay
      });
    };
    const std::array moved{sm::transfer(u, after), sm::project(u, after)};
    for (int i = 0; i < 2; ++i)
      errors[i].push_back(sm::l2_error(moved[i], sm::on_cells(sm::all_cells(after)), bump));
    CHECK(std::abs(moment(moved[1]) - moment(u)) < 0.2 * std::abs(moment(moved[0]) - moment(u)));
  }
  CHECK(order_of(errors[0]) > 2.8);
  CHECK(order_of(errors[1]) > 2.8);
}

TEST_CASE("integrals by cell add up, the indicator sees kinks alone, and marking takes its share") {
  const auto mesh = cube<2>(4);
  const auto cells = sm::all_cells(mesh);
  const auto sum = [](const std::vector<double>& parts) {
    return std::accumulate(parts.begin(), parts.end(), 0.0);
  };
  const auto one = [](const sm::Point<2>&) { return 1.0; };
  const auto disc = sm::cut(mesh, sm::ball<2>(0.3, {0.5, 0.5}));
  CHECK(sum(sm::integrate_by_cell(disc.inside(), one)) == doctest::Approx(0.09 * pi));
  CHECK(sm::integrate_by_cell(sm::on_facets(sm::facets_between(cells, cells)), one)[10] ==
        doctest::Approx((2 + std::sqrt(2.0)) / 8));

  const auto kink = [](const sm::Point<2>& x) { return std::abs(x[0] - 0.5) + x[0] * x[1]; };
  const auto squares = sm::jump_indicator(sm::interpolate(sm::Lagrange<2, 2>(cells), kink));
  CHECK(sum(squares) == doctest::Approx(0.25 * 2 * 2));
  CHECK(sm::mark(mesh, squares, 0.1).size() == 8);

  std::vector<double> given(32);
  CHECK(sm::mark(mesh, given).empty());
  std::iota(given.begin(), given.end(), 1);
  CHECK(sm::mark(mesh, given, (32 + 31 + 1) / sum(given)).size() == 3);
  check_refused("not finite", [&] {
    sm::integrate_by_cell(sm::on_cells(sm::all_cells(mesh)),
                          [](const sm::Point<2>& x) { return std::log(-1 - x.norm()); });
  });
  check_refused("share", [&] { sm::mark(mesh, given, 0); });
  given[3] = std::nan("");
  check_refused("indicator", [&] { sm::mark(mesh, given); });
}

}  // namespace transferring
