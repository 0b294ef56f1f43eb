#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <string>
#include <type_traits>
#include <utility>

#include "stillmesh/forms/argument.hpp"
#include "stillmesh/forms/form.hpp"
#include "stillmesh/space/field.hpp"

namespace stillmesh {
namespace detail {

template <Role R, int Dim, int Order, int Components, int Sides>
using ArgumentType = decltype(make_argument<R, Dim, Order, Components, Sides>(nullptr));

template <class Integrand, int Dim, int Order, int Components, int Sides>
concept LinearIntegrand =
    std::invocable<const Integrand&, ArgumentType<Role::test, Dim, Order, Components, Sides>,
                   QuadraturePoint<Dim>>;

template <class Integrand, int Dim, int Order, int Components, int Sides>
concept LacksPoint =
    !LinearIntegrand<Integrand, Dim, Order, Components, Sides> &&
    std::invocable<const Integrand&, ArgumentType<Role::test, Dim, Order, Components, Sides>>;

template <int Dim, class Function>
auto value_at(const Function& f, const QuadraturePoint<Dim>& p) {
  if constexpr (std::invocable<const Function&, const QuadraturePoint<Dim>&>) {
    return plain(f(p));
  } else {
    return plain(f(p.x));
  }
}

struct One {
  double operator()(const auto& /*p*/) const { return 1; }
};

}  // namespace detail

/// The bilinear form ∫ integrand(u, v, p), with u from `trial`, v from `test` and p the
/// `QuadraturePoint`. The integrand is a generic lambda, called once for each point. Its u and v
/// take `grad`, `div`, `sym_grad`, `derivative(u, direction)`, `transpose`, `dot`, and on two-sided
/// measures `jump` and `average`: see \ref integrands.
template <int Dim, int TrialOrder, int TrialComponents, int TestOrder, int TestComponents,
          int Sides, class Integrand>
BilinearForm<Dim> integral(const Lagrange<Dim, TrialOrder, TrialComponents>& trial,
                           const Lagrange<Dim, TestOrder, TestComponents>& test,
                           const Measure<Dim, Sides>& measure, Integrand integrand) {
  using detail::Role;
  using Trial = detail::ArgumentType<Role::trial, Dim, TrialOrder, TrialComponents, Sides>;
  using Test = detail::ArgumentType<Role::test, Dim, TestOrder, TestComponents, Sides>;
  using Result = std::invoke_result_t<const Integrand&, Trial, Test, QuadraturePoint<Dim>>;
  static_assert(detail::Bilinear<Result> || std::same_as<Result, detail::Mistake>,
                "the integrand of a bilinear form is a sum of products of u and v");
  if constexpr (detail::Bilinear<Result>) {
    std::string captures;
    if constexpr (std::is_trivially_copyable_v<Integrand> && !std::is_empty_v<Integrand>)
      captures.assign(reinterpret_cast<const char*>(&integrand), sizeof integrand);
    const auto kernel = [f = std::move(integrand)](QuadraturePoints<Dim> points,
                                                   std::span<double> out) __attribute__((flatten)) {
      for (std::size_t q = 0; q < points.size(); q += Sides) {
        const QuadraturePoint<Dim>* p = &points[q];
        detail::accumulate<Result::componentwise>(
            f(detail::make_argument<Role::trial, Dim, TrialOrder, TrialComponents, Sides>(p),
              detail::make_argument<Role::test, Dim, TestOrder, TestComponents, Sides>(p), *p),
            out.data(), p->weight);
      }
    };
    auto form = kernel_form<Dim>(trial, test, measure, 2 * std::max(TrialOrder, TestOrder), kernel);
    detail::terms_of(form)[0].componentwise = Result::componentwise;
    detail::terms_of(form)[0].captures = std::move(captures);
    return form;
  } else {
    return {};
  }
}

/// With an integrand (u, v, p), the bilinear form on one space. With an integrand (v, p), the
/// linear form.
template <int Dim, int Order, int Components, int Sides, class Integrand>
auto integral(const Lagrange<Dim, Order, Components>& space, const Measure<Dim, Sides>& measure,
              Integrand integrand) {
  using detail::Role;
  if constexpr (detail::LacksPoint<Integrand, Dim, Order, Components, Sides>) {
    static_assert(detail::never<Integrand>,
                  "an integrand takes the point as its last parameter: give the lambda the "
                  "parameters (u, v, p), or (v, p) for a load");
    return BilinearForm<Dim>();
  } else if constexpr (detail::LinearIntegrand<Integrand, Dim, Order, Components, Sides>) {
    const auto kernel = [f = std::move(integrand)](QuadraturePoints<Dim> points,
                                                   std::span<double> out) __attribute__((flatten)) {
      constexpr int size = Sides * Components * LagrangeBasis<Dim, Order>::size;
      detail::Row<size> sum{};
      for (std::size_t q = 0; q < points.size(); q += Sides) {
        const QuadraturePoint<Dim>* p = &points[q];
        const auto value =
            f(detail::make_argument<Role::test, Dim, Order, Components, Sides>(p), *p);
        using Value = std::decay_t<decltype(value)>;
        constexpr bool is_linear = std::is_base_of_v<detail::Scalar<Role::test, size>, Value>;
        static_assert(is_linear || std::same_as<Value, detail::Mistake>,
                      "the integrand of a linear form is a scalar that is linear in v");
        if constexpr (is_linear) detail::add_to(sum, p->weight, value.rows[0]);
      }
      std::copy(sum.begin(), sum.end(), out.begin());
    };
    return kernel_form<Dim>(space, measure, 2 * Order, kernel);
  } else {
    return integral(space, space, measure, std::move(integrand));
  }
}

/// ∫ f, for a number, a `Vector` or a `Matrix`. f is a field, or a function of the
/// `QuadraturePoint` or of x; an `auto` parameter gets the former. Whole cells get a Gauss rule of
/// the given degree.
template <int Dim, int Sides, class Function>
auto integrate(const Measure<Dim, Sides>& measure, const Function& f, int degree = 10) {
  using Value = std::decay_t<decltype(1.0 * detail::value_at(
                                                f, std::declval<const QuadraturePoint<Dim>&>()))>;
  Value total{};
  Value lost{};  // Kahan's sum keeps the rounding of many cells from adding up
  const auto sum_of = [&](QuadraturePoints<Dim> points, Value part) {
    for (std::size_t q = 0; q < points.size(); q += Sides)
      part = part + points[q].weight * detail::value_at(f, points[q]);
    return part;
  };
  const auto add = [&](const Value& part) {
    const Value next = total + part;
    lost = part - (next - total);
    total = next;
  };
  // Only the library's own functions are known to be safe in threads.
  if constexpr (std::same_as<Value, double> && (std::is_base_of_v<AnyField<Dim>, Function> ||
                                                std::same_as<Function, detail::One>)) {
    const detail::Region<Dim>& region = *measure.region();
    detail::integrate_entities(
        region, region.whole, degree, 1,
        [&](const detail::EntityJob& job, detail::PointMaker<Dim>& maker, std::span<double> out,
            int /*thread*/) { out[0] = sum_of(points_of(job, maker), 0); },
        [&](int /*entity*/, const double* part) { add(lost + *part); });
  } else {
    visit_points(measure, degree, [&](QuadraturePoints<Dim> points) { add(sum_of(points, lost)); });
  }
  bool finite = true;
  const auto add_up = [&](auto& part) {
    part = detail::global_sum(measure.mesh(), part);
    if constexpr (std::is_arithmetic_v<Value>) {
      finite = detail::is_finite(part);
    } else {
      finite = finite && part.allFinite();
    }
  };
  if constexpr (requires { total.columns; }) {
    for (auto& column : total.columns) add_up(column);
  } else {
    add_up(total);
  }
  if (!finite) detail::fail("an integral is ", total, ": make its integrand finite");
  return total;
}

/// The volume, area or length of a measure.
template <int Dim, int Sides>
double size_of(const Measure<Dim, Sides>& measure) {
  const int degree = measure.mesh().deformation() == nullptr ? 0 : 10;
  return integrate(measure, detail::One(), degree);
}

/// (∫ |f|²)^½, for a number, a `Vector` or a `Matrix`. f is as for `integrate`.
template <int Dim, class Function>
double l2_norm(const Measure<Dim>& measure, const Function& f) {
  return std::sqrt(integrate(measure, [&](const QuadraturePoint<Dim>& p) {
    const auto value = detail::value_at(f, p);
    if constexpr (std::is_arithmetic_v<decltype(value)>) {
      return value * value;
    } else {
      return dot(value, value);
    }
  }));
}

/// The L² distance between a field and `exact(x)`.
template <int Dim, int Order, int Components, class Function>
double l2_error(const Field<Dim, Order, Components>& field, const Measure<Dim>& measure,
                const Function& exact) {
  return l2_norm(measure, [&](const QuadraturePoint<Dim>& p) { return field(p) - exact(p.x); });
}

/// The L² distance between a field's gradient and `exact_gradient(x)`: its error in the H¹
/// seminorm.
template <int Dim, int Order, int Components, class Function>
double gradient_error(const Field<Dim, Order, Components>& field, const Measure<Dim>& measure,
                      const Function& exact_gradient) {
  return l2_norm(measure, [&](const QuadraturePoint<Dim>& p) {
    return field.gradient(p) - exact_gradient(p.x);
  });
}

}  // namespace stillmesh
