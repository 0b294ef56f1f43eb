#pragma once

#include <bit>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/core/checksum.hpp"
#include "stillmesh/core/ranks.hpp"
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

/// The folder of the ranks' files. Two take turns, so that the last checkpoint stays whole.
inline std::filesystem::path parts_of(const std::filesystem::path& path, int turn) {
  return text(path.string(), ".parts-", turn);
}

inline Archive read_archive(const std::filesystem::path& path) {
  return decode_checkpoint(read_bytes(path), path.string());
}

/// The turn that the checkpoint in place does not use.
inline int free_turn(const std::filesystem::path& path) {
  try {
    return read_archive(path).numbers["parts' turn"] == std::vector{0.0} ? 1 : 0;
  } catch (const FileError&) {
    return 0;
  }
}

}  // namespace detail

/// Stores an archive. Whenever the program is killed, the checkpoint is the old one or the new one.
/// For a distributed mesh, give its ranks: each then writes its values to a folder beside the file.
inline void write_checkpoint(const std::filesystem::path& path, const Archive& archive,
                             const Ranks& ranks = {}) {
  Archive own;
  for (const auto& [name, numbers] : archive.numbers) {
    if (name.ends_with(detail::spread_rows)) own.numbers[name] = numbers;
  }
  if (own.numbers.empty())
    return ranks.on_first([&] { replace_file(path, detail::encode_checkpoint(archive)); });
  if (!ranks.is_distributed())
    detail::fail(
        "an archive has fields of a distributed mesh: give write_checkpoint the mesh's ranks");
  Archive common = archive;
  for (const auto& entry : own.numbers) common.numbers[entry.first].clear();
  const auto turn = static_cast<int>(ranks.max(ranks.rank() == 0 ? detail::free_turn(path) : 0));
  ranks.together([&] {
    replace_file(detail::parts_of(path, turn) / std::to_string(ranks.rank()),
                 detail::encode_checkpoint(own));
  });
  common.put("parts", ranks.size());
  common.put("parts' turn", turn);
  ranks.on_first([&] {
    replace_file(path, detail::encode_checkpoint(common));
    std::error_code ignored;  // it only takes up room
    std::filesystem::remove_all(detail::parts_of(path, 1 - turn), ignored);
  });
}

/// Reads what `write_checkpoint` stored. The ranks may be more or fewer than those that wrote it.
inline Archive read_checkpoint(const std::filesystem::path& path, const Ranks& ranks = {}) {
  return ranks.together([&] {
    Archive archive = detail::read_archive(path);
    if (!archive.numbers.contains("parts")) return archive;
    int parts = 0;
    int turn = 0;
    archive.get("parts", parts);
    archive.get("parts' turn", turn);
    for (int part = ranks.rank(); part < parts; part += ranks.size()) {
      for (const auto& [name, rows] :
           detail::read_archive(detail::parts_of(path, turn) / std::to_string(part)).numbers) {
        archive.numbers[name].insert(archive.numbers[name].end(), rows.begin(), rows.end());
      }
    }
    return archive;
  });
}

}  // namespace stillmesh
