#pragma once

#include <bit>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/core/checksum.hpp"
#include "stillmesh/io/file.hpp"

namespace stillmesh {

namespace detail {

// docs/files.md describes the format.
inline constexpr std::string_view checkpoint_mark = "stillmesh checkpoint\n";
inline constexpr std::uint64_t checkpoint_version = 1;

inline void append_word(std::string& bytes, std::uint64_t word) {
  for (int i = 0; i < 64; i += 8) bytes += static_cast<char>(word >> i & 255U);
}

inline std::uint64_t word_at(std::string_view bytes) {
  std::uint64_t word = 0;
  for (int i = 7; i >= 0; --i) word = word << 8 | static_cast<unsigned char>(bytes[i]);
  return word;
}

inline std::uint64_t checksum_of(std::string_view bytes) {
  Checksum sum;
  sum.add(bytes);
  return sum.value();
}

inline std::string encode_checkpoint(const Archive& archive) {
  std::string bytes(checkpoint_mark);
  const auto append_text = [&](const std::string& text) {
    append_word(bytes, text.size());
    bytes += text;
  };
  append_word(bytes, checkpoint_version);
  append_word(bytes, archive.texts.size());
  for (const auto& [name, text] : archive.texts) {
    append_text(name);
    append_text(text);
  }
  append_word(bytes, archive.numbers.size());
  for (const auto& [name, numbers] : archive.numbers) {
    append_text(name);
    append_word(bytes, numbers.size());
    for (const double number : numbers) append_word(bytes, std::bit_cast<std::uint64_t>(number));
  }
  append_word(bytes, checksum_of(bytes));
  return bytes;
}

inline Archive decode_checkpoint(std::string_view bytes, const std::string& file) {
  const auto damaged = [&] {
    fail<FileError>(file, " is damaged or cut short: use another copy of it, or start anew");
  };
  if (!bytes.starts_with(checkpoint_mark))
    fail<FileError>(file, " is no checkpoint: give a file that stillmesh wrote");
  std::string_view rest = bytes.substr(checkpoint_mark.size());
  const auto take = [&](std::uint64_t items, std::size_t size) {
    if (items > rest.size() / size) damaged();
    return std::exchange(rest, rest.substr(items * size)).substr(0, items * size);
  };
  const auto word = [&] { return word_at(take(1, 8)); };
  if (const std::uint64_t version = word(); version != checkpoint_version) {
    fail<FileError>(file, " has the format ", version, ", and this stillmesh reads up to ",
                    checkpoint_version, ": use the release that wrote it, or a later one");
  }
  Archive archive;
  for (std::uint64_t left = word(); left > 0; --left) {
    std::string& text = archive.texts[std::string(take(word(), 1))];
    text = take(word(), 1);
  }
  for (std::uint64_t left = word(); left > 0; --left) {
    std::vector<double>& numbers = archive.numbers[std::string(take(word(), 1))];
    for (auto data = take(word(), 8); !data.empty(); data.remove_prefix(8))
      numbers.push_back(std::bit_cast<double>(word_at(data)));
  }
  if (rest.size() != 8 || word() != checksum_of(bytes.substr(0, bytes.size() - 8))) damaged();
  return archive;
}

}  // namespace detail

/// Stores an archive. Whenever the program is killed, the file is the old one or the new one.
inline void write_checkpoint(const std::filesystem::path& path, const Archive& archive) {
  replace_file(path, detail::encode_checkpoint(archive));
}

inline Archive read_checkpoint(const std::filesystem::path& path) {
  return detail::decode_checkpoint(detail::read_bytes(path), path.string());
}

}  // namespace stillmesh
