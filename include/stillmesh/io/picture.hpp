#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <numeric>
#include <string>
#include <vector>

#include "stillmesh/io/svg.hpp"
#include "stillmesh/io/tessellation.hpp"

namespace stillmesh {
namespace detail {

inline constexpr int colour_bands = 16;

/// From pale yellow through green to dark blue, with a lightness that falls evenly.
inline std::string band_colour(int band) {
  const std::array<Point<3>, 5> stops{
      {{252, 250, 214}, {178, 222, 160}, {72, 176, 176}, {44, 108, 176}, {32, 36, 104}}};
  const double place = 4.0 * (band + 0.5) / colour_bands;
  const int below = static_cast<int>(place);
  std::string colour = "#";
  for (const double channel : stops[below] + (place - below) * (stops[below + 1] - stops[below])) {
    colour += "0123456789abcdef"[static_cast<int>(channel) / 16];
    colour += "0123456789abcdef"[static_cast<int>(channel) % 16];
  }
  return colour;
}

/// The part of a polygon, with values as third coordinates, where sign · (value − level) ≥ 0.
inline std::vector<Point<3>> clip_polygon(const std::vector<Point<3>>& polygon, double level,
                                          double sign) {
  std::vector<Point<3>> part;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point<3>& a = polygon[i];
    const Point<3>& b = polygon[(i + 1) % polygon.size()];
    const bool keep = sign * (a[2] - level) >= 0;
    if (keep) part.push_back(a);
    if (keep != (sign * (b[2] - level) >= 0))
      part.push_back(a + (level - a[2]) / (b[2] - a[2]) * (b - a));
  }
  return part;
}

/// A picture of the plane with filled contours.
template <int Dim>
class Picture {
  static_assert(Dim == 2, "a picture shows the plane; write a VTU file in 3D");

 public:
  explicit Picture(const Mesh<Dim>& mesh)
      : box_(mesh.bounds()),
        scale_(520 / box_.extent().maxCoeff()),
        size_(scale_ * box_.extent()),
        svg_(std::max(size_[0], 240.0) + 130, std::max(size_[1], 160.0) + 56),
        covered_(mesh.cell_count()) {}

  /// Adds a cut's domain.
  void add(const Cut<Dim>& cut, const Quantity<Dim>& quantity) {
    const Tessellation<Dim> pieces(cut, true);
    covered_ |= (cut.domain_cells() - cut.cut_cells()).bits();
    std::vector<Point<3>> points;
    std::vector<double> value;
    for (const auto& p : pieces.points) {
      value.clear();
      quantity.append(p, value);
      const double length =
          std::sqrt(std::inner_product(value.begin(), value.end(), value.begin(), 0.0));
      points.emplace_back(pixel(p.x)[0], pixel(p.x)[1], value.size() == 1 ? value[0] : length);
      if (!std::isfinite(length))
        fail(quantity.name, " is not finite at ", p.x, ": check how it is computed");
      low_ = std::min(low_, points.back()[2]);
      high_ = std::max(high_, points.back()[2]);
    }
    name_ = value.size() > 1 ? '|' + quantity.name + '|' : quantity.name;
    for (const auto& [a, b, c] : pieces.cells)
      triangles_.push_back({points[a], points[b], points[c]});
    for (const auto& [a, b] : pieces.interface)
      outline_ += Svg::through({pixel(pieces.points[a].x), pixel(pieces.points[b].x)});
  }

  void save(const std::filesystem::path& path, const Mesh<Dim>& mesh, const std::string& title) {
    if (!(high_ > low_)) {
      low_ = triangles_.empty() ? 0 : low_;
      high_ = low_ + std::max(1.0, std::abs(low_));
    }
    std::string ground;
    std::string edges;
    std::string wall;
    for (int cell = 0; cell < mesh.cell_count(); ++cell) ground += cell_outline(mesh, cell);
    for (int i = 0; i < mesh.facet_count(); ++i)
      (mesh.facet(i).on_boundary() ? wall : edges) += Svg::through(edge(mesh, i));
    svg_.path(ground, "#d9d4d0", "#d9d4d0", 0.5);
    draw_bands();
    svg_.path(edges, "none", "#00000040", std::min(0.6, 20 / std::sqrt(mesh.cell_count())));
    svg_.path(wall, "none", "#333333");
    svg_.path(outline_, "none", "#c1272d", 1.6);
    draw_legend();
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

  void draw_bands() {
    std::array<std::string, colour_bands> bands;
    const double width = (high_ - low_) / colour_bands;
    const auto band_of = [&](const Point<3>& p) {
      return std::clamp(static_cast<int>((p[2] - low_) / width), 0, colour_bands - 1);
    };
    for (const auto& triangle : triangles_) {
      const auto [first, last] =
          std::minmax({band_of(triangle[0]), band_of(triangle[1]), band_of(triangle[2])});
      for (int band = first; band <= last; ++band) {
        std::vector<Point<3>> part(triangle.begin(), triangle.end());
        if (band > first) part = clip_polygon(part, low_ + band * width, 1);
        if (band < last) part = clip_polygon(part, low_ + (band + 1) * width, -1);
        std::vector<Point<2>> corners;
        corners.reserve(part.size());
        for (const Point<3>& corner : part) corners.emplace_back(corner[0], corner[1]);
        if (!corners.empty()) bands[band] += Svg::through(corners) + 'Z';
      }
    }
    for (int band = 0; band < colour_bands; ++band)
      svg_.path(bands[band], band_colour(band), band_colour(band), 0.5);
  }

  void draw_legend() {
    const double height = std::max(size_[1], 160.0);
    const auto at = [&](double x, int band) {
      return Point<2>{size_[0] + 36 + x, 36 + height * (colour_bands - band) / colour_bands};
    };
    for (int band = 0; band <= colour_bands; ++band) {
      if (band < colour_bands) {
        svg_.path(
            Svg::through({at(0, band), at(16, band), at(16, band + 1), at(0, band + 1)}) + 'Z',
            band_colour(band), "none");
      }
      const double value = std::lerp(low_, high_, static_cast<double>(band) / colour_bands);
      if (band % 4 == 0)
        svg_.label(at(21, band) + Point<2>{0, 4},
                   brief(std::abs(value) < 1e-4 * (high_ - low_) ? 0 : value, 3), "start");
    }
    svg_.label(at(0, colour_bands) - Point<2>{0, 12}, name_, "start");
  }

  Bounds<2> box_;
  double scale_;
  Point<2> size_;
  Svg svg_;
  Bits covered_;
  std::vector<std::array<Point<3>, 3>> triangles_;
  std::string outline_, name_;
  double low_ = infinity;
  double high_ = -infinity;
};

}  // namespace detail

/// A quantity on the domain of a cut.
template <int Dim>
struct Layer {
  Cut<Dim> cut;
  Quantity<Dim> quantity;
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

}  // namespace stillmesh
