#pragma once

#include <algorithm>
#include <functional>
#include <utility>

#include "stillmesh/forms/integral.hpp"

namespace stillmesh {

/// F(u; v), which is linear in v alone, as `newton` needs it.
template <int Dim, int Order, int Components = 1>
struct NonlinearForm {
  /// The kind of field that u is.
  using Unknown = Field<Dim, Order, Components>;

  /// \cond detail
  /// F′(w), the derivative at w.
  std::function<BilinearForm<Dim>(const Unknown& w)> derivative;
  /// F(u) − F′(w) u.
  std::function<LinearForm<Dim>(const Unknown& w, const Unknown& u)> remainder;
  /// \endcond

  /// The sum of two forms on one space, such as one in the bulk and one on the interface.
  friend NonlinearForm operator+(const NonlinearForm& a, const NonlinearForm& b) {
    return {
        [=](const Unknown& w) { return a.derivative(w) + b.derivative(w); },
        [=](const Unknown& w, const Unknown& u) { return a.remainder(w, u) + b.remainder(w, u); }};
  }
};

namespace detail {

/// An integrand f(u, ∇u, v, p) near the field w.
template <int Dim, int Order, int Components, class Integrand>
class Linearisation {
 public:
  using Unknown = Field<Dim, Order, Components>;
  using Basis = LagrangeBasis<Dim, Order>;
  using Tests = Row<Basis::size * Components>;
  /// The value in column 0, and the derivative along each axis after it.
  using Jet = Matrix<Components, Dim + 1>;

  Linearisation(Integrand f, Unknown w)
      : f_(std::move(f)), w_(std::move(w)), length_(w_.space().mesh().bounds().extent().norm()) {
    for (const double value : w_.values()) size_ = std::max(size_, std::abs(value));
    if (size_ == 0) size_ = 1;
  }

  void add_derivative(const QuadraturePoint<Dim>& p, std::span<double> out) const {
    const auto values = Basis::values(p.at);
    const auto gradients = Basis::gradients(p.at, p.slopes);
    visit_slopes(p, [&](int c, int k, const Tests& slope) {
      for (int j = 0; j < Basis::size; ++j) {
        const double factor = p.weight * (k == 0 ? values[j] : gradients[k - 1][j]);
        for (int i = 0; i < count(slope); ++i)
          out[(j * Components + c) * slope.size() + i] += factor * slope[i];
      }
    });
  }

  void add_remainder(const Unknown& u, const QuadraturePoint<Dim>& p, std::span<double> out) const {
    const Jet at = jet_of(u, p);
    Tests sum = evaluate(at, Test(p), p);
    visit_slopes(p, [&](int c, int k, const Tests& slope) { add_to(sum, -at(c, k), slope); });
    for (int i = 0; i < count(sum); ++i) out[i] += p.weight * sum[i];
  }

 private:
  using Test = Argument<Role::test, Dim, Order, Components>;

  static Jet jet_of(const Unknown& u, const QuadraturePoint<Dim>& p) {
    Jet jet;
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

  [[nodiscard]] Tests evaluate(const Jet& jet, const Test& v, const QuadraturePoint<Dim>& p) const {
    Matrix<Components, Dim> gradient;
    for (int axis = 0; axis < Dim; ++axis) gradient.col(axis) = jet.col(axis + 1);
    if constexpr (Components == 1) {
      return f_(jet(0, 0), gradient.transpose().col(0), v, p).rows[0];
    } else {
      return f_(jet.col(0), gradient, v, p).rows[0];
    }
  }

  /// Central differences are good to five digits or more. They set how fast the iteration
  /// converges, and not what it converges to.
  template <class Visit>
  void visit_slopes(const QuadraturePoint<Dim>& p, const Visit& visit) const {
    const Jet jet = jet_of(w_, p);
    const Test v(p);
    for (int k = 0; k <= Dim; ++k) {
      for (int c = 0; c < Components; ++c) {
        const double nudge =
            1e-4 * (std::abs(jet(c, k)) + 0.1 * (k == 0 ? size_ : size_ / length_));
        Jet moved = jet;
        Tests slope{};
        for (const double sign : {1.0, -1.0}) {
          moved(c, k) = jet(c, k) + sign * nudge;
          add_to(slope, sign / (2 * nudge), evaluate(moved, v, p));
        }
        visit(c, k, slope);
      }
    }
  }

  Integrand f_;
  Unknown w_;
  double length_;
  double size_ = 0;
};

}  // namespace detail

/// ∫ integrand(u, ∇u, v, p). Here u and ∇u are plain numbers or vectors, for any function to take;
/// v and p are as for `integral`. The library finds the derivative.
template <int Dim, int Order, int Components, class Integrand>
NonlinearForm<Dim, Order, Components> nonlinear(const Lagrange<Dim, Order, Components>& space,
                                                const Measure<Dim>& measure, Integrand integrand) {
  using Unknown = Field<Dim, Order, Components>;
  using Near = detail::Linearisation<Dim, Order, Components, Integrand>;
  const int degree = 2 * Order + 2;
  return {[=](const Unknown& w) {
            return kernel_form<Dim>(space, space, measure, degree,
                                    [near = Near(integrand, w)](auto points, auto out) {
                                      for (const auto& p : points) near.add_derivative(p, out);
                                    });
          },
          [=](const Unknown& w, const Unknown& u) {
            return kernel_form<Dim>(space, measure, degree,
                                    [near = Near(integrand, w), u](auto points, auto out) {
                                      for (const auto& p : points) near.add_remainder(u, p, out);
                                    });
          }};
}

}  // namespace stillmesh
