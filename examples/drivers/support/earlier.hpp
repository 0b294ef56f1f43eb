#pragma once

#include "stillmesh/body/snapshot.hpp"
#include "support/settings.hpp"

// The state that --start-from names.
namespace support {

namespace sm = stillmesh;

template <int Dim>
std::optional<sm::Snapshot<Dim>> earlier_state(const Settings& settings) {
  if (!settings.earlier) return std::nullopt;
  return settings.earlier->read("state", sm::Snapshot<Dim>());
}

/// The bodies where that state has them.
template <int Dim>
std::vector<sm::RigidBody<Dim>> at_start(std::vector<sm::RigidBody<Dim>> bodies,
                                         const Settings& settings) {
  // --accuracy asks for those of an axisymmetric run in space, where only their speed matters.
  if (settings.axisymmetric && !settings.axis) return bodies;
  const auto state = earlier_state<Dim>(settings);
  return state ? state->placed(std::move(bodies)) : bodies;
}

}  // namespace support
