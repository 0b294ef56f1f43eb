#pragma once

#include <functional>

#include "stillmesh/geometry/shape.hpp"

namespace stillmesh {

/// A vessel that the mesh does not fit. The fluid is inside it.
template <int Dim>
struct Vessel {
  std::function<Shape<Dim>(double time)> shape;  ///< What the fluid may fill at each time.
  double speed = 0;  ///< The largest at which its surface moves along its normal.
};

}  // namespace stillmesh
