#include "scratch.hpp"
#include "testing.hpp"

namespace {

const std::filesystem::path faults = STILLMESH_DATA "/../tests/faults";

/// The kinds of the warnings, after a check that the mesh fills the unit square.
std::string warnings_of_square(const std::filesystem::path& path) {
  sm::Warnings warnings;
  const auto mesh = sm::read_gmsh<2>(path, warnings);
  CHECK(sm::size_of(sm::on_cells(sm::all_cells(mesh))) == doctest::Approx(1).epsilon(1e-12));
  std::string kinds;
  for (const sm::Warning& warning : warnings.all()) kinds += warning.kind;
  return kinds;
}

double cell_of(const std::string& content, const std::string& column = "r") {
  return sm::Table(Scratch(content).path, "x").number(0, column);
}

}  // namespace

TEST_CASE("Gmsh's options are read, and what is dropped gives a warning") {
  for (const char* name : {"joined", "parametric22", "two-groups-reversed22", "partitioned41"})
    CHECK(warnings_of_square(faults / (name + std::string(".msh"))).empty());
  CHECK(warnings_of_square(faults / "order2.msh") == "curved cells");
  CHECK(warnings_of_square(faults / "saveall22.msh") == "lost names");
  CHECK(warnings_of_square(faults / "unjoined.msh") == "unjoined");
  const std::string plain = sm::read_file(faults / "joined.msh");
  CHECK(warnings_of_square(Scratch(plain + "$Periodic\n0\n$EndPeriodic\n").path) == "periodic");
  CHECK(warnings_of_square(Scratch(plain + "$NodeData\n0\n$EndNodeData\n").path) == "data");
  for (const char* name : {"cube-bottom-group.msh", "cube-no-volume-group.msh"}) {
    CHECK(sm::gmsh_dimension(faults / name) == 3);
    check_refused<sm::FileError>("Physical Volume", [&] { sm::read_gmsh<2>(faults / name); });
  }
}

TEST_CASE_TEMPLATE("pieces that touch or overlap are found, and pieces apart are not", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  for (const double shift : {0.2, 1.0, 1.1}) {
    std::vector<sm::Point<dim>> vertices;
    std::vector<typename sm::Mesh<dim>::Cell> cells;
    for (const int n : {2, 3}) {
      const auto piece = cube<dim>(n);
      for (int i = 0; i < piece.cell_count(); ++i) {
        for (int& vertex : cells.emplace_back(piece.cell(i)))
          vertex += static_cast<int>(vertices.size());
      }
      for (int i = 0; i < piece.vertex_count(); ++i)
        vertices.push_back(piece.vertex(i) + (n - 2) * shift * sm::Point<dim>::Unit(0));
    }
    CHECK(sm::check_joined(sm::Mesh<dim>(vertices, cells)).has_value() == (shift <= 1));
  }
}

TEST_CASE("a table's quotes, headers and numbers are read as they were meant") {
  for (const char* content :
       {"x,name,r\n1,6\" disc,0.25", "x,note,r\n1,\"two\nlines, \"\"quoted\"\"\",0.25\n",
        "# x,r\n1,0.25", "#x;r\n1;0,25",
        "# made by a script for x and r\n# x r\n1.0e+00   2.5e-01\n", "x,r\n1,\"0,25\"",
        "x\tr\n1,5\t0,250", "x,r\n1,2.5D-1", "x,note,note,r\n1,a,b,0.25",
        "\"\",\"x\",\"r\"\n\"1\",1,0.25", "x,r\n1,0.25\xC2\xA0"})
    CHECK_MESSAGE(cell_of(content) == 0.25, std::string(content));
  CHECK(cell_of("x,r\n1,−2") == -2);
  CHECK(cell_of("x;r\n1;1,250") == 1.25);
  const auto refused = [](const char* words, const std::string& content) {
    check_refused<sm::FileError>(words, [&] { cell_of(content); });
  };
  refused("thousands", "x\tr\n1\t1,250");
  refused("thousands", "x;r\n0,5;1.250");
  refused("thousands", "x,r\n0.5,\"1,250\"");
  refused("thousands", "x;r\n1;1.250,5");
  refused("unit", "x,r\n1,25 mm");
  refused("unit", "x [m],r [mm]\n1,25");
  refused("one number", "x,r\n1,+-5");
  refused("no column \"r\"", "x,y\n1,2");
  CHECK(cell_of("x,note,r\n1,\"open,2\n3,a,4") == 2);
  CHECK(cell_of("x,note,r\n1,disc \"A, left\",2") == 2);
  CHECK(sm::Table(Scratch("x,r,note\n1,2,\"\n3,4,\"\n").path, "x").row_count() == 2);
  CHECK(sm::Table(Scratch("x;r\n1;7.850\n").path, "x").warnings().has("mark"));
  refused("line 4", "x,note,r\n1,\"a\nb\",1\n1,2,3,4");
  refused("…\"", "x,r\n1," + std::string(1'000'000, 'a'));
  CHECK(sm::Table(Scratch("x,r,m\n1,2\n").path, "x").warnings().has("short row"));
  CHECK(sm::Table(Scratch("x,r,m,note\n1,2,\n").path, "x").warnings().all().empty());
}

TEST_CASE("a stream reads numbers as from_chars does") {
  for (const char* word :
       {"0.1", "-2.5e-7", ".5", "1e308", "5e-324", "1,5", "1e", "", "0x10", " 1", "1e999"})
    CHECK(sm::detail::parse_by_stream(word) == sm::detail::parse_number<double>(word));
}

TEST_CASE("names that VTK would lose are refused before a file is touched") {
  const auto cut = sm::cut(cube<2>(4, -1, 1), sm::ball<2>(0.7));
  const Scratch file("earlier");
  check_refused("no name", [&] { sm::write_vtu(file.path, cut, {{"", 1.0}}); });
  check_refused("two quantities",
                [&] { sm::write_interface_vtu(file.path, cut, {{"u", 1.0}, {"u", 2.0}}); });
  check_refused("UTF-8", [&] { sm::write_vtu(file.path, cut, {{"T in \260C", 1.0}}); });
  CHECK(sm::read_file(file.path) == "earlier");
  sm::write_vtu(file.path, cut, {{"T in °C, 𝜌", 1.0}});
  CHECK(sm::read_file(file.path).find("T in °C, 𝜌") != std::string::npos);
}

TEST_CASE("a journal goes back to where it was saved, and knows another run's file") {
  const Scratch file("");
  const auto rows = [](const std::vector<double>& values) {
    sm::Archive archive;
    archive.put("rows", values);
    return archive;
  };
  sm::Journal journal(file.path);
  journal.append(rows({1, 2}));
  sm::Archive saved;
  saved.put("journal", journal);
  journal.append(rows({3, 4, 5}));
  saved.get("journal", journal);
  journal.append(rows({6}));
  CHECK(journal.read() == rows({1, 2, 6}));
  sm::Journal(file.path).append(rows({1, 7}));
  check_refused<sm::FileError>("another run", [&] { saved.get("journal", journal); });
}
