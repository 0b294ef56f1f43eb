#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/geometry/shape.hpp"

namespace stillmesh {

namespace detail {

/// Keys's cubic convolution (1981), which has a continuous gradient and the order 3.
template <int Dim>
class VoxelLevelSet {
 public:
  VoxelLevelSet(std::vector<double> values, const std::array<int, Dim>& counts,
                const Bounds<Dim>& box)
      : values_(std::make_shared<const std::vector<double>>(std::move(values))),
        counts_(counts),
        box_(box) {}

  double operator()(const Point<Dim>& x) const {
    std::array<Stencil, Dim> stencils;
    for (int axis = 0; axis < Dim; ++axis) {
      stencils[axis] = stencil(
          (x[axis] - box_.lower[axis]) / box_.extent()[axis] * (counts_[axis] - 1), counts_[axis]);
    }
    return sum<Dim - 1>(stencils, 0);
  }

 private:
  struct Stencil {
    std::array<int, 4> index;
    Vector<4> weight;
  };

  /// Beyond the grid, the values go on for one voxel and then stay as they are.
  static Stencil stencil(double place, int count) {
    place = std::clamp(place, -1.0, 1.0 * count);
    const int i = std::clamp(static_cast<int>(place), 0, count - 2);
    const double t = place - i;
    const double s = 1 - t;
    Vector<4> w{-t * s * s / 2, s * (1 + t - 1.5 * t * t), t * (1 + s - 1.5 * s * s),
                -s * t * t / 2};
    // A missing neighbour continues the parabola through the last three values.
    if (i == 0) w += w[0] * Vector<4>{-1, 3, -3, 1};
    if (i == count - 2) w += w[3] * Vector<4>{1, -3, 3, -1};
    return {{std::max(i - 1, 0), i, i + 1, std::min(i + 2, count - 1)}, w};
  }

  template <int Axis>
  [[nodiscard]] double sum(const std::array<Stencil, Dim>& stencils, std::size_t offset) const {
    double total = 0;
    for (int k = 0; k < 4; ++k) {
      const std::size_t at = offset * counts_[Axis] + stencils[Axis].index[k];
      if constexpr (Axis == 0) {
        total += stencils[Axis].weight[k] * (*values_)[at];
      } else {
        total += stencils[Axis].weight[k] * sum<Axis - 1>(stencils, at);
      }
    }
    return total;
  }

  std::shared_ptr<const std::vector<double>> values_;
  std::array<int, Dim> counts_;
  Bounds<Dim> box_;
};

}  // namespace detail

/// The domain where values on a regular grid are negative, with a smooth surface between them. The
/// first value lies at `box.lower` and the last at `box.upper`; x runs fastest. For a scan, pass
/// the threshold less the grey values.
template <int Dim>
Shape<Dim> voxel_shape(std::vector<double> values, const std::array<int, Dim>& counts,
                       const Bounds<Dim>& box) {
  double total = 1;
  for (int axis = 0; axis < Dim; ++axis) {
    detail::require_between("the number of voxels along an axis", counts[axis], 3, 1'000'000);
    require_positive("a side of the voxels' box", box.extent()[axis]);
    total *= counts[axis];
  }
  if (total != static_cast<double>(values.size()))
    detail::fail("a grid of ", total, " voxels got ", values.size(), " values: give one for each");
  for (const double value : values) {
    if (!detail::is_finite(value))
      detail::fail("a voxel has the value ", value, ": give finite numbers");
  }
  return detail::VoxelLevelSet<Dim>(std::move(values), counts, box);
}

}  // namespace stillmesh
