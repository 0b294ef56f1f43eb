#include <iostream>

#include "support/settings.hpp"

namespace support {

void warn(const Settings& settings, const std::optional<stillmesh::Warning>& warning) {
  static stillmesh::Warnings printed;
  if (!warning || printed.has(warning->kind)) return;
  printed.add(warning);
  if (settings.ranks.rank() == 0) std::cerr << "warning: " << *warning << '\n';
}

void warn(const Settings& settings, const stillmesh::Warnings& warnings) {
  for (const stillmesh::Warning& warning : warnings.all()) warn(settings, warning);
}

void warn_of_idle(const Settings& settings, const Words& flags, const std::string& reason) {
  for (const std::string& flag : flags) {
    if (settings.given.contains(flag) && !settings.lines.contains(flag))
      warn(settings,
           stillmesh::Warning{flag, flag + " has no effect, since " + reason, "leave it out"});
  }
}

}  // namespace support
