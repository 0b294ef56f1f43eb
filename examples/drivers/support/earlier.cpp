// The file state.bin, which each run leaves for --start-from.

#include <filesystem>

#include "stillmesh/io/checkpoint.hpp"
#include "support/folder.hpp"

namespace support {
namespace {

namespace sm = stillmesh;
namespace fs = std::filesystem;

std::string kind_of(const Settings& settings) {
  if (!settings.fluid) return "the heat equation";
  return settings.axisymmetric ? "an axisymmetric flow" : "a flow that is not axisymmetric";
}

/// The entries of `case_of` that say neither how the equations are solved, nor how they start.
std::string physics_of(Settings settings) {
  settings.earlier.reset();
  settings.initial.clear();
  if (settings.fluid) settings.fluid->start_with_flow = false;
  const Words others{"--order",    "--bdf",         "steps that are", "--geometry",
                     "--boundary", "-penalty",      "--centre",       "--velocity",
                     "--angle",    "--orientation", "--omega"};
  std::string text;
  for (const auto& [name, value] : case_of(settings)) {
    const auto ends = [&own = name](const std::string& other) { return own.ends_with(other); };
    if (std::ranges::none_of(others, ends)) text += name + ' ' + value + '\n';
  }
  return text;
}

/// What --start-from replaces. To repeat the earlier run's is no mistake.
std::map<std::string, std::string> start_flags(const Settings& settings) {
  const BodySettings& body = settings.body;
  std::map<std::string, std::string> texts{{"--initial", ""}};
  for (const std::string& formula : settings.initial) texts["--initial"] += formula + ' ';
  for (const auto& [flag, numbers] : {std::pair{"--centre", body.centre},
                                      {"--velocity", body.velocity},
                                      {"--angle", body.angle},
                                      {"--orientation", body.orientation},
                                      {"--omega", body.omega}}) {
    std::string& text = texts[flag];
    for (const double number : numbers) text += sm::to_text(number) + ' ';
  }
  return texts;
}

/// Runs that differ in their mesh, their elements or their penalties mostly differ in this.
std::string scheme_of(const Settings& settings, long long cells) {
  return std::to_string(settings.order) + ' ' + settings.geometry + ' ' + std::to_string(cells) +
         (settings.steady ? " steady" : "");
}

}  // namespace

bool only_refines(const Settings& settings, long long cells) {
  return settings.earlier &&
         settings.earlier->read("physics", std::string()) == physics_of(settings) &&
         settings.earlier->read("scheme", std::string()) != scheme_of(settings, cells);
}

void write_state(const Settings& settings, sm::Archive archive, long long cells) {
  archive.put("physics", physics_of(settings));
  archive.put("scheme", scheme_of(settings, cells));
  for (const auto& [flag, text] : start_flags(settings)) archive.put("start/" + flag, text);
  archive.put("vessel", settings.vessel);
  archive.put("steady", settings.steady);
  archive.put("the model of", kind_of(settings));
  sm::write_checkpoint(fs::path(settings.out) / state_name, archive, settings.ranks);
}

void read_earlier_state(Settings& settings) {
  if (const auto& fluid = settings.fluid; fluid && (fluid->tank || fluid->vessel))
    settings.vessel = (fluid->tank ? "--tank " : "--vessel ") +
                      sm::to_text(fluid->tank ? *fluid->tank : *fluid->vessel);
  if (settings.start_from.empty()) return;
  fs::path file = settings.start_from;
  std::error_code ignored;
  if (!fs::is_regular_file(file, ignored)) file /= state_name;
  if (!fs::exists(file, ignored)) {
    const bool can_resume = fs::exists(file.parent_path() / "checkpoint.bin", ignored);
    throw sm::FileError("--start-from has " + settings.start_from + ", which has no " + state_name +
                        (can_resume ? ": --resume that run first, which writes one"
                                    : ": give the --out of a run that has ended"));
  }
  if (fs::equivalent(fs::absolute(file).parent_path(), settings.out, ignored)) {
    throw sm::InputError(
        "--start-from and --out are one folder, whose results would be lost: choose another --out, "
        "or --resume in place of --start-from");
  }
  const auto archive =
      std::make_shared<const sm::Archive>(sm::read_checkpoint(file, settings.ranks));
  if (!archive->has("state"))
    throw sm::FileError(file.string() + " is no " + state_name +
                        ": give --start-from a run's folder");
  if (const auto kind = archive->read("the model of", std::string()); kind != kind_of(settings)) {
    throw sm::InputError(settings.start_from + " has " + kind + ", and this run has " +
                         kind_of(settings) + ": start from one of the same kind");
  }
  if (const auto vessel = archive->read("vessel", std::string()); vessel != settings.vessel) {
    throw sm::InputError(settings.start_from + " has " + (vessel.empty() ? "no vessel" : vessel) +
                         ", and this run has " +
                         (settings.vessel.empty() ? "none" : settings.vessel) +
                         ": keep the fluid's domain");
  }
  Words idle;
  for (const auto& [flag, text] : start_flags(settings)) {
    const bool is_read = flag == "--initial" || archive->read("bodies", 0) > 0;
    if (is_read && archive->read("start/" + flag, std::string()) != text) idle.push_back(flag);
  }
  warn_of_idle(settings, idle, "--start-from has the start");
  settings.earlier = archive;
  settings.start_time = archive->read("time", 0.0);
  settings.last_step = archive->read("last step", 0.0);
  if (!settings.steady && !(settings.t_end > settings.start_time)) {
    throw sm::InputError(settings.start_from +
                         " has come to t = " + sm::to_text(settings.start_time) +
                         ", and the time goes on from there: give a later --t-end");
  }
}

}  // namespace support
