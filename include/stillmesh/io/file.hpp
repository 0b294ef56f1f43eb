#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "stillmesh/core/error.hpp"

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace stillmesh {

namespace detail {

/// The most bytes that a file may have for the library to read it.
inline constexpr std::uint64_t max_file_size = std::uint64_t{8} << 30;

/// A file that is being written. Each `write` reaches the system before it returns, or throws.
class OutputFile {
 public:
  /// Makes the folder if need be, and replaces the file or appends to it.
  explicit OutputFile(std::filesystem::path path, bool append = false) : path_(std::move(path)) {
    std::error_code ignored;  // opening the file reports it
    std::filesystem::create_directories(path_.parent_path(), ignored);
    file_.reset(std::fopen(path_.string().c_str(), append ? "ab" : "wb"));
    if (!file_) refuse();
  }

  void write(std::string_view text) {
    if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
        std::fflush(file_.get()) != 0) {
      refuse();
    }
  }

  /// Waits until all that was written would outlast a loss of power.
  void sync() {
#if __has_include(<unistd.h>)
    if (fsync(fileno(file_.get())) != 0 && errno != EINVAL) refuse();
#endif
  }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[noreturn]] void refuse() const {
    const std::string reason = std::strerror(errno);
    detail::fail<FileError>("cannot write ", path_.string(), " (", reason,
                            "): choose a folder that you may write to and that has room");
  }

  std::filesystem::path path_;
  std::unique_ptr<std::FILE, Close> file_;
};

}  // namespace detail

/// The shortest text that reads back as the same number, in any locale.
inline std::string to_text(double value) {
  std::array<char, 32> digits{};
  return {digits.data(),
          std::to_chars(digits.data(), digits.data() + digits.size(), value + 0.0).ptr};
}

namespace detail {

inline std::string utf16_to_utf8(std::string_view bytes, bool little_endian) {
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto byte = [&](std::size_t k) {
      return static_cast<unsigned>(static_cast<unsigned char>(bytes[k]));
    };
    const unsigned code = little_endian ? byte(i) | byte(i + 1) << 8 : byte(i) << 8 | byte(i + 1);
    if (code < 0x80) {
      text += static_cast<char>(code);
      continue;
    }
    text += static_cast<char>(code < 0x800 ? 0xC0 | code >> 6 : 0xE0 | code >> 12);
    if (code >= 0x800) text += static_cast<char>(0x80 | (code >> 6 & 0x3F));
    text += static_cast<char>(0x80 | (code & 0x3F));
  }
  return text;
}

inline std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

template <class Number>
std::optional<Number> parse_number(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

inline std::string escape_xml(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    const bool control = static_cast<unsigned char>(c) < ' ';
    safe += special ? "&#" + std::to_string(c) + ';' : std::string(1, control ? ' ' : c);
  }
  return safe;
}

}  // namespace detail

/// With the letters A to Z in lower case, in any locale.
inline std::string lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

/// Removes a byte-order mark, and turns UTF-16 into UTF-8. If all lines end in a bare CR, that
/// becomes LF.
inline std::string decode_text(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    bytes = detail::utf16_to_utf8(std::string_view(bytes).substr(2), bytes[0] == '\xFF');
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.find('\n') == std::string::npos) std::replace(bytes.begin(), bytes.end(), '\r', '\n');
  return bytes;
}

namespace detail {

inline std::string read_bytes(const std::filesystem::path& path) {
  std::string bytes;
  std::FILE* file = std::fopen(path.string().c_str(), "rb");
  int error = file == nullptr ? errno : 0;
  if (file != nullptr) {
    std::array<char, 1 << 14> block{};
    while (std::feof(file) == 0 && std::ferror(file) == 0 && bytes.size() <= max_file_size) {
      bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file));
    }
    if (std::ferror(file) != 0) error = errno;
    std::fclose(file);
  }
  if (bytes.size() > max_file_size) {
    detail::fail<FileError>(path.string(), " is larger than the limit of ", max_file_size >> 30,
                            " GiB: check the path");
  }
  if (error != 0) {
    detail::fail<FileError>("cannot read ", path.string(), " (", std::strerror(error),
                            "): check the path");
  }
  return bytes;
}

}  // namespace detail

/// A text file's content, after `decode_text`. It throws `FileError` if the file cannot be read.
inline std::string read_file(const std::filesystem::path& path) {
  return decode_text(detail::read_bytes(path));
}

/// Writes a file in one go. Whenever the program is killed or the disk fills up, the file has all
/// of its old content or all of the new.
inline void replace_file(const std::filesystem::path& path, std::string_view content) {
  const std::filesystem::path draft = path.string() + ".part";
  std::error_code error;
  try {
    detail::OutputFile file(draft);
    file.write(content);
    file.sync();
  } catch (const FileError&) {
    std::filesystem::remove(draft, error);
    throw;
  }
  std::filesystem::rename(draft, path, error);
  if (error)
    detail::fail<FileError>("cannot replace ", path.string(), " (", error.message(),
                            "): choose a folder that you may write to");
}

}  // namespace stillmesh
