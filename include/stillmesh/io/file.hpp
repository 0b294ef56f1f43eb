#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/memory.hpp"
#include "stillmesh/io/text.hpp"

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
  /// Makes the folder if need be. `mode` is that of `fopen`: "wb" replaces the file, "ab" appends
  /// to it, and "r+b" changes it.
  explicit OutputFile(std::filesystem::path path, const char* mode = "wb")
      : path_(std::move(path)) {
    std::error_code ignored;  // opening the file reports it
    std::filesystem::create_directories(path_.parent_path(), ignored);
    file_.reset(std::fopen(path_.string().c_str(), mode));
    if (!file_) refuse();
  }

  void write(std::string_view text) {
    if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
        std::fflush(file_.get()) != 0) {
      refuse();
    }
  }

  /// Where the next `write` begins, in a file that is changed.
  void seek(std::uintmax_t place) {
    if (std::fseek(file_.get(), static_cast<long>(place), SEEK_SET) != 0) refuse();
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

namespace detail {

inline std::string read_bytes(const std::filesystem::path& path) {
  const auto require_size = [&](std::uintmax_t size) {
    const double limit = std::min(static_cast<double>(max_file_size), 0.8 * available_memory());
    if (static_cast<double>(size) <= limit) return;
    fail<FileError>(path.string(), " is larger than the limit of ", std::setprecision(3),
                    limit / 0x1p30, " GiB: check the path");
  };
  std::string bytes;
  std::error_code unknown;  // as for a pipe
  if (const std::uintmax_t size = std::filesystem::file_size(path, unknown); !unknown) {
    require_size(size);
    bytes.reserve(size);
  }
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
  require_size(bytes.size());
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
