#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/core/ranks.hpp"
#include "stillmesh/core/warning.hpp"
#include "stillmesh/io/file.hpp"

namespace stillmesh {

/// Numbered VTU files, and the `.pvd` file that plays them in ParaView.
class VtuSeries {
 public:
  /// `index` is the `.pvd` file; the others lie beside it. The first `add` removes an earlier
  /// series of that name. For a distributed mesh, give its ranks.
  explicit VtuSeries(std::filesystem::path index, Ranks ranks = {})
      : index_(std::move(index)), ranks_(std::move(ranks)) {}

  /// Calls `write(path)` for the next file, and then lists it.
  template <class Write>
  void add(double time, const Write& write) {
    if (times_.empty()) remove_rest();
    write(path_of(detail::count(times_)));
    times_.push_back(time);
    ranks_.on_first([&] { extend_index(); });
  }

  /// The time of each file so far.
  [[nodiscard]] const std::vector<double>& times() const { return times_; }

  /// Gives the warning "series" if some of its files are gone, as they may be after `restore`. The
  /// index leaves those out.
  [[nodiscard]] std::optional<Warning> check_files() const {
    int missing = 0;
    int first = 0;
    for (int i = detail::count(times_) - 1; i >= 0 && ranks_.rank() == 0; --i) {
      if (!is_there(i)) std::tie(missing, first) = std::pair(missing + 1, i);
    }
    std::optional<Warning> warning;
    if (missing > 0) {
      warning = {"series",
                 detail::text(missing, " of the ", times_.size(), " files of ", index_.string(),
                              " are gone, from ", path_of(first).filename().string(), " on"),
                 "start anew if you need them; the index lists the others"};
    }
    return detail::first_of_ranks(ranks_, warning);
  }

  /// Removes the files of that name that this series does not list.
  void remove_rest() const {
    ranks_.on_first([&] {
      std::error_code ignored;  // writing reports what is wrong with the folder
      times_.empty() ? void(std::filesystem::remove(index_, ignored)) : write_index();
      for (int old = detail::count(times_); remove(path_of(old));) ++old;
    });
  }

  /// Stores the times of the files so far, for a checkpoint.
  void save(Archive& archive) const { archive.put("times", times_); }
  /// Makes `add` go on after the saved files. `remove_rest` removes those that came later.
  void restore(const Archive& archive) {
    archive.get("times", times_);
    index_size_ = 0;
  }

 private:
  [[nodiscard]] std::filesystem::path path_of(int number) const {
    std::string digits = std::to_string(number);
    digits.insert(0, 5 - std::min<std::size_t>(5, digits.size()), '0');
    return index_.parent_path() /
           (index_.stem().string() + '-' + digits + (ranks_.is_distributed() ? ".pvtu" : ".vtu"));
  }

  /// Removes a file in both of its forms, and returns whether there was one.
  static bool remove(std::filesystem::path path) {
    std::error_code ignored;
    const std::filesystem::path pieces = path.parent_path() / path.stem();
    for (int rank = 0; std::filesystem::remove(pieces / detail::text(rank, ".vtu"), ignored);)
      ++rank;
    if (std::filesystem::is_directory(pieces, ignored)) std::filesystem::remove(pieces, ignored);
    const bool whole = std::filesystem::remove(path.replace_extension(".vtu"), ignored);
    return std::filesystem::remove(path.replace_extension(".pvtu"), ignored) || whole;
  }

  static constexpr std::string_view index_end = "</Collection>\n</VTKFile>\n";

  [[nodiscard]] bool is_there(int number) const {
    std::error_code ignored;
    std::filesystem::path path = path_of(number);
    return std::filesystem::exists(path.replace_extension(".vtu"), ignored) ||
           std::filesystem::exists(path.replace_extension(".pvtu"), ignored);
  }

  [[nodiscard]] std::string entry(int number) const {
    return "<DataSet timestep=\"" + to_text(times_[number]) + "\" file=\"" +
           detail::escape_xml(path_of(number).filename().string()) + "\"/>\n";
  }

  void write_index() const {
    std::string text =
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
    for (int i = 0; i < detail::count(times_); ++i) {
      if (is_there(i)) text += entry(i);
    }
    replace_file(index_, text.append(index_end));
    index_size_ = text.size();
  }

  /// Writes the last entry over the index's end, so that the cost does not grow with their number.
  void extend_index() const {
    std::error_code ignored;
    const std::uintmax_t size = std::exchange(index_size_, 0);
    if (size == 0 || std::filesystem::file_size(index_, ignored) != size) return write_index();
    const std::string line = entry(detail::count(times_) - 1);
    // The room comes first, as blanks, so that a full disk leaves the index whole.
    detail::OutputFile file(index_, "r+b");
    file.seek(size);
    file.write(std::string(line.size(), ' '));
    file.seek(size - index_end.size());
    file.write(line + std::string(index_end));
    index_size_ = size + line.size();
  }

  std::filesystem::path index_;
  Ranks ranks_;
  std::vector<double> times_;
  mutable std::uintmax_t index_size_ = 0;  ///< As this series has left it.
};

}  // namespace stillmesh
