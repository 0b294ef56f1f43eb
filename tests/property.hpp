#pragma once

#include <rapidcheck.h>

#include "testing.hpp"

/// Tries a property on random cases. RC_PARAMS sets their number and the seed: see main.cpp.
inline void check_property(const std::function<void()>& property) { CHECK(rc::check(property)); }

/// A number from 0 to n − 1.
inline int pick(int n) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, n)); }
inline double uniform(double low, double high) {
  return std::lerp(low, high, pick(1 << 30) / 0x1p30);
}
inline double log_uniform(double low, double high) {
  return std::exp(uniform(std::log(low), std::log(high)));
}

template <int Dim>
sm::Point<Dim> random_point(double low, double high) {
  sm::Point<Dim> x;
  for (int i = 0; i < Dim; ++i) x[i] = uniform(low, high);
  return x;
}

template <int Dim>
sm::Tensor<Dim> random_turn() {
  if constexpr (Dim == 2) {
    return sm::rotation(uniform(0, 7));
  } else {
    const double angle = uniform(0, 7);
    return sm::rotation(angle, random_point<3>(-1, 1) + sm::Point<3>{1e-3, 0, 0});
  }
}

/// The unit cube, with its inner vertices moved at random.
template <int Dim>
sm::Mesh<Dim> random_mesh(int n) {
  const auto regular = cube<Dim>(n);
  std::vector<sm::Point<Dim>> vertices;
  std::vector<typename sm::Mesh<Dim>::Cell> cells;
  const auto phases = random_point<Dim>(0, 100);
  for (int i = 0; i < regular.vertex_count(); ++i) {
    sm::Point<Dim> x = regular.vertex(i);
    for (int axis = 0; axis < Dim; ++axis) {
      if (std::abs(x[axis] - 0.5) < 0.5) x[axis] += 0.15 / n * std::sin(i * phases[axis]);
    }
    vertices.push_back(x);
  }
  for (int i = 0; i < regular.cell_count(); ++i) cells.push_back(regular.cell(i));
  return {vertices, cells};
}

/// A ball, an ellipsoid, a box, a capsule, or two balls, of about this radius, near the cube's
/// centre.
template <int Dim>
sm::Shape<Dim> random_shape(double radius) {
  const sm::Point<Dim> axes = radius * random_point<Dim>(0.6, 1);
  const std::vector<sm::Shape<Dim>> shapes{
      sm::ball<Dim>(axes[0]), sm::ellipsoid<Dim>(axes), sm::box<Dim>(-0.7 * axes, 0.7 * axes),
      sm::capsule<Dim>(0.7 * axes[0], -0.2 * axes, 0.2 * axes),
      sm::ball<Dim>(0.7 * axes[0], -0.2 * axes) | sm::ball<Dim>(0.7 * axes[1], 0.2 * axes)};
  return shapes[pick(5)].moved({random_point<Dim>(0.4, 0.6), random_turn<Dim>()});
}
