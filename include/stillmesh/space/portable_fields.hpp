#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "stillmesh/core/parallel.hpp"
#include "stillmesh/space/extend.hpp"

namespace stillmesh::detail {

/// Some vector fields of one mesh and order, with the cells that they live on. They need no mesh
/// to be stored and read, and each process has all of them.
template <int Dim>
class PortableFields {
 public:
  PortableFields() = default;
  explicit PortableFields(std::vector<AnyField<Dim>> fields);

  [[nodiscard]] int size() const { return levels_; }

  /// The interpolants of an order, on `least` and on the cells whose centres each field has.
  [[nodiscard]] std::vector<AnyField<Dim>> on(const CellSet<Dim>& least, int order) const;

  /// The first field as a function of x. It must not outlive this.
  [[nodiscard]] std::function<Point<Dim>(const Point<Dim>&)> first() const {
    return [this, tree = search_tree()](const Point<Dim>& x) {
      return read(nearest(tree, 0, x).first, 0, x);
    };
  }

  void save(Archive& archive) const {
    archive.put("sizes", Vector<3>{order_, levels_, has_walls_});
    archive.put("vertices", vertices_);
    archive.put("cells", cells_);
    archive.put("values", values_);
  }
  void restore(const Archive& archive);

 private:
  /// A cell's row has its vertices, its nodes, and a bit for each field that lives on it.
  [[nodiscard]] std::size_t width() const { return Dim + 2 + basis_size(Dim, order_); }
  [[nodiscard]] bool has(int cell, int level) const {
    return (cells_[(cell + 1) * width() - 1] >> level & 1) != 0;
  }
  [[nodiscard]] Simplex<Dim> corners(int cell) const {
    Simplex<Dim> x;
    for (int i = 0; i <= Dim; ++i)
      std::copy_n(&vertices_[std::size_t{Dim} * cells_[cell * width() + i]], Dim, x.col(i).data());
    return x;
  }
  [[nodiscard]] Barycentric<Dim> barycentric(int cell, const Point<Dim>& x) const {
    const Simplex<Dim> all = corners(cell);
    const Tensor<Dim> sides = edges<Dim, Dim>(all);
    const Point<Dim> rest =
        cofactors<Dim>(sides).transpose() * (x - all.col(0)) / determinant<Dim>(sides);
    Barycentric<Dim> at;
    at[0] = 1 - rest.sum();
    std::copy_n(rest.begin(), Dim, at.data() + 1);
    return at;
  }
  [[nodiscard]] BoundsTree<Dim> search_tree() const {
    std::vector<Bounds<Dim>> boxes(cells_.size() / width());
    for (int cell = 0; cell < count(boxes); ++cell)
      boxes[cell] = bounds_of<Dim, Dim>(corners(cell));
    return BoundsTree<Dim>(std::move(boxes));
  }
  /// The nearest cell of a field, and the square of its distance.
  [[nodiscard]] std::pair<int, double> nearest(const BoundsTree<Dim>& tree, int level,
                                               const Point<Dim>& x) const {
    return tree.nearest(x, [&](int cell) {
      if (!has(cell, level)) return infinity;
      const Barycentric<Dim> at = barycentric(cell, x);
      if (at.minCoeff() >= -1e-12) return 0.0;
      return (corners(cell) * (at.cwiseMax({}) / at.cwiseMax({}).sum()) - x).squaredNorm();
    });
  }
  [[nodiscard]] Point<Dim> read(int cell, int level, const Point<Dim>& x) const;

