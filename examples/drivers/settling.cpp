// The driver for the model CoupledFlow.

#include "support/flags.hpp"

int main(int argc, char** argv) {
  CLI::App app{"Rigid bodies in an incompressible fluid, on a mesh that stands still.", "settling"};
  support::Settings settings;
  settings.body.inertia = {"auto"};
  settings.body.density = 1.5;
  settings.history = "carried";
  support::add_problem_flags(app, settings);
  support::add_fluid_flags(app, settings);
  support::add_data_flags(app, settings);
  support::add_body_flags(app, settings);
  support::add_run_flags(app, settings);
  support::add_scheme_flags(app, settings);
  support::add_mesh_flags(app, settings);
  app.get_option("--box")->description(
      "The sides of the box, which starts at the origin [1 2, or 1 1 2]");
  app.get_option("--centre")->description("The body's centre at t = 0 [0.35 1.5, or 0.5 0.5 1.5]");
  app.get_option("--gravity")
      ->description("The acceleration of gravity [-9.81 along the last axis]");
  app.get_option("--mass")->description("The body's mass, in place of its density");
  app.get_option("--body-density")->description("The mass is this times the body's volume [1.5]");
  app.get_option("--inertia")
      ->description("One moment, in 3D also 3 moments or 9 entries [auto: an even density]");
  app.get_option("--nitsche-penalty")->description("[80 order^2]");
  app.get_option("--ghost-penalty")
      ->description("[0.04, 0.02, 0.016 for order 2, 3, 4; steady or extended: 0.1, 0.04, 0.016]");
  const std::array graded{"--grading", "--fine-box"};  // --accuracy gives them their size too
  for (const char* flag : graded) app.get_option(flag)->remove_needs(app.get_option("--fine-h"));
  return support::parse_and_run(app, argc, argv, settings, [&] {
    for (const char* flag : graded) {
      if (app.count(flag) > 0 && !settings.fine_h && !settings.accuracy)
        throw CLI::RequiresError(flag, "--fine-h");
    }
    support::run_flow(settings);
  });
}
