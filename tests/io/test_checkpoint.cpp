#include "scratch.hpp"
#include "testing.hpp"

TEST_CASE("a checkpoint keeps every bit, and notices any damage") {
  sm::Bdf history{2, sm::Point<2>{1, 2}};
  history.push({0.1, 0.1}, {1e-310, -1 / 3.0});
  sm::Archive archive;
  archive.put("history", history);
  archive.put("names", std::vector<std::string>{"a", "", "ü\n"});
  archive.put("count", 7);
  const Scratch file("");
  sm::write_checkpoint(file.path, archive);
  CHECK((sm::read_checkpoint(file.path) == archive));

  sm::Bdf restored{2, sm::Point<2>{}};
  sm::read_checkpoint(file.path).get("history", restored);
  CHECK(restored.extrapolate({0.3, 0.2}) == history.extrapolate({0.3, 0.2}));
  sm::Bdf other{3, sm::Point<2>{}};
  check_refused("the BDF order 2, and this run has 3", [&] { archive.get("history", other); });
  int count = 0;
  check_refused("\"missing\"", [&] { archive.get("missing", count); });

  const std::string bytes = sm::read_file(file.path);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    std::string flipped = bytes;
    flipped[i] ^= 4;
    CHECK_THROWS_AS(sm::detail::decode_checkpoint(flipped, "file"), sm::FileError);
    CHECK_THROWS_AS(sm::detail::decode_checkpoint(bytes.substr(0, i), "file"), sm::FileError);
  }
  CHECK(sm::detail::checksum_of("123456789") == 0xCBF43926);  // the published check value of CRC-32
}

namespace {

/// The same cells, with each vertex where `move` puts it.
template <int Dim, class Move>
sm::Mesh<Dim> with_vertices_moved(const sm::Mesh<Dim>& mesh, const Move& move) {
  std::vector<sm::Point<Dim>> vertices(mesh.vertex_count());
  std::vector<typename sm::Mesh<Dim>::Cell> cells(mesh.cell_count());
  for (int i = 0; i < mesh.vertex_count(); ++i) vertices[i] = move(i, mesh.vertex(i));
  for (int i = 0; i < mesh.cell_count(); ++i) cells[i] = mesh.cell(i);
  return {vertices, cells};
}

/// As another compiler might have computed it.
template <int Dim>
sm::Mesh<Dim> rounded_otherwise(const sm::Mesh<Dim>& mesh) {
  return with_vertices_moved(
      mesh, [](int i, const sm::Point<Dim>& x) { return (1 + 4e-16 * std::sin(i * i)) * x; });
}

}  // namespace

TEST_CASE_TEMPLATE("a field resumes on its mesh with other rounding, and on no other", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const auto field_on = [](const sm::Mesh<dim>& mesh) {
    return sm::Field(sm::Lagrange<dim, 1>(sm::all_cells(mesh)));
  };
  for (const double unit : {1e-9, 1.0, 1e9}) {
    const auto mesh = cube<dim>(dim == 2 ? 7 : 3, -unit, unit);
    sm::Archive archive;
    archive.put("u", sm::interpolate(field_on(mesh).space(), [](const Point& x) { return x[0]; }));
    const auto resumed_on = [&](const sm::Mesh<dim>& other) {
      auto field = field_on(other);
      archive.get("u", field);
      return field(Point::Constant(unit / 2)) / unit;
    };
    CHECK(std::abs(resumed_on(rounded_otherwise(mesh)) - 0.5) < 1e-14);
    check_refused("a mesh of", [&] { resumed_on(cube<dim>(4, -unit, unit)); });
    check_refused("lie elsewhere", [&] {
      resumed_on(with_vertices_moved(mesh, [](int, const Point& x) { return -x; }));
    });
    for (int moved = 0; moved < mesh.vertex_count(); ++moved) {
      const auto nudge = [&](int i, Point x) {
        x[i % dim] += i == moved ? 1e-8 * unit : 0;
        return x;
      };
      check_refused("lie elsewhere", [&] { resumed_on(with_vertices_moved(mesh, nudge)); });
    }
  }
}

TEST_CASE("a refined mesh does not depend on rounding, so its checkpoints resume") {
  const auto equilateral = with_vertices_moved(cube<2>(5), [](int, const sm::Point<2>& x) {
    return sm::Point<2>{x[0] - x[1] / 2, x[1] * std::numbers::sqrt3 / 2};
  });
  const auto size = [](const sm::Point<2>& x) { return 0.03 + 0.2 * x.norm(); };
  const auto one = sm::refine(equilateral, size);
  const auto other = sm::refine(rounded_otherwise(equilateral), size);
  REQUIRE(one.cell_count() == other.cell_count());
  for (int i = 0; i < one.cell_count(); ++i) REQUIRE((one.cell(i) == other.cell(i)));
}

TEST_CASE("bodies resume with other rounding of their numbers, and with no other numbers") {
  const auto motion = [](double mass, double radius, const sm::Point<2>& gravity) {
    return sm::Motion<2>({{.shape = sm::ball<2>(radius), .mass = mass}}, {.gravity = gravity});
  };
  sm::Archive archive;
  archive.put("motion", motion(0.1234565 - 1e-16, 0.1, {-0.0, -1}));  // its sixth digit is a tie
  auto same = motion(0.1234565 + 1e-16, 0.1, {1e-17, -1});
  CHECK_NOTHROW(archive.get("motion", same));
  const auto refused = [&](const char* words, sm::Motion<2> other) {
    check_refused(words, [&] { archive.get("motion", other); });
  };
  refused("mass 0.1234565, and this run has 0.12346", motion(0.12346, 0.1, {0, -1}));
  refused("extent 0.2 0.2, and this run has 0.4 0.4", motion(0.1234565, 0.2, {0, -1}));
  refused("gravity 0 -1, and this run has 1e-06 -1", motion(0.1234565, 0.1, {1e-6, -1}));
}
