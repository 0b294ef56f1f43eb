#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

#include "stillmesh/io/svg.hpp"

namespace stillmesh {

/// One curve.
struct Series {
  std::string name;       ///< For the legend; may be empty.
  std::vector<double> x,  ///< The points' horizontal coordinates, in the order of the curve.
      y;                  ///< Their vertical ones, one for each of `x`.
  bool dashed = false;    ///< Whether the line is broken, as for a reference.
};

/// Curves on one pair of axes.
struct Plot {
  std::string title{},           ///< Above the plot; may be empty.
      x_label{},                 ///< Of the horizontal axis; may be empty.
      y_label{};                 ///< Of the vertical axis; may be empty.
  std::vector<Series> series{};  ///< The curves. The axes span all of them.
  bool logarithmic = false;      ///< Both axes. Each point then gets a mark.
};

namespace detail {

/// Maps values to [0, 1], and chooses round ticks.
class Axis {
 public:
  Axis(const Plot& plot, bool vertical) : logarithmic_(plot.logarithmic) {
    for (const Series& series : plot.series) {
      for (const double value : vertical ? series.y : series.x) {
        if (!detail::is_finite(scaled(value))) continue;
        low_ = std::min(low_, scaled(value));
        high_ = std::max(high_, scaled(value));
      }
    }
    if (low_ > high_) low_ = high_ = 0;
    const double size = std::max(std::abs(low_), std::abs(high_));
    const double margin =
        high_ - low_ > 1e-5 * size ? 0.05 * (high_ - low_) : (size > 0 ? 0.1 * size : 1);
    low_ -= margin;
    high_ += margin;
  }

  [[nodiscard]] double share(double value) const { return (scaled(value) - low_) / (high_ - low_); }

  [[nodiscard]] std::vector<double> ticks() const {
    std::vector<double> values;
    const double span = high_ - low_;
    if (logarithmic_) {
      const int stride = 1 + static_cast<int>(span / 9);
      for (int power = static_cast<int>(std::floor(low_)); power < high_; power += stride) {
        for (const double digit : {1, 2, 5}) {
          if (digit == 1 || span < 2.2) values.push_back(digit * std::pow(10, power));
        }
      }
    } else {
      values = round_ticks(low_, high_);
    }
    std::erase_if(values, [&](double value) { return !(share(value) >= 0 && share(value) <= 1); });
    return values;
  }

 private:
  [[nodiscard]] double scaled(double value) const {
    return logarithmic_ ? std::log10(value) : value;
  }

  bool logarithmic_;
  double low_ = infinity;
  double high_ = -infinity;
};

inline constexpr double panel_width = 400;
inline constexpr double panel_height = 300;
inline constexpr double legend_line = 16;

inline int legend_rows(const Plot& plot) {
  return static_cast<int>(std::count_if(plot.series.begin(), plot.series.end(),
                                        [](auto& s) { return !s.name.empty(); }) +
                          1) /
         2;
}

inline void draw_plot(Svg& svg, const Plot& plot, const Point<2>& corner) {
  // Okabe and Ito's colours, which stay apart for the colour-blind.
  const std::array<std::string, 7> colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                           "#e69f00", "#56b4e9", "#000000"};
  const Axis across(plot, false);
  const Axis up(plot, true);
  double left = 56;
  for (const double tick : up.ticks())
    left = std::max(left, text_width(brief(tick)) + (plot.y_label.empty() ? 10 : 26));
  const auto at = [&](double x, double y) {
    return corner + Point<2>{left + x * (panel_width - 16 - left),
                             panel_height - 44 - y * (panel_height - 76)};
  };
  for (const double tick : across.ticks()) {
    svg.path(Svg::through({at(across.share(tick), 0), at(across.share(tick), 1)}), "none",
             "#e4e4e4");
    svg.label(at(across.share(tick), 0) + Point<2>{0, 16}, brief(tick), "middle");
  }
  for (const double tick : up.ticks()) {
    svg.path(Svg::through({at(0, up.share(tick)), at(1, up.share(tick))}), "none", "#e4e4e4");
    svg.label(at(0, up.share(tick)) + Point<2>{-5, 4}, brief(tick), "end");
  }
  svg.path(Svg::through({at(0, 0), at(1, 0), at(1, 1), at(0, 1)}) + 'Z', "none", "#555555");
  svg.title(at(0.5, 1) - Point<2>{0, 10}, plot.title, panel_width - left);
  svg.label(at(0.5, 0) + Point<2>{0, 34}, plot.x_label, "middle");
  svg.label({-at(0, 0.5)[1], corner[0] + 15}, plot.y_label, "middle", "transform=\"rotate(-90)\"");

  int entries = 0;
  for (std::size_t s = 0; s < plot.series.size(); ++s) {
    const Series& series = plot.series[s];
    if (series.x.size() != series.y.size())
      fail("the curve \"", series.name, "\" needs as many x as y");
    const std::string& colour = colours[s % colours.size()];
    std::vector<Point<2>> points;
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      const Point<2> point = at(across.share(series.x[i]), up.share(series.y[i]));
      if (!point.allFinite()) continue;
      points.push_back(point);
      if (plot.logarithmic && !series.dashed) svg.dot(point, colour);
    }
    svg.path(Svg::through(points), "none", colour, 1.6, series.dashed);
    if (series.name.empty()) continue;
    const int row = entries / 2;
    const Point<2> key =
        corner + Point<2>{50.0 + 175 * (entries++ % 2), panel_height + 4 + legend_line * row};
    svg.path(Svg::through({key, key + Point<2>{20, 0}}), "none", colour, 1.6, series.dashed);
    svg.label(key + Point<2>{25, 4}, series.name, "start");
  }
}

}  // namespace detail

/// Draws plots into an SVG file: up to four side by side, and more in rows of three.
inline void write_plots(const std::filesystem::path& path, const std::vector<Plot>& plots) {
  int rows = 0;
  for (const Plot& plot : plots) rows = std::max(rows, detail::legend_rows(plot));
  const int columns = plots.size() > 4 ? 3 : std::max(1, detail::count(plots));
  const int lines = (detail::count(plots) + columns - 1) / columns;
  const double height = detail::panel_height + detail::legend_line * rows + 4;
  detail::Svg svg(detail::panel_width * columns, height * std::max(1, lines));
  for (int i = 0; i < detail::count(plots); ++i) {
    const int line = i / columns;
    detail::draw_plot(svg, plots[i], {detail::panel_width * (i % columns), height * line});
  }
  svg.save(path);
}

}  // namespace stillmesh
