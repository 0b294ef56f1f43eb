#include "scratch.hpp"
#include "testing.hpp"

namespace {

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

std::string as_utf16(const std::string& text) {
  std::string bytes = "\xFF\xFE";
  for (const char c : text) bytes += {c, '\0'};
  return bytes;
}

// With gaps in its numbers, an unused node, a point, both orientations and a cell in two groups.
const char* const square_file =
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comment\nany words\n$EndComment\n"
    "$PhysicalNames\n1\n1 7 \"lower wall\"\n$EndPhysicalNames\n"
    "$Nodes\n5\n10 0 0 0\n20 2 0 0\n25 9 9 0\n30 2 1 0\n40 0 1 0\n$EndNodes\n"
    "$Elements\n6\n1 15 2 0 1 25\n2 1 2 7 1 10 20\n3 1 2 8 2 20 30\n4 2 2 1 1 10 20 30\n"
    "5 2 2 1 1 10 40 30\n6 2 2 2 1 10 40 30\n$EndElements\n";

}  // namespace

TEST_CASE("a Gmsh file gives the same mesh however it was saved") {
  const std::string plain = square_file;
  for (const std::string& content : {plain, replaced(plain, "\n", " \r\n"), "\xEF\xBB\xBF" + plain,
                                     as_utf16(plain), plain.substr(0, plain.size() - 1)}) {
    const auto mesh = sm::read_gmsh<2>(Scratch(content).path);
    CHECK(mesh.vertex_count() == 4);
    CHECK(sm::size_of(sm::on_cells(sm::all_cells(mesh))) == 2);
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "lower wall"))) == 2);
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "8"))) == 1);
  }
}

TEST_CASE("Gmsh's own files agree in both formats, as text and binary") {
  for (const std::string name : {"2.2-text", "2.2-binary", "4.1-text", "4.1-binary"}) {
    const auto mesh = sm::read_gmsh<3>(STILLMESH_DATA "/../tests/io/block-" + name + ".msh");
    CHECK(sm::size_of(sm::on_cells(sm::all_cells(mesh))) == doctest::Approx(6));
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "entrée gauche"))) ==
          doctest::Approx(6));
    CHECK(sm::size_of(sm::on_boundary(sm::boundary_facets(mesh, "wall"))) == doctest::Approx(22));
  }
}

TEST_CASE("a faulty Gmsh file is refused with its cause") {
  const auto refused = [](const std::string& words, const std::string& from,
                          const std::string& to) {
    check_refused<sm::FileError>(
        words, [&] { sm::read_gmsh<2>(Scratch(replaced(square_file, from, to)).path); });
  };
  refused("announces 1000000000000", "$Nodes\n5", "$Nodes\n1000000000000");
  refused("line 24: it has quadrilaterals", "4 2 2 1 1 10 20 30", "4 3 2 1 1 10 20 30 40");
  refused("ElementOrder", "4 2 2 1 1", "4 42 2 1 1");
  refused("surface in space", "30 2 1 0", "30 2 1 1");
  refused("no volume", "30 2 1 0", "30 1 0 0");
  refused("node 31", "10 20 30", "10 20 31");
  refused("line 14", "20 2 0 0", "20 2,0 0 0");
  refused("format 4 ", "2.2 0", "4 0");
  for (std::size_t size = 0; size + 1 < std::string(square_file).size(); ++size) {
    check_refused<sm::FileError>(
        "stillmesh-", [&] { sm::read_gmsh<2>(Scratch(std::string(square_file, size)).path); });
  }
  check_refused<sm::FileError>("2 dimensions, not 3",
                               [] { sm::read_gmsh<3>(Scratch(square_file).path); });
  check_refused<sm::FileError>("cannot read", [] { sm::read_gmsh<2>("no/such.msh"); });
}

TEST_CASE("a table reads as spreadsheets save it") {
  for (const std::string& content :
       {std::string("t,x\n0,1.5\n1,2.5"),
        std::string("A title\r\n\r\n\"T\"; X\r\n0;1,5\r\n;\r\n1;2,5\r\n"),
        std::string("t,x,Remarks\r0,1.5,fine\r1,2.5"), as_utf16("t\tx\n0\t1.5\n1\t+2.5e0\n")}) {
    CHECK((sm::read_trajectory(Scratch(content).path).column("x") == std::vector{1.5, 2.5}));
  }
  check_refused<sm::FileError>("mean \"vy\"",
                               [] { sm::read_trajectory(Scratch("t,vx,vyy\n0,1,5\n").path); });
  check_refused("no column \"vy\"", [] {
    (void)sm::read_trajectory(Scratch("t,vx,vy\n0,0,0\n1,0,1\n").path)
        .velocity_error(sm::read_trajectory(Scratch("t,vx\n0,0\n1,0\n").path));
  });
  check_refused<sm::FileError>("line 3: the time falls",
                               [] { sm::read_trajectory(Scratch("t,x\n1,1\n0,5\n").path); });
  check_refused<sm::FileError>("line 2", [] { sm::Table(Scratch("t,x\n0,1,5\n").path, "t"); });
  check_refused<sm::FileError>("line 3",
                               [] { sm::read_trajectory(Scratch("t,x\n0,1\n1,nan\n").path); });
}

TEST_CASE("a table's columns may be asked for in any letter case, and its rows are checked") {
  const sm::Table table(Scratch("Time,Re\n0,20\n").path, "TIME");
  CHECK(table.number(0, "Re") == 20);
  table.require_known({"Time", "RE"});
  check_refused("no row 1", [&] { (void)table.text(1, "re"); });
}

TEST_CASE("markup in a title stays text, and a full disk is reported") {
  const Scratch file("");
  sm::write_plots(file.path, {{.title = "a<b & \"c\"", .series = {{"<s>", {0, 1}, {2, 2}}}}});
  CHECK(sm::read_file(file.path).find("a&#60;b &#38; &#34;c&#34;") != std::string::npos);
  CHECK(sm::read_file(file.path).find("<s>") == std::string::npos);
  if (std::filesystem::exists("/dev/full")) {
    check_refused<sm::FileError>("cannot write",
                                 [] { sm::detail::OutputFile("/dev/full").write("row"); });
  }
}
