#pragma once

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "stillmesh/core/point.hpp"
#include "stillmesh/io/file.hpp"
#include "stillmesh/io/spelling.hpp"

namespace stillmesh {
namespace detail {

/// The fields of a line, without quotes and blanks, and without empty ones at its end.
inline std::vector<std::string> split_fields(std::string_view line, char separator) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == separator && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += c;
    }
  }
  for (std::string& field : fields) field = std::string(trimmed(field));
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

}  // namespace detail

/// A CSV file with a header, as spreadsheets save it too: with commas, tabs, or semicolons and
/// decimal commas; with empty rows, comments after "# " and a title. Letter case in the header does
/// not matter.
class Table {
 public:
  /// The header is the first line that has the column `key`.
  Table(const std::filesystem::path& path, const std::string& key) : name_(path.string()) {
    const std::string content = read_file(path);
    int number = 0;
    for (std::size_t at = 0; at < content.size();) {
      const std::size_t end = std::min(content.size(), content.find('\n', at));
      const std::string_view line = std::string_view(content).substr(at, end - at);
      at = end + 1;
      ++number;
      if (detail::trimmed(line) == "#" || detail::trimmed(line).starts_with("# "))
        continue;  // not #DIV/0!
      columns_.empty() ? try_header(line, key) : add_row(line, number);
    }
    if (columns_.empty()) {
      detail::fail<FileError>(name_, " has no header with the column \"", key,
                              "\": add one above the rows");
    }
  }

  /// In lower case.
  [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }
  /// The number of rows below the header, without empty ones and comments. They count from 0.
  [[nodiscard]] int row_count() const { return detail::count(rows_); }
  /// Whether the header has a column.
  [[nodiscard]] bool has(const std::string& column) const {
    return index_of(column) < detail::count(columns_);
  }
  /// Throws, with a suggestion, if a column is neither known nor one for remarks.
  void require_known(const std::vector<std::string>& known) const {
    for (const std::string& column : columns_) {
      const auto same = [&](const std::string& name) { return lower_case(name) == column; };
      if (is_remark(column) || std::any_of(known.begin(), known.end(), same)) continue;
      detail::fail<FileError>(name_, " has the unknown column \"", column, "\": did you mean \"",
                              nearest_word(column, known),
                              "\"? A column that is not to be read may be named \"note\"");
    }
  }
  /// The file and the line of a row, for a message.
  [[nodiscard]] std::string place(int row) const {
    return detail::text(name_, ", line ", lines_[checked(row)]);
  }

  /// Empty if the row or the table lacks the column.
  [[nodiscard]] std::string text(int row, const std::string& column) const {
    const int index = index_of(column);
    return index < detail::count(rows_[checked(row)]) ? rows_[row][index] : "";
  }
  /// One entry. It throws a `FileError` that names the line, unless that is a finite number.
  [[nodiscard]] double number(int row, const std::string& column) const {
    std::string digits = text(row, column);
    if (separator_ != ',') std::replace(digits.begin(), digits.end(), ',', '.');
    const double value = detail::parse_number<double>(digits).value_or(detail::infinity);
    if (!detail::is_finite(value)) {
      detail::fail<FileError>(place(row), ": the column \"", column, "\" has \"", text(row, column),
                              "\": give a finite number, such as 0.25");
    }
    return value;
  }
  /// The `number` of each row in a column.
  [[nodiscard]] std::vector<double> numbers(const std::string& column) const {
    std::vector<double> values(rows_.size());
    for (int row = 0; row < row_count(); ++row) values[row] = number(row, column);
    return values;
  }

 private:
  [[nodiscard]] int index_of(const std::string& column) const {
    const auto found = std::find(columns_.begin(), columns_.end(), lower_case(column));
    return static_cast<int>(found - columns_.begin());
  }

  [[nodiscard]] int checked(int row) const {
    if (row < 0 || row >= row_count()) {
      detail::fail(name_, " has no row ", row, " among ", row_count(), ": count them from 0");
    }
    return row;
  }

  static bool is_remark(std::string_view column) {
    for (const char* word : {"name", "label", "note", "remark", "comment", "description"}) {
      if (column.starts_with(word)) return true;
    }
    return column.empty() || column == "id";
  }

  void try_header(std::string_view line, const std::string& key) {
    for (const char separator : {';', '\t', ','}) {
      separator_ = separator;
      columns_ = detail::split_fields(lower_case(std::string(line)), separator);
      if (has(key) && columns_.size() > 1) break;
      columns_.clear();
    }
    for (const std::string& column : columns_) {
      if (!column.empty() && std::count(columns_.begin(), columns_.end(), column) > 1) {
        detail::fail<FileError>(name_, " has the column \"", column, "\" twice: remove one");
      }
    }
  }

  void add_row(std::string_view line, int number) {
    auto fields = detail::split_fields(line, separator_);
    if (fields.empty()) return;
    if (fields.size() > columns_.size()) {
      detail::fail<FileError>(name_, ", line ", number, ": it has ", fields.size(),
                              " fields and the header has ", columns_.size(),
                              ": check its separators and decimal marks");
    }
    rows_.push_back(std::move(fields));
    lines_.push_back(number);
  }

  std::string name_;
  char separator_ = ',';
  std::vector<std::string> columns_;
  std::vector<std::vector<std::string>> rows_;
  std::vector<int> lines_;
};

}  // namespace stillmesh
