#include "support/series.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

#include "stillmesh/io/file.hpp"
#include "stillmesh/io/text.hpp"

namespace support {
namespace {

std::string as_field(const std::string& name) {
  if (name.find_first_of(",\"\r\n") == std::string::npos) return name;
  std::string text = "\"";
  for (const char c : name) text.append(c == '"' ? 2 : 1, c);
  return text + '"';
}

}  // namespace

void Series::add(const std::vector<Row>& rows) {
  const std::size_t first = size();
  const std::size_t known = names.size();
  for (const Row& row : rows) {
    const std::size_t length = size() + 1;
    for (Numbers& values : columns) values.push_back(std::nan(""));
    for (std::ptrdiff_t at = -1; const auto& [name, value] : row) {
      if (++at >= std::ssize(names) || names[at] != name)  // mostly they come in their order
        at = std::ranges::find(names, name) - names.begin();
      if (at == std::ssize(names)) {
        names.push_back(name);
        columns.emplace_back(length, std::nan(""));
      }
      columns[at].back() = value + 0.0;
    }
  }
  if (names.size() > known) return rewrite();
  if (rows.empty()) return;
  ranks_.on_first([&] {
    if (!(std::ofstream(path_, std::ios::app) << text_from(first) << std::flush))
      throw stillmesh::FileError("cannot write " + path_.string() + ": make room on the disk");
  });
}

void Series::rewrite() const {
  std::string header;
  for (const std::string& name : names)
    header += as_field(name) + (&name == &names.back() ? '\n' : ',');
  ranks_.on_first([&] {
    names.empty() ? void(std::filesystem::remove(path_))
                  : stillmesh::replace_file(path_, header + text_from(0));
  });
}

const Numbers* Series::column(const std::string& name) const {
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? nullptr : &columns[found - names.begin()];
}

std::string Series::text_from(std::size_t first) const {
  std::string text;
  for (std::size_t row = first; row < size(); ++row) {
    for (const Numbers& values : columns) {
      if (!std::isnan(values[row])) text += stillmesh::to_text(values[row]);
      text += &values == &columns.back() ? '\n' : ',';
    }
  }
  return text;
}

}  // namespace support
