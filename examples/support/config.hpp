#pragma once

#include <CLI/CLI.hpp>

namespace support {

/// Adds `--config`, which reads the program's flags from a TOML file.
void add_config_flag(CLI::App& app);

}  // namespace support
