#pragma once

#include <CLI/CLI.hpp>

#include "support/settings.hpp"

namespace support {

/// Whether a flag's values are names, which stay as they are spelt.
bool takes_name(const CLI::Option& option);

/// A value in the form in which CLI11 reads it as it was meant. It takes -.5 for a flag, and 010
/// for 8.
std::string as_meant(const CLI::Option& option, std::string value);

/// The command line for `CLI::App::parse`, last word first. A flag with an empty value, as from a
/// shell's unset variable, is left out with a warning. An unknown one throws, with a suggestion.
Words arguments_of(CLI::App& app, const Words& typed, Settings& settings);

}  // namespace support
