#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/core/ranks.hpp"
#include "stillmesh/core/vector.hpp"
#include "stillmesh/core/warning.hpp"

namespace support {

using Numbers = std::vector<double>;
using Words = std::vector<std::string>;

/// One body, from the flags or from a row of the bodies file.
struct BodySettings {
  std::string source{};  ///< Starts a message about it.
  double radius = 0.1;
  std::string stl{};  ///< A file whose solid replaces the ball.
  std::optional<double> stl_scale{};
  std::optional<double> mass{}, density{};  ///< The first wins. Without either, the mass is 1.
  Numbers axes{}, centre{}, velocity{}, angle{}, orientation{}, omega{}, torque{};
  Words inertia{}, fix{};
  std::optional<double> squirm{};
};

struct FluidSettings {
  double density = 1;
  double viscosity = 0.01;
  std::string equations = "navier-stokes";
  std::string inflow{};
  double inflow_speed = 1;
  std::optional<double> inflow_pulse{}, vessel{}, tank{};
  Words outflow{}, moving_walls{}, slip_walls{}, periodic{};
  Numbers probes{}, pressure_gradient{};
  int fill = 0;
  std::uint64_t seed = 1;
};

/// Where the half plane of an axisymmetric run lies in space.
struct Axis {
  double x = 0, y = 0;
  bool has_turns = false;  ///< Whether the trajectory in 3D would have the columns of rotations.
  std::vector<BodySettings> bodies{};  ///< In the half plane.
};

/// What the drivers' flags say. The defaults are von Wahl and Richter's test; an empty list of
/// numbers stands for a default that depends on the dimension.
struct Settings {
  int dim = 0;
  std::string mesh{};
  std::optional<double> h{};
  Numbers box{};
  std::optional<double> fine_h{};
  Numbers fine_box{};
  double grading = 0.3;
  int refinements = 0;
  bool follow = false;
  bool symmetric = false;
  bool axisymmetric = false;
  std::optional<Axis> axis{};  ///< Set by `in_meridian`.
  std::optional<double> accuracy{};

  int order = 2;
  std::string geometry = "curved";
  std::string boundary = "multiplier";
  std::optional<double> coupling_tolerance{};
  std::optional<double> ghost_penalty{}, nitsche_penalty{};
  double multiplier_penalty = 0.01;

  int bdf = 2;
  std::string history = "extended";
  std::optional<double> dt{}, tolerance{};
  double t_end = 1.5;
  std::string start = "graded";
  std::string coupling = "monolithic";
  int max_iterations = 50;
  bool steady = false;
  std::string solver = "auto";

  BodySettings body{};
  std::string bodies{};
  Numbers gravity{};
  double nu = 1;
  std::optional<FluidSettings> fluid{};
  std::string contact = "none";
  std::optional<double> contact_range{}, contact_force{};
  std::optional<double> roughness{}, restitution{}, friction{};

  std::string out = "out";
  int vtk_every = 0;
  int checkpoint_every = 0;
  bool resume = false;
  bool overwrite = false;
  bool pictures = true;
  bool quiet = false;
  bool timings = false;
  int threads = 1;
  stillmesh::Ranks ranks{};
  /// For each flag, how many values it had each time that it was given, or in each inner list.
  std::map<std::string, std::vector<std::size_t>> groups{};
  std::set<std::string> given{};  ///< The flags of the command line and the config file.
};

/// A flag's numbers as a vector.
template <int N>
stillmesh::Vector<N> vector_of(const Numbers& numbers, const std::string& flag,
                               stillmesh::Vector<N> fallback = {}) {
  if (!numbers.empty() && numbers.size() != N) {
    throw stillmesh::InputError(flag + " has " + std::to_string(numbers.size()) +
                                " numbers: give " + std::to_string(N) + " in this dimension");
  }
  std::copy(numbers.begin(), numbers.end(), fallback.data());
  return fallback;
}

/// Throws unless a flag that may be repeated has had a multiple of `size` values each time.
void require_groups(const Settings& settings, const std::string& flag, std::size_t size,
                    const std::string& what);

/// Prints a warning, unless one of its kind has been printed.
void warn(const Settings& settings, const std::optional<stillmesh::Warning>& warning);
void warn(const Settings& settings, const stillmesh::Warnings& warnings);

Numbers numbers_of(const Words& words, const std::string& flag);
/// The one body of the flags, or the rows of the bodies file. What a row leaves out is as the flags
/// say. Those of --fill come last, and have no places yet.
std::vector<BodySettings> read_bodies(const Settings& settings, int dim);

/// For each axis, whether --periodic names it.
std::array<bool, 3> periodic_axes(const Settings& settings);
/// Throws if the flags of contact do not go together.
void require_contact_flags(const Settings& settings);

int dimension_of(const Settings& settings);
/// The physics and the scheme, flag by flag: what a run keeps from its start to its end.
std::vector<std::pair<std::string, std::string>> case_of(const Settings& settings);

/// The same case in 2D, for --axisymmetric. It throws if the case has no such symmetry.
Settings in_meridian(Settings settings);

/// What --accuracy needs to know of a body.
struct BodyScales {
  double radius;  ///< The least half width.
  double volume, mass;
  double speed;    ///< At its rim, at the start.
  double gravity;  ///< Along the axes on which it is free.
  stillmesh::Vector<3> centre{};
};
/// Sets all of order, sizes and steps that the flags have not.
void choose_for_accuracy(Settings& settings, const std::vector<BodyScales>& bodies);

/// Each runs a case to its end, and writes its output.
void run_unfitted(const Settings& settings);
void run_fitted(const Settings& settings);
void run_flow(Settings settings);

}  // namespace support
