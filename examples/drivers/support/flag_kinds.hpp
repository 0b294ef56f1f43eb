#pragma once

#include <CLI/CLI.hpp>

#include "support/settings.hpp"

namespace support {

inline void add_vector(CLI::App& app, const std::string& flag, Numbers& numbers,
                       const std::string& help) {
  app.add_option(flag, numbers, help)->expected(2, 3)->type_name("X Y [Z]");
}

/// `arguments_of` puts a blank before a formula that looks like a flag.
CLI::Option* add_formulas(CLI::App& app, const std::string& flag, auto& texts,
                          const std::string& type, const std::string& help) {
  const auto unguarded = [](const std::string& text) {
    return text.starts_with(" -") ? text.substr(1) : text;
  };
  return app.add_option(flag, texts, help)->type_name(type)->transform(unguarded);
}

inline void add_choice(CLI::App& app, const std::string& flag, std::string& value,
                       const std::vector<std::string>& choices, const std::string& help) {
  app.add_option(flag, value, help)
      ->transform(CLI::IsMember(choices, CLI::ignore_case))
      ->capture_default_str();
}

}  // namespace support
