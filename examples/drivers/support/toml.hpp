#pragma once

#include <string>
#include <vector>

namespace support {

/// One `key = value`, or `key = [values]`.
struct Entry {
  std::string key;  ///< In lower case, with - for _.
  int line;
  std::vector<std::string> values{};  ///< As a flag takes them. Lists within a list are joined.
  std::vector<std::size_t> groups{};  ///< The sizes of those inner lists.
  std::string written{};              ///< A single value as it was spelt, for one that is a name.
};

/// Reads TOML whose keys all stand at the top, in the order of their lines. It throws `FileError`.
std::vector<Entry> read_toml(const std::string& text);

}  // namespace support
