// Olshanskii and von Wahl's exact Navier–Stokes flow in a disc that moves.
// usage: moving_disc [H [DT [BDF [extended]]]]. Compile with -DORDER=2 or 4 for other elements.

#include <iostream>
#include <numbers>
#include <stillmesh/stillmesh.hpp>

#ifndef ORDER
#define ORDER 3
#endif

namespace sm = stillmesh;
using std::numbers::pi;
using Point = sm::Point<2>;

int main(int argc, char** argv) {
  const double h = argc > 1 ? std::stod(argv[1]) : 0.1;
  const double dt = argc > 2 ? std::stod(argv[2]) : 0.02;
  const int bdf = argc > 3 ? std::stoi(argv[3]) : 3;
  const bool extended = argc > 4 && std::string(argv[4]) == "extended";
  const sm::History history = extended ? sm::History::extended : sm::History::carried;
  const double nu = 1;
  const auto angle = [](Point x, double t) { return pi * (x - Point{t, 0}).squaredNorm(); };
  const auto velocity = [&](Point x, double t) {
    return 2 * pi * std::cos(angle(x, t)) * Point{x.y(), t - x.x()};
  };
  const auto pressure = [&](Point x, double t) { return std::sin(angle(x, t)) - 2 / pi; };
  const auto source = [&](Point x, double t) {
    const Point r = x - Point{t, 0};
    const double c = std::cos(angle(x, t));
    const double s = std::sin(angle(x, t));
    return 4 * pi * pi * (r.x() * s + 2 * nu * (2 * s + angle(x, t) * c)) * Point{r.y(), -r.x()} +
           2 * pi * c * (r + Point{0, 1}) - 4 * pi * pi * c * c * r;
  };

  const sm::Vessel<2> disc{.shape = [](double t) { return sm::ball<2>(std::sqrt(0.5), {t, 0}); },
                           .speed = 1};
  sm::CoupledFlow<2, ORDER> model{sm::box_mesh<2>({-1, -1}, {2, 1}, h),
                                  {},
                                  {.motion = {.bdf = bdf},
                                   .viscosity = nu,
                                   .vessel = disc,
                                   .source = source,
                                   .initial = velocity,
                                   .history = history}};

  Point squares;  // of the errors over the second half, when the start is forgotten
  for (const sm::Step step : sm::uniform_steps(0, 1, dt)) {
    model.step(step);
    if (step.time < 0.5 + dt / 2) continue;
    const Point errors{
        sm::l2_error(model.velocity(), model.cut().inside(), sm::at_time(velocity, step.time)),
        sm::l2_error(model.pressure(), model.cut().inside(), sm::at_time(pressure, step.time))};
    squares += step.size * errors.cwiseProduct(errors);
  }
  for (const sm::Warning& warning : model.warnings().all())
    std::cerr << "warning: " << warning << '\n';
  std::cout << "velocity error " << std::sqrt(squares[0]) << "\npressure error "
            << std::sqrt(squares[1]) << '\n';
}
