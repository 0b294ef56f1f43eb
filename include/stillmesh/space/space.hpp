#pragma once

#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/element/lagrange_basis.hpp"
#include "stillmesh/mesh/sets.hpp"

namespace stillmesh {

/// A Lagrange space whose order and number of components are known at run time. Copies of a space
/// are the same space; two that were made separately are two, also on the same cells.
template <int Dim>
class Space {
 public:
  /// A new space on `cells`. It throws `InputError` unless the order is from 1 to 4 and there are
  /// components.
  Space(CellSet<Dim> cells, int order, int components) {
    if (components < 1) detail::fail("a space has ", components, " components: give 1 or more");
    const Nodes<Dim>* nodes = &cells.mesh().nodes(order);
    data_ = std::make_shared<const Data>(Data{std::move(cells), nodes, components});
  }

  /// It can be copied and moved.
  /// @{
  [[gnu::noinline]] Space(const Space&) = default;
  Space(Space&&) noexcept = default;
  [[gnu::noinline]] Space& operator=(const Space&) = default;
  [[gnu::noinline]] Space& operator=(Space&&) noexcept = default;
  [[gnu::noinline]] ~Space() = default;
  /// @}

  /// The cells that its functions live on.
  [[nodiscard]] const CellSet<Dim>& cells() const { return data_->cells; }
  /// The mesh of those cells.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return data_->cells.mesh(); }
  /// The nodes of the whole mesh. Those of the space's cells carry its unknowns.
  [[nodiscard]] const Nodes<Dim>& nodes() const { return *data_->nodes; }
  /// The degree of the polynomials on each cell.
  [[nodiscard]] int order() const { return nodes().order(); }
  /// How many numbers a function has at each point.
  [[nodiscard]] int components() const { return data_->components; }

  /// Whether one of the space's cells has this node.
  [[nodiscard]] bool has_node(int node) const {
    for (const auto& use : nodes().uses(node)) {
      if (cells().contains(use.cell)) return true;
    }
    return false;
  }
  /// The number of unknowns.
  [[nodiscard]] long long unknown_count() const {
    const detail::Overlap overlap = detail::node_overlap(mesh(), order());
    double total = 0;
    for (int node = 0; node < nodes().size(); ++node) {
      if (overlap.owns(node) && has_node(node)) total += components();
    }
    return static_cast<long long>(detail::global_sum(mesh(), total));
  }

  /// Whether both are copies of one space.
  bool operator==(const Space&) const = default;

 private:
  struct Data {
    CellSet<Dim> cells;
    const Nodes<Dim>* nodes;
    int components;
  };
  std::shared_ptr<const Data> data_;
};

/// Continuous, piecewise polynomial functions on a set of cells.
template <int Dim, int Order, int Components = 1>
class Lagrange : public Space<Dim> {
  static_assert(Components >= 1, "a space has one component or more");

 public:
  /// The basis on one cell, for each component.
  using Basis = LagrangeBasis<Dim, Order>;
  /// What a function of the space gives at a point.
  using Value = std::conditional_t<Components == 1, double, Vector<Components>>;

  /// A new space on `cells`, such as a cut's `Cut::active_cells`.
  explicit Lagrange(CellSet<Dim> cells) : Space<Dim>(std::move(cells), Order, Components) {}

  /// The same space, with its type. It throws `InputError` unless the order and the components fit.
  explicit Lagrange(const Space<Dim>& space) : Space<Dim>(space) {
    if (space.order() != Order || space.components() != Components) {
      detail::fail("a space of order ", space.order(), " with ", space.components(),
                   " components was taken for one of order ", Order, " with ", Components,
                   ": name the type that it was made with");
    }
  }
};

/// Several spaces whose functions are sought together, written `velocity * pressure`.
template <int Dim>
class Product {
 public:
  /// The product with one factor, so that a space serves wherever a product is asked for.
  Product(const Space<Dim>& space) : factors_{space} {}

  /// Appends a factor. It throws `InputError` if that is one already, or lies on another mesh.
  Product& operator*=(const Space<Dim>& space) {
    for (const auto& factor : factors_) {
      if (factor == space) detail::fail("a product has one space twice: make a second space");
      if (!factor.mesh().same_cells(space.mesh())) {
        detail::fail("the spaces of a product belong to different meshes: use one mesh");
      }
    }
    factors_.push_back(space);
    return *this;
  }
  /// A copy with one more factor, as by `*=`.
  friend Product operator*(Product product, const Space<Dim>& space) { return product *= space; }

  /// The spaces, in the order in which they were multiplied.
  [[nodiscard]] const std::vector<Space<Dim>>& factors() const { return factors_; }
  /// The place of a space among `factors`. It throws `InputError` if it is not there.
  [[nodiscard]] int index_of(const Space<Dim>& space) const {
    for (int i = 0; i < detail::count(factors_); ++i) {
      if (factors_[i] == space) return i;
    }
    detail::fail("a space of order ", space.order(), " is not among those of the problem: ",
                 "make forms and conditions with the spaces that you solve for");
  }

 private:
  std::vector<Space<Dim>> factors_;
};

/// The product of two different spaces on one mesh.
template <int Dim>
Product<Dim> operator*(const Space<Dim>& first, const Space<Dim>& second) {
  return Product<Dim>(first) * second;
}

}  // namespace stillmesh
