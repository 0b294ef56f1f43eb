// Errors and orders of a scheme, over a grid of mesh sizes and time steps.

#include <cmath>
#include <iostream>

#include "stillmesh/io/trajectory.hpp"
#include "support/flags.hpp"
#include "support/record.hpp"
#include "support/study.hpp"

namespace {

namespace sm = stillmesh;
namespace fs = std::filesystem;
using support::Settings;

struct Grid {
  std::vector<std::string> meshes;
  double h = 0.1;
  double dt = 0.02;
  int lx = 2;
  int lt = 2;
  std::string reference = "ale";
  bool paper = false;
};

/// All that decides a run's result.
std::string describe(const Settings& s) {
  std::string text;
  for (const auto& [flag, value] : support::case_of(s)) text += flag + ' ' + value + '\n';
  for (const double value : {s.h.value_or(0), s.dt.value_or(0), s.t_end})
    text += sm::to_text(value) + ' ';
  if (!s.mesh.empty())
    text += std::to_string(std::hash<std::string>()(sm::read_file(s.mesh))) + ' ';
  if (s.history == "carried") text += s.history + ' ';
  return text + s.start + ' ' + s.coupling + ' ' + s.solver + '\n';
}

/// Runs a case, unless its folder has the finished result of the same one.
sm::Trajectory result_of(Settings settings, const fs::path& folder, void (*run)(Settings)) {
  const std::string description = describe(settings);
  const auto marked = [&](const char* name) {
    return fs::exists(folder / name) && sm::read_file(folder / name) == description;
  };
  const bool kept = marked("finished") && fs::exists(folder / "trajectory.csv");
  const bool own = marked("started");
  if (!kept && !own && !settings.overwrite && fs::exists(folder / "trajectory.csv")) {
    throw sm::FileError(
        folder.string() +
        " has the results of other settings: choose another --out, or give --overwrite");
  }
  if (!settings.quiet)
    std::cout << (kept ? "kept     " : "running  ") << folder.string() << '\n' << std::flush;
  if (!kept) {
    fs::remove(folder / "finished");
    if (!own) fs::remove(folder / "checkpoint.bin");
    sm::replace_file(folder / "started", description);
    settings.out = folder.string();
    settings.pictures = false;
    settings.quiet = settings.overwrite = true;
    run(settings);
    fs::rename(folder / "started", folder / "finished");
  }
  return sm::read_trajectory(folder / "trajectory.csv");
}

sm::Trajectory reference_of(const Settings& problem, const Grid& grid) {
  if (grid.reference != "ale") return sm::read_trajectory(grid.reference);
  if (!grid.meshes.empty() && problem.box.empty()) {
    throw sm::InputError(
        "an ALE reference is computed in a box: give --box with the meshes' sides, or --reference "
        "FILE");
  }
  Settings settings{.dim = problem.dim,
                    .box = problem.box,
                    .bdf = 4,
                    .dt = problem.t_end / 300,
                    .t_end = problem.t_end,
                    .body = problem.body,
                    .gravity = problem.gravity,
                    .nu = problem.nu,
                    .checkpoint_every = problem.checkpoint_every,
                    .resume = problem.resume,
                    .overwrite = problem.overwrite,
                    .quiet = problem.quiet};
  return result_of(settings, fs::path(problem.out) / "reference", support::run_fitted);
}

void study_scheme(Settings settings, const Grid& grid, const sm::Trajectory& reference,
                  const fs::path& folder) {
  support::Study study{"P" + std::to_string(settings.order) + ", BDF" +
                           std::to_string(settings.bdf) + ", " + settings.geometry + ", " +
                           settings.boundary,
                       {}};
  (void)reference.at(settings.t_end, "x");  // a reference that ends too early fails before any run
  const int finest = grid.meshes.empty() ? grid.lx : static_cast<int>(grid.meshes.size()) - 1;
  for (int lx = 0; lx <= finest; ++lx) {
    for (int lt = 0; lt <= grid.lt; ++lt) {
      const double h = std::ldexp(grid.h, -lx);
      const double dt = std::ldexp(grid.dt, -lt);
      settings.h = h;
      settings.dt = dt;
      if (!grid.meshes.empty()) settings.mesh = grid.meshes[lx];
      const fs::path place = folder / ("x" + std::to_string(lx) + "-t" + std::to_string(lt));
      const sm::Trajectory run = result_of(settings, place, support::run_unfitted);
      study.runs.push_back(
          {lx, lt, h, dt, run.velocity_error(reference), run.position_error(reference)});
      support::write_report(study, folder);
    }
  }
  if (!settings.quiet)
    std::cout << support::tables_of(study) << "\nThe table and plots are in " << folder.string()
              << ".\n\n";
}

std::string record_of(const Settings& settings, const Grid& grid) {
  support::Record record(settings);
  record.put("h", grid.h);
  record.put("dt", grid.dt);
  record.put("lx", grid.lx, grid.meshes.empty());
  record.put("lt", grid.lt);
  record.put("meshes", grid.meshes);
  record.put("reference", grid.reference);
  record.put_switch("paper", grid.paper);
  if (grid.paper)
    record.suspend({"bdf", "start", "geometry", "boundary", "radius", "nu"},
                   "the paper has its own");
  return record.text();
}

void run_study(Settings settings, Grid grid) {
  const fs::path out = settings.out;
  Settings recorded = settings;
  recorded.record = record_of(settings, grid);
  if (!grid.paper) {
    study_scheme(settings, grid, reference_of(settings, grid), out);
    support::write_record(recorded);
    return;
  }
  if (grid.reference == "ale") grid.reference = STILLMESH_DATA "/reference/heat-disc.csv";
  const sm::Trajectory reference = reference_of(settings, grid);
  settings.start = "euler";
  for (const auto& [bdf, geometry, boundary] : {std::tuple{1, "linear", "multiplier"},
                                                {2, "linear", "multiplier"},
                                                {2, "isoparametric", "multiplier"},
                                                {2, "isoparametric", "nitsche"}}) {
    settings.bdf = bdf;
    settings.geometry = geometry;
    settings.boundary = boundary;
    study_scheme(settings, grid, reference,
                 out / ("bdf" + std::to_string(bdf) + '-' + geometry + '-' + boundary));
  }
  support::write_record(recorded);
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app{
      "Runs falling_body on a grid of mesh sizes and time steps, and reports errors and orders.\n"
      "Runs that are finished in the output folder are not done again.",
      "convergence_study"};
  Settings settings{.out = "out/study"};
  Grid grid;
  support::add_problem_flags(app, settings);
  support::add_scheme_flags(app, settings);
  support::add_heat_flags(app, settings, true);
  app.option_defaults()->group("Study")->always_capture_default();
  app.add_option("--h", grid.h, "The mesh size of level 0");
  app.add_option("--dt", grid.dt, "The time step of level 0");
  app.add_option("--lx", grid.lx, "How often the mesh size is halved")->check(CLI::Range(0, 12));
  app.add_option("--lt", grid.lt, "How often the time step is halved")->check(CLI::Range(0, 16));
  app.add_option("--meshes", grid.meshes,
                 "Gmsh files of the sizes h, h/2, ..., in place of box meshes")
      ->excludes("--lx");
  app.add_option("--reference", grid.reference,
                 "A trajectory file, or ale for a run of ale_reference");
  app.add_flag("--paper", grid.paper,
               "The four schemes of von Wahl and Richter, against the shipped reference")
      ->excludes("--bdf", "--start", "--geometry", "--boundary", "--dim", "--box", "--centre",
                 "--radius", "--velocity", "--gravity", "--mass", "--nu");
  return support::parse_and_run(app, argc, argv, settings, [&] { run_study(settings, grid); });
}
