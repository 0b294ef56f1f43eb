#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "stillmesh/core/eigen_traits.hpp"
#include "stillmesh/core/lazy.hpp"
#include "stillmesh/numbering/nodal.hpp"

namespace stillmesh {

/// Rows that follow each other, as Eigen's `segment(first, size)` takes them.
struct RowRange {
  int first;  ///< The first row.
  int size;   ///< How many there are.
};

/// What a row stands for.
struct RowMeaning {
  int block;      ///< The place of its space in the product; for the border, the number of spaces.
  int node;       ///< Its number in `Space::nodes`; for the border, its place there.
  int component;  ///< Of a vector, counted from 0.
};

/// A numbering of the unknowns of some spaces: those values that are not fixed. Each space has one
/// block of rows, in the order of the product, and within it they go node by node and then
/// component by component. After them comes the border: rows that belong to no node, such as a
/// body's freedoms. It never changes, and copies share their data.
///
/// On a distributed mesh it numbers the unknowns of this process's part, of which it `owns` some.
/// All processes must make it.
template <int Dim>
class Unknowns {
 public:
  /// The unknowns of `spaces`, less the `fixed` ones, and `border` more rows. Where two conditions
  /// hold the same value, the later one wins.
  /// @{
  explicit Unknowns(Product<Dim> spaces, std::vector<Dirichlet<Dim>> fixed = {}, int border = 0);
  explicit Unknowns(const Space<Dim>& space, std::vector<Dirichlet<Dim>> fixed = {}, int border = 0)
      : Unknowns(Product<Dim>(space), std::move(fixed), border) {}
  /// @}

  /// The spaces that it was made with.
  [[nodiscard]] const Product<Dim>& spaces() const { return data_->spaces; }
  /// The conditions that it was made with.
  [[nodiscard]] const std::vector<Dirichlet<Dim>>& fixed() const { return data_->fixed; }
  /// How many rows the border has.
  [[nodiscard]] int border() const { return data_->layout.border; }
  /// The mesh of the spaces.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return spaces().factors()[0].mesh(); }

  /// The number of rows.
  [[nodiscard]] int size() const { return detail::count(places()); }
  /// The rows of a block: 0 is the first space, and the one after the last space is the border.
  [[nodiscard]] RowRange rows(int block) const {
    require_block(block);
    const int first = rows_before(layout().first_value(block));
    return {first,
            (block == blocks() ? size() : rows_before(layout().first_value(block + 1))) - first};
  }
  /// The row of a component at a node of a block's space; −1 if that value is fixed, or if the
  /// space lacks the node.
  [[nodiscard]] int row(int block, int node, int component = 0) const {
    detail::require_between("the block", block, 0, blocks() - 1);
    const auto& nodal = layout().blocks[block];
    detail::require_between("the node", node, 0, nodal.nodes->size() - 1);
    detail::require_between("the component", component, 0, nodal.stride - 1);
    const int found = rows_before(nodal.row(node, component));
    return found < size() && places()[found] == nodal.row(node, component) ? found : -1;
  }
  /// The block, node and component of a row.
  [[nodiscard]] RowMeaning meaning(int row) const {
    detail::require_between("the row", row, 0, size() - 1);
    const int block = layout().block_of(places()[row]);
    const int stride = block < blocks() ? layout().blocks[block].stride : 1;
    const int within = places()[row] - layout().first_value(block);
    return {block, within / stride, within % stride};
  }
  /// Whether this process is the one that counts a row, as in a scalar product. It always is,
  /// unless the mesh is distributed.
  [[nodiscard]] bool owns(int row) const {
    detail::require_between("the row", row, 0, size() - 1);
    return table().owned.contains(places()[row]);
  }

  /// The same spaces with only one block's rows: all other values are fixed at 0.
  [[nodiscard]] Unknowns only(int block) const;
  /// The same rows with all fixed values at 0, as for a correction or an eigenmode.
  [[nodiscard]] Unknowns homogeneous() const;

