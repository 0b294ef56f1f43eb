#include <algorithm>

#include "testing.hpp"

namespace settling_sphere {

/// The largest error in the velocity of the sphere of data/reference/flow-sphere.csv, over its peak
/// speed. The cylinder is a vessel, and its lids are the mesh's.
double error_until(double end, double h, double dt) {
  const sm::Table known(STILLMESH_DATA "/reference/flow-sphere.csv", "t");
  const auto at = [&](double time, const char* column) {
    int row = 1;
    while (row + 1 < known.row_count() && known.number(row, "t") < time) ++row;
    const double before = known.number(row - 1, "t");
    return std::lerp(known.number(row - 1, column), known.number(row, column),
                     (time - before) / (known.number(row, "t") - before));
  };
  const auto way = sm::capsule<3>(0.0075, {0.05, 0.05, at(end, "z")}, {0.05, 0.05, 0.1275});
  const auto mesh =
      sm::refine(sm::box_mesh<3>({-0.002, -0.002, 0}, {0.102, 0.102, 0.16}, 8 * h),
                 [&](const sm::Point<3>& x) { return h * (1 + 120 * std::max(0.0, way(x))); });
  const auto tank = [](double /*time*/) {
    return sm::cylinder(0.05, {0.05, 0.05, -1}, {0.05, 0.05, 1});
  };
  sm::CoupledFlow<3, 2> flow(mesh, {sm::body_of(sm::ball<3>(0.0075, {0.05, 0.05, 0.1275}), 1120.0)},
                             {.motion = {.gravity = {0, 0, -9.81}},
                              .density = 960,
                              .viscosity = 0.058,
                              .vessel = sm::Vessel<3>{tank},
                              .solver = sm::iterative_solver<3>()});
  double error = 0;
  for (double step = dt / 8; flow.time() < end - 1e-9;
       step = std::min({dt, flow.time(), end - flow.time()})) {
    flow.step(step);
    error =
        std::max(error, (flow.state().velocity - sm::Point<3>{0, 0, at(flow.time(), "vz")}).norm());
  }
  MESSAGE(flow.system().matrix_size(), " unknowns: the velocity is off by ", error);
  return error / std::abs(at(0.8, "vz"));
}

TEST_CASE(
    "a sphere settles in a cylindrical vessel as its reference does, and closer on a finer mesh") {
  const double coarse = error_until(0.8, 0.0052, 0.032);
  CHECK(coarse < 0.03);
  const double fine = error_until(0.16, 0.0033, 0.02);
  CHECK(fine < 0.01);
}

}  // namespace settling_sphere
