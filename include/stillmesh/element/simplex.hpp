#pragma once

#include <array>
#include <cmath>

#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// det(A) A⁻ᵀ, which also exists where A is singular.
template <int Dim>
Tensor<Dim> cofactors(const Tensor<Dim>& a) {
  Tensor<Dim> result;
  if constexpr (Dim == 2) {
    result.col(0) = Point<2>{a(1, 1), -a(0, 1)};
    result.col(1) = Point<2>{-a(1, 0), a(0, 0)};
  } else {
    for (int i = 0; i < 3; ++i) result.col(i) = cross(a.col((i + 1) % 3), a.col((i + 2) % 3));
  }
  return result;
}

template <int Dim>
double determinant(const Tensor<Dim>& a) {
  return cofactors<Dim>(a).col(0).dot(a.col(0));
}

/// The edges that leave the first corner.
template <int Dim, int M>
Matrix<Dim, M> edges(const Simplex<Dim, M>& corners) {
  Matrix<Dim, M> result;
  for (int i = 0; i < M; ++i) result.col(i) = corners.col(i + 1) - corners.col(0);
  return result;
}

/// Length, area or volume.
template <int Dim, int M>
double volume(const Simplex<Dim, M>& corners) {
  if constexpr (M == 0) {
    return 1;
  } else if constexpr (M == Dim) {
    return std::abs(determinant<Dim>(edges<Dim, M>(corners))) / factorial(Dim);
  } else if constexpr (M == 1) {
    return (corners.col(1) - corners.col(0)).norm();
  } else {
    return cross(corners.col(1) - corners.col(0), corners.col(2) - corners.col(0)).norm() / 2;
  }
}

/// The gradients of the barycentric coordinates, one to a column.
template <int Dim>
Simplex<Dim> barycentric_slopes(const Simplex<Dim>& corners) {
  const Tensor<Dim> jacobian = edges<Dim, Dim>(corners);
  const Tensor<Dim> inverse = cofactors<Dim>(jacobian) / determinant<Dim>(jacobian);
  Simplex<Dim> slopes;
  for (int i = 0; i < Dim; ++i) {
    slopes.col(i + 1) = inverse.col(i);
    slopes.col(0) -= inverse.col(i);
  }
  return slopes;
}

/// The same for one corner of a simplex of any dimension, within the space that it spans.
template <int Dim, int M>
Point<Dim> barycentric_slope(const Simplex<Dim, M>& corners, int corner) {
  const Point<Dim>& foot = corners.col((corner + 1) % (M + 1));
  Matrix<Dim, M> ways;
  for (int k = 0; k < M; ++k) {
    Point<Dim>& way = ways.col(k) = corners.col((corner + 2 + k) % (M + 1)) - foot;
    for (int l = 0; l < k; ++l)
      way -= way.dot(ways.col(l)) / ways.col(l).squaredNorm() * ways.col(l);
  }
  return ways.col(M - 1) / ways.col(M - 1).squaredNorm();
}

/// The two ends of the longest edge. Edges that differ by rounding alone count as equal, so that a
/// turned simplex gives the same answer.
template <int Dim, int M>
std::array<int, 2> longest_edge(const Simplex<Dim, M>& corners) {
  std::array<int, 2> ends{0, 1};
  double longest = 0;
  for (int a = 0; a < M; ++a) {
    for (int b = a + 1; b <= M; ++b) {
      const double length = (corners.col(a) - corners.col(b)).squaredNorm();
      if (length > longest * (1 + 1e-6)) {
        longest = length;
        ends = {a, b};
      }
    }
  }
  return ends;
}

template <int Dim, int M>
double diameter(const Simplex<Dim, M>& corners) {
  const auto [a, b] = longest_edge<Dim, M>(corners);
  return (corners.col(a) - corners.col(b)).norm();
}

template <int Dim, int M>
Bounds<Dim> bounds_of(const Simplex<Dim, M>& corners) {
  Bounds<Dim> box;
  for (int i = 0; i <= M; ++i) box.include(corners.col(i));
  return box;
}

/// The face opposite one corner.
template <int Dim, int M>
Simplex<Dim, M - 1> face(const Simplex<Dim, M>& corners, int opposite) {
  Simplex<Dim, M - 1> result;
  for (int i = 0; i < M; ++i) result.col(i) = corners.col(i < opposite ? i : i + 1);
  return result;
}

}  // namespace stillmesh::detail
