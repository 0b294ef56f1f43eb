#include "../1.0/pinned.hpp"

namespace release_1_1 {

using namespace release_1_0;

TEST_CASE("1.1: an STL file is written") {
  const Folder folder;
  const auto block = sm::box_mesh<3>({0, 0, 0}, {1, 1, 1}, 1.0);
  std::vector<sm::Triangle> triangles;
  for (const int facet : sm::boundary_facets(block))
    triangles.push_back(block.facet_corners(facet));
  sm::write_stl(folder.path / "block.stl", triangles);
  CHECK(near(sm::read_stl(folder.path / "block.stl", 2)({1, 1, 1}), -1));
}

}  // namespace release_1_1
