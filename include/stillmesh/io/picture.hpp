#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

#include "stillmesh/io/colour_scale.hpp"

namespace stillmesh {
namespace detail {

/// A picture of the plane with filled contours.
template <int Dim>
class Picture {
  static_assert(Dim == 2,
                "a picture shows the plane; in 3D, use write_interface_picture or write_vtu");

 public:
  explicit Picture(const Mesh<Dim>& mesh)
      : box_(mesh.bounds()),
        scale_(std::min(800 / box_.extent().maxCoeff(), 520 / box_.extent().minCoeff())),
        size_(scale_ * box_.extent()),
        svg_(std::max(size_[0], 240.0) + 130, std::max(size_[1], 160.0) + 56),
        covered_(mesh.cell_count()) {
    mesh.require_whole("a picture, unlike write_vtu,");
  }

  /// Adds a cut's domain.
  void add(const Cut<Dim>& cut, const Quantity<Dim>& quantity) {
    const Tessellation<Dim> pieces(cut, true);
    covered_ |= (cut.domain_cells() - cut.cut_cells()).bits();
    std::vector<Point<3>> points;
    for (const auto& p : pieces.points)
      points.emplace_back(pixel(p.x)[0], pixel(p.x)[1], colours_.take(quantity, p));
    for (const auto& [a, b, c] : pieces.cells)
      triangles_.push_back({points[a], points[b], points[c]});
    for (const auto& [a, b] : pieces.interface)
      outline_ += Svg::through({pixel(pieces.points[a].x), pixel(pieces.points[b].x)});
  }

  void save(const std::filesystem::path& path, const Mesh<Dim>& mesh, const std::string& title) {
    colours_.close();
    std::string ground;
    std::string edges;
    std::string wall;
    for (int cell = 0; cell < mesh.cell_count(); ++cell) ground += cell_outline(mesh, cell);
    for (int i = 0; i < mesh.facet_count(); ++i)
      (mesh.facet(i).on_boundary() && mesh.owned_facets().contains(i) ? wall : edges) +=
          Svg::through(edge(mesh, i));
    svg_.path(ground, "#d9d4d0", "#d9d4d0", 0.5);
    ColourScale::Bands bands;
    for (const auto& triangle : triangles_) colours_.split(triangle, bands);
    ColourScale::draw(svg_, bands);
    svg_.path(edges, "none", "#00000040", std::min(0.6, 20 / std::sqrt(mesh.cell_count())));
    svg_.path(wall, "none", "#333333");
    svg_.path(outline_, "none", "#c1272d", 1.6);
    colours_.draw_legend(svg_, size_[0] + 36, std::max(size_[1], 160.0));
    svg_.title({20 + std::max(size_[0], 240.0) / 2, 24}, title);
    svg_.save(path);
  }

 private:
  [[nodiscard]] Point<2> pixel(const Point<2>& x) const {
    return {20 + scale_ * (x[0] - box_.lower[0]), 36 + scale_ * (box_.upper[1] - x[1])};
  }

  [[nodiscard]] std::vector<Point<2>> edge(const Mesh<Dim>& mesh, int i) const {
    const Facet& facet = mesh.facet(i);
    const CellMap<Dim> map(mesh, facet.cells[0]);
    const int parts = mesh.is_deformed(facet.cells[0]) ? 4 : 1;
    std::vector<Point<2>> line;
    for (int k = 0; k <= parts; ++k) {
      Barycentric<2> at;
      at[(facet.opposite[0] + 1) % 3] = static_cast<double>(k) / parts;
      at[(facet.opposite[0] + 2) % 3] = 1 - static_cast<double>(k) / parts;
      line.push_back(pixel(map.position(at)));
    }
    return line;
  }

  [[nodiscard]] std::string cell_outline(const Mesh<Dim>& mesh, int cell) const {
    if (covered_.contains(cell)) return "";
    const Simplex<2> x = mesh.corners(cell);
    return Svg::through({pixel(x.col(0)), pixel(x.col(1)), pixel(x.col(2))}) + 'Z';
  }

  Bounds<2> box_;
  double scale_;
  Point<2> size_;
  Svg svg_;
  Bits covered_;
  std::vector<std::array<Point<3>, 3>> triangles_;
  std::string outline_;
  ColourScale colours_;
};

}  // namespace detail

/// A quantity on the domain of a cut.
template <int Dim>
struct Layer {
  Cut<Dim> cut;            ///< The layer covers its domain.
  Quantity<Dim> quantity;  ///< What the colours show there.
};

/// Draws filled contours into an SVG file, with the mesh and the interface. Of a vector it shows
/// the length. What no layer covers is grey.
template <int Dim>
void write_picture(const std::filesystem::path& path, const std::vector<Layer<Dim>>& layers,
                   const std::string& title = "") {
  if (layers.empty()) detail::fail("a picture has nothing to show: give one layer or more");
  detail::Picture<Dim> picture(layers[0].cut.mesh());
  for (const Layer<Dim>& layer : layers) picture.add(layer.cut, layer.quantity);
  picture.save(path, layers[0].cut.mesh(), title);
}

/// The same for one quantity.
template <int Dim>
void write_picture(const std::filesystem::path& path, const Cut<Dim>& cut,
                   const std::type_identity_t<Quantity<Dim>>& quantity,
                   const std::string& title = "") {
  write_picture<Dim>(path, {{cut, quantity}}, title);
}

/// Draws a quantity on an interface in 3D, seen from above at a slant, with z upward.
template <int Dim>
  requires(Dim == 3)
void write_interface_picture(const std::filesystem::path& path, const Cut<Dim>& cut,
                             const std::type_identity_t<Quantity<Dim>>& quantity,
                             const std::string& title = "") {
  cut.mesh().require_whole("a picture, unlike write_interface_vtu,");
  detail::Tessellation<Dim> pieces(cut, false);
  const Tensor<3> view = rotation(0.6, {0, 0, 1}) * rotation(1.15, {1, 0, 0});
  std::vector<Point<3>> seen;  // to the right, downward, and away
  for (const auto& p : pieces.points)
    seen.push_back((view.transpose() * p.x).cwiseProduct({1, -1, -1}));
  Bounds<3> box;
  detail::ColourScale colours;
  std::vector<double> values(seen.size());
  for (const auto& triangle : pieces.interface) {
    for (const int i : triangle) {
      box.include(seen[i]);
      values[i] = colours.take(quantity, pieces.points[i]);
    }
  }
  colours.close();
  std::sort(pieces.interface.begin(), pieces.interface.end(),
            [&](const auto& a, const auto& b) { return seen[a[0]][2] > seen[b[0]][2]; });

  detail::Svg svg(550, 456);
  const auto corner = [&](int i) {
    const Point<3> x = 400 * (seen[i] - box.centre()) / std::max(box.extent()[0], box.extent()[1]);
    return Point<3>{220 + x[0], 236 + x[1], values[i]};
  };
  for (const auto& [a, b, c] : pieces.interface) {
    detail::ColourScale::Bands bands;
    colours.split({corner(a), corner(b), corner(c)}, bands);
    detail::ColourScale::draw(svg, bands);
  }
  colours.draw_legend(svg, 440, 400);
  svg.title({220, 24}, title);
  svg.save(path);
}

}  // namespace stillmesh
