// The driver for the model FittedHeat, which gives references for falling_body.

#include "support/flags.hpp"

int main(int argc, char** argv) {
  CLI::App app{"The falling disc on a curved P4 mesh that fits it and moves with it.",
               "ale_reference"};
  support::Settings settings;
  settings.bdf = 4;
  settings.dt = 0.005;
  support::add_problem_flags(app, settings);
  support::add_heat_flags(app, settings, false);
  support::add_run_flags(app, settings);
  app.get_option("--dt")->description("The time step [0.005]; with --tolerance the largest one");
  app.add_option("--h", settings.h, "The length of the cells along the wall [a twelfth of the box]")
      ->group("Mesh");
  return support::parse_and_run(app, argc, argv, settings, [&] { support::run_fitted(settings); });
}
