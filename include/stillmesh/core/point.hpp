#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "stillmesh/core/matrix.hpp"
#include "stillmesh/core/vector.hpp"

namespace stillmesh {

/// A position or a direction in space.
template <int Dim>
using Point = Vector<Dim>;

/// A small square matrix.
template <int Dim>
using Tensor = Matrix<Dim, Dim>;

/// The barycentric coordinates of a point in a simplex of dimension `Dim`.
template <int Dim>
using Barycentric = Vector<Dim + 1>;

/// The corners of an `M`-dimensional simplex in `Dim`-dimensional space, one to a column.
template <int Dim, int M = Dim>
using Simplex = Matrix<Dim, M + 1>;

/// A box with sides along the axes. It starts empty.
template <int Dim>
struct Bounds {
  /// The corner with the least coordinates.
  Point<Dim> lower = Point<Dim>::Constant(std::numeric_limits<double>::infinity());
  /// The corner with the largest coordinates.
  Point<Dim> upper = Point<Dim>::Constant(-std::numeric_limits<double>::infinity());

  /// Grows the box until it holds `other`.
  void include(const Bounds& other) {
    lower = lower.cwiseMin(other.lower);
    upper = upper.cwiseMax(other.upper);
  }
  /// Grows the box until it holds `x`.
  void include(const Point<Dim>& x) { include(Bounds{x, x}); }

  /// The box with each side moved outward by `margin`.
  [[nodiscard]] Bounds widened(double margin) const {
    return {lower - Point<Dim>::Constant(margin), upper + Point<Dim>::Constant(margin)};
  }
  /// Whether the boxes overlap or touch.
  [[nodiscard]] bool meets(const Bounds& other) const {
    for (int i = 0; i < Dim; ++i) {
      if (lower[i] > other.upper[i] || other.lower[i] > upper[i]) return false;
    }
    return true;
  }
  /// The midpoint of a box that is not empty.
  [[nodiscard]] Point<Dim> centre() const { return (lower + upper) / 2; }
  /// The length along each axis, `upper - lower`.
  [[nodiscard]] Point<Dim> extent() const { return upper - lower; }
};

namespace detail {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

constexpr int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

/// Sorts a handful of items faster than `std::sort`, and with a tenth of the code.
template <class Item, class Key>
void sort_few(Item* items, int size, const Key& key) {
  for (int i = 1; i < size; ++i) {
    for (int j = i; j > 0 && key(items[j]) < key(items[j - 1]); --j)
      std::swap(items[j], items[j - 1]);
  }
}
template <std::size_t N>
void sort_few(std::array<int, N>& items) {
  sort_few(items.data(), N, [](int item) { return item; });
}

template <int Dim>
std::vector<double> flattened(const std::vector<Point<Dim>>& points) {
  std::vector<double> values;
  for (const Point<Dim>& x : points) values.insert(values.end(), x.begin(), x.end());
  return values;
}

template <int Dim>
std::vector<Point<Dim>> points_of(const std::vector<double>& values) {
  std::vector<Point<Dim>> points(values.size() / Dim);
  for (std::size_t i = 0; i < Dim * points.size(); ++i) points[i / Dim].data()[i % Dim] = values[i];
  return points;
}

/// The size of a container in the library's index type.
template <class Container>
constexpr int count(const Container& container) {
  return static_cast<int>(container.size());
}

}  // namespace detail
}  // namespace stillmesh
