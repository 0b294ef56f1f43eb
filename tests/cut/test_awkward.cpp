#include "testing.hpp"

TEST_CASE_TEMPLATE("planes are exact, through vertices, on facets and as slivers", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  for (const auto geometry : geometries) {
    CAPTURE(geometry);
    for (const int n : {1, 3, 10}) {
      const auto cut =
          sm::cut(cube<dim>(n), [](const sm::Point<dim>& x) { return 1 - 2 * x.sum(); },
                  {.geometry = geometry});
      CHECK(std::abs(sm::size_of(cut.inside()) - (dim == 2 ? 7.0 / 8 : 47.0 / 48)) < 1e-13);
      CHECK(std::abs(sm::size_of(cut.interface()) -
                     (dim == 2 ? std::sqrt(0.5) : std::sqrt(3) / 8)) < 1e-13);
    }
    const auto diagonal =
        sm::cut(cube<dim>(10), [](const sm::Point<dim>& x) { return x[0] - x[1] - 0.3; },
                {.geometry = geometry});
    CHECK(std::abs(sm::size_of(diagonal.interface()) - 0.7 * std::sqrt(2)) < 1e-13);

    const auto mesh = cube<dim>(4);
    for (const double size : {0.0, 1e-2, 1e-6, 1e-12, 1e-13, 1e-14, 1e-15, 1e-16, 1e-17, 1e-300}) {
      for (const double gap : {size, -size}) {
        CAPTURE(gap);
        const auto cut = sm::cut(mesh, [=](const sm::Point<dim>& x) { return x[0] - 0.5 - gap; },
                                 {.geometry = geometry});
        CHECK(std::abs(sm::size_of(cut.inside()) - 0.5 - gap) < 1e-13);
        CHECK(std::abs(sm::size_of(cut.interface()) - 1) < 1e-12);
      }
    }
  }
}

TEST_CASE_TEMPLATE("a ball that only touches is like one moved by 1e-12", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(8);
  for (const auto geometry : geometries) {
    for (const double across : {0.5, 0.47}) {  // it touches at a vertex, or within a facet
      sm::Point<dim> centre = sm::Point<dim>::Constant(across);
      centre[0] = 0.5;
      const auto exact =
          sm::cut(mesh, sm::ball<dim>(0.25, centre), {.order = 3, .geometry = geometry});
      const auto moved =
          sm::cut(mesh, sm::ball<dim>(0.25 - 1e-12, centre), {.order = 3, .geometry = geometry});
      // The map averages over the cut cells, and a sliver is one more: that shows within its error.
      const double area = sm::size_of(exact.interface());
      const double own_error = std::abs(area - (dim == 2 ? 0.5 : 0.25) * pi);
      CAPTURE(geometry);
      CHECK(std::abs(area - sm::size_of(moved.interface())) <
            (geometry == sm::Geometry::isoparametric ? own_error : 1e-7));
    }
  }
}

TEST_CASE_TEMPLATE("the scale and the form of a level set change nothing", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(dim == 2 ? 16 : 8, -1, 1);
  for (const auto geometry : geometries) {
    const sm::CutOptions options{.order = 3, .strip = 0.21, .geometry = geometry};
    const auto plain = sm::cut(mesh, sm::ball<dim>(0.57), options);
    CHECK(plain.strip_cells().size() > plain.cut_cells().size());
    for (const double scale : {1e-16, 1e16, 0.0}) {
      if (scale == 0 && geometry != sm::Geometry::curved) continue;
      const auto phi = [=](const sm::Point<dim>& x) {
        return scale > 0 ? scale * (x.norm() - 0.57) : x.squaredNorm() - 0.57 * 0.57;
      };
      const auto other = sm::cut(mesh, phi, options);
      CHECK((other.cut_cells() == plain.cut_cells()));
      CHECK((other.strip_cells() == plain.strip_cells()));
      CHECK(std::abs(sm::size_of(other.inside()) - sm::size_of(plain.inside())) <
            (scale > 0 ? 1e-12 : 1e-9));
    }
  }
}

TEST_CASE("no interface, no sign and no number") {
  const auto mesh = cube<2>(4);
  for (const auto geometry : geometries) {
    const auto with = [&](double value) {
      return sm::cut(mesh, [=](const sm::Point<2>&) { return value; }, {.geometry = geometry});
    };
    CHECK(sm::size_of(with(-1).inside()) == doctest::Approx(1));
    CHECK(with(-1).ghost_facets().empty());
    CHECK(sm::size_of(with(1).inside()) == 0);
    check_refused("0 on the whole cell at (", [&] { with(0); });
    check_refused("nan at (", [&] { with(std::nan("")); });
  }
}

TEST_CASE_TEMPLATE("a ball between the vertices is resolved or refused", D, Int<2>, Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(10);
  for (const double place : {0.55, 0.53}) {
    sm::Point<dim> centre = sm::Point<dim>::Constant(0.55);
    centre[0] = place;
    const sm::Shape<dim> ball = sm::ball<dim>(0.02, centre);
    for (const auto& shape :
         {ball, sm::Shape<dim>([=](const sm::Point<dim>& x) { return ball(x); })}) {
      const double area = dim == 2 ? 0.04 * pi : 0.0016 * pi;
      CHECK(std::abs(sm::size_of(sm::cut(mesh, shape).interface()) / area - 1) < 1e-3);
      check_refused("between the vertices",
                    [&] { sm::cut(mesh, shape, {.geometry = sm::Geometry::linear}); });
    }
  }
}

