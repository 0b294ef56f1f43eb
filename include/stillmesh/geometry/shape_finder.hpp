#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "stillmesh/core/bounds_tree.hpp"
#include "stillmesh/geometry/shape.hpp"

namespace stillmesh::detail {

/// The level set of some of a shape's solids. Unlike `LocalShape`, it may be asked beyond the mesh,
/// where it need not be finite.
template <int Dim>
struct NearShape {
  std::vector<const Solid<Dim>*> solids;
  double sign = 1;

  double operator()(const Point<Dim>& x) const {
    double least = infinity;
    for (const Solid<Dim>* solid : solids) {
      const double value = solid->value(x);
      if (is_nan(value)) return value;
      least = std::min(least, value);
    }
    return sign * least;
  }
};

/// Finds what matters in some place of a union of many shapes, or of its complement.
template <int Dim>
class ShapeFinder {
 public:
  explicit ShapeFinder(Shape<Dim> shape) : shape_(std::move(shape)), tree_(sort_solids()) {}

  /// Within `box` it has the shape's signs, and its values near the surface. Its cost does not grow
  /// with the number of parts that are far away.
  [[nodiscard]] NearShape<Dim> near(const Bounds<Dim>& box) const {
    NearShape<Dim> found{everywhere_, shape_.sign()};
    tree_.query(box, [&](int i) { found.solids.push_back(bounded_[i]); });
    return found;
  }

 private:
  std::vector<Bounds<Dim>> sort_solids() {
    constexpr int few = 8;
    std::vector<Bounds<Dim>> boxes;
    for (const Solid<Dim>& solid : shape_.solids()) {
      const bool is_sought = solid.bounds && count(shape_.solids()) > few;
      (is_sought ? bounded_ : everywhere_).push_back(&solid);
      if (is_sought) boxes.push_back(*solid.bounds);
    }
    return boxes;
  }

  Shape<Dim> shape_;
  std::vector<const Solid<Dim>*> bounded_, everywhere_;
  BoundsTree<Dim> tree_;
};

}  // namespace stillmesh::detail
