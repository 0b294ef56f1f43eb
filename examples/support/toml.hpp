#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "stillmesh/io/file.hpp"

namespace support {

/// One `key = value`, or `key = [values]`.
struct Entry {
  std::string key;
  std::vector<std::string> values;
  int line;
};

/// Reads TOML without tables. CLI11's own reader takes `h = 0,05` for two numbers, a comment after
/// a value for a part of it, and a line without `=` for a switch.
class FlatToml {
 public:
  explicit FlatToml(std::string text) : text_(std::move(text)) {}

  std::vector<Entry> entries() {
    std::vector<Entry> all;
    for (skip(" \t\r\n"); at_ < text_.size(); skip(" \t\r\n")) {
      if (peek() == '[')
        refuse("it starts a table: remove the line, since all keys stand at the top");
      Entry entry{stillmesh::lower_case(word("=")), {}, line()};
      std::replace(entry.key.begin(), entry.key.end(), '_', '-');
      skip(" \t");
      if (!take('='))
        refuse("\"" + entry.key + "\" has no =: write key = value, or start a comment with #");
      skip(" \t");
      if (take('[')) {
        read_list(entry.values);
      } else {
        entry.values = {word(",")};
      }
      skip(" \t\r");
      if (peek() == ',')
        refuse("\"" + entry.key + "\" has a comma: write a decimal point, or a list in [ ]");
      if (at_ < text_.size() && peek() != '\n')
        refuse("\"" + entry.key +
               "\" has several values: write a list as [1, 2], and a text in quotes");
      if (std::any_of(all.begin(), all.end(),
                      [&](const Entry& other) { return other.key == entry.key; })) {
        refuse("\"" + entry.key + "\" is given twice: remove one");
      }
      if (all.size() == 1000) refuse("there are more keys than flags: check the file");
      all.push_back(std::move(entry));
    }
    return all;
  }

 private:
  [[nodiscard]] int line() const {
    return 1 + static_cast<int>(std::count(text_.begin(), text_.begin() + at_, '\n'));
  }
  [[noreturn]] void refuse(const std::string& what) const {
    throw stillmesh::FileError("line " + std::to_string(line()) + ": " + what);
  }
  [[nodiscard]] char peek() const { return text_[at_]; }
  bool take(char wanted) { return peek() == wanted && ++at_ > 0; }

  /// Skips comments too.
  void skip(const char* blanks) {
    while ((at_ = std::min(text_.size(), text_.find_first_not_of(blanks, at_))) < text_.size() &&
           peek() == '#') {
      at_ = std::min(text_.size(), text_.find('\n', at_));
    }
  }

  std::string word(const std::string& ends) {
    std::string result;
    if (const char quote = peek(); take('"') || take('\'')) {
      for (; !take(quote); result += text_[at_++]) {
        if (quote == '"' &&
            (text_.compare(at_, 2, "\\\\") == 0 || text_.compare(at_, 2, "\\\"") == 0))
          ++at_;
        if (at_ == text_.size() || peek() == '\n')
          refuse("a quote is not closed: close it on the same line");
      }
      return result;
    }
    const std::size_t end = std::min(text_.size(), text_.find_first_of(" \t\r\n#" + ends, at_));
    if (end == at_) refuse("a key or a value is missing: write key = value");
    result = text_.substr(at_, end - at_);
    at_ = end;
    return result;
  }

  /// Lists within a list are joined.
  void read_list(std::vector<std::string>& values) {
    for (int depth = 1; depth > 0;) {
      skip(" \t\r\n,");
      if (at_ == text_.size()) refuse("a list is not closed: end it with ]");
      if (take('[')) {
        ++depth;
      } else if (take(']')) {
        --depth;
      } else if (take(';')) {
        refuse("a list has a semicolon: part its numbers by commas, and write decimal points");
      } else {
        values.push_back(word(",;]"));
      }
    }
  }

  std::string text_;
  std::size_t at_ = 0;
};

}  // namespace support
