// Cuts CAD files, fine triangulations and random solids, and checks their sizes. Times are
// processor times for each cut cell, as ratios to those of a ball on the same mesh.

#include "../tests/solids.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <string>

namespace {

namespace sm = stillmesh;
using solids::Point;

double now() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// The time for each cut cell.
double cost_of(const sm::Mesh<3>& mesh, const sm::Shape<3>& shape, int order) {
  const double start = now();
  const auto cut = sm::cut(mesh, shape, {.order = order});
  return (now() - start) / std::max(1, cut.cut_cells().size());
}

/// The median of three pairs.
double time_ratio(const sm::Mesh<3>& mesh, int order, const std::function<double()>& cost) {
  const sm::Bounds<3> box = mesh.bounds();
  const auto ball = sm::ball<3>(0.35 * box.extent().maxCoeff(), box.centre() + box.extent() / 97);
  std::array<double, 3> ratios{};
  for (double& ratio : ratios) ratio = cost() / cost_of(mesh, ball, order);
  std::sort(ratios.begin(), ratios.end());
  return ratios[1];
}

/// With n cubes along the longest side, and the box's lower faces on its planes.
sm::Mesh<3> mesh_around(const sm::Bounds<3>& box, int n) {
  const double h = box.extent().maxCoeff() / n;
  std::array<std::vector<double>, 3> lines;
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = -1; i <= std::ceil(box.extent()[axis] / h) + 1; ++i)
      lines[axis].push_back(box.lower[axis] + i * h);
  }
  return sm::grid_mesh<3>(lines);
}

/// The cut cells that meet fewer than ten triangles, and the same share of the cells that are not
/// cut.
std::vector<sm::Mesh<3>::Cell> plain_cells(const sm::Cut<3>& cut, const sm::Shape<3>& faceted) {
  const sm::Mesh<3>& mesh = cut.mesh();
  const sm::CellSet<3> crossed = cut.cut_cells();
  std::vector<sm::Mesh<3>::Cell> cells;
  sm::detail::Formula<3> formula;
  formula.atoms.push_back({faceted.solids()[0].surfaces.data(), {}});
  for (const int cell : crossed) {
    std::vector<sm::detail::Fragment<3>> fragments;
    std::array<bool, 4> covered{};
    sm::detail::gather_fragments<3>({&formula, mesh.corners(cell), 3, {}, {}}, 0,
                                    {true, true, true, true}, fragments, covered);
    if (fragments.size() < 10) cells.push_back(mesh.cell(cell));
  }
  const double share = static_cast<double>(cells.size()) / crossed.size();
  for (const int cell : sm::all_cells(mesh) - crossed) {
    if (std::floor(share * (cell + 1)) > std::floor(share * cell)) cells.push_back(mesh.cell(cell));
  }
  return cells;
}

/// Whether it is exact. The reference sums over the triangles, as they are joined and turned.
bool cut_file(const std::filesystem::path& path, int n, const sm::Pose<3>& pose, bool with_patch) {
  const auto shape = sm::read_stl(path).moved(pose);
  const auto file = sm::detail::parse_stl(sm::detail::read_bytes(path), path.string());
  double largest = 0;
  for (const sm::Triangle& triangle : file.triangles)
    largest = std::max(largest, triangle.maxAbs());
  const double precision = file.precision * largest;
  const auto facets = sm::detail::ShellFinder<3>({file.triangles, precision}).facets;
  std::vector<sm::Triangle> triangles;
  sm::Bounds<3> box;
  for (int i = 0; i < facets->face_count(); ++i) {
    auto& corners = triangles.emplace_back(facets->face(i).corners).columns;
    if (facets->shells[facets->face(i).shell].weight < 0) std::swap(corners[0], corners[1]);
    for (const Point& x : corners) box.include(pose.apply(x));
  }
  const auto mesh = mesh_around(box, n);
  const auto cut = sm::cut(mesh, shape);
  const sm::Vector<2> sizes = solids::sizes_of(triangles);
  const double volume = std::abs(sm::size_of(cut.inside()) / sizes[0] - 1);
  const double area = std::abs(sm::size_of(cut.interface()) / sizes[1] - 1);
  const double patch = with_patch ? solids::patch_error(cut) : 0;

  std::vector<Point> vertices(mesh.vertex_count());
  for (int i = 0; i < mesh.vertex_count(); ++i) vertices[i] = mesh.vertex(i);
  const auto cells = plain_cells(cut, sm::detail::faceted_shape<3>(facets).moved(pose));
  double ratio = 0;
  if (!cells.empty()) {
    const sm::Mesh<3> plain(vertices, cells);
    ratio = time_ratio(mesh, 2, [&] { return cost_of(plain, shape, 2); });
  }
  std::printf("%-22s %3d %-6s volume %.0e  area %.0e  patch %.0e  time %4.1f  peak %4.0f MB\n",
              path.filename().c_str(), n, pose.rotation(0, 0) == 1 ? "" : "turned", volume, area,
              patch, ratio, peak_megabytes());
  std::fflush(stdout);
  return volume < 1e-9 && area < 1e-9 && patch < 1e-8;
}

