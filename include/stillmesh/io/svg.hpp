#pragma once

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
  void title(const Point<2>& at, const std::string& words) {
    label(at, words, "middle", R"(font-size="14")");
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
