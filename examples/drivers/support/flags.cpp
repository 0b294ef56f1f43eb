#include "support/flags.hpp"
#include "support/arguments.hpp"

#include <iostream>
#include <new>
#include <sstream>

#include "support/config.hpp"
#include "support/flag_kinds.hpp"
#include "support/platform.hpp"
#include "support/record.hpp"
#include "support/signals.hpp"

namespace support {
namespace {

/// A message that quotes a long input keeps its cause and its remedy.
std::string clipped(std::string message) {
  return message.size() > 800 ? message.replace(400, message.size() - 700, " ... ") : message;
}

}  // namespace

void add_problem_flags(CLI::App& app, Settings& settings) {
  app.set_help_flag("--help", "Print this help");
  app.set_version_flag("--version", app.get_name() + " of stillmesh " + version(),
                       "Print the version");
  add_config_flag(app, settings);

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
  app.add_option("--mass", settings.body.mass, "The body's mass [1]");
  app.add_option("--t-end", settings.t_end, "The end time")->capture_default_str();

  app.option_defaults()->group("Time stepping");
  app.add_option("--bdf", settings.bdf, "The order of the BDF scheme")
      ->check(CLI::Range(1, 4))
      ->capture_default_str();
  add_choice(app, "--start", settings.start, {"graded", "quick", "euler"},
             "Double the steps from a tiny one, grow them smoothly in fewer steps, or take equal "
             "steps that begin with BDF1");
  add_choice(app, "--coupling", settings.coupling, {"monolithic", "aitken"},
             "How body and bulk are coupled");
  app.add_option("--max-iterations", settings.max_iterations, "Of the coupling, in one step")
      ->capture_default_str();

  app.option_defaults()->group("Output");
  app.add_option("--out", settings.out, "The folder for all output")
      ->type_name("DIR")
      ->capture_default_str();
  app.add_flag("--quiet", settings.quiet, "Print nothing but warnings and errors");
  app.add_flag("--overwrite", settings.overwrite, "Replace the results of an earlier run");
  app.add_option("--checkpoint-every", settings.checkpoint_every,
                 "Save the run at the start, every N steps and the end")
      ->type_name("N")
      ->check(CLI::Range(0, 1'000'000'000));
  app.add_flag("--resume", settings.resume,
               "Go on from the checkpoint in the folder, if there is one");
}

void add_heat_flags(CLI::App& app, Settings& settings, bool unfitted) {
  app.option_defaults()->group("Problem");
  app.add_option("--nu", settings.nu, "The bulk's diffusivity")->capture_default_str();
  if (!unfitted) return;
  app.option_defaults()->group("Unfitted scheme");
  add_choice(app, "--boundary", settings.boundary, {"multiplier", "nitsche"},
             "How the bulk is tied to the body");
  app.add_option("--multiplier-penalty", settings.multiplier_penalty,
                 "The multiplier's stabilisation")
      ->capture_default_str();
}

void add_mesh_flags(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Mesh and threads");
  auto* mesh = app.add_option("--mesh", settings.mesh, "A Gmsh file of format 2.2 or 4.1")
                   ->type_name("FILE")
                   ->excludes("--box");
  app.add_option("--h", settings.h,
                 "The edge of the box mesh's squares or cubes [0.025, in 3D 0.1]")
      ->excludes(mesh);
  auto* fine =
      app.add_option("--fine-h", settings.fine_h,
                     "Refines to this size at the bodies, and along their way with gravity");
  app.add_option("--fine-box", settings.fine_box, "Refines here instead")
      ->expected(4, 6)
      ->type_name("LOWER UPPER")
      ->needs(fine);
  app.add_option("--grading", settings.grading,
                 "How fast the size grows with the distance from there")
      ->capture_default_str()
      ->needs(fine);
  app.add_option("--refine", settings.refinements, "Then halves every edge this many times")
      ->type_name("N")
      ->check(CLI::Range(0, 12));
  app.add_flag("--follow", settings.follow,
               "Keeps --fine-h at the bodies wherever they go, and refines wakes and gaps. Without "
               "--h, far cells are as large as the box allows")
      ->excludes("--fine-box", "--refine");
  app.add_flag("--symmetric", settings.symmetric, "Makes the box mesh its own mirror image")
      ->excludes(mesh);
  app.add_option("--threads", settings.threads, "Results do not depend on their number")
      ->capture_default_str();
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
  app.add_option("--log-every", settings.log_every,
                 "The seconds between two lines of progress, if the output is no terminal")
      ->check(CLI::NonNegativeNumber)
      ->capture_default_str();
  app.add_flag("--timings", settings.timings, "Print where the time went");
}

void add_scheme_flags(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Unfitted scheme");
  app.add_option("--order", settings.order, "Of the bulk's elements")
      ->check(CLI::Range(2, 4))
      ->capture_default_str();
  add_choice(app, "--geometry", settings.geometry, {"curved", "isoparametric", "linear"},
             "How the interface is represented");
  add_choice(app, "--history", settings.history, {"carried", "extended"},
             "Read the earlier solutions along paths that move with the bodies, or in place");
  add_choice(app, "--solver", settings.solver, {"auto", "direct", "iterative"},
             "By default iterative under MPI, and on large meshes");
  app.add_option("--coupling-tolerance", settings.coupling_tolerance,
                 "For the iterations within a step [1e-3; with aitken 1e-8]");
  app.add_option("--ghost-penalty", settings.ghost_penalty, "[0.1, 0.01, 0.001 for order 2, 3, 4]");
  app.add_option("--nitsche-penalty", settings.nitsche_penalty, "[40 order^2]");
}

void add_body_flags(CLI::App& app, Settings& settings) {
  BodySettings& body = settings.body;
  app.option_defaults()->group("Shapes, rotation and contact");
  app.add_option("--axes", body.axes, "The semi-axes of an ellipse or ellipsoid")
      ->expected(2, 3)
      ->type_name("A B [C]")
      ->excludes("--radius");
  app.add_option("--stl", body.stl,
                 "In 3D, the solid in this STL file. It starts where the file has it, unless "
                 "--centre places its centre of mass")
      ->type_name("FILE")
      ->excludes("--radius")
      ->excludes("--axes");
  app.add_option("--stl-scale", body.stl_scale,
                 "Multiplies the file's coordinates: 0.001 turns millimetres into metres [1]");
  app.add_option("--body-density", body.density, "The mass is this times the body's volume")
      ->excludes("--mass");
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
  add_formulas(app, "--force", body.force, "X Y [Z]",
               "On the body, as formulas of t, its start x0 y0 z0, and its state: x y z vx vy vz, "
               "and angle omega, or qw qx qy qz omega_x omega_y omega_z");
  add_formulas(app, "--torque", body.torque, "FORMULA", "Likewise: 1 in 2D, 3 in 3D")
      ->expected(1, 3);
  add_formulas(
      app, "--prescribe", body.prescribed, "VELOCITY FORMULA",
      "One of vx vy vz omega omega_x omega_y omega_z, and its formula of t; may be repeated");
  app.add_option("--fix", body.fix, "Holds these still: x y angle, or in 3D x y z rx ry rz")
      ->type_name("DOF");
  app.add_option("--bodies", settings.bodies, "A CSV file with one body in each row")
      ->type_name("FILE");
  Words contacts{"none", "repulsion", "solid"};
  if (settings.fluid) contacts.emplace_back("lubrication");
  add_choice(app, "--contact", settings.contact, contacts,
             std::string("With none, the run stops before a touch") +
                 (settings.fluid ? ". Lubrication is solid contact with the film in the gap" : ""));
  app.add_option("--roughness", settings.roughness,
                 "The gap at which solids touch, in radii [1e-5]");
  app.add_option("--restitution", settings.restitution, "Of their dry impact, from 0 to 1 [0]");
  app.add_option("--friction", settings.friction, "Coulomb's coefficient between them [0]");
  app.add_option("--contact-range", settings.contact_range,
                 "The gap at which repulsion sets in [radius / 10]");
  app.add_option("--contact-force", settings.contact_force,
                 "The repulsion at the touch [1000 times the weight, and a rigid stop]");
}

int parse_and_run(CLI::App& app, int argc, char** argv, Settings& settings,
                  const std::function<void()>& run) {
  try {
    launch(argc, argv, [&](const stillmesh::Ranks& ranks, int own) {
      settings.ranks = ranks;
      settings.program = app.get_name();
      app.parse(arguments_of(app, {argv + 1, argv + own}, settings));
      for (const CLI::Option* flag : app.get_options()) {
        if (flag->count() > 0) settings.given.insert(flag->get_name());
        settings.offered.push_back({flag->get_name(), flag->get_group(), flag->get_description()});
      }
      require_contact_flags(settings);
      run();
    });
    return 0;
  } catch (const CLI::ParseError& error) {
    std::ostringstream message;
    const int status = app.exit(error, std::cout, message);
    std::cerr << clipped(message.str());
    return status == 0 ? 0 : 2;
  } catch (const Interrupted& stop) {
    std::cerr << app.get_name() << ": " << stop.what() << '\n';
    return 128 + stop_signal;
  } catch (const std::bad_alloc&) {
    std::cerr << app.get_name() << ": the memory ran out: use a coarser mesh or a lower order\n";
  } catch (const std::exception& error) {
    std::cerr << app.get_name() << ": " << clipped(error.what()) << '\n';
  }
  return 1;
}

}  // namespace support
