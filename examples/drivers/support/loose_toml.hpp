#pragma once

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "stillmesh/io/text.hpp"

namespace support {

/// Turns what people type for TOML into TOML: words without quotes, numbers such as .5, lists
/// parted by blanks, backslashes in paths, and bytes that are no UTF-8. Each such word is set
/// aside, and a string with its number takes its place. Lines keep their numbers.
class LooseToml {
 public:
  /// `is_value(word)` says whether TOML takes a word as it is.
  LooseToml(std::string_view text, const std::function<bool(std::string_view)>& is_value) {
    enum class Next : char { key, equals, value, end } next = Next::key;
    for (int depth = 0; !text.empty() || next == Next::equals || next == Next::value;) {
      const char c = text.empty() ? '\n' : text[0];
      if (text.empty() && depth > 0) refuse("a list is not closed: end it with ]");
      if (c == '#') {
        text.remove_prefix(std::min(text.size(), text.find('\n')));
        continue;
      }
      std::size_t length = 1;
      if (c == ' ' || c == '\t' || c == '\r' || (c == ',' && depth > 0)) {
        strict += ' ';
      } else if (next == Next::equals) {
        if (c != '=') refuse("it has no =: write key = value, or start a comment with #");
        strict += c;
        next = Next::value;
      } else if (c == '\n') {
        if (next == Next::value && depth == 0) refuse("a value is missing: write key = value");
        strict += c;
        next = depth == 0 ? Next::key : next;
      } else if (next == Next::end) {
        refuse(c == ',' ? "it has a comma: write a decimal point, or a list in [ ]"
                        : "it has several values: write a list as [1, 2], and a text in quotes");
      } else if (c == ';' && depth > 0) {
        refuse("a list has a semicolon: part its numbers by commas, and write decimal points");
      } else if (c == '[') {
        if (next == Next::key) refuse(table_refused);
        strict += c;
        ++depth;
      } else if (next == Next::key) {
        length = add_word(text, "=", [](std::string_view /*key*/) { return false; });
        next = Next::equals;
      } else {
        if (c == ']' && depth > 0) {
          strict += c;
          --depth;
        } else {
          length = add_word(text, depth > 0 ? ",;]" : ",", is_value);
        }
        depth > 0 ? void(strict += ',') : void(next = Next::end);
      }
      text.remove_prefix(length);
    }
  }

  /// The word that a string of `strict` stands for.
  [[nodiscard]] std::string word(const std::string& given) const {
    if (!given.starts_with('\x01')) return given;
    const std::size_t number = std::strtoul(given.c_str() + 1, nullptr, 10);
    return number < words_.size() ? words_[number] : given;
  }

  static constexpr const char* table_refused =
      "it starts a table: remove the line, since all keys stand at the top";

  std::string strict;

 private:
  [[noreturn]] void refuse(const std::string& what) const {
    throw stillmesh::FileError(
        "line " + std::to_string(1 + std::count(strict.begin(), strict.end(), '\n')) + ": " + what);
  }

  /// Returns the length of the word that starts the text.
  std::size_t add_word(std::string_view text, const std::string& ends,
                       const std::function<bool(std::string_view)>& is_value) {
    std::string word;
    std::size_t length = 1;
    if (text.starts_with("\"\"\"") || text.starts_with("'''")) {
      length = text.find(text.substr(0, 3), 3);
      if (length == std::string_view::npos) refuse("a quote is not closed: close it");
      length = std::min(text.size(), text.find_first_not_of(text[0], length));
      strict += text.substr(0, length);
      return length;
    }
    if (text[0] == '"' || text[0] == '\'') {
      for (; length < text.size() && text[length] != text[0] && text[length] != '\n';
           word += text[length++]) {
        const std::string_view two = text.substr(length, 2);
        if (text[0] == '"' && (two == "\\\\" || two == "\\\"")) ++length;
      }
      if (length == text.size() || text[length] == '\n')
        refuse("a quote is not closed: close it on the same line");
      ++length;
    } else {
      length = std::min(text.size(), text.find_first_of(" \t\r\n#" + ends));
      if (length == 0) refuse("a key or a value is missing: write key = value");
      word = text.substr(0, length);
    }
    if (is_value(text.substr(0, length))) {
      strict += text.substr(0, length);
    } else {
      strict += "\"\\u0001" + std::to_string(words_.size()) + '"';
      words_.push_back(std::move(word));
    }
    return length;
  }

  std::vector<std::string> words_;
};

}  // namespace support
