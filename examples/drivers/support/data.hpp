#pragma once

#include <array>
#include <functional>

#include "stillmesh/body/body_state.hpp"
#include "support/formula.hpp"
#include "support/settings.hpp"

// The formulas of the flags, as the functions that the models take.
namespace support {

namespace sm = stillmesh;

/// Formulas of place and time, one for each component, and maybe of a shear rate. In an
/// axisymmetric run they are those of space, and are read in the half plane y = const.
class PlaceFormulas {
 public:
  PlaceFormulas(const Settings& settings, const std::string& flag, const Words& texts,
                bool has_rate = false);

  /// The components at a point of the mesh. It throws if they lack the run's symmetry.
  [[nodiscard]] sm::Vector<3> at(std::span<const double> x, double time, double rate = 0) const;
  [[nodiscard]] bool has(const std::string& variable) const { return formulas_[0].has(variable); }

 private:
  [[nodiscard]] sm::Vector<3> in_space(const sm::Vector<3>& x, double time, double rate) const;

  std::vector<Formula> formulas_;
  std::string place_;
  int dim_;
  std::optional<sm::Vector<3>> axis_;
};

/// An empty function if there are no texts.
template <int Dim>
std::function<sm::Point<Dim>(const sm::Point<Dim>&, double)> vector_data(const Settings& settings,
                                                                         const std::string& flag,
                                                                         const Words& texts) {
  if (texts.empty()) return {};
  require_count(settings, flag, texts, settings.axis ? 3 : Dim);
  return [formulas = PlaceFormulas(settings, flag, texts)](const sm::Point<Dim>& x, double time) {
    sm::Point<Dim> result;
    std::copy_n(formulas.at({x.data(), Dim}, time).begin(), Dim, result.data());
    return result;
  };
}

inline std::function<double(double)> time_data(const std::string& text, const std::string& place) {
  return [formula = Formula(text, {"t"}, place)](double time) { return formula({&time, 1}); };
}

/// The names of a body's velocities, as in a trajectory.
Words rate_names(int dim);

/// A body's force and torque, as a function of its state. `start` is the centre that the flags
/// give.
template <int Dim>
std::function<sm::Wrench<Dim>(const sm::BodyState<Dim>&, double)> applied_data(
    const Settings& settings, const BodySettings& body, const sm::Point<Dim>& start);

}  // namespace support
