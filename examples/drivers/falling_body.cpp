// The driver for the model CoupledHeat.

#include "support/flags.hpp"

int main(int argc, char** argv) {
  CLI::App app{"A rigid body in a bulk that obeys the heat equation, on a mesh that stands still.",
               "falling_body"};
  support::Settings settings;
  support::add_problem_flags(app, settings);
  support::add_data_flags(app, settings);
  support::add_body_flags(app, settings);
  support::add_run_flags(app, settings);
  support::add_scheme_flags(app, settings);
  support::add_heat_flags(app, settings, true);
  support::add_mesh_flags(app, settings);
  return support::parse_and_run(app, argc, argv, settings,
                                [&] { support::run_unfitted(settings); });
}
