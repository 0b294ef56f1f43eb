#include "pinned.hpp"

namespace release_1_0 {

static_assert(sm::LevelSet<decltype(&plane), 2>);

TEST_CASE("1.0: shapes") {
  CHECK((sm::ball<2>(1)({0.9, 0}) < 0 && sm::ball<2>(1, {3, 0})({0.9, 0}) > 0));
  CHECK(near(sm::ellipsoid<2>({2, 1})({2, 0}), 0));
  CHECK(sm::half_space<2>({1, 0}, {1, 0})({0, 0}) < 0);
  CHECK(near(sm::box<2>({0, 0}, {2, 1})({2, 0.5}), 0));
  CHECK(near(sm::capsule<2>(0.5, {0, 0}, {1, 0})({1.5, 0}), 0));
  CHECK(near(sm::cylinder(0.5, {0, 0, 0}, {0, 0, 2})({0.5, 0, 1}), 0));
  CHECK(near(sm::torus(2, 0.5)({2, 0, 0.5}), 0));
  CHECK(sm::polygon({{0, 0}, {1, 0}, {0, 1}})({0.2, 0.2}) < 0);

  const sm::Point<3> o{0, 0, 0}, x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1};
  const std::vector<sm::Triangle> faces{{{o, y, x}}, {{o, x, z}}, {{o, z, y}}, {{x, y, z}}};
  CHECK(sm::polyhedron(faces)({0.2, 0.2, 0.2}) < 0);
  std::vector<double> values(64);
  for (int i = 0; i < 64; ++i) values[i] = i % 8 - 3.5;
  CHECK(near(sm::voxel_shape<2>(values, {8, 8}, {{0, 0}, {1, 1}})({0.5, 0.5}), 0));
}

TEST_CASE("1.0: shapes moved and combined") {
  const sm::Pose<2> pose{.shift = {1, 0}, .rotation = sm::rotation(pi / 2)};
  CHECK((near(pose.apply(Point{1, 0}), {1, 1}) && near(pose.undo({1, 1}), {1, 0})));
  CHECK(near(pose.apply(sm::Bounds<2>{{0, 0}, {1, 2}}).lower, {-1, 0}));
  CHECK(near(sm::rotation(pi / 2, {0, 0, 1})(1, 0), 1));

  const sm::Shape<2> own = [](const Point& x) { return x.norm() - 1; };
  CHECK((!own.bounds() && own.bounded({{-1, -1}, {1, 1}}).bounds()));
  const auto other = own.shifted({1, 0});
  const Point left{-0.5, 0};
  CHECK(((own | other)(left) < 0 && (own & other)(left) > 0 && (own - other)(left) < 0));
  CHECK(((~own)(left) > 0 && own.moved(pose)(left) > 0));
  CHECK(sm::Shape<2>::union_of({own, other})(left) < 0);
}

TEST_CASE("1.0: rules on one simplex") {
  const sm::Simplex<2> corners{{{{0, 0}, {1, 0}, {0, 1}}}};
  const auto total = [](const std::vector<sm::RulePoint<2>>& points) {
    double sum = 0;
    for (const auto& point : points) sum += point.weight;
    return sum;
  };
  sm::CutRule<2> rule = sm::linear_rule<2>(corners, {-1, 1, 1}, 2);
  CHECK((near(total(rule.inside), 0.125) && near(total(rule.outside), 0.375)));
  rule.clear();
  CHECK(rule.inside.empty());
  rule = sm::curved_rule<2>(corners, sm::ball<2>(0.5).labelled(7), 10);
  CHECK(near(total(rule.interface), pi / 4, 1e-4));
  CHECK((rule.interface[0].label == 7 &&
         near(rule.interface[0].normal, 2 * rule.interface[0].x, 1e-6)));
}

TEST_CASE("1.0: cuts and measures") {
  const auto mesh = square();
  for (const auto geometry :
       {sm::Geometry::linear, sm::Geometry::isoparametric, sm::Geometry::curved}) {
    const sm::Cut<2> cut = sm::cut(mesh, disc().labelled(3),
                                   sm::CutOptions{.order = 2, .strip = 0.05, .geometry = geometry});
    CHECK((cut.mesh().same_cells(mesh) && cut.options().strip == 0.05 &&
           cut.domain()({0.5, 0.5}) < 0));
    CHECK((cut.cut_cells({3}) == cut.cut_cells() && cut.strip_layers() >= 1));
    CHECK((cut.domain_cells() | cut.strip_cells()) == cut.active_cells());
    CHECK((!cut.ghost_facets().empty() &&
           cut.with_strip(sm::all_cells(mesh)).strip_cells() == sm::all_cells(mesh)));
    CHECK((near(sm::size_of(cut.inside()), 0.09 * pi, 0.02) &&
           near(sm::size_of(cut.interface({3})), 0.6 * pi, 0.05)));
    CHECK(near(sm::size_of(cut.outside()), sm::size_of(cut.complement().inside())));
    CHECK(near(sm::size_of(cut.interface_band()), sm::size_of(cut.interface_band({3}))));
    CHECK((cut.wetted(sm::boundary_facets(mesh)).empty() &&
           cut.boundary(sm::boundary_facets(mesh)).empty()));
  }

  const sm::Measure<2> whole = sm::on_cells(sm::all_cells(mesh));
  CHECK((whole.mesh() == mesh && near(sm::size_of(sm::uncut(sm::all_cells(mesh), 2).inside()), 1)));
  CHECK(near(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh))), 4));
  const auto coarse = sm::all_cells(square(1));
  CHECK(near(sm::size_of(sm::on_facets(sm::facets_between(coarse, coarse))), std::sqrt(2)));
  CHECK(near(sm::size_of(sm::on_patches(sm::facets_between(coarse, coarse))), 1));
  double area = 0;
  sm::visit_points(sm::on_cells(coarse), 0, [&](sm::QuadraturePoints<2> points) {
    const sm::QuadraturePoint<2>& p = points[0];
    CHECK((near(coarse.mesh().corners(p.cell) * p.at, p.x) && near(p.h, 1) && p.normal.isZero()));
    CHECK(near(p.slopes.col(0), coarse.mesh().geometry(p.cell).slopes.col(0)));
    for (const auto& point : points) area += point.weight;
  });
  CHECK(near(area, 1));

  const sm::Foot<2> foot = sm::NearestPoint<2>(sm::cut(mesh, disc()))({0.9, 0.5});
  CHECK((near(foot.x, {0.8, 0.5}, 1e-3) && near(foot.normal, {1, 0}, 1e-2) &&
         near(foot.distance, 0.1, 1e-3)));
  const auto ring = sm::box_mesh<2>({0, 0}, {1, 1}, 0.25, {true, false});
  CHECK(sm::tiled(ring, sm::ball<2>(0.2, {0, 0.5}))({0.9, 0.5}) < 0);
}

}  // namespace release_1_0
