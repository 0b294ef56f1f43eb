#pragma once

#include <CLI/CLI.hpp>
#include <functional>

#include "support/settings.hpp"

namespace support {

/// The problem, the coupling and the output folder.
void add_problem_flags(CLI::App& app, Settings& settings);
/// The heat equation, and with `unfitted` what only its unfitted scheme has.
void add_heat_flags(CLI::App& app, Settings& settings, bool unfitted);
/// A fluid and its boundaries.
void add_fluid_flags(CLI::App& app, Settings& settings);
/// Formulas for the bulk, an earlier run to start from, and --dry-run.
void add_data_flags(CLI::App& app, Settings& settings);
/// The background mesh, and threads.
void add_mesh_flags(CLI::App& app, Settings& settings);
/// The steps and the files of a single run.
void add_run_flags(CLI::App& app, Settings& settings);
/// Shapes, rotation, several bodies and contact.
void add_body_flags(CLI::App& app, Settings& settings);
/// The unfitted scheme.
void add_scheme_flags(CLI::App& app, Settings& settings);

/// Parses the command line, calls `run`, and returns the exit status. An error becomes one line.
int parse_and_run(CLI::App& app, int argc, char** argv, Settings& settings,
                  const std::function<void()>& run);

}  // namespace support
