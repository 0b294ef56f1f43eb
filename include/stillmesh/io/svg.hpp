#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

#include "stillmesh/core/point.hpp"
#include "stillmesh/io/file.hpp"

namespace stillmesh::detail {

/// A number for a label, to a few digits.
inline std::string brief(double value, int digits = 6) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value + 0.0,
                                     std::chars_format::general, digits)
                           .ptr};
}

/// In pixels, at the size of a label. It errs high.
inline double text_width(const std::string& words) {
  return 7.4 * static_cast<double>(std::count_if(words.begin(), words.end(),
                                                 [](char c) { return (c & 0xC0) != 0x80; }));
}

/// Up to `most` + 1 round values from `low` to `high`.
inline std::vector<double> round_ticks(double low, double high, double most = 6) {
  const double span = high - low;
  double step = std::pow(10, std::floor(std::log10(span / most)));
  for (const double factor : {2.0, 2.5, 2.0}) step *= span / step > most ? factor : 1;
  std::vector<double> ticks;
  for (int i = 0; i <= most + 1; ++i) {
    const double tick = (std::floor(low / step) + i) * step;
    if (tick >= low - 1e-9 * span && tick <= high + 1e-9 * span) ticks.push_back(tick);
  }
  return ticks;
}

/// A drawing, in pixels from its upper left corner.
class Svg {
 public:
  Svg(double width, double height)
      : body_(R"(<svg xmlns="http://www.w3.org/2000/svg" width=")" + brief(width) + "\" height=\"" +
              brief(height) + "\" viewBox=\"0 0 " + brief(width) + ' ' + brief(height) +
              "\" font-family=\"sans-serif\" font-size=\"12\" stroke-linejoin=\"round\">\n"
              "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n") {}

  /// Path data through some points.
  static std::string through(const std::vector<Point<2>>& points) {
    std::string data;
    data.reserve(12 * points.size() + 1);
    std::array<long, 2> last{};
    for (const Point<2>& point : points) {
      const std::array next{tenths(point[0]), tenths(point[1])};
      if (!data.empty() && next == last) continue;
      data += data.empty() ? 'M' : 'L';
      append(data, next[0]);
      append(data += ' ', next[1]);
      last = next;
    }
    return data;
  }

  void path(const std::string& data, const std::string& fill, const std::string& stroke,
            double width = 1, bool dashed = false) {
    if (data.empty()) return;
    body_ += "<path d=\"" + data + "\" fill=\"" + fill + "\" stroke=\"" + stroke +
             "\" stroke-width=\"" + brief(width) +
             (dashed ? "\" stroke-dasharray=\"5 4\"/>\n" : "\"/>\n");
  }
  void dot(const Point<2>& at, const std::string& colour) {
    body_ += "<circle cx=\"" + pixel(at[0]) + "\" cy=\"" + pixel(at[1]) + R"(" r="3" fill=")" +
             colour + "\"/>\n";
  }
  /// `anchor` is start, middle or end; `extra` holds more attributes.
  void label(const Point<2>& at, const std::string& words, const std::string& anchor,
             const std::string& extra = "") {
    if (words.empty()) return;
    body_ += "<text x=\"" + pixel(at[0]) + "\" y=\"" + pixel(at[1]) + "\" text-anchor=\"" + anchor +
             "\" " + extra + '>' + escape_xml(words) + "</text>\n";
  }
  /// One that is wider than its `room` gets smaller letters.
  void title(const Point<2>& at, const std::string& words, double room) {
    label(at, words, "middle",
          "font-size=\"" + brief(std::min(14.0, 12 * room / (1 + text_width(words))), 3) + '"');
  }

  void save(const std::filesystem::path& path) const { OutputFile(path).write(body_ + "</svg>\n"); }

 private:
  // Pixels are written from integers, which takes a tenth of the time.
  static long tenths(double value) { return std::lround(10 * value); }
  static void append(std::string& text, long tenths) {
    std::array<char, 24> digits{'-'};
    char* end = std::to_chars(&digits[tenths < 0 ? 1 : 0], &digits[21], std::abs(tenths / 10)).ptr;
    if (tenths % 10 != 0) {
      *end++ = '.';
      *end++ = static_cast<char>('0' + std::abs(tenths % 10));
    }
    text.append(digits.data(), end - digits.data());
  }
  static std::string pixel(double value) {
    std::string text;
    append(text, tenths(value));
    return text;
  }

  std::string body_;
};

}  // namespace stillmesh::detail
