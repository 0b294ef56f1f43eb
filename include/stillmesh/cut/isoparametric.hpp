#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/cut/shape_on_mesh.hpp"
#include "stillmesh/mesh/cell_map.hpp"

namespace stillmesh::detail {

/// Lehrenfeld's map (CMAME 300, 2016), which carries the linear interface to within O(h^(k+1)) of
/// the true one.
template <int Dim>
class IsoparametricMap {
 public:
  IsoparametricMap(const Mesh<Dim>& mesh, const ShapeOnMesh<Dim>& shape, const Bits& cut, int order)
      : mesh_(&mesh),
        basis_(order),
        nodes_(&mesh.nodes(order)),
        known_(nodes_->size()),
        shifts_(nodes_->size(), Point<Dim>::Zero()) {
    for (const int cell : cut) add_shifts(cell, shape);
    Bits neighbours(mesh.cell_count());
    for (const int node : known_) {
      int sharing = 0;
      for (const auto& use : nodes_->uses(node)) {
        sharing += cut.contains(use.cell) ? 1 : 0;
        neighbours.insert(use.cell);
      }
      shifts_[node] /= sharing;
      keep_in_bounds(node);
    }
    share_shifts();
    if (order > 2) continue_into(neighbours - cut);
  }

  /// Shrinks the shifts around any cell that they would crush.
  Mesh<Dim> mapped_mesh() {
    while (true) {
      share_shifts();
      Mesh<Dim> mapped = mesh_->deformed(basis_.order(), shifts_);
      bool valid = true;
      for (const int cell : mapped.deformation()->cells) {
        if (!is_crushed(CellMap<Dim>(mapped, cell))) continue;
        valid = false;
        for (const int node : nodes_->of_cell(cell)) shifts_[node] *= 0.7;
      }
      if (everywhere(*mesh_, valid)) return mapped;
    }
  }

 private:
  using Values = typename AnyBasis<Dim>::Values;

  /// Only a node's owner is sure to have all cells around it.
  void share_shifts() {
    if (is_whole(*mesh_)) return;
    const Overlap overlap = node_overlap(*mesh_, basis_.order());
    std::vector<double> values = flattened(shifts_);
    overlap.share(values);
    shifts_ = points_of<Dim>(values);
    overlap.unite(known_);
  }

  [[nodiscard]] double sum(const Values& a, const Values& b) const {
    double total = 0;
    for (int i = 0; i < basis_.size(); ++i) total += a[i] * b[i];
    return total;
  }
  [[nodiscard]] Point<Dim> gradient(const Values& phi, const Barycentric<Dim>& at,
                                    const Simplex<Dim>& slopes) const {
    const auto gradients = basis_.gradients(at, slopes);
    Point<Dim> result;
    for (int axis = 0; axis < Dim; ++axis) result[axis] = sum(phi, gradients[axis]);
    return result;
  }

  /// At each node, solves φ_k(x + s G) = φ₁(x) along G = ∇φ_k(x).
  void add_shifts(int cell, const ShapeOnMesh<Dim>& shape) {
    const CellGeometry<Dim>& geometry = mesh_->geometry(cell);
    const auto nodes = nodes_->of_cell(cell);
    const Barycentric<Dim> linear = shape.values(mesh_->cell(cell));
    Values phi{};
    for (int i = 0; i < basis_.size(); ++i) {
      phi[i] = i <= Dim ? linear[i] : shape.in(cell)(nodes_->position(nodes[i]));
    }
    for (int i = Dim + 1; i < basis_.size(); ++i) {
      const Barycentric<Dim> node = basis_.node(i);
      const Point<Dim> direction = direction_of<Dim>(gradient(phi, node, geometry.slopes));
      const Barycentric<Dim> rate = geometry.slopes.transpose() * direction;
      const double limit =
          largest_shift / std::max(rate.cwiseAbs().maxCoeff(), 1 / geometry.diameter);
      double s = 0;
      for (int step = 0; step < 20; ++step) {
        const Barycentric<Dim> at = node + s * rate;
        const double slope = gradient(phi, at, geometry.slopes).dot(direction);
        if (!(slope > 0)) break;
        const double before = s;
        s = std::clamp(s - (sum(phi, basis_.values(at)) - linear.dot(node)) / slope, -limit, limit);
        if (std::abs(s - before) < 1e-9 * geometry.size) break;
      }
      known_.insert(nodes[i]);
      shifts_[nodes[i]] += s * direction;
    }
  }

