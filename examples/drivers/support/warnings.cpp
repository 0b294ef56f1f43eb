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

}  // namespace support
