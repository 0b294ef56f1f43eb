#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

namespace stillmesh {
namespace detail {

/// Levenshtein's.
inline std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal = std::exchange(
          row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

}  // namespace detail

/// The known word that a misspelt one is nearest to; empty if none is known.
inline std::string nearest_word(const std::string& word, const std::vector<std::string>& known) {
  const std::string start = word.substr(0, 100);
  const auto nearest =
      std::min_element(known.begin(), known.end(), [&](const auto& a, const auto& b) {
        return detail::edit_distance(a, start) < detail::edit_distance(b, start);
      });
  return nearest == known.end() ? "" : *nearest;
}

}  // namespace stillmesh
