#include "scratch.hpp"
#include "testing.hpp"

TEST_CASE("an STL file has the bytes of its format") {
  const Scratch file("");
  sm::write_stl(file.path, {sm::Triangle{{0, 0, 0.1}, {0, 2, 0.1}, {1, 0, 0.1}},
                            sm::Triangle{{1, 1, 1}, {1, 1, 1}, {1, 1, 1}}});
  const std::string bytes = sm::detail::read_bytes(file.path);
  const std::string zero(4, '\0');  // and other numbers of IEEE 754, little-endian
  const std::string one("\0\0\x80\x3F", 4);
  const std::string minus_one("\0\0\x80\xBF", 4);
  const std::string two("\0\0\0\x40", 4);
  const std::string tenth = "\xCD\xCC\xCC\x3D";
  REQUIRE(bytes.size() == 84 + 2 * 50);
  CHECK(!bytes.starts_with("solid"));
  CHECK(bytes.substr(80, 4) == std::string("\2\0\0\0", 4));
  CHECK(bytes.substr(84, 50) == zero + zero + minus_one + zero + zero + tenth + zero + two + tenth +
                                    one + zero + tenth + std::string(2, '\0'));
  CHECK(bytes.substr(134, 12) == zero + zero + zero);  // without an area there is no normal
}

TEST_CASE("a written STL file is read back, and outlasts a write that is refused") {
  const sm::Point<3> o{0, 0, 0};
  const sm::Point<3> x{1, 0, 0};
  const sm::Point<3> y{0, 0.5, 0};
  const sm::Point<3> z{0, 0, 0.75};
  const Scratch file("");
  sm::write_stl(file.path, {sm::Triangle{o, y, x}, sm::Triangle{o, x, z}, sm::Triangle{o, z, y},
                            sm::Triangle{x, y, z}});
  check_refused("0 triangles", [&] { sm::write_stl(file.path, {}); });
  check_refused("finite",
                [&] { sm::write_stl(file.path, {sm::Triangle{o, x, std::nan("") * y}}); });
  check_refused("single precision",
                [&] { sm::write_stl(file.path, {sm::Triangle{o, x, 1e39 * y}}); });
  check_refused<sm::FileError>(
      "cannot write", [&] { sm::write_stl(file.path / "a.stl", {sm::Triangle{o, x, y}}); });
  const auto cut = sm::cut(cube<3>(3, -0.2, 1.1), sm::read_stl(file.path));
  CHECK(std::abs(sm::size_of(cut.inside()) - 0.5 * 0.75 / 6) < 1e-13);
}
