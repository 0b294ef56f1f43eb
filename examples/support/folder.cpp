#include "support/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "stillmesh/io/checkpoint.hpp"

namespace support {
namespace {

namespace sm = stillmesh;
namespace fs = std::filesystem;

/// The checkpoint comes first, so that it never outlives the results that it belongs to.
constexpr std::array results{"checkpoint.bin", "trajectory.csv", "trajectory.svg",
                             "field.svg",      "field.pvd",      "probes.csv"};

bool is_there(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

void check_writable(const fs::path& folder) {
  fs::path nearest = fs::absolute(folder / "");
  while (!is_there(nearest)) nearest = nearest.parent_path();
  std::string fault;
  std::error_code error;
  if (!fs::is_directory(nearest)) {
    fault = nearest.string() + " is a file";
  } else if (access(nearest.c_str(), W_OK | X_OK) != 0) {
    fault = std::strerror(errno);
  } else if (const auto room = fs::space(nearest, error);
             !error && room.capacity > 0 && room.free == 0) {
    fault = "the disk is full";
  }
  if (!fault.empty()) {
    throw sm::FileError("cannot write " + folder.string() + " (" + fault +
                        "): choose a folder that you may write to and that has room");
  }
}

void check_results(const Settings& settings) {
  if (settings.out.empty()) throw sm::InputError("--out is empty: give a folder");
  const fs::path out = settings.out;
  check_writable(out);
  if (settings.overwrite || (settings.resume && is_there(out / results[0]))) return;
  for (const char* name : results) {
    if (!is_there(out / name)) continue;
    throw sm::FileError(settings.out + " has the results of an earlier run" +
                        (settings.resume ? ", but no checkpoint" : "") +
                        ": choose another --out, or give --overwrite" +
                        (is_there(out / results[0]) ? " or --resume" : ""));
  }
}

}  // namespace

void check_folder(const Settings& settings) {
  settings.ranks.on_first([&] { check_results(settings); });
}

Folder::Folder(const Settings& settings)
    : path(settings.out),
      volume(path / "field.pvd", settings.ranks),
      surface(path / "surface" / "traction.pvd", settings.ranks),
      settings_(&settings),
      case_(case_of(settings)) {
  settings.ranks.on_first([&] {
    std::error_code ignored;  // the first write reports it
    fs::create_directories(path, ignored);
    lock_.reset(new int(open(path.c_str(), O_RDONLY | O_CLOEXEC)), [](const int* file) {
      close(*file);
      delete file;
    });
    if (flock(*lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      throw sm::FileError("another run is writing to " + settings.out +
                          ": wait for it, or choose another --out");
    }
    check_results(settings);  // again, since setting up takes time
  });
}

std::optional<sm::Archive> Folder::saved() const {
  if (!settings_->resume || !settings_->ranks.any(is_there(path / results[0]))) return std::nullopt;
  sm::Archive archive = sm::read_checkpoint(path / results[0], settings_->ranks);
  for (const auto& [name, value] : case_) archive.require_same(name, value);
  return archive;
}

void Folder::clear() const {
  settings_->ranks.on_first([&] {
    for (const char* name : results) fs::remove(path / name);
    for (const char* parts : {"checkpoint.bin.parts-0", "checkpoint.bin.parts-1"})
      fs::remove_all(path / parts);
  });
  volume.remove_rest();
  surface.remove_rest();
}

void Folder::resume(const sm::Archive& archive) {
  archive.get("trajectory", trajectory);
  archive.get("volume", volume);
  archive.get("surface", surface);
  volume.remove_rest();
  surface.remove_rest();
}

void Folder::save(sm::Archive archive) const {
  for (const auto& [name, value] : case_) archive.put(name, value);
  archive.put("trajectory", trajectory);
  archive.put("volume", volume);
  archive.put("surface", surface);
  sm::write_checkpoint(path / results[0], archive, settings_->ranks);
}

}  // namespace support
