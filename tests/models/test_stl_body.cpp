#include "scratch.hpp"
#include "testing.hpp"

TEST_CASE("a cube from an STL file settles like the same cube from box") {
  // The file is in millimetres, which single precision holds exactly.
  const auto block = sm::box_mesh<3>({310, 280, 360}, {710, 680, 760}, 400.0);
  std::vector<sm::Triangle> triangles;
  for (const int facet : sm::boundary_facets(block))
    triangles.push_back(block.facet_corners(facet));
  const Scratch file("");
  sm::write_stl(file.path, triangles);

  const auto settled = [](const sm::Shape<3>& shape) {
    sm::RigidBody<3> body = sm::body_of(shape, 3.0);
    body.start.orientation = sm::Vector<4>{1, 0.1, 0.05, 0.15}.normalized();
    sm::CoupledFlow<3, 2> model{
        cube<3>(4), {body}, {.motion = {.gravity = {0, 0, -9.81}}, .viscosity = 0.1}};
    for (int n = 0; n < 3; ++n) model.step(0.02);
    return model.state();
  };
  const sm::BodyState<3> read = settled(sm::read_stl(file.path, 1e-3));
  const sm::BodyState<3> built = settled(sm::box<3>({0.31, 0.28, 0.36}, {0.71, 0.68, 0.76}));
  CHECK(built.velocity[2] < -0.05);
  const auto check_same = [](const std::string& name, const auto& a, const auto& b) {
    MESSAGE(name, " differs by ", (a - b).norm(), " of ", b.norm());
    CHECK((a - b).norm() < 1e-8 * b.norm());
  };
  check_same("the centre", read.centre, built.centre);
  check_same("the orientation", read.orientation, built.orientation);
  check_same("the velocity", read.velocity, built.velocity);
  check_same("the angular velocity", read.omega, built.omega);
  check_same("the force", read.force, built.force);
}
