#pragma once

#include <filesystem>
#include <utility>

#include "support/settings.hpp"

namespace support {

/// A table of numbers that grows with a run, and its CSV file. A run that resumes may bring other
/// columns. What a row lacks is NaN here, and empty in the file.
class Series {
 public:
  using Row = std::vector<std::pair<std::string, double>>;

  Series(std::filesystem::path path, stillmesh::Ranks ranks)
      : path_(std::move(path)), ranks_(std::move(ranks)) {}

  void add(const std::vector<Row>& rows);
  /// Writes the file anew, or removes it if there are no rows.
  void rewrite() const;
  /// Null if there is none of that name.
  [[nodiscard]] const Numbers* column(const std::string& name) const;

  Words names;
  std::vector<Numbers> columns;

 private:
  [[nodiscard]] std::size_t size() const { return columns.empty() ? 0 : columns[0].size(); }
  [[nodiscard]] std::string text_from(std::size_t first) const;

  std::filesystem::path path_;
  stillmesh::Ranks ranks_;
};

}  // namespace support
