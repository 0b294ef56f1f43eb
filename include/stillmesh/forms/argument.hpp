#pragma once

#include <algorithm>

#include "stillmesh/cut/quadrature_point.hpp"
#include "stillmesh/forms/expression.hpp"
#include "stillmesh/forms/mistakes.hpp"

namespace stillmesh::detail {

/// The `u` or `v` of an integrand. As an expression it is the basis functions' values.
template <Role R, int Dim, int Order, int Components>
struct Argument : Linear<R, LagrangeBasis<Dim, Order>::size, Components, 1, (Components > 1)> {
  explicit Argument(const QuadraturePoint<Dim>& p) : point(&p) {
    this->rows[0] = LagrangeBasis<Dim, Order>::values(p.at);
  }
  const QuadraturePoint<Dim>* point;
};

/// A vector for a scalar function; for a vector function, the matrix ∂uᵢ/∂xⱼ.
template <Role R, int Dim, int Order, int Components>
auto grad(const Argument<R, Dim, Order, Components>& u) {
  using Basis = LagrangeBasis<Dim, Order>;
  using Result = std::conditional_t<Components == 1, Linear<R, Basis::size, Dim, 1>,
                                    Linear<R, Basis::size, Components, Dim, true>>;
  return Result{Basis::gradients(u.point->at, u.point->slopes)};
}

template <Role R, int Dim, int Order>
auto div(const Argument<R, Dim, Order, Dim>& u) {
  return dot(grad(u), Tensor<Dim>::Identity());
}

/// (∇u + ∇uᵀ) / 2
template <Role R, int Dim, int Order>
auto sym_grad(const Argument<R, Dim, Order, Dim>& u) {
  const auto gradient = grad(u);
  return 0.5 * (gradient + transpose(gradient));
}

/// The derivative along a given direction, of a scalar or of each component.
template <Role R, int Dim, int Order, int Components>
auto derivative(const Argument<R, Dim, Order, Components>& u,
                const std::type_identity_t<Point<Dim>>& direction) {
  if constexpr (Components == 1) {
    return dot(grad(u), direction);
  } else {
    return grad(u) * direction;
  }
}

/// Something that each of a facet's two cells has.
template <class T>
struct TwoSided {
  T first, second;
};

template <class T>
auto grad(const TwoSided<T>& u) {
  return TwoSided<decltype(grad(u.first))>{grad(u.first), grad(u.second)};
}

/// The functions of the first cell, then those of the second.
template <Role R, int N, int Rows, int Cols, bool Repeated>
auto side_by_side(const Linear<R, N, Rows, Cols, Repeated>& first,
                  const Linear<R, N, Rows, Cols, Repeated>& second) {
  Linear<R, 2 * N, Rows, Cols, Repeated> both;
  for (int k = 0; k < both.stored; ++k) {
    std::copy(first.rows[k].begin(), first.rows[k].end(), both.rows[k].begin());
    std::copy(second.rows[k].begin(), second.rows[k].end(), both.rows[k].begin() + N);
  }
  return both;
}

/// The first cell's less the second's.
template <class T>
auto jump(const TwoSided<T>& u) {
  return side_by_side(u.first, -u.second);
}

template <class T>
auto average(const TwoSided<T>& u) {
  return 0.5 * side_by_side(u.first, u.second);
}

/// `points` holds one point as each of the `Sides` cells sees it.
template <Role R, int Dim, int Order, int Components, int Sides>
auto make_argument(const QuadraturePoint<Dim>* points) {
  using One = Argument<R, Dim, Order, Components>;
  if constexpr (Sides == 1) {
    return One(points[0]);
  } else {
    return TwoSided<One>{One(points[0]), One(points[1])};
  }
}

}  // namespace stillmesh::detail

namespace stillmesh {

/// \page integrands What an integrand may apply to u and v
///
/// The `u` and `v` of a stillmesh::integral stand for all basis functions of a cell at once. They
/// take sums, products with numbers, vectors and matrices, and the functions below. These are in
/// the namespace `stillmesh`, and are found without its name too.
///
/// | function | gives |
/// |---|---|
/// | `grad(u)` | a vector for a scalar function; for a vector function, the matrix ∂uᵢ/∂xⱼ |
/// | `div(u)` | the divergence of a function with `Dim` components |
/// | `sym_grad(u)` | (∇u + ∇uᵀ) / 2, of a function with `Dim` components |
/// | `derivative(u, direction)` | ∇u times the direction, which is not normalised |
/// | `transpose(a)` | the transpose of a square matrix, such as `grad(u)` |
/// | `dot(a, b)` | the sum of the products of corresponding entries; for matrices, A : B |
/// | `jump(u)` | on facets and patches, the first cell's u or `grad(u)` less the second's |
/// | `average(u)` | there, the mean of the two |
using detail::average;
using detail::derivative;
using detail::div;
using detail::dot;
using detail::grad;
using detail::jump;
using detail::sym_grad;
using detail::transpose;

}  // namespace stillmesh
