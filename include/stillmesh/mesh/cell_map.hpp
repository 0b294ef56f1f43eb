#pragma once

#include <array>
#include <optional>

#include "stillmesh/element/simplex.hpp"
#include "stillmesh/mesh/mesh.hpp"
#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {

/// A point, given by a cell and its barycentric coordinates there.
template <int Dim>
struct CellPoint {
  int cell;             ///< The cell's number in its mesh.
  Barycentric<Dim> at;  ///< One coordinate for each of the cell's corners. They add up to 1.
};

namespace detail {

/// The map from barycentric coordinates to space for one cell, straight or deformed. It continues
/// beyond the cell as a polynomial.
template <int Dim>
class CellMap {
 public:
  CellMap(const Mesh<Dim>& mesh, int cell)
      : geometry_(mesh.geometry(cell)), corners_(mesh.corners(cell)) {
    if (!mesh.is_deformed(cell)) return;
    const auto& deformation = *mesh.deformation();
    const auto nodes = mesh.nodes(deformation.basis.order()).of_cell(cell);
    basis_ = deformation.basis;
    for (int i = 0; i < detail::count(nodes); ++i) shifts_[i] = deformation.shifts[nodes[i]];
  }

  [[nodiscard]] Point<Dim> position(const Barycentric<Dim>& at) const {
    Point<Dim> x = corners_ * at;
    if (basis_) {
      const auto values = basis_->values(at);
      for (int i = 0; i < basis_->size(); ++i) x += values[i] * shifts_[i];
    }
    return x;
  }

  /// The derivative of the deformed position by the undeformed one.
  [[nodiscard]] Tensor<Dim> stretch(const Barycentric<Dim>& at) const {
    Tensor<Dim> result = Tensor<Dim>::Identity();
    if (basis_) {
      const auto gradients = basis_->gradients(at, geometry_.slopes);
      for (int axis = 0; axis < Dim; ++axis) {
        Point<Dim> sum = Point<Dim>::Zero();
        for (int i = 0; i < basis_->size(); ++i) sum += gradients[axis][i] * shifts_[i];
        result.col(axis) += sum;
      }
    }
    return result;
  }

  /// The inverse of `position`. Far outside a strongly curved cell there may be none; the inverse
  /// of the straight cell's map then stands in.
  [[nodiscard]] Barycentric<Dim> barycentric(const Point<Dim>& x) const {
    const Barycentric<Dim> straight = geometry_.barycentric(x);
    if (!basis_) return straight;
    Barycentric<Dim> at = straight;
    for (int step = 0; step < 20; ++step) {
      const Tensor<Dim> f = stretch(at);
      const double volume_ratio = detail::determinant<Dim>(f);
      if (!(volume_ratio > 0)) break;
      const Point<Dim> move = detail::cofactors<Dim>(f).transpose() * (x - position(at));
      const Barycentric<Dim> change = geometry_.slopes.transpose() * move / volume_ratio;
      at += change;
      if (change.squaredNorm() < 1e-16) return at;  // the next change would be its square
    }
    return straight;
  }

 private:
  CellGeometry<Dim> geometry_;
  Simplex<Dim> corners_;
  std::optional<detail::AnyBasis<Dim>> basis_;
  std::array<Point<Dim>, detail::basis_size(Dim, detail::max_order)> shifts_;
};

/// The shifts to a periodic mesh's neighbouring copies, and 0.
template <int Dim>
std::vector<Point<Dim>> periodic_shifts(const Mesh<Dim>& mesh) {
  std::vector<Point<Dim>> shifts(1);
  for (int axis = 0; axis < Dim; ++axis) {
    for (int i = count(shifts) - 1; i >= 0 && mesh.period()[axis] > 0; --i) {
      for (const double sign : {-1.0, 1.0})
        shifts.push_back(shifts[i] + sign * mesh.period()[axis] * Point<Dim>::Unit(axis));
    }
  }
  return shifts;
}

/// The same point, within a periodic mesh's own box.
template <int Dim>
Point<Dim> wrapped(const Mesh<Dim>& mesh, Point<Dim> x) {
  for (int i = 0; i < Dim; ++i) {
    if (mesh.period()[i] > 0)
      x[i] -= mesh.period()[i] * std::floor((x[i] - mesh.bounds().lower[i]) / mesh.period()[i]);
  }
  return x;
}

template <int Dim>
int holder_among(const CellSet<Dim>& cells, int cell, const Point<Dim>& x) {
  const int holder = cells.mesh().holder(cell, x);
  return cells.contains(holder) ? holder : cell;
}

/// The cell that holds x, or one of the nearest. A point further than a cell from it is pulled in.
template <int Dim>
CellPoint<Dim> locate_near(const CellSet<Dim>& cells, const Point<Dim>& given) {
  const Mesh<Dim>& mesh = cells.mesh();
  const Point<Dim> x = wrapped(mesh, given);
  const auto clamped = [](const Barycentric<Dim>& at) {
    return at.cwiseMax({}) / at.cwiseMax({}).sum();
  };
  const int cell = mesh.tree()
                       .nearest(x,
                                [&](int i) {
                                  if (!cells.contains(i)) return infinity;
                                  const Barycentric<Dim> at = mesh.geometry(i).barycentric(x);
                                  return at.minCoeff() >= 0
                                             ? 0
                                             : (mesh.corners(i) * clamped(at) - x).squaredNorm();
                                })
                       .first;
  if (cell < 0)
    fail("a field has no cell near ", x, ": give it cells, and evaluate it at finite points");
  const Barycentric<Dim> at = mesh.geometry(cell).barycentric(x);
  return {holder_among(cells, cell, x),
          at.minCoeff() >= -1 ? at : clamped(at) + (at - clamped(at)) / -at.minCoeff()};
}

}  // namespace detail

/// Finds a cell of the set that holds `x`.
template <int Dim>
std::optional<CellPoint<Dim>> locate(const CellSet<Dim>& cells,
                                     const std::type_identity_t<Point<Dim>>& x) {
  const Mesh<Dim>& mesh = cells.mesh();
  const double margin = (mesh.deformation() != nullptr ? 2 * mesh.deformation()->longest : 0) +
                        1e-12 * mesh.bounds().extent().norm();

  std::optional<CellPoint<Dim>> best;
  double deepest = -1e-9;
  mesh.visit_cells_near(Bounds<Dim>{x, x}.widened(margin), [&](int cell) {
    if (!cells.contains(cell)) return;
    const detail::CellMap<Dim> map(mesh, cell);
    const Barycentric<Dim> at = map.barycentric(x);
    if (at.minCoeff() <= deepest) return;
    if ((map.position(at) - x).norm() > 1e-6 * mesh.geometry(cell).size) return;
    deepest = at.minCoeff();
    best = CellPoint<Dim>{cell, at};
  });
  if (best) best->cell = detail::holder_among(cells, best->cell, x);
  return best;
}

namespace detail {

/// Where a Lagrange node of the given order lies on a mesh that may be deformed.
template <int Dim>
Point<Dim> node_position(const Mesh<Dim>& mesh, int order, int node) {
  const Nodes<Dim>& nodes = mesh.nodes(order);
  if (nodes.uses(node).empty() || !mesh.is_deformed(nodes.uses(node)[0].cell)) {
    return nodes.position(node);
  }
  const auto [cell, local] = nodes.uses(node)[0];
  return detail::CellMap<Dim>(mesh, cell).position(detail::AnyBasis<Dim>(order).node(local));
}

}  // namespace detail

}  // namespace stillmesh
