// libFuzzer's entry for each parser. STILLMESH_PARSER names the one to run. A parser may throw an
// `Error`; anything else is a fault.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <functional>
#include <map>

#include "stillmesh/io/checkpoint.hpp"
#include "stillmesh/io/gmsh.hpp"
#include "stillmesh/io/stl.hpp"
#include "stillmesh/io/trajectory.hpp"
#include "support/toml.hpp"

namespace {

namespace sm = stillmesh;

/// A file in memory.
std::string file_with(const std::string& bytes) {
  static const int file = memfd_create("input", 0);
  if (ftruncate(file, 0) != 0 || pwrite(file, bytes.data(), bytes.size(), 0) < 0) std::abort();
  return "/proc/self/fd/" + std::to_string(file);
}

void gmsh(const std::string& bytes) {
  const std::string path = file_with(bytes);
  sm::gmsh_dimension(path) == 2 ? void(sm::read_gmsh<2>(path)) : void(sm::read_gmsh<3>(path));
}

void stl(const std::string& bytes) { sm::read_stl(file_with(bytes))({0.1, 0.2, 0.3}); }

void table(const std::string& bytes) {
  const auto trajectory = sm::read_trajectory(file_with(bytes));
  (void)trajectory.velocity_error(trajectory);
}

void toml(const std::string& bytes) { support::read_toml(sm::decode_text(bytes)); }

/// Mends the checksum, which no mutation would get past.
void checkpoint(std::string bytes) {
  bytes.resize(bytes.size() - std::min<std::size_t>(8, bytes.size()));
  sm::detail::append_word(bytes, sm::detail::checksum_of(bytes));
  const sm::Archive archive = sm::read_checkpoint(file_with(bytes));
  sm::Trajectory trajectory;
  archive.get("trajectory", trajectory);
  static const auto mesh = sm::box_mesh<2>({0, 0}, {1, 1}, 0.2);
  sm::Bdf history{2, sm::Field<2, 2, 2>(sm::Lagrange<2, 2, 2>(sm::all_cells(mesh)))};
  archive.get("model/field", history);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  static const auto parser = std::map<std::string, std::function<void(const std::string&)>>{
      {"gmsh", gmsh},
      {"stl", stl},
      {"table", table},
      {"toml", toml},
      {"checkpoint", checkpoint}}.at(std::getenv("STILLMESH_PARSER"));
  try {
    parser({data, size});
  } catch (const sm::Error&) {
    return 0;
  }
  return 0;
}
