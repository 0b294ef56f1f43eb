// The driver for the model CoupledHeat.

#include "support/flags.hpp"

int main(int argc, char** argv) {
  CLI::App app{"A rigid body in a bulk that obeys the heat equation, on a mesh that stands still.",
               "falling_body"};
  support::Settings settings;
  support::add_problem_flags(app, settings);
  support::add_body_flags(app, settings);
  support::add_run_flags(app, settings);
  support::add_scheme_flags(app, settings);
  auto* mesh = app.add_option("--mesh", settings.mesh, "A Gmsh file of format 2.2 or 4.1")
                   ->type_name("FILE");
  app.add_option("--h", settings.h,
                 "The edge of the box mesh's squares or cubes [0.025, in 3D 0.1]")
      ->excludes(mesh);
  mesh->excludes("--box");
  app.add_option("--threads", settings.threads, "Results do not depend on their number")
      ->capture_default_str();
  return support::parse_and_run(app, argc, argv, [&] { support::run_unfitted(settings); });
}
