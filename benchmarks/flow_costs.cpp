// Single measurements of 3D flows, for flow_speed.py. Each prints names and numbers. The order is 2
// unless said otherwise.
//
//     flow_costs step H                      a step of ten Cate's sphere, at the fine size H
//     flow_costs solve N DT REYNOLDS GAP     a solve around a sphere, with N cells to its radius
//     flow_costs cylinder H                  DFG 3D-1Z, at order 3 and the size H on the cylinder
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <exception>
#include <iomanip>
#include <iostream>
#include <stillmesh/stillmesh.hpp>
#include <string>
#include <vector>

namespace {

namespace sm = stillmesh;
using Point = sm::Point<3>;
using Flow = sm::CoupledFlow<3, 2>;

template <class Work>
double seconds_of(const Work& work) {
  const std::clock_t began = std::clock();
  work();
  return static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
}

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

/// The unit of work: a product of the assembled matrix with a vector, by Eigen.
double product_seconds(const sm::Operator<3>& a) {
  const sm::SparseMatrix matrix = sm::to_matrix(a);
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(a.size());
  Eigen::VectorXd y(a.size());
  std::vector<double> times(5);
  for (double& time : times) time = seconds_of([&] { y.noalias() = matrix * x; });
  return median_of(times);
}

void print(const std::string& name, double value) {
  std::cout << name << ' ' << std::setprecision(8) << value << '\n';
}

/// The mesh is graded as that of ten-cate.toml. The sphere starts near its peak speed, and moves a
/// quarter of a fine cell in a step.
void step(double h) {
  const double speed = 0.12;
  const auto fine = sm::box<3>({0.042, 0.042, 0.02}, {0.0605, 0.0605, 0.137});
  const sm::Mesh<3> mesh =
      sm::refine(sm::box_mesh<3>({}, {0.1, 0.1, 0.16}, 7.5 * h),
                 [&](const Point& x) { return h + 0.6 * h / 0.0045 * std::max(0.0, fine(x)); });
  sm::RigidBody<3> sphere = sm::body_of(sm::ball<3>(0.0075), 1120.0);
  sphere.start = {.centre = {0.05, 0.05, 0.1}, .velocity = {0, 0, -speed}};
  Flow flow(mesh, {sphere},
            {.motion = {.gravity = {0, 0, -9.81}},
             .density = 960,
             .viscosity = 0.058,
             .solver = sm::iterative_solver<3>()});
  const int warm = 3;
  const int timed = 4;
  for (int i = 0; i < warm; ++i) flow.step(h / 4 / speed);
  const double seconds = seconds_of([&] {
                           for (int i = 0; i < timed; ++i) flow.step(h / 4 / speed);
                         }) /
                         timed;
  print("unknowns", flow.system().matrix_size());
  print("seconds", seconds);
  print("bytes", peak_bytes());
  print("products", seconds / product_seconds(flow.system().matrix()));
}

/// A fixed sphere of diameter 1 in a stream of speed 1, whose surface passes a vertex at `gap`
/// times the cell size. A step of 0 stands for a steady flow. Convection is linearised at the
/// steady flow. The solve starts from 0, gains eight digits, and includes its set-up.
void solve(int cells, double dt, double reynolds, double gap) {
  const double h = 0.5 / cells;
  const auto fine = sm::capsule<3>(0.6, {0, 0, 0}, {1, 0, 0});
  const sm::Mesh<3> mesh =
      sm::refine(sm::box_mesh<3>({-2, -2, -2}, {4, 2, 2}, 4 * h),
                 [&](const Point& x) { return 1.01 * h * (1 + 3 * std::max(0.0, fine(x))); });
  sm::RigidBody<3> sphere = sm::body_of(sm::ball<3>(0.5), 1.0);
  sphere.start.centre = {gap * h, 0, 0};
  sphere.prescribed.fill(sm::held_still);
  const auto stream = [](const Point& /*x*/, double /*time*/) { return Point{1, 0, 0}; };
  const sm::FlowOptions<3> options{
      .viscosity = reynolds > 0 ? 1 / reynolds : 1,
      .equations = reynolds > 0 ? sm::Equations::navier_stokes : sm::Equations::stokes,
      .outflow = {"xmax"},
      .wall_values = stream,
      .solver = sm::iterative_solver<3>()};
  Flow flow(mesh, {sphere}, options);
  if (reynolds > 0) flow.solve_steady();

  const Flow::Velocity rest{flow.velocity().space()};
  auto problem = dt > 0 ? sm::FlowProblem<3, 2>(options, flow.cut(), 1, 0, {1 / dt, rest})
                        : sm::FlowProblem<3, 2>(options, flow.cut(), 1, 0);
  if (reynolds > 0) problem.linearise_convection(flow.velocity());
  const sm::Problem<3>& linear = problem.bulk().problem;
  const sm::Operator<3> a(sm::Unknowns<3>(linear.spaces, linear.fixed), linear.lhs);
  const std::vector<double> b = a.load(linear.rhs);
  sm::Solver<3> solver(options.solver);
  solver.update(a);  // what is made once for a mesh does not count
  std::vector<double> x;
  const double seconds = seconds_of([&] {
    solver.update(a);
    solver.solve(b, x);
  });
  print("unknowns", a.size());
  print("iterations", solver.report().iterations);
  print("products", seconds / product_seconds(a));
}

/// The cylinder reaches through the walls, so the channel around it is a vessel.
void cylinder(double h) {
  const double side = 0.41;
  const auto solid = sm::cylinder(0.05, {0.5, 0.2, -1}, {0.5, 0.2, 1});
  const sm::Mesh<3> mesh =
      sm::refine(sm::box_mesh<3>({}, {2.5, side, side}, 8 * h),
                 [&](const Point& x) { return h * (1 + 25 * std::max(0.0, solid(x))); });
  const auto inflow = [=](const Point& x, double /*time*/) {
    return Point{16 * 0.45 * x.y() * x.z() * (side - x.y()) * (side - x.z()) / std::pow(side, 4), 0,
                 0};
  };
  Point force;
  print("seconds", seconds_of([&] {
          sm::CoupledFlow<3, 3> flow(
              mesh, {},
              {.viscosity = 1e-3,
               .driven = {{"xmin", inflow}},
               .outflow = {"xmax"},
               .vessel = sm::Vessel<3>{[&](double /*time*/) { return ~solid; }},
               .solver = sm::iterative_solver<3>()});
          flow.solve_steady();
          force = sm::integrate(flow.cut().interface(),
                                [&](const auto& p) { return flow.traction(p); });
          print("unknowns", flow.system().matrix_size());
        }));
  print("drag", 2 * force.x() / (0.2 * 0.2 * 0.1 * side));
  print("lift", 2 * force.y() / (0.2 * 0.2 * 0.1 * side));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto number = [&](int i) { return std::stod(words.at(i)); };
  if (words.size() == 2 && words[0] == "step") {
    step(number(1));
  } else if (words.size() == 5 && words[0] == "solve") {
    solve(std::stoi(words[1]), number(2), number(3), number(4));
  } else if (words.size() == 2 && words[0] == "cylinder") {
    cylinder(number(1));
  } else {
    std::cerr << "usage: flow_costs step H | solve N DT REYNOLDS GAP | cylinder H\n";
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
