#pragma once

#include <memory>
#include <span>
#include <vector>

#include "stillmesh/operator/operator_view.hpp"
#include "stillmesh/preconditioners/node_order.hpp"

namespace stillmesh::detail {

/// The nodes that cut cells and ghost penalties touch, and the surfaces in those cells.
struct Band {
  Bits nodes;
  std::span<const LabelledCell> surfaces;
};

/// An approximate inverse of a scalar matrix on Lagrange nodes, for each of some components. On a
/// distributed mesh, matrices and loads are sums over the parts, and all copies get the result.
template <int Dim, int Components>
class ScalarCycle {
 public:
  using Values = std::vector<Packed<Components>>;

  ScalarCycle() = default;
  ScalarCycle(const ScalarCycle&) = delete;
  ScalarCycle& operator=(const ScalarCycle&) = delete;
  virtual ~ScalarCycle() = default;

  /// The band gets a direct solver. A mass matrix needs no coarse levels.
  /// Returns a node of the band without a pivot, or −1.
  [[nodiscard]] virtual int update(const SparseRows<>& a, const NodeOrder<Dim>& order,
                                   const Band& band, bool symmetric, bool coarsens) = 0;
  /// x ≈ A⁻¹ load.
  virtual void apply(const Values& load, Values& x) = 0;
  /// The solution that is 0 beyond the band.
  virtual void solve_band(const Values& load, Values& x) = 0;
  /// A node of the band with a negative pivot, or −1.
  [[nodiscard]] virtual int negative_pivot() const { return -1; }
};

/// Those that a flow needs.
template <int Dim>
struct FlowCycles {
  std::unique_ptr<ScalarCycle<Dim, Dim>> velocity;
  std::unique_ptr<ScalarCycle<Dim, 1>> mass, darcy;
};

}  // namespace stillmesh::detail
