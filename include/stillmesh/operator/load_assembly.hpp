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
  std::vector<std::pair<int, int>> jobs;  // an entity, and its first piece or −1
  for (const int entity : whole) jobs.emplace_back(entity, -1);
  for (int i = 0; i < count(region.pieces); ++i) {
    if (i == 0 || region.pieces[i].entity != region.pieces[i - 1].entity)
      jobs.emplace_back(region.pieces[i].entity, i);
  }
  const std::size_t size = static_cast<std::size_t>(region.sides()) * term.test.nodes().per_cell() *
                           term.test.components();
  std::vector<PointMaker<Dim>> makers(thread_count(), {region, term.degree});
  std::vector<double> values;
  for (int first = 0, batch = 0; first < count(jobs); first += batch) {
    batch = std::min(1024, count(jobs) - first);
    values.assign(batch * size, 0);
    parallel_for(batch, [&](int i, int thread) {
      const auto [entity, piece] = jobs[first + i];
      const auto points = piece < 0 ? makers[thread].whole(entity) : makers[thread].pieces(piece);
      const std::span<double> out(&values[i * size], size);
      term.kernel(points, out);
      require_finite_integrals<Dim>(out, points);
    });
    for (int i = 0; i < batch; ++i) add(jobs[first + i].first, &values[i * size]);
  }
}

/// Adds a linear form to a right-hand side, and notes the rows that it touches if asked to.
template <int Dim>
void add_load(const LinearForm<Dim>& form, const Product<Dim>& spaces, const Layout<Dim>& layout,
              std::vector<double>& load, Bits* rows = nullptr, KeptLoad* kept = nullptr) {
  for (const LoadTerm<Dim>& term : terms_of(form)) {
    const Region<Dim>& region = *term.region;
    cells_within(region, term.test);
    const int block = spaces.index_of(term.test);
    const int first = layout.first_value(block);
    const int components = term.test.components();
    const bool shortcut = term.shortcut && rows == nullptr;
    const Bits by_quadrature = shortcut ? region.deformed() : region.whole;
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

}  // namespace stillmesh::detail