  int order_ = 1, levels_ = 0;
  bool has_walls_ = false;
  std::vector<double> vertices_;
  std::vector<int> cells_;
  std::vector<double> values_;  ///< Node by node, and for each field by field.
};

template <int Dim>
PortableFields<Dim>::PortableFields(std::vector<AnyField<Dim>> fields)
    : order_(fields.at(0).space().order()), levels_(count(fields)) {
  const Mesh<Dim> mesh = fields[0].space().mesh().undeformed();
  has_walls_ = mesh.has_thin_walls() || mesh.layers() != nullptr;
  for (AnyField<Dim>& field : fields) {
    const Space<Dim>& space = field.space();
    if (!space.mesh().same_cells(mesh) || space.order() != order_ || space.components() != Dim)
      fail("a history's fields differ in mesh or kind: transfer them to one space first");
    field = transfer<Dim>(field, mesh);
  }
  const Nodes<Dim>& nodes = mesh.nodes(order_);
  for (int i = 0; i < mesh.vertex_count(); ++i)
    vertices_.insert(vertices_.end(), mesh.vertex(i).begin(), mesh.vertex(i).end());
  for (int i = 0; i < nodes.size() * levels_ * Dim; ++i) {
    const AnyField<Dim>& field = fields[i / Dim % levels_];
    const int node = i / Dim / levels_;
    values_.push_back(field.space().has_node(node) ? field.value(node, i % Dim) : 0);
  }
  for (const int cell : mesh.owned_cells()) {
    int bits = 0;
    for (int j = 0; j < levels_; ++j) bits |= fields[j].space().cells().contains(cell) ? 1 << j : 0;
    if (bits == 0) continue;
    cells_.insert(cells_.end(), mesh.cell(cell).begin(), mesh.cell(cell).end());
    cells_.insert(cells_.end(), nodes.of_cell(cell).begin(), nodes.of_cell(cell).end());
    cells_.push_back(bits);
  }
  // Each part's numbers follow those of the parts before it.
  using Counts = std::array<int, 3>;
  const auto parts = gathered(mesh, std::vector{Counts{mesh.vertex_count(), nodes.size(),
                                                       static_cast<int>(cells_.size())}});
  vertices_ = gathered(mesh, vertices_);
  values_ = gathered(mesh, values_);
  cells_ = gathered(mesh, cells_);
  Counts before{};
  for (const Counts& part : parts) {
    for (int i = 0; i < part[2]; ++i) {
      const std::size_t place = i % width();
      if (place + 1 < width()) cells_[before[2] + i] += before[place <= Dim ? 0 : 1];
    }
    for (int k = 0; k < 3; ++k) before[k] += part[k];
  }
}

template <int Dim>
void PortableFields<Dim>::restore(const Archive& archive) {
  const auto sizes = archive.read("sizes", std::vector<int>());
  require_sound(sizes.size() == 3 && sizes[0] >= 1 && sizes[0] <= max_order && sizes[1] >= 1 &&
                sizes[1] <= 8);
  PortableFields saved;
  saved.order_ = sizes[0];
  saved.levels_ = sizes[1];
  saved.has_walls_ = sizes[2] != 0;
  archive.get("vertices", saved.vertices_);
  archive.get("cells", saved.cells_);
  archive.get("values", saved.values_);
  require_sound(saved.cells_.size() % saved.width() == 0);
  int levels = 0;
  for (std::size_t i = 0; const int entry : saved.cells_) {
    const std::size_t place = i++ % saved.width();
    const int limit =
        place <= Dim ? count(saved.vertices_) / Dim : count(saved.values_) / (Dim * saved.levels_);
    const bool is_last = place + 1 == saved.width();
    require_sound(entry >= 0 && (is_last || entry < limit));
    levels |= is_last ? entry : 0;
  }
  require_sound(levels == (1 << saved.levels_) - 1);
  *this = std::move(saved);
}

/// A polynomial is continued for one cell, and from there on is constant.
template <int Dim>
Point<Dim> PortableFields<Dim>::read(int cell, int level, const Point<Dim>& x) const {
  Barycentric<Dim> at = barycentric(cell, x);
  if (at.minCoeff() < -1) {
    const Barycentric<Dim> within = at.cwiseMax({}) / at.cwiseMax({}).sum();
    at = within + (at - within) / -at.minCoeff();
  }
  const AnyBasis<Dim> basis(order_);
  const auto weights = basis.values(at);
  Point<Dim> sum;
  for (int i = 0; i < basis.size(); ++i) {
    const std::size_t node = cells_[cell * width() + Dim + 1 + i];
    for (int c = 0; c < Dim; ++c)
      sum[c] += weights[i] * values_[(node * levels_ + level) * Dim + c];
  }
  return sum;
}

template <int Dim>
std::vector<AnyField<Dim>> PortableFields<Dim>::on(const CellSet<Dim>& least, int order) const {
  const Mesh<Dim>& mesh = least.mesh();
  if (has_walls_) {
    fail("the earlier state has a wall that is thinner than two cells, across which no field can ",
         "be transferred: resume that run, or repeat it with smaller cells at the wall");
  }
  const BoundsTree<Dim> tree = search_tree();
  std::vector<AnyField<Dim>> fields;
  for (int level = 0; level < levels_; ++level) {
    CellSet<Dim> cells = least;
    for (const int cell : all_cells(mesh) - least) {
      const Point<Dim> centre = mesh.corners(cell) * Barycentric<Dim>::Constant(1.0 / (Dim + 1));
      tree.query({centre, centre}, [&](int old) {
        if (has(old, level) && barycentric(old, centre).minCoeff() >= -1e-12) cells.insert(cell);
      });
    }
    const Space<Dim> space(cells, order, Dim);
    std::vector<double> values(std::size_t{Dim} * space.nodes().size());
    parallel_for(space.nodes().size(), [&](int node, int /*thread*/) {
      if (!space.has_node(node)) return;
      const Point<Dim> x = node_position(mesh, order, node);
      std::copy_n(read(nearest(tree, level, x).first, level, x).data(), Dim,
                  &values[std::size_t{Dim} * node]);
    });
    node_overlap(mesh, order).share(values);
    fields.emplace_back(space, std::move(values));
  }
  return fields;
}

}  // namespace stillmesh::detail
