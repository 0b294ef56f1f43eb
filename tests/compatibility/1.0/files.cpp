#include "pinned.hpp"

namespace release_1_0 {

inline bool says(const std::filesystem::path& path, const std::string& words) {
  return sm::read_file(path).find(words) != std::string::npos;
}

TEST_CASE("1.0: text as people write it") {
  CHECK(sm::decode_text("\xEF\xBB\xBFx\ry") == "x\ny");
  CHECK(sm::lower_case("Omega_X") == "omega_x");
  CHECK(sm::nearest_word("raduis", {"mass", "radius"}) == "radius");
}

TEST_CASE_FIXTURE(Folder, "1.0: files that are read") {
  sm::replace_file(path / "a.csv", "t,x\n0," + sm::to_text(0.1) + "\n1,2\n");
  const sm::Table table{path / "a.csv", "t"};
  CHECK((table.columns().size() == 2 && table.row_count() == 2 && table.has("x")));
  CHECK((table.text(1, "x") == "2" && table.number(0, "x") == 0.1 && table.numbers("t")[1] == 1));
  CHECK(table.place(1).find("a.csv") != std::string::npos);
  CHECK_THROWS_AS(table.require_known({"t"}), sm::FileError);

  sm::replace_file(
      path / "a.msh",
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"
      "$Elements\n1\n1 2 0 1 2 3\n$EndElements\n");
  CHECK((sm::gmsh_dimension(path / "a.msh") == 2 &&
         sm::read_gmsh<2>(path / "a.msh").cell_count() == 1));

  const std::array<std::string, 4> corners{"0 0 0", "1 0 0", "0 1 0", "0 0 1"};
  std::string stl = "solid a\n";
  for (int face = 0; face < 4; ++face) {
    stl += "facet normal 0 0 0\nouter loop\n";
    for (int i = 0; i < 3; ++i) stl += "vertex " + corners[(face + i) % 4] + "\n";
    stl += "endloop\nendfacet\n";
  }
  sm::replace_file(path / "a.stl", stl + "endsolid a\n");
  CHECK(sm::read_stl(path / "a.stl", 10)({2, 2, 2}) < 0);

  sm::Archive archive;
  archive.put("x", 0.1);
  sm::write_checkpoint(path / "a.bin", archive);
  CHECK(sm::read_checkpoint(path / "a.bin", {}) == archive);
}

TEST_CASE_FIXTURE(Folder, "1.0: trajectories and plots") {
  sm::Motion<2> motion{{body()}, {.gravity = {0, -1}}};
  sm::Trajectory trajectory;
  trajectory.write_to(path / "a.csv");
  trajectory.record(motion);
  for (const sm::Step& step : sm::uniform_steps(0, 1, 0.1)) {
    motion.accept(motion.attempt(step));
    trajectory.record(motion);
  }
  const sm::Trajectory read = sm::read_trajectory(path / "a.csv");
  sm::Trajectory copy;
  copy_by_archive(trajectory, copy);
  CHECK((read.has("vy") && read.column("t").size() == 11 && near(read.at(0.55, "vy"), -0.55)));
  CHECK(copy.error(read, {"y"}) + copy.velocity_error(read) + copy.position_error(read) < 1e-10);

  std::vector<sm::Plot> plots = read.plots();
  plots.push_back({.title = "errors",
                   .x_label = "h",
                   .y_label = "e",
                   .series = {sm::Series{.name = "mine", .x = {1, 2}, .y = {1, 4}, .dashed = true}},
                   .logarithmic = true});
  sm::write_plots(path / "a.svg", plots);
  CHECK(says(path / "a.svg", "mine"));
}

TEST_CASE_FIXTURE(Folder, "1.0: pictures and VTU files") {
  const auto cut = sm::cut(square(0.25), disc());
  const sm::Quantity<2> height{"height", plane};
  sm::write_picture(path / "a.svg", cut, height, "one");
  sm::write_picture<2>(path / "b.svg", {sm::Layer<2>{.cut = cut, .quantity = height}}, "two");
  const auto sphere = sm::cut(sm::box_mesh<3>({-1, -1, -1}, {1, 1, 1}, 1), sm::ball<3>(0.8),
                              {.order = 1, .geometry = sm::Geometry::linear});
  sm::write_interface_picture(path / "c.svg", sphere,
                              {"z", [](const sm::Point<3>& x) { return x.z(); }}, "three");
  CHECK((says(path / "a.svg", "one") && says(path / "b.svg", "two") &&
         says(path / "c.svg", "three")));

  sm::write_interface_vtu(path / "a.vtu", cut, {height});
  CHECK(says(path / "a.vtu", height.name));
  sm::VtuSeries series{path / "u.pvd"};
  series.add(0.5, [&](const std::filesystem::path& file) { sm::write_vtu(file, cut, {height}); });
  sm::VtuSeries copy{path / "u.pvd", {}};
  copy_by_archive(series, copy);
  copy.remove_rest();
  CHECK(says(path / "u.pvd", "0.5"));
}

}  // namespace release_1_0
