#pragma once

#include <filesystem>
#include <fstream>

#include "stillmesh/io/file.hpp"
#include "stillmesh/io/text.hpp"
#include "support/settings.hpp"

namespace support {

/// A table of numbers that grows with a run, and its CSV file.
class Series {
 public:
  Series(std::filesystem::path path, stillmesh::Ranks ranks)
      : path_(std::move(path)), ranks_(std::move(ranks)) {}

  /// Writes the file anew, with the rows that it has.
  void start(const Words& names) {
    columns_ = names.size();
    std::string header;
    for (const std::string& name : names) header += (header.empty() ? "" : ",") + name;
    ranks_.on_first([&] { stillmesh::replace_file(path_, header + '\n' + text_of(values)); });
  }

  /// Some whole rows.
  void add(const Numbers& rows) {
    values.insert(values.end(), rows.begin(), rows.end());
    ranks_.on_first([&] {
      if (!(std::ofstream(path_, std::ios::app) << text_of(rows) << std::flush))
        throw stillmesh::FileError("cannot write " + path_.string() + ": make room on the disk");
    });
  }

  Numbers values;  ///< Row after row.

 private:
  [[nodiscard]] std::string text_of(const Numbers& rows) const {
    std::string text;
    for (std::size_t i = 0; i < rows.size(); ++i)
      text += stillmesh::to_text(rows[i]) + ((i + 1) % columns_ == 0 ? '\n' : ',');
    return text;
  }

  std::filesystem::path path_;
  stillmesh::Ranks ranks_;
  std::size_t columns_ = 1;
};

}  // namespace support
