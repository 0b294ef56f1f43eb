#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/numbering/layout.hpp"
#include "stillmesh/operator/sparse_vector.hpp"
#include "stillmesh/operator/term_store.hpp"

namespace stillmesh::detail {

/// The last load of a field over whole cells. While the field stays, only the cells that came or
/// went are visited.
struct KeptLoad {
  std::shared_ptr<const void> source{};
  double factor = 0;
  Bits cells{};
  std::vector<double> values{};

  template <int Dim>
  void add_to(std::span<double> load, const LoadTerm<Dim>& term, const Bits& now) {
    if (source != term.source || factor != term.factor) {
      values.assign(load.size(), 0);
      term.shortcut(now, term.factor, values.data());
    } else {
      term.shortcut(now - cells, factor, values.data());
      term.shortcut(cells - now, -factor, values.data());
    }
    source = term.source;
    factor = term.factor;
    cells = now;
    subtract_row(load.data(), values.data(), -1, count(load));
  }
};

/// Integrates a term over its pieces and the `whole` entities, and calls `add(entity, integrals)`
/// for each, in an order that does not depend on the threads.
template <int Dim, class Add>
void integrate_load(const LoadTerm<Dim>& term, const Bits& whole, const Add& add) {
  const Region<Dim>& region = *term.region;
  const std::size_t size = static_cast<std::size_t>(region.sides()) * term.test.nodes().per_cell() *
                           term.test.components();
  integrate_entities(
      region, whole, term.degree, size,
      [&](const EntityJob& job, PointMaker<Dim>& maker, std::span<double> out, int /*thread*/) {
        term.integrate(job, maker, out);
      },
      add);
}

/// The values that `given_load` takes, for the integrals of `kernel(rule, out, thread)` over a
/// measure on cells.
template <int Dim, class OnRule>
void add_moments(const Space<Dim>& space, const Measure<Dim>& measure, int degree,
                 const OnRule& kernel, std::vector<double>& nodal) {
  const Region<Dim>& region = *measure.region();
  const std::size_t components = space.components();
  const Nodes<Dim>& nodes = space.nodes();
  nodal.resize(nodes.size() * components);
  integrate_entities(
      region, region.whole, degree, nodes.per_cell() * components,
      [&](const EntityJob& job, PointMaker<Dim>& maker, std::span<double> out, int thread) {
        kernel(rule_of(job, maker), out, thread);
      },
      [&](int cell, const double* value) {
        for (const int node : nodes.of_cell(cell)) {
          for (std::size_t c = 0; c < components; ++c) nodal[node * components + c] += *value++;
        }
      });
}

/// Adds a linear form to a right-hand side, and notes the rows that it touches if asked to.
template <int Dim>
void add_load(const LinearForm<Dim>& form, const Product<Dim>& spaces, const Layout<Dim>& layout,
              std::vector<double>& load, Bits* rows = nullptr, KeptLoad* kept = nullptr) {
  for (const LoadTerm<Dim>& term : terms_of(form)) {
    const Region<Dim>& region = *term.region;
    require_within(region, term.test);
    const int block = spaces.index_of(term.test);
    const int first = layout.first_value(block);
    const int components = term.test.components();
    const bool shortcut = term.shortcut && rows == nullptr;
    const Bits deformed = shortcut ? region.deformed() : Bits();
    const Bits& by_quadrature = shortcut ? deformed : region.whole;
    if (shortcut && term.source && kept != nullptr) {
      std::exchange(kept, nullptr)
          ->add_to(std::span(load).subspan(first, layout.first_value(block + 1) - first), term,
                   region.whole - by_quadrature);
    } else if (shortcut) {
      term.shortcut(region.whole - by_quadrature, term.factor, &load[first]);
    }
    integrate_load(term, by_quadrature, [&](int entity, const double* value) {
      for (int side = 0; side < region.sides(); ++side) {
        for (const int node : term.test.nodes().of_cell(region.cell(entity, side))) {
          for (int place = first + node * components; place < first + (node + 1) * components;
               ++place) {
            load[place] += term.factor * *value++;
            if (rows != nullptr) rows->insert(place / layout.width);
          }
        }
      }
    });
  }
}

/// The entries of a linear form that are not 0, in rising order of their places in a nodal vector.
/// They equal those of `add_load` to rounding. The work follows the form's own cells, and several
/// threads may call it at once.
template <int Dim>
SparseVector sparse_load(const LinearForm<Dim>& form, const Product<Dim>& spaces,
                         const Layout<Dim>& layout) {
  std::vector<SparseVector::Entry> parts;
  for (const LoadTerm<Dim>& term : terms_of(form)) {
    const Region<Dim>& region = *term.region;
    require_within(region, term.test);
    const int first = layout.first_value(spaces.index_of(term.test));
    const int components = term.test.components();
    if (!term.kernel) {  // a `given_load`
      std::vector<double> given(static_cast<std::size_t>(term.test.nodes().size()) * components);
      term.shortcut(region.whole, term.factor, given.data());
      for (int i = 0; i < count(given); ++i) {
        if (given[i] != 0) parts.push_back({first + i, given[i]});
      }
      continue;
    }
    integrate_load(term, region.whole, [&](int entity, const double* value) {
      for (int side = 0; side < region.sides(); ++side) {
        for (const int node : term.test.nodes().of_cell(region.cell(entity, side))) {
          for (int c = 0; c < components; ++c)
            parts.push_back({first + node * components + c, term.factor * *value++});
        }
      }
    });
  }
  return SparseVector::sum_of(parts);
}

}  // namespace stillmesh::detail
