#pragma once

#include <CLI/CLI.hpp>

#include "support/settings.hpp"

namespace support {

/// Adds `--config`, which reads the program's flags from a TOML file.
void add_config_flag(CLI::App& app, Settings& settings);

}  // namespace support
