#include <stillmesh/core/root.hpp>
#ifdef THEIRS
#include <boost/math/tools/toms748_solve.hpp>
#endif

#include "timing.hpp"

int main() {
  report("a circle on an edge", [](long call) {
    const double radius = 1.001 + 1e-4 * static_cast<double>(call % 500);
    const auto f = [=](double t) {
      return std::sqrt(std::pow(1 + 0.06 * t, 2) + 0.01 * t * t) - radius;
    };
#ifdef THEIRS
    std::uintmax_t most = 128;
    const auto is_narrow = [](double a, double b) { return b - a <= 1e-15; };
    return boost::math::tools::toms748_solve(f, 0.0, 1.0, f(0), f(1), is_narrow, most).first;
#else
    return stillmesh::detail::bracketed_root(f, 0, 1, f(0), f(1));
#endif
  });
}
