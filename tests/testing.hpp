#pragma once

#define DOCTEST_CONFIG_SUPER_FAST_ASSERTS
#include <doctest/doctest.h>

#include <cmath>
#include <functional>
#include <numbers>
#include <random>
#include <string>

#include "stillmesh/stillmesh.hpp"

namespace sm = stillmesh;

inline constexpr double pi = std::numbers::pi;
inline constexpr std::array geometries{sm::Geometry::linear, sm::Geometry::isoparametric,
                                       sm::Geometry::curved};

/// Lets a test take the dimension as a type.
template <int N>
using Int = std::integral_constant<int, N>;

/// The cube [lower, upper]^Dim with n cells along each edge.
template <int Dim>
sm::Mesh<Dim> cube(int n, double lower = 0, double upper = 1) {
  return sm::box_mesh<Dim>(sm::Point<Dim>::Constant(lower), sm::Point<Dim>::Constant(upper),
                           (upper - lower) / n);
}

/// The slope of the least-squares line through errors on meshes that are halved each time.
inline double order_of(const std::vector<double>& errors) {
  double moment = 0;
  double spread = 0;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const double offset = static_cast<double>(i) - static_cast<double>(errors.size() - 1) / 2;
    moment -= offset * std::log2(std::abs(errors[i]));
    spread += offset * offset;
  }
  return moment / spread;
}

/// Checks that `action` throws a `Kind` whose message has `words` in it.
template <class Kind = sm::InputError>
void check_refused(const std::string& words, const std::function<void()>& action) {
  std::string message = "(nothing was thrown)";
  try {
    action();
  } catch (const Kind& error) {
    message = error.what();
  }
  CHECK_MESSAGE(message.find(words) != std::string::npos, "wanted '", words, "', got: ", message);
}
