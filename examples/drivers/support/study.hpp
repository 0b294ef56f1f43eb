#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace support {

/// The errors of one run of a study.
struct StudyRun {
  int lx, lt;
  double h, dt;
  double velocity, position;
};

/// The runs of one scheme, on each mesh level with each step level.
struct Study {
  std::string name;
  std::vector<StudyRun> runs;
};

/// The errors and orders as tables for the terminal.
std::string tables_of(const Study& study);
/// Writes `errors.csv` and `convergence.svg`.
void write_report(const Study& study, const std::filesystem::path& folder);

}  // namespace support
