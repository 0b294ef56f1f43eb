#pragma once

#include <utility>
#include <vector>

#include "stillmesh/body/bulk_problem.hpp"

namespace stillmesh {
namespace detail {

/// The places of an entity's functions among a space's nodal values.
template <int Dim>
std::vector<int> places_in(const Space<Dim>& space, const Region<Dim>& region, int entity) {
  std::vector<int> places;
  for (int side = 0; side < region.sides(); ++side) {
    for (const int node : space.nodes().of_cell(region.cell(entity, side))) {
      for (int c = 0; c < space.components(); ++c) places.push_back(node * space.components() + c);
    }
  }
  return places;
}

/// Adds a load to the nodal values of its space, as far as it touches some cells.
template <int Dim>
void add_load_near(LoadTerm<Dim> term, const Bits& cells, std::vector<double>& nodal) {
  if (!term.kernel) return term.shortcut(term.region->whole, term.factor, nodal.data());
  const Region<Dim>& all = *term.region;
  const auto is_far = [&](int entity) {
    return !cells.contains(all.cell(entity, 0)) &&
           !cells.contains(all.cell(entity, all.sides() - 1));
  };
  Region<Dim> near = all.with_whole(all.on_cells() ? all.whole & cells : all.whole);
  std::erase_if(near.pieces, [&](const auto& piece) { return is_far(piece.entity); });
  const auto region = term.region = std::make_shared<const Region<Dim>>(std::move(near));
  integrate_load(term, region->whole, [&](int entity, const double* value) {
    for (const int place : places_in(term.test, *region, entity))
      nodal[place] += term.factor * *value++;
  });
}

/// Adds a(u, v) of one term to the nodal values of its test space, or with `transposed` a(v, u) to
/// those of its trial space.
template <int Dim>
void add_product(const MatrixTerm<Dim>& term, const AnyField<Dim>& u, bool transposed,
                 std::vector<double>& nodal) {
  const Region<Dim>& region = *term.region;
  const std::size_t shared = term.componentwise ? term.test.components() : 1;
  const auto size = [&](const Space<Dim>& space) {
    return region.sides() * space.nodes().per_cell() * space.components() / shared;
  };
  const std::size_t height = size(term.test);
  integrate_entities(
      region, region.whole, term.degree, height * size(term.trial),
      [&](const EntityJob& job, PointMaker<Dim>& maker, std::span<double> out, int /*thread*/) {
        term.integrate(job, maker, out);
      },
      [&](int entity, const double* matrix) {
        const std::vector<int> rows = places_in(term.test, region, entity);
        const std::vector<int> columns = places_in(term.trial, region, entity);
        for (std::size_t j = 0; j < columns.size(); ++j) {
          for (std::size_t i = j % shared; i < rows.size(); i += shared) {
            nodal[transposed ? columns[j] : rows[i]] +=
                term.factor * matrix[j / shared * height + i / shared] *
                u.values()[transposed ? rows[i] : columns[j]];
          }
        }
      });
}

}  // namespace detail

/// The residual rhs(φ) − a(u, φ) of a solved bulk problem, for each function φ of its first space
/// on the mesh's boundary, without the terms that are integrals over that boundary. It is ∫ t φ for
/// the flux t out of the bulk, which in a flow is the traction −σ n. Its sums have twice the order
/// of ∇u. `matrix` is that of the problem, as from `System::matrix`, and `states` has the places
/// that it was solved around, with the bodies' velocities. The other nodes' values mean nothing.
template <int Dim>
AnyField<Dim> boundary_reaction(const Operator<Dim>& matrix, const BulkProblem<Dim>& bulk,
                                const std::vector<BodyState<Dim>>& states, const Solution<Dim>& u) {
  const detail::OperatorView<Dim>& view = detail::view_of(matrix);
  const Product<Dim>& spaces = bulk.problem.spaces;
  const Space<Dim>& space = spaces.factors()[0];
  detail::require_one_each(states, detail::count(bulk.walls));
  std::vector<double> x;
  for (const auto& field : u.fields())
    x.insert(x.end(), field.values().begin(), field.values().end());
  if (detail::count(x) != view.layout().values())
    detail::fail("a reaction needs a solution of the matrix's problem: take both from one solve");
  std::vector<double> residual(x.size());
  detail::subtract_columns(view.columns(), detail::Bits(view.layout().rows, true), x, residual,
                           view.layout().width);
  residual.resize(u.fields()[0].values().size());
  for (const auto& term : detail::terms_of(bulk.problem.lhs)) {
    if (term.region->support != detail::Support::boundary) continue;
    if (term.test == space)
      detail::add_product(term, u.fields()[spaces.index_of(term.trial)], false, residual);
    if (term.with_transpose && term.trial == space)
      detail::add_product(term, u.fields()[spaces.index_of(term.test)], true, residual);
  }

  detail::Bits cells(space.mesh().cell_count());
  for (const int node : dirichlet(space, boundary_facets(space.mesh())).nodes) {
    for (const auto& use : space.nodes().uses(node)) cells.insert(use.cell);
  }
  LinearForm<Dim> rhs = bulk.problem.rhs;
  for (int b = 0; const BodyWall<Dim>& wall : bulk.walls)
    rhs += wall.given + wall.load(states[b++]);
  if (bulk.lagged) rhs += bulk.lagged->load(u.fields()[0]);
  for (const auto& term : detail::terms_of(rhs)) {
    if (spaces.index_of(term.test) == 0 && term.region->support != detail::Support::boundary)
      detail::add_load_near(term, cells, residual);
  }
  detail::node_overlap(space.mesh(), space.order()).add_up(residual);
  return {space, std::move(residual)};
}

}  // namespace stillmesh
