#pragma once

#include <cmath>

namespace stillmesh::detail {

/// The root of `f` between `a` and `b`, whose values `fa` and `fb` differ in sign, for brackets of
/// a size near 1. The Anderson–Björck method needs about five calls of a nearly linear function,
/// and no derivative. It bisects where that makes slow progress.
template <class Function>
double bracketed_root(const Function& f, double a, double b, double fa, double fb) {
  constexpr double resolution = 1e-15;
  constexpr int secant_steps = 12;
  for (int step = 0; step < 128; ++step) {
    const bool bisect = step >= secant_steps && step % 2 == 0;
    const double t = bisect ? (a + b) / 2 : b + (a - b) * (fb / (fb - fa));
    if (step > 0 && std::abs(t - b) <= resolution) return t;
    const double ft = f(t);
    if (ft == 0) return t;
    if ((ft < 0) == (fb < 0)) {
      const double damping = 1 - ft / fb;
      fa *= damping > 0 ? damping : 0.5;
    } else {
      a = b;
      fa = fb;
    }
    b = t;
    fb = ft;
  }
  return b;
}

}  // namespace stillmesh::detail
