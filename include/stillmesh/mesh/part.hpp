#pragma once

#include <span>
#include <vector>

#include "stillmesh/core/bits.hpp"
#include "stillmesh/core/point.hpp"
#include "stillmesh/core/ranks.hpp"
#include "stillmesh/mesh/ancestry.hpp"
#include "stillmesh/mesh/nodes.hpp"

namespace stillmesh {

template <int Dim>
class Mesh;

namespace detail {

/// The cells, or the nodes, of one rank. It owns some, and has copies of other ranks' ones. Values
/// come item by item, equally many for each. All calls are collective.
class Halo {
 public:
  Halo() = default;
  Halo(const Halo&) = delete;
  Halo& operator=(const Halo&) = delete;
  virtual ~Halo() = default;

  /// Gives each copy its owner's values.
  virtual void share(std::span<double> values) const = 0;
  /// Gives the owner and its copies the sum, or the largest, of the values of them all.
  virtual void combine(std::span<double> values, Reduction how) const = 0;
  /// Makes an item a member everywhere if it is one anywhere.
  virtual void unite(Bits& members) const = 0;
  /// A row for each owned item: a key that does not depend on the ranks, and then its values.
  [[nodiscard]] virtual std::vector<double> rows_of(std::span<const double> values) const = 0;
  /// The inverse, with the rows on any ranks.
  [[nodiscard]] virtual std::vector<double> values_of(const std::vector<double>& rows,
                                                      int width) const = 0;

  Bits owned;
};

/// What makes a mesh one rank's part of a larger one. It has the cells that the rank owns, and all
/// that share a vertex with these. Cells and their corners keep the order of the whole mesh, so
/// whatever depends on that order comes out as on one process.
template <int Dim>
class Part {
 public:
  Part() = default;
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  virtual ~Part() = default;

  [[nodiscard]] virtual const Halo& cells() const = 0;
  /// The first call for an order is collective.
  [[nodiscard]] virtual const Halo& nodes(const Nodes<Dim>& all) const = 0;
  /// Distributes `finer`, which is `mesh` after one uniform refinement.
  [[nodiscard]] virtual Mesh<Dim> refined(const Mesh<Dim>& mesh, const Mesh<Dim>& finer) const = 0;
  /// Gives each rank the whole mesh that `mesh` is a part of.
  [[nodiscard]] virtual MeshLists<Dim> whole_lists(const Mesh<Dim>& mesh) const = 0;
  /// Distributes a mesh that each rank has whole.
  [[nodiscard]] virtual Mesh<Dim> shared_out(const Mesh<Dim>& whole) const = 0;

  Ranks ranks;
  std::vector<int> numbers;  ///< Of the cells, in the whole mesh.
  Bounds<Dim> bounds;        ///< Of the whole mesh.
};

}  // namespace detail
}  // namespace stillmesh
