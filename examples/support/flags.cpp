#include "support/flags.hpp"

#include <iostream>
#include <new>
#include <sstream>

#include "stillmesh/io/file.hpp"

namespace support {
namespace {

/// TOML as Windows editors save it too.
struct DecodedToml : CLI::ConfigTOML {
  std::vector<CLI::ConfigItem> from_config(std::istream& input) const override {
    std::istringstream text(stillmesh::decode_text({std::istreambuf_iterator<char>(input), {}}));
    return CLI::ConfigTOML::from_config(text);
  }
};

void add_vector(CLI::App& app, const std::string& flag, Numbers& numbers, const std::string& help) {
  app.add_option(flag, numbers, help)->expected(2, 3)->type_name("X Y [Z]");
}

void add_choice(CLI::App& app, const std::string& flag, std::string& value,
                const std::vector<std::string>& choices, const std::string& help) {
  app.add_option(flag, value, help)
      ->transform(CLI::IsMember(choices, CLI::ignore_case))
      ->capture_default_str();
}

}  // namespace

void add_problem_flags(CLI::App& app, Settings& settings) {
  app.set_help_flag("--help", "Print this help");
  app.set_config("--config", "", "A TOML file with these flags as keys; flags given here win");
  app.config_formatter(std::make_shared<DecodedToml>());
  app.allow_config_extras(CLI::config_extras_mode::error);

  app.option_defaults()->group("Problem");
  app.add_option("--dim", settings.dim,
                 "By default that of the mesh or of the vectors given, else 2")
      ->check(CLI::Range(2, 3));
  add_vector(app, "--box", settings.box,
             "The sides of the box, which starts at the origin [1 1 1]");
  add_vector(app, "--centre", settings.body.centre,
             "The body's centre at t = 0 [0.5 0.8, or 0.5 0.5 0.8]");
  app.add_option("--radius", settings.body.radius, "The body's radius")->capture_default_str();
  add_vector(app, "--velocity", settings.body.velocity, "The body's velocity at t = 0 [0]");
  add_vector(app, "--gravity", settings.gravity,
             "The acceleration of gravity [-1 along the last axis]");
  app.add_option("--mass", settings.body.mass, "The body's mass")->capture_default_str();
  app.add_option("--nu", settings.nu, "The bulk's diffusivity")->capture_default_str();
  app.add_option("--t-end", settings.t_end, "The end time")->capture_default_str();

  app.option_defaults()->group("Time stepping");
  app.add_option("--bdf", settings.bdf, "The order of the BDF scheme")
      ->check(CLI::Range(1, 4))
      ->capture_default_str();
  add_choice(app, "--start", settings.start, {"graded", "euler"},
             "Grow the steps from a tiny one, or take equal steps that begin with BDF1");
  add_choice(app, "--coupling", settings.coupling, {"monolithic", "aitken"},
             "How body and bulk are coupled");
  app.add_option("--max-iterations", settings.max_iterations, "Of the coupling, in one step")
      ->capture_default_str();

  app.option_defaults()->group("Output");
  app.add_option("--out", settings.out, "The folder for all output")
      ->type_name("DIR")
      ->capture_default_str();
  app.add_flag("--quiet", settings.quiet, "Print nothing but errors");
}

void add_run_flags(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Time stepping");
  app.add_option("--dt", settings.dt,
                 "The time step [0.01]; with --tolerance the largest one [t-end / 16]");
  app.add_option("--tolerance", settings.tolerance,
                 "Choose steps whose error in the body's velocity is this share of its top speed");

  app.option_defaults()->group("Output");
  app.add_option("--vtk-every", settings.vtk_every,
                 "Write VTU files at the start, every N steps and the end")
      ->type_name("N")
      ->check(CLI::Range(0, 1'000'000'000));
  app.add_flag("--timings", settings.timings, "Print where the time went");
}

void add_scheme_flags(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Unfitted scheme");
  app.add_option("--order", settings.order, "Of the bulk's elements")
      ->check(CLI::Range(2, 4))
      ->capture_default_str();
  add_choice(app, "--geometry", settings.geometry, {"curved", "isoparametric", "linear"},
             "How the interface is represented");
  add_choice(app, "--boundary", settings.boundary, {"multiplier", "nitsche"},
             "How the bulk is tied to the body");
  app.add_option("--ghost-penalty", settings.ghost_penalty, "[0.1, 0.01, 0.001 for order 2, 3, 4]");
  app.add_option("--multiplier-penalty", settings.multiplier_penalty,
                 "The multiplier's stabilisation")
      ->capture_default_str();
  app.add_option("--nitsche-penalty", settings.nitsche_penalty, "[40 order^2]");
}

void add_body_flags(CLI::App& app, Settings& settings) {
  BodySettings& body = settings.body;
  app.option_defaults()->group("Shapes, rotation and contact");
  app.add_option("--axes", body.axes, "The semi-axes of an ellipse or ellipsoid")
      ->expected(2, 3)
      ->type_name("A B [C]")
      ->excludes("--radius");
  app.add_option("--angle", body.angle, "In 2D, counter-clockwise")
      ->expected(1)
      ->type_name("RADIANS");
  app.add_option("--orientation", body.orientation, "In 3D, a quaternion")
      ->expected(4)
      ->type_name("W X Y Z");
  app.add_option("--inertia", body.inertia,
                 "Lets the body turn: auto for an even density, or one moment; in 3D also 3 "
                 "moments or 9 entries")
      ->expected(1, 9);
  app.add_option("--omega", body.omega, "The angular velocity at t = 0: 1 number in 2D, 3 in 3D")
      ->expected(1, 3);
  app.add_option("--torque", body.torque, "A constant torque on the body, likewise")
      ->expected(1, 3);
  app.add_option("--fix", body.fix, "Holds these still: x y angle, or in 3D x y z rx ry rz")
      ->type_name("DOF");
  app.add_option("--bodies", settings.bodies, "A CSV file with one body in each row")
      ->type_name("FILE");
  add_choice(app, "--contact", settings.contact, {"none", "repulsion"},
             "With none, the run stops before a touch");
  app.add_option("--contact-range", settings.contact_range,
                 "The gap at which repulsion sets in [radius / 10]");
  app.add_option("--contact-force", settings.contact_force,
                 "The repulsion at the touch [1000 times the weight]");
}

int parse_and_run(CLI::App& app, int argc, char** argv, const std::function<void()>& run) {
  try {
    app.parse(argc, argv);
    run();
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::bad_alloc&) {
    std::cerr << app.get_name() << ": the memory ran out: use a coarser mesh or a lower order\n";
  } catch (const std::exception& error) {
    std::cerr << app.get_name() << ": " << error.what() << '\n';
  }
  return 1;
}

}  // namespace support
