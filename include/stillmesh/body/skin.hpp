#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "stillmesh/body/rigid_body.hpp"

namespace stillmesh::detail {

/// Evenly spread points of a body's surface, each with its neighbours.
template <int Dim>
struct Skin {
  Skin(const Shape<Dim>& shape, const Samples<Dim>& samples)
      : box(bounds_of_body(shape)),
        size(box.extent().minCoeff() / 2),
        spacing(box.extent().maxCoeff() / (Dim == 2 ? 22 : 9)) {
    double least = infinity;
    for (const RulePoint<Dim>& sample : *samples) {
      radius = std::max(radius, sample.x.norm());
      least = std::min(least, sample.x.norm());
      const auto is_close = [&](const RulePoint<Dim>& known) {
        return (known.x - sample.x).norm() < spacing / 2 && known.normal.dot(sample.normal) > 0.9;
      };
      if (std::none_of(points.begin(), points.end(), is_close)) points.push_back(sample);
    }
    is_ball = least > (1 - 1e-9) * radius && size > (1 - 1e-6) * radius;
    if (!is_ball) radius = std::min(radius + spacing, box.upper.cwiseMax(-box.lower).norm());
    for (const RulePoint<Dim>& a : points) {
      std::vector<int>& list = neighbours.emplace_back();
      for (int i = 0; i < count(points); ++i) {
        if ((points[i].x - a.x).norm() < 1.7 * spacing && points[i].normal.dot(a.normal) > -0.5)
          list.push_back(i);
      }
    }
  }

  static std::shared_ptr<const Skin> of(const Shape<Dim>& shape) {
    const Samples<Dim> samples = surface_samples(shape);
    return shape.remembered({"skin", 0}, [&] { return Skin(shape, samples); });
  }

  Bounds<Dim> box;
  double size;           ///< Half the least side of the box.
  double spacing;        ///< Of the points.
  double radius = 0;     ///< Of a ball around the centre of mass that holds the body.
  bool is_ball = false;  ///< Whether it is that ball.
  std::vector<RulePoint<Dim>> points;
  std::vector<std::vector<int>> neighbours;
};

}  // namespace stillmesh::detail
