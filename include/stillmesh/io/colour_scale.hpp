#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "stillmesh/io/svg.hpp"
#include "stillmesh/io/tessellation.hpp"

namespace stillmesh::detail {

inline constexpr int colour_bands = 16;

/// From pale yellow through green to dark blue, with a lightness that falls evenly. For a quantity
/// that `is_signed`, from blue through white to red.
inline std::string band_colour(int band, bool is_signed) {
  using Stops = std::array<Point<3>, 5>;
  const Stops stops =
      is_signed
          ? Stops{{{33, 82, 160}, {126, 178, 214}, {250, 250, 248}, {240, 156, 120}, {166, 28, 46}}}
          : Stops{
                {{252, 250, 214}, {178, 222, 160}, {72, 176, 176}, {44, 108, 176}, {32, 36, 104}}};
  const bool is_about_zero = is_signed && std::abs(2 * band + 1 - colour_bands) == 1;
  const double place = is_about_zero ? 2 : 4.0 * (band + 0.5) / colour_bands;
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

/// The range of a quantity, in bands of colour.
class ColourScale {
 public:
  using Bands = std::array<std::string, colour_bands>;

  /// The number to show for a quantity at a point, which the scale then covers.
  template <int Dim>
  double take(const Quantity<Dim>& quantity, const QuadraturePoint<Dim>& p) {
    components_.clear();
    quantity.append(p, components_);
    const double length = std::sqrt(
        std::inner_product(components_.begin(), components_.end(), components_.begin(), 0.0));
    if (!is_finite(length))
      fail(quantity.name, " is not finite at ", p.x, ": check how it is computed");
    const double value = components_.size() == 1 ? components_[0] : length;
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
    name_ = quantity.name;
    return value;
  }

  /// Call it after the last `take`.
  void close() {
    if (low_ > high_) low_ = high_ = 0;
    if (!(high_ > low_)) high_ = low_ + std::max(1.0, std::abs(low_));
  }

  /// Then puts 0 in the middle. The ends stand for all that is beyond the `limit`.
  void centre(double limit) {
    is_signed_ = true;
    const double most = std::max(-low_, high_);
    is_clipped_ = limit > 0 && limit < 0.8 * most;
    low_ = -(high_ = is_clipped_ ? limit : most);
  }

  /// Adds the parts of a triangle, with values as third coordinates, to the paths of their bands.
  void split(const std::array<Point<3>, 3>& triangle, Bands& bands) const {
    const double width = (high_ - low_) / colour_bands;
    const auto band_of = [&](const Point<3>& p) {
      return static_cast<int>(std::clamp((p[2] - low_) / width, 0.0, colour_bands - 1.0));
    };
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

  void draw(Svg& svg, const Bands& bands) const {
    for (int band = 0; band < colour_bands; ++band)
      svg.path(bands[band], band_colour(band, is_signed_), band_colour(band, is_signed_), 0.5);
  }

  /// The legend's heading, which stands above `top`.
  [[nodiscard]] std::string heading() const {
    return components_.size() > 1 ? '|' + name_ + '|' : name_;
  }

  void draw_legend(Svg& svg, double left, double top, double height) const {
    const auto at = [&](double x, int band) {
      return Point<2>{left + x, top + height * (colour_bands - band) / colour_bands};
    };
    const double offset = std::max(std::abs(low_), std::abs(high_)) / (high_ - low_);
    const int digits = 3 + std::clamp(static_cast<int>(std::log10(offset)), 0, 4);
    for (int band = 0; band <= colour_bands; ++band) {
      if (band < colour_bands) {
        svg.path(Svg::through({at(0, band), at(16, band), at(16, band + 1), at(0, band + 1)}) + 'Z',
                 band_colour(band, is_signed_), "none");
      }
      const double value = std::lerp(low_, high_, static_cast<double>(band) / colour_bands);
      const char* beyond = band == 0 ? "≤ " : "≥ ";
      if (band % 4 == 0)
        svg.label(at(21, band) + Point<2>{0, 4},
                  (is_clipped_ && band % colour_bands == 0 ? beyond : "") +
                      brief(std::abs(value) < 1e-4 * (high_ - low_) ? 0 : value, digits),
                  "start");
    }
    svg.label(at(0, colour_bands) - Point<2>{0, 12}, heading(), "start");
  }

 private:
  std::vector<double> components_;
  std::string name_;
  double low_ = infinity;
  double high_ = -infinity;
  bool is_signed_ = false, is_clipped_ = false;
};

}  // namespace stillmesh::detail
