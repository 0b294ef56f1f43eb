#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "stillmesh/io/vtu.hpp"

namespace stillmesh {

/// Like `write_vtu`, on the mesh's outer boundary as far as the domain reaches it. Each named
/// boundary gets the array "boundary NAME", which is 1 on it and 0 elsewhere, for a threshold.
template <int Dim>
void write_boundary_vtu(const std::filesystem::path& path, const Cut<Dim>& cut,
                        std::vector<Quantity<Dim>> quantities) {
  const Mesh<Dim>& mesh = cut.mesh();
  const detail::AnyBasis<Dim> basis(cut.options().order);
  std::vector<QuadraturePoint<Dim>> points;
  std::vector<std::array<int, Dim>> parts;
  for (const int facet : cut.wetted(boundary_facets(mesh)).bits() & mesh.owned_facets()) {
    const int cell = mesh.facet(facet).cells[0];
    const int opposite = mesh.facet(facet).opposite[0];
    const CellGeometry<Dim>& geometry = mesh.geometry(cell);
    const Point<Dim> normal = -geometry.slopes.col(opposite).normalized();
    std::vector<int> numbers(basis.size(), -1);
    for (auto part : detail::split_by_nodes<Dim, Dim - 1>(basis.order(), opposite)) {
      for (int& corner : part) {
        if (numbers[corner] < 0) {
          numbers[corner] = detail::count(points);
          points.push_back({detail::CellMap<Dim>(mesh, cell).position(basis.node(corner)), normal,
                            geometry.slopes, basis.node(corner), 0, geometry.size, cell,
                            mesh.identity()});
        }
        corner = numbers[corner];
      }
      parts.push_back(part);
    }
  }
  for (const std::string& name : mesh.boundary_names()) {
    const auto is_on = [&, named = boundary_facets(mesh, name)](const QuadraturePoint<Dim>& p) {
      for (int i = 0; i <= Dim; ++i) {
        if (p.slopes.col(i).normalized().dot(p.normal) < 1e-12 - 1)
          return named.contains(mesh.facets_of(p.cell)[i]) ? 1.0 : 0.0;
      }
      return 0.0;
    };
    std::string shown = name;  // a Gmsh file may be in any encoding
    for (char& c : shown)
      c = static_cast<unsigned char>(c) > 127 && !detail::is_utf8(name) ? '?' : c;
    quantities.emplace_back("boundary " + shown, is_on);
  }
  detail::write_pieces(path, mesh, quantities, [&](const auto& file) {
    detail::write_simplices(file, points, parts, quantities);
  });
}

}  // namespace stillmesh
