#include "../1.0/pinned.hpp"

namespace release_1_1 {

using namespace release_1_0;

TEST_CASE("1.1: warnings") {
  const auto mesh = square();
  const auto cut = sm::cut(mesh, ~disc());
  sm::Warnings warnings;
  warnings.add(sm::check_joined(mesh));
  warnings.add(sm::check_thickness(cut));
  warnings.add(sm::check_gaps(cut, sm::boundary_facets(mesh)));
  warnings.add(sm::System<2>{mesh}.warnings());
  CHECK(warnings.all().empty());
  const Velocity u = sm::interpolate(Vectors{cut.active_cells()}, Point{1, 0});
  warnings.watch("reynolds", 2, [&] { return sm::check_cell_reynolds(u, cut, 1e-4); });
  CHECK(warnings.all().at(0).cause.starts_with("at t = 2"));
}

TEST_CASE("1.1: limits") {
  CHECK((sm::max_cells == 50'000'000 && sm::max_bodies >= 5000));
  CHECK(sm::estimate_cells(
            square(), [](const Point&) { return 1.0; }, [](const Point&) { return true; }) == 128);
  CHECK_THROWS_AS(sm::require_memory("this", sm::available_memory(), 0.5), sm::InputError);
}

TEST_CASE("1.1: what holds a fluid") {
  const auto mesh = square();
  const auto cut = sm::cut(mesh, ~disc());
  const sm::TaylorHood<2, 2> spaces(cut);
  const sm::Enclosure<2, 2>::Velocity wind = [](const Point&) { return Point{1, 0}; };
  sm::Problem<2> problem{spaces.velocity * spaces.pressure,
                         sm::stokes(spaces, cut.inside(), 1) +
                             sm::stokes_nitsche(spaces, cut.interface(), 1) +
                             sm::stokes_ghost_penalty(spaces, cut, 1),
                         sm::stokes_nitsche_load(spaces, cut.interface(), 1, wind)};
  sm::Enclosure<2, 2> enclosure(cut, sm::FacetSet<2>(mesh));
  enclosure.add_wall(sm::boundary_facets(mesh), wind);
  enclosure.add_vessel(cut.interface(), wind);
  enclosure.close(problem, spaces);
  const auto solution = sm::System<2>{mesh}.solve(problem);
  CHECK(near(enclosure.levelled(solution[spaces.pressure])(Point{0.1, 0.1}), 0, 1e-5));
  const auto pressure = solution[spaces.pressure];
  CHECK(near(enclosure.pinned(enclosure.levelled(pressure))(Point{0.1, 0.1}),
             pressure(Point{0.1, 0.1})));
  CHECK(enclosure.closed_parts() == sm::connected_parts(cut.domain_cells()));
  sm::visit_points(cut.interface(), 0,
                   [&](sm::QuadraturePoints<2> points) { CHECK(cut.label_at(points[0]) == 0); });

  const sm::Motion<2> motion({body()}, {});
  const auto contact =
      sm::confined(sm::repulsion(mesh, {body()}, {}), sm::boundary_facets(mesh, "ymin"),
                   sm::ball<2>(0.255, {0.5, 0.5}));
  const std::vector<sm::Contact<2>> contacts = contact({motion.placed_state(0)});
  CHECK(std::none_of(contacts.begin(), contacts.end(),
                     [](const auto& one) { return one.shortfall > 0; }));
  sm::require_apart(mesh, motion, motion.states(), 0, {"ymin"});
  CHECK(!sm::cut_around(mesh, motion, motion.states(), 0, {}, {}, {"ymin"}).interface().empty());
}

TEST_CASE("1.1: files") {
  const Folder folder;
  sm::Warnings warnings;
  CHECK(sm::read_gmsh<2>(STILLMESH_DATA "/meshes/square-0.msh", warnings).cell_count() > 0);
  sm::replace_file(folder.path / "a.csv", "t,x\n1\n");
  CHECK((sm::Table(folder.path / "a.csv", "t").warnings().has("short row") &&
         sm::in_quotes("a") == "\"a\""));
  const sm::VtuSeries series(folder.path / "a.pvd");
  CHECK((series.times().empty() && !series.check_files() && sm::Trajectory().names().empty()));

  sm::Archive more;
  more.put("rows", std::vector{1.0, 2.0});
  sm::Journal journal(folder.path / "journal", sm::Ranks());
  journal.append(more);
  sm::Journal again(folder.path / "journal");
  copy_by_archive(journal, again);
  CHECK((again.read().size() == 2 && again.read().read("rows", std::vector<double>())[1] == 2));
}

}  // namespace release_1_1
