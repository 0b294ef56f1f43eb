#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

#include "stillmesh/io/file.hpp"

namespace stillmesh::detail {

/// Reads words, lines and numbers, in text or in binary, and names the place of a fault.
class Scanner {
 public:
  /// `remedy` ends the message of a fault that has no better one.
  Scanner(std::string_view content, std::string name, std::string remedy)
      : content_(content), name_(std::move(name)), remedy_(std::move(remedy)) {}

  bool binary = false;

  [[noreturn]] void refuse(const std::string& cause, const std::string& remedy = "") const {
    const auto line = 1 + std::count(content_.begin(), content_.begin() + at_, '\n');
    fail<FileError>(name_, binary ? text(", byte ", at_) : text(", line ", line), ": ", cause, ": ",
                    remedy.empty() ? remedy_ : remedy);
  }

  bool at_end() {
    at_ = std::min(content_.size(), content_.find_first_not_of(blanks, at_));
    return at_ == content_.size();
  }
  std::string_view word() {
    if (at_end()) refuse("the file ends too early");
    return take(content_.find_first_of(blanks, at_));
  }
  /// The rest of the line, and its end.
  std::string_view line() {
    const std::string_view rest = take(content_.find('\n', at_));
    at_ = std::min(content_.size(), at_ + 1);
    return trimmed(rest);
  }
  void skip_past(const std::string& mark) {
    const std::size_t found = content_.find(mark, at_);
    if (found == std::string_view::npos) refuse("the file ends before " + mark.substr(0, 60));
    at_ = found + mark.size();
  }

  template <class Number>
  Number in_text() {
    const std::string_view digits = word();
    const auto value = parse_number<Number>(digits);
    if (!value) refuse("a number should stand in place of " + in_quotes(digits));
    return value.value_or(0);
  }
  template <class Number>
  Number number() {
    if (!binary) return in_text<Number>();
    Number value{};
    if (content_.size() - at_ < sizeof value) refuse("the file ends too early");
    std::memcpy(&value, content_.data() + at_, sizeof value);
    at_ += sizeof value;
    return value;
  }

  /// A claim of how many items follow, each of which takes a byte or more.
  template <class Number>
  [[nodiscard]] std::size_t plausible(Number claim) const {
    if (std::cmp_less(claim, 0) || std::cmp_greater(claim, content_.size() - at_)) {
      refuse(text("it announces ", claim, " entries, more than the rest of the file can hold"));
    }
    return static_cast<std::size_t>(claim);
  }

 private:
  static constexpr const char* blanks = " \t\r\n";

  std::string_view take(std::size_t end) {
    const std::size_t start = std::exchange(at_, std::min(end, content_.size()));
    return content_.substr(start, at_ - start);
  }

  std::string_view content_;
  std::string name_, remedy_;
  std::size_t at_ = 0;
};

}  // namespace stillmesh::detail
