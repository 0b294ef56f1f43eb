#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "stillmesh/geometry/polyhedron.hpp"
#include "stillmesh/io/scanner.hpp"

namespace stillmesh {

namespace detail {

inline std::vector<Triangle> binary_stl(Scanner in, std::uint32_t triangles) {
  in.binary = true;
  for (int i = 0; i < 21; ++i) in.number<std::uint32_t>();
  std::vector<Triangle> all(in.plausible(triangles));
  for (Triangle& triangle : all) {
    for (int i = -3; i < 9; ++i) {
      const auto value = in.number<float>();
      if (i >= 0) triangle(i % 3, i / 3) = value;  // the normal comes first
    }
    in.number<std::uint16_t>();
  }
  return all;
}

inline std::vector<Triangle> text_stl(Scanner in) {
  std::vector<Triangle> all;
  const auto expect = [&](const char* wanted) {
    const std::string_view found = in.word();
    if (found != wanted)
      in.refuse(in_quotes(wanted) + " should stand in place of " + in_quotes(found));
  };
  do {
    expect("solid");
    in.line();
    for (std::string_view word = in.word(); word != "endsolid"; word = in.word()) {
      if (word != "facet") in.refuse("\"facet\" should stand in place of " + in_quotes(word));
      in.skip_past("outer");
      expect("loop");
      for (Point<3>& corner : all.emplace_back().columns) {
        expect("vertex");
        for (int i = 0; i < 3; ++i) corner[i] = in.in_text<double>();
      }
      expect("endloop");
      expect("endfacet");
    }
    in.line();
  } while (!in.at_end());
  return all;
}

/// The last place of the coordinates in a text, relative to the largest one. Round numbers do not
/// show how many digits were meant, so it takes at least five.
inline double text_precision(std::string_view content) {
  int most = 5;
  for (auto at = content.find("vertex"); at < content.size(); at = content.find("vertex", at)) {
    int digits = 0;
    for (at += 6; at < content.size() && content[at] != '\n'; ++at) {
      const char c = content[at];
      if (c == '.' || (c == '0' && digits == 0)) continue;
      digits = c >= '0' && c <= '9' ? digits + 1 : 0;
      most = std::max(most, digits);
    }
  }
  return 1.5 * std::pow(10.0, 1 - most);
}

struct StlFile {
  std::vector<Triangle> triangles;
  double precision = 1e-6;  ///< Most exporters compute in single precision, whatever they print.
};

inline StlFile parse_stl(const std::string& bytes, const std::string& name) {
  const std::string remedy = "export the surface as STL again";
  // Binary files may begin with "solid" too, so their size tells them apart.
  std::uint32_t triangles = 0;
  if (bytes.size() >= 84) std::memcpy(&triangles, bytes.data() + 80, sizeof triangles);
  const std::uint64_t size = 84 + std::uint64_t{50} * triangles;
  const bool padded = triangles > 0 && bytes.size() > size && bytes.size() < size + 50;
  if (bytes.size() == size || padded) return {binary_stl({bytes, name, remedy}, triangles)};
  std::string content = lower_case(decode_text(bytes));
  if (content.find('\0') != std::string::npos) {
    fail<FileError>(name, " has ", bytes.size(),
                    " bytes, and a binary STL file with its header would have ", size, ": ",
                    remedy);
  }
  std::replace(content.begin(), content.end(), ',', '.');  // some exporters follow the locale

  return {text_stl({content, name, remedy}), std::max(1e-6, text_precision(content))};
}

}  // namespace detail

/// The `polyhedron` within the closed surfaces of an STL file, as text or binary, with the
/// precision of its numbers. STL has no unit: all coordinates are multiplied by `scale`.
template <int Dim = 3>
Shape<Dim> read_stl(const std::filesystem::path& path, double scale = 1) {
  require_positive("an STL file's scale", scale);
  auto [triangles, precision] = detail::parse_stl(detail::read_bytes(path), path.string());
  for (Triangle& triangle : triangles) triangle = scale * triangle;
  try {
    return polyhedron<Dim>(std::move(triangles), precision);
  } catch (const InputError& error) {
    detail::fail<FileError>(path.string(), ": ", error.what());
  }
}

}  // namespace stillmesh
