#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "stillmesh/forms/linearisation.hpp"
#include "stillmesh/space/solution.hpp"

namespace stillmesh {
namespace detail {

template <int Dim>
struct NonlinearTerm {
  /// F′(w), the derivative at w.
  std::function<BilinearForm<Dim>(const Solution<Dim>& w)> derivative;
  /// F(u) − F′(w) u. With a flag, an integral that does not exist raises that, and is no error.
  std::function<LinearForm<Dim>(const Solution<Dim>& w, const Solution<Dim>& u,
                                std::atomic<bool>* undefined)>
      remainder;
};

template <int Dim, int Order, int Components, class Integrand, class... Spaces>
NonlinearTerm<Dim> nonlinear_term(const Lagrange<Dim, Order, Components>& test,
                                  const Measure<Dim>& measure, const Integrand& integrand,
                                  const Spaces&... spaces) {
  using Near = Linearisation<Dim, Order, Components, Integrand,
                             decltype(std::declval<Solution<Dim>>()[spaces])...>;
  const int degree = 2 * std::max({Order, spaces.order()...}) + 2;
  const auto by_field = [=]<std::size_t I>(std::integral_constant<std::size_t, I> /*field*/,
                                           const Space<Dim>& trial, const Near& near) {
    return kernel_form<Dim>(trial, test, measure, degree, [near](auto points, auto out) {
      for (const auto& p : points) near.template add_derivative<I>(p, out);
    });
  };
  const auto derivative = [=](const Solution<Dim>& w) {
    const Near near(integrand, w[spaces]...);
    const std::array<Space<Dim>, sizeof...(Spaces)> trials{spaces...};
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      return (... + by_field(std::integral_constant<std::size_t, I>(), trials[I], near));
    }(std::index_sequence_for<Spaces...>());
  };
  const auto remainder = [=](const Solution<Dim>& w, const Solution<Dim>& u,
                             std::atomic<bool>* undefined) {
    const Near near(integrand, w[spaces]...);
    const auto fields = std::make_tuple(u[spaces]...);
    return kernel_form<Dim>(test, measure, degree, [=](auto points, std::span<double> out) {
      try {
        for (const auto& p : points) near.add_remainder(fields, p, out);
        if (undefined == nullptr || all_finite(out)) return;
      } catch (const InputError&) {  // an integrand's own way to say that it is not defined here
        if (undefined == nullptr) throw;
      }
      *undefined = true;
      std::fill(out.begin(), out.end(), 0.0);
    });
  };
  return {derivative, remainder};
}

}  // namespace detail

/// F(u₁, u₂, …; v) on a product of spaces, which is linear in v alone, as `newton` needs it.
template <int Dim>
class MixedNonlinearForm {
 public:
  /// The sum of two forms, such as those of two equations.
  friend MixedNonlinearForm operator+(MixedNonlinearForm a, const MixedNonlinearForm& b) {
    a.terms_.insert(a.terms_.end(), b.terms_.begin(), b.terms_.end());
    return a;
  }

 private:
  friend struct detail::FormAccess;
  std::vector<detail::NonlinearTerm<Dim>> terms_;
};

/// The same on one space.
template <int Dim, int Order, int Components = 1>
struct NonlinearForm : MixedNonlinearForm<Dim> {
  /// The kind of field that u is.
  using Unknown = Field<Dim, Order, Components>;

  /// The sum of two forms on one space, such as one in the bulk and one on the interface.
  friend NonlinearForm operator+(const NonlinearForm& a, const NonlinearForm& b) {
    return {MixedNonlinearForm<Dim>(a) + MixedNonlinearForm<Dim>(b)};
  }
};

/// ∫ integrand(u₁, ∇u₁, u₂, ∇u₂, …, v, p), with one field from each of `spaces`, written
/// `std::tuple{a, b}`, and v from `test`. The fields and their gradients are plain numbers, vectors
/// or matrices, for any function to take; v and p are as for `integral`. The library finds the
/// derivative.
template <int Dim, int Order, int Components, class Integrand, class... Spaces>
MixedNonlinearForm<Dim> nonlinear(const std::tuple<Spaces...>& spaces,
                                  const Lagrange<Dim, Order, Components>& test,
                                  const Measure<Dim>& measure, Integrand integrand) {
  MixedNonlinearForm<Dim> form;
  detail::terms_of(form).push_back(std::apply(
      [&](const auto&... each) {
        return detail::nonlinear_term(test, measure, integrand, each...);
      },
      spaces));
  return form;
}

/// ∫ integrand(u, ∇u, v, p), with u and v from one space.
template <int Dim, int Order, int Components, class Integrand>
NonlinearForm<Dim, Order, Components> nonlinear(const Lagrange<Dim, Order, Components>& space,
                                                const Measure<Dim>& measure, Integrand integrand) {
  return {nonlinear(std::make_tuple(space), space, measure, std::move(integrand))};
}

}  // namespace stillmesh
