#pragma once

#include <map>

#include "support/settings.hpp"

// The file settings.toml.
namespace support {

/// As in 1.1.0.
std::string version();

/// The keys that --accuracy chooses unless they are given.
inline constexpr std::array chosen_for_accuracy{
    "order", "bdf", "start", "fine-h", "grading", "dt", "coupling-tolerance", "follow"};

/// The values of a program's flags, in TOML.
class Record {
 public:
  /// Takes all that `Settings` has. Call it once the defaults are filled in, and before
  /// --accuracy's choices are taken for given or the case is turned into a half plane.
  explicit Record(const Settings& settings);

  /// A value that `counts` goes into the file as a key, and any other as a comment.
  /// @{
  void put(const std::string& key, const std::string& text, bool counts = true);
  void put(const std::string& key, const Words& texts, bool counts = true);
  void put(const std::string& key, std::optional<double> number, bool counts = true);
  void put(const std::string& key, const Numbers& numbers, bool counts = true);
  void put_switch(const std::string& key, bool is_on);
  /// @}
  /// Turns some keys into comments.
  void suspend(const Words& keys, const std::string& reason);

  [[nodiscard]] std::string text() const;

 private:
  struct Value {
    std::string text;  ///< Empty if it is not set.
    bool counts;
    std::string reason = "not in use";
  };

  void put_problem();
  void put_fluid(const FluidSettings& fluid);
  void put_scheme();

  const Settings* settings_;
  std::map<std::string, Value> values_;
};

/// Writes `Settings::record` into the output folder. A file of that name that the user has written
/// stays, and the record gets another name.
void write_record(const Settings& settings);

}  // namespace support
