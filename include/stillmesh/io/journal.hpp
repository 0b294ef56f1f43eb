#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include "stillmesh/io/checkpoint.hpp"

namespace stillmesh {

/// What only grows during a run, such as the rows of a trajectory, in a file beside its checkpoint.
/// The checkpoint then holds just the journal's length, and costs the same at any time.
class Journal {
 public:
  /// The first `append` replaces the file, unless `restore` comes before.
  explicit Journal(std::filesystem::path path, Ranks ranks = {})
      : path_(std::move(path)), ranks_(std::move(ranks)) {}

  /// Continues each array of numbers by the one of that name in `more`. That is on the disk when it
  /// returns, and counts once a checkpoint has saved the journal.
  void append(const Archive& more) {
    std::string record;
    const std::string bytes = detail::encode_checkpoint(more);
    detail::append_word(record, bytes.size());
    record += bytes;
    ranks_.on_first([&] {
      detail::OutputFile file(path_, size_ == 0 ? "wb" : "r+b");
      file.seek(size_);
      file.write(record);
      file.sync();
    });
    size_ += record.size();
    sum_.add(bytes.substr(bytes.size() - 8));
  }

  /// All arrays, as far as they go. It throws `FileError` if the file is damaged, or another run's.
  [[nodiscard]] Archive read() const {
    Archive all;
    walk(size_, [&](std::string_view bytes) {
      for (const auto& [name, numbers] : detail::decode_checkpoint(bytes, path_.string()).numbers)
        all.numbers[name].insert(all.numbers[name].end(), numbers.begin(), numbers.end());
    });
    return all;
  }

  /// Stores how far it goes, and a checksum.
  void save(Archive& archive) const {
    archive.put("size", size_);
    archive.put("checksum", sum_.value());
  }
  /// Goes back to where it was saved. It throws `FileError` unless the file has all up to there.
  void restore(const Archive& archive) {
    const auto size = archive.read("size", size_);
    detail::Checksum sum;
    walk(size, [&](std::string_view bytes) { sum.add(bytes.substr(bytes.size() - 8)); });
    if (sum.value() != archive.read("checksum", sum.value())) refuse();
    size_ = size;
    sum_ = sum;
  }

 private:
  [[noreturn]] void refuse() const {
    detail::fail<FileError>(path_.string(),
                            " is missing, cut short or of another run: copy it along ",
                            "with the checkpoint that it belongs to, or start anew");
  }

  template <class Visit>
  void walk(std::uint64_t size, const Visit& visit) const {
    ranks_.together([&] {
      std::error_code ignored;
      const std::string file =
          std::filesystem::exists(path_, ignored) ? detail::read_bytes(path_) : "";
      if (file.size() < size) refuse();
      for (std::string_view rest(file.data(), size); !rest.empty();) {
        const std::uint64_t length = rest.size() < 8 ? 0 : detail::word_at(rest);
        if (length < 8 || length > rest.size() - 8) refuse();
        visit(rest.substr(8, length));
        rest.remove_prefix(8 + length);
      }
    });
  }

  std::filesystem::path path_;
  Ranks ranks_;
  std::uint64_t size_ = 0;
  detail::Checksum sum_;  ///< Of the records' own checksums.
};

}  // namespace stillmesh
