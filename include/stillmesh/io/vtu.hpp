#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/io/file.hpp"
#include "stillmesh/io/tessellation.hpp"
#include "stillmesh/io/vtu_series.hpp"

namespace stillmesh {
namespace detail {

inline std::string base64(const std::vector<unsigned char>& bytes) {
  const std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    unsigned group = 0;
    for (std::size_t k = i; k < i + 3; ++k) group = group << 8 | (k < bytes.size() ? bytes[k] : 0U);
    for (std::size_t k = 0; k < 4; ++k)
      text += i + k <= bytes.size() ? digits[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

inline std::string vtk_header(const char* type) {
  return text("<?xml version=\"1.0\"?>\n<VTKFile type=\"", type, "\" version=\"1.0\" byte_order=\"",
              std::endian::native == std::endian::little ? "Little" : "Big",
              "Endian\" header_type=\"UInt64\">\n<", type, ">\n");
}

template <class Number>
std::string data_array(const char* type, const std::string& name, int components,
                       const std::vector<Number>& values) {
  const std::uint64_t size = values.size() * sizeof(Number);
  std::vector<unsigned char> bytes(sizeof size + size);
  std::memcpy(bytes.data(), &size, sizeof size);
  if (size > 0) std::memcpy(bytes.data() + sizeof size, values.data(), size);
  return text("<DataArray type=\"", type, "\" Name=\"", escape_xml(name), '"',
              components > 1 ? text(" NumberOfComponents=\"", components, '"') : "",
              " format=\"binary\">") +
         base64(bytes) + "</DataArray>\n";
}

/// ParaView takes only arrays of three components for vectors, so those of two get a third.
template <int Dim>
int vtk_components(const Quantity<Dim>& quantity) {
  return quantity.components == 2 ? 3 : quantity.components;
}

template <int Dim>
std::string point_array(const Quantity<Dim>& quantity,
                        const std::vector<QuadraturePoint<Dim>>& points) {
  std::vector<double> values;
  for (const auto& point : points) {
    quantity.append(point, values);
    if (quantity.components == 2) values.push_back(0);
  }
  return data_array("Float64", quantity.name, vtk_components(quantity), values);
}

/// Drops simplices without volume, and orients the others as VTK expects.
template <int Dim, std::size_t Corners>
bool orient(std::array<int, Corners>& simplex, const std::vector<QuadraturePoint<Dim>>& points) {
  Simplex<Dim> x;
  for (std::size_t i = 0; i < Corners; ++i) x.col(i) = points[simplex[i]].x;
  if (Corners == Dim) x.col(Dim) = x.col(0) + points[simplex[0]].normal;
  const double sign = determinant<Dim>(edges<Dim, Dim>(x));
  if (sign < 0) std::swap(simplex[0], simplex[1]);
  return sign != 0;
}

template <int Dim, std::size_t Corners>
void write_simplices(const std::filesystem::path& path,
                     const std::vector<QuadraturePoint<Dim>>& all_points,
                     const std::vector<std::array<int, Corners>>& simplices,
                     const std::vector<Quantity<Dim>>& quantities) {
  std::vector<QuadraturePoint<Dim>> points;
  std::vector<std::int64_t> numbers(all_points.size(), -1);
  std::vector<std::int64_t> connectivity;
  std::vector<std::int64_t> offsets;
  for (auto simplex : simplices) {
    if (!orient(simplex, all_points)) continue;
    for (const int corner : simplex) {
      if (numbers[corner] < 0) {
        numbers[corner] = count(points);
        points.push_back(all_points[corner]);
      }
      connectivity.push_back(numbers[corner]);
    }
    offsets.push_back(std::ssize(connectivity));
  }
  constexpr std::array<std::uint8_t, 5> vtk_types{0, 0, 3, 5, 10};

  OutputFile file(path);
  file.write(text(vtk_header("UnstructuredGrid"), "<Piece NumberOfPoints=\"", points.size(),
                  "\" NumberOfCells=\"", offsets.size(), "\">\n<Points>\n"));
  file.write(point_array<Dim>({"Points", [](const Point<Dim>& x) { return x; }}, points) +
             "</Points>\n<Cells>\n");
  file.write(data_array("Int64", "connectivity", 1, connectivity) +
             data_array("Int64", "offsets", 1, offsets));
  file.write(data_array("UInt8", "types", 1, std::vector(offsets.size(), vtk_types[Corners])) +
             "</Cells>\n<PointData>\n");
  for (const auto& quantity : quantities) file.write(point_array(quantity, points));
  file.write("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

/// VTK refuses a file with an empty name, and keeps one of two arrays with the same.
template <int Dim>
void require_names(const std::vector<Quantity<Dim>>& quantities) {
  std::set<std::string> seen;
  for (const auto& quantity : quantities) {
    const std::string name = escape_xml(quantity.name);
    if (trimmed(name).empty()) fail("quantity ", seen.size() + 1, " has no name: give it one");
    if (!seen.insert(name).second)
      fail("two quantities are named ", in_quotes(quantity.name), ": rename one");
  }
}

/// Calls `write(file)`. On a distributed mesh each rank does so for a piece of its own, and an
/// index lists the pieces.
template <int Dim, class Write>
void write_pieces(std::filesystem::path path, const Mesh<Dim>& mesh,
                  const std::vector<Quantity<Dim>>& quantities, const Write& write) {
  require_names(quantities);
  const Ranks ranks = mesh.ranks();
  if (!ranks.is_distributed()) return write(path);
  const auto piece = [&](int rank) { return text(path.stem().string(), '/', rank, ".vtu"); };
  ranks.together([&] { write(path.parent_path() / piece(ranks.rank())); });
  ranks.on_first([&] {
    const auto array = [](const std::string& name, int components) {
      return text("<PDataArray type=\"Float64\" Name=\"", escape_xml(name),
                  "\" NumberOfComponents=\"", components, "\"/>\n");
    };
    std::string index = vtk_header("PUnstructuredGrid") + "<PPoints>\n" + array("Points", 3) +
                        "</PPoints>\n<PPointData>\n";
    for (const auto& quantity : quantities) index += array(quantity.name, vtk_components(quantity));
    index += "</PPointData>\n";
    for (int rank = 0; rank < ranks.size(); ++rank)
      index += "<Piece Source=\"" + escape_xml(piece(rank)) + "\"/>\n";
    replace_file(path.replace_extension(".pvtu"), index + "</PUnstructuredGrid>\n</VTKFile>\n");
  });
}

}  // namespace detail

/// Writes quantities on a cut's domain for ParaView. Cells are divided to show their order, and
/// clipped at the interface. On a distributed mesh, `NAME.vtu` becomes `NAME.pvtu`, with each
/// rank's piece in the folder `NAME`. The quantities' names must differ, and be UTF-8.
template <int Dim>
void write_vtu(const std::filesystem::path& path, const Cut<Dim>& cut,
               const std::vector<Quantity<Dim>>& quantities) {
  const detail::Tessellation<Dim> pieces(cut, true);
  detail::write_pieces(path, cut.mesh(), quantities, [&](const auto& file) {
    detail::write_simplices(file, pieces.points, pieces.cells, quantities);
  });
}

/// The same on the interface.
template <int Dim>
void write_interface_vtu(const std::filesystem::path& path, const Cut<Dim>& cut,
                         const std::vector<Quantity<Dim>>& quantities) {
  const detail::Tessellation<Dim> pieces(cut, false);
  detail::write_pieces(path, cut.mesh(), quantities, [&](const auto& file) {
    detail::write_simplices(file, pieces.points, pieces.interface, quantities);
  });
}

}  // namespace stillmesh
