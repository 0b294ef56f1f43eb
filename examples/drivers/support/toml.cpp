#include "support/toml.hpp"

#include <toml++/toml.h>

#include <optional>
#include <set>
#include <sstream>

#include "support/loose_toml.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

[[noreturn]] void refuse_line(std::size_t line, const std::string& what) {
  throw sm::FileError("line " + std::to_string(line) + ": " + what);
}

/// toml++ recurses once for each part of a dotted key.
bool has_endless_key(const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    for (std::size_t at = 0, end = 0; at < line.size(); at = end + 1) {
      end = std::min(line.size(), line.find_first_of("=,", at));
      if (std::count(line.data() + at, line.data() + end, '.') > 1000) return true;
    }
  }
  return false;
}

/// Who writes "runs\new" for a name means no line break.
std::string with_backslashes(const std::string& name) {
  std::string result;
  for (const char c : name) {
    const std::size_t at = std::string_view("\b\t\n\f\r").find(c);
    result += at == std::string_view::npos ? std::string{c} : std::string{'\\', "btnfr"[at]};
  }
  return result;
}

std::optional<toml::table> try_parse(const std::string& text) {
  try {
    return has_endless_key(text) ? std::nullopt : std::optional(toml::parse(text));
  } catch (const toml::parse_error&) {
    return std::nullopt;
  }
}

class TomlReader {
 public:
  explicit TomlReader(const std::string& text) : text_(text) {
    if (auto table = try_parse(text)) {
      table_ = std::move(*table);
      return;
    }
    loose_.emplace(text, [](std::string_view word) {
      return try_parse("value = " + std::string(word)).has_value();
    });
    try {
      table_ = toml::parse(text_ = loose_->strict);
    } catch (const toml::parse_error& error) {
      refuse_line(error.source().begin.line, std::string(error.description()) + ": mend the line");
    }
  }

  [[nodiscard]] std::vector<Entry> entries() const {
    std::vector<Entry> all;
    for (const auto& [key, node] : table_) {
      Entry& entry = all.emplace_back(Entry{sm::lower_case(word(std::string(key.str()))),
                                            static_cast<int>(key.source().begin.line)});
      std::replace(entry.key.begin(), entry.key.end(), '_', '-');
      if (all.size() > 1000)
        refuse_line(entry.line, "there are more keys than flags: check the file");
      add_values(node, entry, 0);
      if (!node.is_array())
        entry.written = node.is_string() ? with_backslashes(entry.values[0]) : spelling(node);
    }
    std::sort(all.begin(), all.end(),
              [](const Entry& a, const Entry& b) { return a.line < b.line; });
    std::set<std::string> seen;
    for (const Entry& entry : all) {
      if (!seen.insert(entry.key).second)
        refuse_line(entry.line, sm::in_quotes(entry.key) + " is given twice: remove one");
    }
    return all;
  }

 private:
  [[nodiscard]] std::string word(const std::string& given) const {
    return loose_ ? loose_->word(given) : given;
  }

  void add_values(const toml::node& node, Entry& entry, int depth) const {
    if (node.is_table()) refuse_line(entry.line, LooseToml::table_refused);
    if (const toml::array* list = node.as_array()) {
      const std::size_t before = entry.values.size();
      for (const toml::node& item : *list) add_values(item, entry, depth + 1);
      if (depth == 1) entry.groups.push_back(entry.values.size() - before);
    } else if (const auto* string = node.as_string()) {
      entry.values.push_back(word(string->get()));
    } else {
      entry.values.push_back(as_flag_value(node, entry.values.size()));
    }
  }

  /// A checkpoint has some numbers as they were spelt, so that is kept where a flag takes it. Only
  /// the first of a list are looked up, since that scans the line.
  [[nodiscard]] std::string as_flag_value(const toml::node& node, std::size_t place) const {
    std::string spelt = place < 1000 ? spelling(node) : "_";
    if (spelt.find_first_of("_xob") == std::string::npos) return spelt;
    if (const auto* whole = node.as_integer()) return std::to_string(whole->get());
    return node.is_floating_point() ? sm::to_text(node.value_or(0.0)) : spelt;
  }

  /// Of a value that is no string. Columns count characters, not bytes.
  [[nodiscard]] std::string spelling(const toml::node& node) const {
    const toml::source_position start = node.source().begin;
    while (starts_.size() < start.line) starts_.push_back(text_.find('\n', starts_.back()) + 1);
    std::size_t at = starts_[start.line - 1];
    for (unsigned column = 1; column < start.column && at < text_.size();)
      column += (text_[++at] & 0xC0) != 0x80 ? 1 : 0;
    return text_.substr(at, text_.find_first_of(" \t\r\n#,]", at) - at);
  }

  std::string text_;
  mutable std::vector<std::size_t> starts_{0};  ///< Of its lines.
  std::optional<LooseToml> loose_;
  toml::table table_;
};

}  // namespace

std::vector<Entry> read_toml(const std::string& text) { return TomlReader(text).entries(); }

}  // namespace support