TEST_CASE("corners and edges stay sharp") {
  const auto check = [](const auto& cut, double volume, double area, double tolerance) {
    CHECK(std::abs(sm::size_of(cut.inside()) - volume) < tolerance);
    CHECK(std::abs(sm::size_of(cut.interface()) - area) < tolerance);
  };
  const auto square = cube<2>(8, -1, 1);
  const auto block = cube<3>(4, -1, 1);
  const auto tile = sm::box<2>({-0.5, -0.3}, {0.25, 0.5});
  const auto brick = sm::box<3>({-0.5, -0.3, 0}, {0.25, 0.5, 0.5});
  check(sm::cut(square, tile), 0.6, 3.1, 1e-13);
  check(sm::cut(square, tile.moved({{0.1, 0}, sm::rotation(0.4)})), 0.6, 3.1, 1e-13);
  check(sm::cut(square,
                sm::polygon({{0, 0}, {0.9, 0}, {0.9, 0.3}, {0.3, 0.3}, {0.3, 0.7}, {0, 0.7}})),
        0.39, 3.2, 1e-13);
  check(sm::cut(block, brick), 0.3, 2.75, 1e-13);
  check(sm::cut(block, brick.moved({{}, sm::rotation(0.4, {1, 2, 3})})), 0.3, 2.75, 1e-12);
  check(
      sm::cut(cube<3>(8, -1.1, 1.1), sm::cylinder(0.5, {0, 0, -0.3}, {0, 0.6, 0.5}), {.order = 3}),
      pi / 4, 1.5 * pi, 1e-8);
  check(sm::cut(square, sm::capsule<2>(0.4, {-0.3, 0}, {0.1, 0.3}), {.order = 4}), 0.4 + 0.16 * pi,
        1 + 0.8 * pi, 1e-9);

  const auto left = sm::ball<2>(0.5, {-0.25, 0.03});
  const auto right = sm::ball<2>(0.5, {0.25, 0.03});
  const double lens = (2 * pi / 3 - std::sqrt(3) / 2) / 4;
  check(sm::cut(square, left | right, {.order = 4}), pi / 2 - lens, 4 * pi / 3, 1e-10);
  check(sm::cut(square, left & right, {.order = 4}), lens, 2 * pi / 3, 1e-10);
  check(sm::cut(square, left - right, {.order = 4}), pi / 4 - lens, pi, 1e-10);
}

TEST_CASE("two discs in one cell keep their own surfaces") {
  for (const double gap : {0.1, 0.01, 0.001}) {
    const auto pair = sm::ball<2>(0.2, {0.24, 0.53}).labelled(1) |
                      sm::ball<2>(0.15, {0.59 + gap, 0.53}).labelled(2);
    const auto cut = sm::cut(cube<2>(10), ~pair, {.order = 4});
    CHECK(std::abs(sm::size_of(cut.outside()) - 0.0625 * pi) < 1e-10);
    CHECK(std::abs(sm::size_of(cut.interface({1})) - 0.4 * pi) < 1e-9);
    CHECK(std::abs(sm::size_of(cut.interface({2})) - 0.3 * pi) < 1e-9);
  }
}

TEST_CASE_TEMPLATE("half a ball on a wall wets part of it, and does not move it", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  const auto mesh = cube<dim>(12);
  sm::Point<dim> centre = sm::Point<dim>::Constant(0.51);
  centre[0] = 0;
  for (const auto geometry : geometries) {
    const auto cut = sm::cut(mesh, sm::ball<dim>(0.4, centre), {.order = 3, .geometry = geometry});
    const double tolerance = geometry == sm::Geometry::linear   ? 1e-2
                             : geometry == sm::Geometry::curved ? 1e-9
                                                                : 1e-4;
    CHECK(std::abs(sm::size_of(cut.inside()) - (dim == 2 ? 0.08 : 0.128 / 3) * pi) < tolerance);
    CHECK(std::abs(sm::size_of(cut.boundary(sm::boundary_facets(mesh))) -
                   (dim == 2 ? 0.8 : 0.16 * pi)) < tolerance);
    CHECK(std::abs(sm::size_of(cut.inside()) + sm::size_of(cut.outside()) - 1) < 1e-12);
  }
}

TEST_CASE("the sets of cells around a plane are as defined") {
  const auto cut = sm::cut(cube<2>(10), sm::half_space<2>({0.55, 0}, {1, 0}), {.strip = 0.12});
  CHECK(cut.cut_cells().size() == 20);
  CHECK(cut.domain_cells().size() == 120);
  CHECK(cut.strip_cells().size() == 60);
  CHECK(cut.active_cells().size() == 140);
  CHECK(cut.ghost_facets().size() == 3 * (10 + 10 + 9));
  CHECK(cut.strip_layers() == 2);
}
