#include <stillmesh/geometry/solid.hpp>
#ifdef THEIRS
#include <boost/math/differentiation/finite_difference.hpp>
#endif

#include "timing.hpp"

int main() {
  using Point = stillmesh::Point<3>;
  const std::function<double(const Point&)> f = [](const Point& x) { return x.norm() - 1; };
  report("a sphere", [&](long call) {
    const Point x{1, 0.5, 1e-9 * static_cast<double>(call)};
#ifdef THEIRS
    Point gradient;
    for (int i = 0; i < 3; ++i) {
      const auto along = [&](double t) { return f(x + 0.1 * t * Point::Unit(i)); };
      gradient[i] = boost::math::differentiation::finite_difference_derivative(along, 0.0) / 0.1;
    }
    return gradient.sum();
#else
    return stillmesh::detail::numerical_gradient<3>(f, x, 0.1).sum();
#endif
  });
}