  /// The fields that have the entries of `x` as their unknowns, and the fixed values elsewhere.
  /// `x` is an Eigen vector or expression, or a `std::vector`, with one entry for each row.
  template <class Numbers>
  [[nodiscard]] Solution<Dim> solution(const Numbers& x) const {
    const std::vector<double> given = detail::numbers_of(x);
    detail::require_rows(given, size());
    std::vector<double> nodal(layout().values());
    for (int row = 0; row < size(); ++row) nodal[places()[row]] = given[row];
    return detail::solution_of<Dim>(spaces(), fixed(), layout(), nodal);
  }
  /// One of those fields.
  template <int Order, int Components, class Numbers>
  [[nodiscard]] Field<Dim, Order, Components> field(const Lagrange<Dim, Order, Components>& space,
                                                    const Numbers& x) const {
    return solution(x)[space];
  }
  /// The way back: one entry for each row, from one field for each space, and 0 in the border. A
  /// field may have more cells than its space. `to_vector` gives the same as an Eigen vector.
  [[nodiscard]] std::vector<double> values(const Solution<Dim>& u) const;

 private:
  /// A solver works on the background numbering, so this is made only when it is asked for.
  struct Table {
    std::vector<int> places;  ///< Of each row, in a nodal vector.
    detail::Bits owned;       ///< By the place.
  };
  struct Data {
    Product<Dim> spaces;
    std::vector<Dirichlet<Dim>> fixed;
    detail::Layout<Dim> layout;
    detail::Lazy<Table> table{};
  };

  [[nodiscard]] const Table& table() const;
  [[nodiscard]] const std::vector<int>& places() const { return table().places; }
  [[nodiscard]] const detail::Layout<Dim>& layout() const { return data_->layout; }
  [[nodiscard]] int blocks() const { return detail::count(layout().blocks); }
  void require_block(int block) const { detail::require_between("the block", block, 0, blocks()); }
  [[nodiscard]] int rows_before(int place) const {
    return static_cast<int>(std::lower_bound(places().begin(), places().end(), place) -
                            places().begin());
  }

  std::shared_ptr<const Data> data_;
};

template <int Dim>
Unknowns<Dim>::Unknowns(Product<Dim> spaces, std::vector<Dirichlet<Dim>> fixed, int border) {
  detail::require_not_negative("the number of a border's rows", border);
  if (border > 0) spaces.factors()[0].mesh().require_whole("a border");
  for (const Dirichlet<Dim>& condition : fixed) detail::require_fit(condition, spaces);
  // The first call for an order is collective, so no later question is.
  for (const Space<Dim>& space : spaces.factors())
    detail::node_overlap(space.mesh(), space.order());
  detail::Layout<Dim> layout(spaces, 1, border);
  data_ =
      std::make_shared<const Data>(Data{std::move(spaces), std::move(fixed), std::move(layout)});
}

template <int Dim>
const typename Unknowns<Dim>::Table& Unknowns<Dim>::table() const {
  return data_->table.get([&] {
    Table made{{}, layout().owned_rows(mesh())};
    for (const int place : detail::free_rows(spaces(), fixed(), border(), layout()))
      made.places.push_back(place);
    return made;
  });
}

template <int Dim>
Unknowns<Dim> Unknowns<Dim>::only(int block) const {
  require_block(block);
  std::vector<Dirichlet<Dim>> conditions = fixed();
  for (int b = 0; b < blocks(); ++b) {
    const Space<Dim>& space = spaces().factors()[b];
    if (b != block)
      conditions.push_back(detail::held_at_zero(space, detail::nodes_of_space(space)));
  }
  return Unknowns(spaces(), std::move(conditions), block == blocks() ? border() : 0);
}

template <int Dim>
Unknowns<Dim> Unknowns<Dim>::homogeneous() const {
  std::vector<Dirichlet<Dim>> conditions = fixed();
  for (Dirichlet<Dim>& condition : conditions) condition.values.assign(condition.values.size(), 0);
  return Unknowns(spaces(), std::move(conditions), border());
}

template <int Dim>
std::vector<double> Unknowns<Dim>::values(const Solution<Dim>& u) const {
  const std::vector<double> nodal = detail::nodal_values(spaces(), layout(), u.fields());
  std::vector<double> x(size());
  for (int row = 0; row < size(); ++row) {
    x[row] = nodal[places()[row]];
    const auto [block, node, component] = meaning(row);
    if (block == blocks() || u.fields()[block].space().has_node(node)) continue;
    detail::fail("a field has no value at ", layout().place_of(places()[row]),
                 ": extend it to the cells of the unknowns' space");
  }
  return x;
}

}  // namespace stillmesh
