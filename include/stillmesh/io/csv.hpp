#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stillmesh/io/text.hpp"

// The fields and the numbers of a CSV file.
namespace stillmesh::detail {

/// A number as spreadsheets and programs write it, with either decimal mark.
inline std::optional<double> parse_cell(std::string digits) {
  replace_all(digits, "−", "-");
  for (char& c : digits) c = c == ',' ? '.' : (c == 'D' || c == 'd' ? 'e' : c);
  const auto value = parse_number<double>(digits);
  return value && is_finite(*value) ? value : std::nullopt;
}

/// Where a quoted field's closing quote is, given the text after its opening one. There is none
/// unless the field ends with it.
inline std::size_t closing_quote(std::string_view text, char separator) {
  std::size_t at = text.find('"');
  while (at != std::string_view::npos && text.substr(at).starts_with("\"\""))
    at = text.find('"', at + 2);
  if (at == std::string_view::npos) return at;
  const std::size_t next = text.find_first_not_of(separator == '\t' ? " \r" : " \t\r", at + 1);
  const bool ends = next == std::string_view::npos || text[next] == separator ||
                    text[next] == '\n' || (separator == ' ' && next > at + 1);
  return ends ? at : std::string_view::npos;
}

/// One row, which spans several lines if a quoted field does.
struct Record {
  std::vector<std::string> fields;  ///< Without quotes and blanks.

  /// Takes it from the start of `rest`. A quote counts only at the start of a field, as in RFC
  /// 4180. The separator ' ' stands for any run of blanks.
  Record(std::string_view& rest, char separator) {
    const std::string ends = separator == ' ' ? " \t\n" : std::string{separator, '\n'};
    const auto skip_blanks = [&] {
      rest.remove_prefix(
          std::min(rest.size(), rest.find_first_not_of(separator == '\t' ? " " : " \t\r")));
    };
    for (bool more = true; more;) {
      skip_blanks();
      std::string& field = fields.emplace_back();
      if (rest.starts_with('"')) field = take_quoted(rest, separator);
      const std::size_t end = end_of(rest, ends);
      field = std::string(trimmed(field.append(rest.substr(0, end))));
      more = end < rest.size() && rest[end] != '\n';
      rest.remove_prefix(std::min(rest.size(), end + 1));
    }
  }

  /// The number of fields without the empty ones at the end.
  [[nodiscard]] std::size_t filled() const {
    std::size_t size = fields.size();
    while (size > 0 && fields[size - 1].empty()) --size;
    return size;
  }

 private:
  /// A quote that nothing closes is a part of the text, as is a ditto mark.
  [[nodiscard]] std::string take_quoted(std::string_view& rest, char separator) const {
    std::size_t close = closing_quote(rest.substr(1), separator);
    if (close == std::string_view::npos || holds_row(rest.substr(1, close), separator))
      close = rest.substr(1, rest.find('\n')).find('"');
    if (close == std::string_view::npos) return "";
    std::string field(rest.substr(1, close));
    replace_all(field, "\"\"", "\"");
    rest.remove_prefix(close + 2);
    return field;
  }

  /// Whether a later line starts with a number, and has as many fields as this row so far.
  [[nodiscard]] bool holds_row(std::string_view text, char separator) const {
    for (std::size_t at = text.find('\n'); at != std::string_view::npos; at = text.find('\n')) {
      text.remove_prefix(at + 1);
      const std::string_view line = text.substr(0, text.find('\n'));
      const auto separators = std::count(line.begin(), line.end(), separator);
      if (separators > 0 && separators + 1 >= std::ssize(fields) &&
          parse_cell(std::string(trimmed(line.substr(0, line.find(separator))))))
        return true;
    }
    return false;
  }

  /// The end of a field that is not quoted. Words in quotes at its end may hold separators.
  static std::size_t end_of(std::string_view rest, const std::string& ends) {
    const std::size_t end = std::min(rest.size(), rest.find_first_of(ends));
    const std::size_t open = rest.substr(0, end).find(" \"");
    if (open == std::string_view::npos) return end;
    const std::size_t close = rest.find_first_of("\"\n", open + 2);
    if (close == std::string_view::npos || close < end || rest[close] != '"') return end;
    return std::min(rest.size(), rest.find_first_of(ends, close));
  }
};

/// Whether a number's mark could part its thousands as well, as in 1,250.
inline bool may_be_grouped(std::string_view number) {
  if (number.starts_with('-') || number.starts_with('+')) number.remove_prefix(1);
  const std::size_t mark = number.find_first_of(",.");
  return mark >= 1 && mark <= 3 && number[0] != '0' && number.size() == mark + 4 &&
         number.find_first_not_of("0123456789,.") == std::string_view::npos;
}

}  // namespace stillmesh::detail