  /// A node on the outer boundary may only slide along it.
  void keep_in_bounds(int node) {
    Point<Dim> first = Point<Dim>::Zero();
    for (const auto& [cell, local] : nodes_->uses(node)) {
      for (int i = 0; i <= Dim; ++i) {
        const bool is_wall =
            mesh_->neighbour(cell, i) < 0 || mesh_->is_thin_wall(mesh_->facets_of(cell)[i]);
        if (!is_wall || !nodes_->on_facet(local, i)) continue;
        Point<Dim> normal = mesh_->geometry(cell).slopes.col(i).normalized();
        normal -= first.dot(normal) * first;
        if (normal.norm() < 1e-6) continue;
        first = normal.normalized();
        shifts_[node] -= first.dot(shifts_[node]) * first;
      }
    }
  }

  /// Values at the nodes of a basis in which each function belongs to one edge, face or cell, and
  /// has the lowest degree that it can.
  [[nodiscard]] Dense hierarchical_basis() const {
    Dense values(basis_.size(), basis_.size(), 1);
    for (int node = 0; node < basis_.size(); ++node) {
      const Barycentric<Dim> at = basis_.node(node);
      for (int function = 0; function < basis_.size(); ++function) {
        int first = -1;
        for (int i = 0; i <= Dim; ++i) {
          const int power = basis_.lattice(function)[i];
          if (power == 0) continue;
          values(node, function) *=
              at[i] * (first < 0 ? 1 : std::pow(at[i] - at[first], power - 1));
          if (first < 0) first = i;
        }
      }
    }
    return values;
  }

  /// Zeros at the other Lagrange nodes would lose the order; zero hierarchical coefficients do not.
  void continue_into(const Bits& cells) {
    const Dense values = hierarchical_basis();
    Dense identity(basis_.size(), basis_.size());
    for (int i = 0; i < basis_.size(); ++i) identity(i, i) = 1;
    const Dense inverse = solve_dense(values, identity);
    for (const int cell : cells) {
      const auto nodes = nodes_->of_cell(cell);
      std::vector<Point<Dim>> coefficients(basis_.size(), Point<Dim>::Zero());
      for (int f = 0; f < basis_.size(); ++f) {
        for (int i = 0; i < basis_.size() && known_.contains(nodes[f]); ++i) {
          if (known_.contains(nodes[i])) coefficients[f] += inverse(f, i) * shifts_[nodes[i]];
        }
      }
      for (int i = Dim + 1; i < basis_.size(); ++i) {
        if (known_.contains(nodes[i])) continue;
        shifts_[nodes[i]] = {};
        for (int f = 0; f < basis_.size(); ++f) shifts_[nodes[i]] += values(i, f) * coefficients[f];
        keep_in_bounds(nodes[i]);
      }
    }
  }

  [[nodiscard]] bool is_crushed(const CellMap<Dim>& map) const {
    const AnyBasis<Dim> samples(basis_.order() == 2 && Dim == 2 ? 2 : max_order);
    for (int i = 0; i < samples.size(); ++i) {
      if (determinant<Dim>(map.stretch(samples.node(i))) < 0.2) return true;
    }
    return false;
  }

  /// In barycentric coordinates.
  static constexpr double largest_shift = 0.125;

  const Mesh<Dim>* mesh_;
  AnyBasis<Dim> basis_;
  const Nodes<Dim>* nodes_;
  Bits known_;  ///< The nodes of cut cells, but for the vertices, which stay.
  std::vector<Point<Dim>> shifts_;
};

}  // namespace stillmesh::detail
