#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "stillmesh/forms/flow_kernels.hpp"
#include "stillmesh/forms/integral.hpp"

namespace stillmesh {
namespace detail {

/// A function of the point `x`, a field, a function of the `QuadraturePoint`, or a constant, as a
/// function of the `QuadraturePoint`.
template <int Dim, class Data>
auto as_coefficient(Data data) {
  return [data = std::move(data)](const QuadraturePoint<Dim>& p) {
    if constexpr (EigenDense<Data>) {
      return plain(data);
    } else if constexpr (!std::is_base_of_v<AnyField<Dim>, Data> &&
                         std::invocable<const Data&, Point<Dim>>) {
      return plain(data(p.x));
    } else if constexpr (std::invocable<const Data&, QuadraturePoint<Dim>>) {
      return plain(data(p));
    } else {
      return data;
    }
  };
}

/// The same, for data that must be a `Value`.
template <int Dim, class Value, class Data>
auto as_values(Data data) {
  constexpr bool fits = std::is_constructible_v<
      Value, std::invoke_result_t<decltype(as_coefficient<Dim>(data)), QuadraturePoint<Dim>>>;
  static_assert(
      fits,
      "a form's data are of the wrong kind: give a number for a scalar space, and a Point "
      "or Vector with each component for a vector space or a velocity");
  if constexpr (fits) {
    return [f = as_coefficient<Dim>(std::move(data))](const QuadraturePoint<Dim>& p) {
      return Value(f(p));
    };
  } else {
    return [](const QuadraturePoint<Dim>& /*p*/) { return Value(); };
  }
}

/// The mass matrix of a cell of volume 1.
template <int Dim, int Order>
const auto& unit_mass() {
  using Basis = LagrangeBasis<Dim, Order>;
  static const auto matrix = [] {
    std::array<typename Basis::Values, Basis::size> sum{};
    for (const auto& gauss : gauss_rule<Dim>(2 * Order)) {
      const auto values = Basis::values(gauss.at);
      for (int j = 0; j < Basis::size; ++j) add_to(sum[j], gauss.weight * values[j], values);
    }
    return sum;
  }();
  return matrix;
}

/// `add_mass_times` for two components, where a node's pair fills one register. At low orders in 2D
/// a cell takes less time than handing its result to another thread would.
template <int Order>
void add_mass_times_pairs(const Field<2, Order, 2>& field, const Bits& cells, double factor,
                          double* load) {
  constexpr int size = LagrangeBasis<2, Order>::size;
  const auto& matrix = unit_mass<2, Order>();
  const Space<2> space = field.space();
  const double* values = field.values().data();
  for (const int cell : cells) {
    const int* nodes = space.nodes().of_cell(cell).data();
    const double scale = factor * space.mesh().geometry(cell).volume;
    std::array<Row<2>, size> given;
#pragma GCC unroll 10
    for (int j = 0; j < size; ++j) std::copy_n(values + 2 * nodes[j], 2, given[j].begin());
#pragma GCC unroll 10
    for (int i = 0; i < size; ++i) {
      Row<2> sum{};
#pragma GCC unroll 10
      for (int j = 0; j < size; ++j) add_to(sum, matrix[j][i], given[j]);
      Row<2> total{load[2 * nodes[i]], load[2 * nodes[i] + 1]};
      add_to(total, scale, sum);
      std::copy_n(total.begin(), 2, load + 2 * nodes[i]);
    }
  }
}

/// Adds factor · (field, v) over straight, whole cells, without quadrature.
template <int Dim, int Order, int Components>
void add_mass_times(const Field<Dim, Order, Components>& field, const Bits& cells, double factor,
                    double* load) {
  constexpr int size = LagrangeBasis<Dim, Order>::size;
  const auto& matrix = unit_mass<Dim, Order>();
  const Space<Dim> space = field.space();
  const double* values = field.values().data();
  std::vector<int> list;
  for (const int cell : cells) list.push_back(cell);
  const InOrder loop(count(list), 64);
  std::vector<std::array<Row<size>, Components>> parts(loop.slots());
  const auto multiply = [&](int first, int last, int slot, int /*thread*/) {
    for (int k = first; k < last; ++k) {
      const int* nodes = space.nodes().of_cell(list[k]).data();
      const double scale = factor * space.mesh().geometry(list[k]).volume;
      for (int c = 0; c < Components; ++c) {
        Row<size> sum{};
#pragma GCC unroll 10
        for (int j = 0; j < size; ++j)
          add_to(sum, values[static_cast<std::size_t>(nodes[j]) * Components + c], matrix[j]);
#pragma GCC unroll 16
        for (int i = 0; i < size; ++i) parts[slot + k - first][c][i] = scale * sum[i];
      }
    }
  };
  loop(multiply, [&](int first, int last, int slot) {
    for (int k = first; k < last; ++k) {
      const int* nodes = space.nodes().of_cell(list[k]).data();
#pragma GCC unroll 10
      for (int i = 0; i < size; ++i) {
#pragma GCC unroll 4
        for (int c = 0; c < Components; ++c)
          load[static_cast<std::size_t>(nodes[i]) * Components + c] +=
              parts[slot + k - first][c][i];
      }
    }
  });
}

/// The linear form with these values for the basis functions. Those of all parts add up.
template <int Dim>
LinearForm<Dim> given_load(const Space<Dim>& space, std::vector<double> nodal) {
  LinearForm<Dim> form = kernel_form<Dim>(space, on_cells(CellSet<Dim>(space.mesh())), 0, {});
  terms_of(form)[0].shortcut = [given = AnyField<Dim>(space, std::move(nodal))](
                                   const Bits& /*cells*/, double factor, double* out) {
    subtract_row(out, given.values().data(), -factor, count(given.values()));
  };
  return form;
}

}  // namespace detail

/// The function x ↦ f(x, time): a level set, a coefficient or boundary values at one moment.
template <class Function>
auto at_time(Function f, double time) {
  return [f = std::move(f), time]<int Dim>(
             const Point<Dim>& x) -> decltype(std::declval<const Function&>()(x, time)) {
    return f(x, time);
  };
}

/// (u, v)
template <int Dim, int Order, int Components>
BilinearForm<Dim> mass(const Lagrange<Dim, Order, Components>& space, const Measure<Dim>& measure) {
  if constexpr (Dim == 3 && Order > 1) {  // a cut cell has hundreds of points
    auto form = detail::rule_form<Dim>(
        space, space, measure, [](const detail::CellRule<Dim>& rule, std::span<double> out) {
          detail::add_mass<Dim, Order>(rule, out);
        });
    detail::terms_of(form)[0].componentwise = Components > 1;
    return detail::unchanging(std::move(form));
  } else {
    return detail::unchanging(integral(
        space, measure, [](const auto& u, const auto& v, const auto&) { return dot(u, v); }));
  }
}

/// (∇u, ∇v)
template <int Dim, int Order, int Components>
BilinearForm<Dim> diffusion(const Lagrange<Dim, Order, Components>& space,
                            const Measure<Dim>& measure) {
  return detail::unchanging(integral(space, measure, [](const auto& u, const auto& v, const auto&) {
    return dot(grad(u), grad(v));
  }));
}

/// (w·∇u, v). The wind is a constant, a field, or a function of x or of the `QuadraturePoint`.
template <int Dim, int Order, int Components, class Wind>
BilinearForm<Dim> convection(const Lagrange<Dim, Order, Components>& space,
                             const Measure<Dim>& measure, Wind wind) {
  return integral(
      space, measure,
      [w = detail::as_values<Dim, Point<Dim>>(std::move(wind))](
          const auto& u, const auto& v, const auto& p) { return dot(derivative(u, w(p)), v); });
}

/// (w·∇u, v) for known fields w and u: `convection` on the right-hand side.
template <int Dim, int Order, int Components>
LinearForm<Dim> convection_load(const Lagrange<Dim, Order, Components>& space,
                                const Measure<Dim>& measure, const Field<Dim, Order, Dim>& wind,
                                const Field<Dim, Order, Components>& u) {
  return detail::rule_form<Dim>(
      space, measure, [wind, u](const detail::CellRule<Dim>& rule, std::span<double> out) {
        detail::add_convection(rule, wind, u, out);
      });
}

/// −(u, w·∇v), the weak form of div(w u) where the boundary moves with w. See `ConservingBdf`.
template <int Dim, int Order, int Components, class Wind>
BilinearForm<Dim> transport(const Lagrange<Dim, Order, Components>& space,
                            const Measure<Dim>& measure, Wind wind) {
  return -integral(
      space, measure,
      [w = detail::as_values<Dim, Point<Dim>>(std::move(wind))](
          const auto& u, const auto& v, const auto& p) { return dot(u, derivative(v, w(p))); });
}

/// (f, v), for a constant, a field, or a function of x or of the `QuadraturePoint`. A field of the
/// space's own kind needs no quadrature on whole cells.
template <int Dim, int Order, int Components, class Data>
LinearForm<Dim> load(const Lagrange<Dim, Order, Components>& space, const Measure<Dim>& measure,
                     const Data& f) {
  using Value = typename Lagrange<Dim, Order, Components>::Value;
  auto form = integral(space, measure,
                       [given = detail::as_values<Dim, Value>(f)](const auto& v, const auto& p) {
                         return dot(v, given(p));
                       });
  if constexpr (std::is_same_v<Data, Field<Dim, Order, Components>>) {
    const auto& region = *measure.region();
    if (region.on_cells() && !region.mesh.is_axisymmetric() &&
        region.mesh.same_cells(f.space().mesh()) &&
        (CellSet<Dim>(region.mesh, region.whole) - f.space().cells()).bits().empty()) {
      // Copies of a field share their values, so the address of those tells the source.
      auto& term = detail::terms_of(form)[0];
      term.source = {std::make_shared<const AnyField<Dim>>(f), &f.values()};
      term.shortcut = [f](const detail::Bits& cells, double factor, double* out) {
        if constexpr (Dim == 2 && Components == 2 && Order <= 2) {
          detail::add_mass_times_pairs(f, cells, factor, out);
        } else {
          detail::add_mass_times(f, cells, factor, out);
        }
      };
    }
  }
  return form;
}

}  // namespace stillmesh
