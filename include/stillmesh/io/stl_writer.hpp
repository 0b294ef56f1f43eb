#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <vector>

#include "stillmesh/geometry/polyhedron.hpp"
#include "stillmesh/io/file.hpp"

namespace stillmesh {

/// Writes triangles into a binary STL file, which rounds their corners to single precision. Other
/// programs expect the corners to run counter-clockwise as seen from outside, and the normals in
/// the file follow that order. The surface need not be closed.
inline void write_stl(const std::filesystem::path& path, const std::vector<Triangle>& triangles) {
  if (triangles.empty() || triangles.size() > std::numeric_limits<std::uint32_t>::max()) {
    detail::fail("an STL file would have ", triangles.size(),
                 " triangles: give from 1 to 2^32 - 1");
  }
  std::string bytes = "binary STL from stillmesh";  // "solid" would announce text
  bytes.resize(80, ' ');
  bytes.reserve(84 + 50 * triangles.size());
  const auto add_word = [&](std::uint32_t word) {  // little-endian on every machine
    for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(word >> shift & 255U);
  };
  const auto add_point = [&](const Point<3>& x) {
    for (const double value : x) add_word(std::bit_cast<std::uint32_t>(static_cast<float>(value)));
  };
  add_word(static_cast<std::uint32_t>(triangles.size()));
  for (const Triangle& triangle : triangles) {
    for (const Point<3>& x : triangle.columns) {
      detail::require_finite("a triangle's corner", x);
      if (x.cwiseAbs().maxCoeff() > std::numeric_limits<float>::max())
        detail::fail("the corner ", x, " is beyond single precision: choose a larger unit");
    }
    const auto& [a, b, c] = triangle.columns;
    add_point(cross(b - a, c - a).normalized());
    for (const Point<3>& x : triangle.columns) add_point(x);
    bytes.append(2, '\0');  // the attributes
  }
  replace_file(path, bytes);
}

}  // namespace stillmesh
