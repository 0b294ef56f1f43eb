#pragma once

#define DOCTEST_CONFIG_SUPER_FAST_ASSERTS
#include <doctest/doctest.h>

#include <cmath>
#include <filesystem>
#include <numbers>
#include <random>
#include <stillmesh/stillmesh.hpp>
#include <string>

/// What the programs of release 1.0 share.
namespace release_1_0 {

namespace sm = stillmesh;

using Point = sm::Point<2>;
using Scalars = sm::Lagrange<2, 2>;
using Vectors = sm::Lagrange<2, 2, 2>;
using Scalar = sm::Field<2, 2>;
using Velocity = sm::Field<2, 2, 2>;

inline constexpr double pi = std::numbers::pi;

inline bool near(double a, double b, double tolerance = 1e-8) {
  return std::abs(a - b) <= tolerance;
}
inline bool near(const Point& a, const Point& b, double tolerance = 1e-8) {
  return (a - b).norm() <= tolerance;
}

inline sm::Mesh<2> square(double h = 0.125) { return sm::box_mesh<2>({0, 0}, {1, 1}, h); }
inline sm::Shape<2> disc() { return sm::ball<2>(0.3, {0.5, 0.5}); }
inline sm::RigidBody<2> body() {
  return {.shape = sm::ball<2>(0.2), .start = {.centre = {0.5, 0.55}}};
}

/// A harmonic function with the gradient (1, 2), which all elements hold exactly.
inline double plane(const Point& x) { return x.x() + 2 * x.y(); }

/// Overwrites `to` with what `from` saves.
template <class T>
void copy_by_archive(const T& from, T& to) {
  sm::Archive archive;
  from.save(archive);
  to.restore(archive);
}

/// A folder that lasts as long as the object.
struct Folder {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               ("stillmesh-" + std::to_string(std::random_device()()));

  Folder() { std::filesystem::create_directories(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path); }
};

}  // namespace release_1_0