bool cut_files(const std::filesystem::path& folder, int n, bool with_patch) {
  std::vector<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".stl" || entry.path().extension() == ".STL")
      paths.push_back(entry.path());
  }
  std::sort(paths.begin(), paths.end());
  std::mt19937 random(n);
  std::normal_distribution<> normal;
  bool good = !paths.empty();
  for (const auto& path : paths) {
    const Point axis{normal(random), normal(random), normal(random)};
    for (const double angle : {0.0, 3 * normal(random)})
      good = cut_file(path, n, {.rotation = sm::rotation(angle, axis)}, with_patch) && good;
  }
  return good;
}

bool cut_rings() {
  const auto mesh = sm::box_mesh<3>({-1, -1, -1}, {1, 1, 1}, 2.0 / 12);
  bool good = true;
  for (const int across : {50, 158, 500}) {
    const auto triangles = solids::ring(2 * across, across);
    const double start = now();
    const auto cut = sm::cut(mesh, sm::polyhedron(triangles));
    const double seconds = now() - start;
    const double volume = std::abs(sm::size_of(cut.inside()) / solids::sizes_of(triangles)[0] - 1);
    const double area = std::abs(sm::size_of(cut.interface()) / solids::sizes_of(triangles)[1] - 1);
    std::printf("%8zu triangles: %5.1f s, peak %4.0f MB, volume %.0e, area %.0e\n",
                triangles.size(), seconds, peak_megabytes(), volume, area);
    good = good && volume < 1e-9 && area < 1e-9;
  }
  return good;
}

bool cut_random_solids(unsigned first, unsigned last) {
  const auto mesh = sm::box_mesh<3>({-1, -1, -1}, {1, 1, 1}, 0.125);
  const int order = 3;
  sm::Vector<3> worst;
  double slowest = 0;  // in a single run, which picks the solids that are timed with care
  for (unsigned seed = first; seed < last; ++seed) {
    const auto shape = solids::RandomSolid(seed)();
    const double start = now();
    const auto cut = sm::cut(mesh, shape, {.order = order});
    const double cost = cut.cut_cells().empty() ? 0 : (now() - start) / cut.cut_cells().size();
    slowest = std::max(slowest, cost);
    const sm::Vector<3> found{
        solids::closure_defect(cut),
        solids::sampling_defect(shape, sm::size_of(cut.inside()), 200'000),
        cost > 0.5 * slowest ? time_ratio(mesh, order, [&] { return cost_of(mesh, shape, order); })
                             : 0};
    if (found[0] > 1e-6 || found[1] > 5 || found[2] > 50) {
      std::printf("solid %u, in %d cells: defect %.1e, samples %.1f deviations off, time %.0f\n",
                  seed, cut.cut_cells().size(), found[0], found[1], found[2]);
      std::fflush(stdout);
    }
    worst = worst.cwiseMax(found);
  }
  std::printf("worst of %u solids: defect %.1e, samples %.1f deviations off, time %.0f\n",
              last - first, worst[0], worst[1], worst[2]);
  return worst[0] <= 1e-6 && worst[1] <= 5;
}

bool run(const std::vector<std::string>& words) {
  const auto number = [&](std::size_t i, int usual) {
    return i < words.size() ? std::stoi(words[i]) : usual;
  };
  const std::string part = words.empty() ? "" : words[0];
  if (part == "files" && words.size() > 1)
    return cut_files(words[1], number(2, 12), number(3, 1) != 0);
  if (part == "rings") return cut_rings();
  if (part == "random") return cut_random_solids(number(2, 0), number(1, 1000));
  std::puts(
      "usage: ./run bench solids files FOLDER [CUBES] [0]  each STL file; 0 leaves out the patch "
      "test\n"
      "       ./run bench solids rings                     from 10^4 to 10^6 triangles\n"
      "       ./run bench solids random [END] [FIRST]      unions and differences, by their "
      "numbers");
  return part == "--help";
}

}  // namespace

int main(int argc, char** argv) try {
  return run({argv + 1, argv + argc}) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "solids: %s\n", error.what());
  return 2;
}
