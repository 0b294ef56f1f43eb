#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <tuple>
#include <utility>

#include "stillmesh/forms/integral.hpp"

namespace stillmesh::detail {

/// A field's value at a point in column 0, and its derivative along each axis after it.
template <int Dim, int Order, int Components>
Matrix<Components, Dim + 1> jet_of(const Field<Dim, Order, Components>& u,
                                   const QuadraturePoint<Dim>& p) {
  Matrix<Components, Dim + 1> jet;
  jet.col(0) = u(p);
  const auto gradient = u.gradient(p);
  for (int axis = 0; axis < Dim; ++axis) {
    if constexpr (Components == 1) {
      jet(0, axis + 1) = gradient[axis];
    } else {
      jet.col(axis + 1) = gradient.col(axis);
    }
  }
  return jet;
}

/// The value and the gradient, as an integrand takes them.
template <int Components, int Columns>
auto arguments_of(const Matrix<Components, Columns>& jet) {
  Matrix<Components, Columns - 1> gradient;
  for (int axis = 0; axis + 1 < Columns; ++axis) gradient.col(axis) = jet.col(axis + 1);
  if constexpr (Components == 1) {
    return std::tuple(jet(0, 0), gradient.transpose().col(0));
  } else {
    return std::tuple(jet.col(0), gradient);
  }
}

/// An integrand f(u₁, ∇u₁, u₂, ∇u₂, …, v, p) near some fields w, for the v of one space.
template <int Dim, int Order, int Components, class Integrand, class... Fields>
class Linearisation {
 public:
  Linearisation(Integrand f, const Fields&... w)
      : f_(std::move(f)),
        w_(w...),
        length_(std::get<0>(w_).space().mesh().bounds().extent().norm()),
        sizes_{size_of_values(w)...} {}

  /// Adds the derivative by field I to a cell's matrix.
  template <std::size_t I>
  void add_derivative(const QuadraturePoint<Dim>& p, std::span<double> out) const {
    using Basis = typename std::tuple_element_t<I, std::tuple<Fields...>>::SpaceType::Basis;
    constexpr int components = decltype(std::tuple_element_t<I, Jets>().col(0) * 1)::size();
    const auto values = Basis::values(p.at);
    const auto gradients = Basis::gradients(p.at, p.slopes);
    visit_derivatives<I>(jets_of(w_, p), p, [&](int c, int k, const Tests& derivative) {
      for (int j = 0; j < Basis::size; ++j) {
        const double factor = p.weight * (k == 0 ? values[j] : gradients[k - 1][j]);
        for (int i = 0; i < count(derivative); ++i)
          out[(j * components + c) * derivative.size() + i] += factor * derivative[i];
      }
    });
  }

  /// Adds F(u) − F′(w) u to a cell's load.
  void add_remainder(const std::tuple<Fields...>& u, const QuadraturePoint<Dim>& p,
                     std::span<double> out) const {
    const Jets at = jets_of(u, p);
    const Jets near = jets_of(w_, p);
    Tests sum = evaluate(at, Test(p), p);
    [&]<std::size_t... I>(std::index_sequence<I...>) {
      (subtract_linear_part<I>(near, at, p, sum), ...);
    }(std::index_sequence_for<Fields...>());
    for (int i = 0; i < count(sum); ++i) out[i] += p.weight * sum[i];
  }

 private:
  using Test = Argument<Role::test, Dim, Order, Components>;
  using Tests = Row<LagrangeBasis<Dim, Order>::size * Components>;
  using Jets = std::tuple<decltype(jet_of(std::declval<Fields>(), QuadraturePoint<Dim>()))...>;

  static double size_of_values(const AnyField<Dim>& w) {
    double size = 0;
    for (const double value : w.values()) size = std::max(size, std::abs(value));
    return size > 0 ? size : 1;
  }

  static Jets jets_of(const std::tuple<Fields...>& u, const QuadraturePoint<Dim>& p) {
    return std::apply([&](const auto&... each) { return Jets(jet_of(each, p)...); }, u);
  }

  [[nodiscard]] Tests evaluate(const Jets& jets, const Test& v,
                               const QuadraturePoint<Dim>& p) const {
    const auto given =
        std::apply([](const auto&... jet) { return std::tuple_cat(arguments_of(jet)...); }, jets);
    return std::apply(
        [&](const auto&... each) {
          constexpr bool fits =
              std::is_invocable_v<const Integrand&, decltype(each)..., const Test&, decltype(p)>;
          static_assert(fits,
                        "a nonlinear integrand takes the value and the gradient of each field, "
                        "then v and the point");
          if constexpr (fits) {
            return f_(each..., v, p).rows[0];
          } else {
            return Tests();
          }
        },
        given);
  }

  template <std::size_t I>
  void subtract_linear_part(const Jets& near, const Jets& at, const QuadraturePoint<Dim>& p,
                            Tests& sum) const {
    visit_derivatives<I>(near, p, [&](int c, int k, const Tests& derivative) {
      add_to(sum, -std::get<I>(at)(c, k), derivative);
    });
  }

  /// Calls `visit(c, k, ∂f/∂jet(c, k))` for each entry of jet I. Central differences are good to
  /// five digits or more. They set how fast Newton's method converges, and not what it converges
  /// to.
  template <std::size_t I, class Visit>
  void visit_derivatives(Jets jets, const QuadraturePoint<Dim>& p, const Visit& visit) const {
    auto& jet = std::get<I>(jets);
    const Test v(p);
    for (int k = 0; k <= Dim; ++k) {
      for (int c = 0; c < jet.col(0).size(); ++c) {
        const double middle = jet(c, k);
        const double step = 1e-4 * (std::abs(middle) + 0.1 * sizes_[I] / (k == 0 ? 1 : length_));
        Tests derivative{};
        for (const double sign : {1.0, -1.0}) {
          jet(c, k) = middle + sign * step;
          add_to(derivative, sign / (2 * step), evaluate(jets, v, p));
        }
        jet(c, k) = middle;
        visit(c, k, derivative);
      }
    }
  }

  Integrand f_;
  std::tuple<Fields...> w_;
  double length_;
  std::array<double, sizeof...(Fields)> sizes_;
};

}  // namespace stillmesh::detail
