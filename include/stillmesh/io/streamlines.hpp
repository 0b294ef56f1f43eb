#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// Evenly spaced streamlines, after Jobard and Lefer (1997). Each new line starts beside an earlier
/// one, and ends where it comes within half the spacing of another, or of itself.
class Streamlines {
 public:
  using Line = std::vector<Point<2>>;
  /// The direction of the flow; nothing outside the fluid, or where it stands still.
  using Direction = std::function<std::optional<Point<2>>(const Point<2>&)>;

  Streamlines(const Bounds<2>& box, double spacing, Direction direction)
      : box_(box),
        spacing_(spacing),
        direction_(std::move(direction)),
        columns_(1 + static_cast<int>(box.extent()[0] / spacing)),
        rows_(1 + static_cast<int>(box.extent()[1] / spacing)),
        marks_(static_cast<std::size_t>(columns_) * rows_) {
    std::deque<Point<2>> seeds{box.centre()};
    for (int i = 0; i < count(marks_); ++i) {
      const int row = i / columns_;
      seeds.push_back(box.lower + spacing * Point<2>{i % columns_ + 0.5, row + 0.5});
    }
    while (!seeds.empty()) {
      const Point<2> seed = seeds.front();
      seeds.pop_front();
      if (!is_free(seed, 0.95 * spacing, nullptr) || !add_line(seed)) continue;
      const Line& line = lines.back();
      for (std::size_t i = 1; i < line.size(); i += 4) {
        const Point<2> way = spacing * (line[i] - line[i - 1]).normalized();
        for (const double side : {1, -1})
          seeds.push_front(line[i] + side * Point<2>{way[1], -way[0]});
      }
    }
  }

  std::vector<Line> lines;  ///< Each in the direction of the flow.

 private:
  static constexpr int steps_in_spacing = 8;

  struct Mark {
    Point<2> x;
    int line, step;
  };

  [[nodiscard]] int place(const Point<2>& x, int axis) const {
    return static_cast<int>((x[axis] - box_.lower[axis]) / spacing_);
  }

  /// The marks just before `own` on its line do not count.
  [[nodiscard]] bool is_free(const Point<2>& x, double distance, const Mark* own) const {
    if (!box_.meets({x, x})) return false;
    for (int j = std::max(place(x, 1) - 1, 0); j <= std::min(place(x, 1) + 1, rows_ - 1); ++j) {
      for (int i = std::max(place(x, 0) - 1, 0); i <= std::min(place(x, 0) + 1, columns_ - 1);
           ++i) {
        for (const Mark& mark : marks_[j * columns_ + i]) {
          const bool is_own = own != nullptr && mark.line == own->line;
          if (is_own && std::abs(mark.step - own->step) <= 3) continue;
          if ((mark.x - x).norm() < (is_own ? spacing_ / steps_in_spacing : distance)) return false;
        }
      }
    }
    return true;
  }

  bool add_line(const Point<2>& seed) {
    if (!direction_(seed)) return false;
    Line line;
    for (const int sign : {-1, 1}) {
      const double length = sign * spacing_ / steps_in_spacing;
      for (Mark mark{seed, count(lines), 0}; std::abs(mark.step) < 4000; mark.step += sign) {
        if (sign < 0 || mark.step != 0) line.push_back(mark.x);
        if (!is_free(mark.x, spacing_ / 2, &mark) && mark.step != 0) break;
        marks_[place(mark.x, 1) * columns_ + place(mark.x, 0)].push_back(mark);
        const auto first = direction_(mark.x);
        const auto middle = first ? direction_(mark.x + length / 2 * *first) : std::nullopt;
        if (!middle || middle->dot(*first) < 0.5) break;
        mark.x += length * *middle;
        if (!box_.meets({mark.x, mark.x}) || !direction_(mark.x)) break;
      }
      if (sign < 0) std::reverse(line.begin(), line.end());
    }
    lines.push_back(std::move(line));
    return true;
  }

  Bounds<2> box_;
  double spacing_;
  Direction direction_;
  int columns_, rows_;
  std::vector<std::vector<Mark>> marks_;  ///< In each square of a grid with the spacing.
};

}  // namespace stillmesh::detail
