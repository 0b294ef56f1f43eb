#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/core/warning.hpp"
#include "stillmesh/mesh/mesh.hpp"

// Questions about a whole mesh, of which this process may hold only a part. The layers above ask
// them here, and know nothing of MPI. All ranks must make the same calls in the same order.
namespace stillmesh {

/// Returns `work()`. On a distributed mesh, if that throws on one rank it throws on all, so that
/// all can catch it.
template <int Dim, class Work>
auto collectively(const Mesh<Dim>& mesh, const Work& work) {
  return mesh.ranks().together(work);
}

namespace detail {

template <int Dim>
bool is_whole(const Mesh<Dim>& mesh) {
  return mesh.part() == nullptr;
}

/// A cell's number in the whole mesh.
template <int Dim>
int global_number(const Mesh<Dim>& mesh, int cell) {
  return is_whole(mesh) ? cell : mesh.part()->numbers[cell];
}

/// `finer` is `mesh` after one uniform refinement.
template <int Dim>
Mesh<Dim> distributed_like(const Mesh<Dim>& mesh, const Mesh<Dim>& finer) {
  const Mesh<Dim> result = is_whole(mesh) ? finer : mesh.part()->refined(mesh, finer);
  return mesh.is_axisymmetric() ? result.with_traits({{}, true}) : result;
}

/// Gives each rank the lists of the whole mesh.
template <int Dim>
MeshLists<Dim> whole_lists(const Mesh<Dim>& mesh) {
  return is_whole(mesh) ? mesh.lists() : mesh.part()->whole_lists(mesh);
}

/// Distributes `whole`, which each rank has, over the ranks of `mesh`.
template <int Dim>
Mesh<Dim> shared_out_like(const Mesh<Dim>& mesh, const Mesh<Dim>& whole) {
  return is_whole(mesh) ? whole : mesh.part()->shared_out(whole);
}

template <int Dim>
void require_without_walls(const Mesh<Dim>& mesh, const char* what) {
  if (mesh.has_thin_walls() || mesh.layers() != nullptr)
    fail("a mesh with thin walls cannot be ", what, ": use the mesh that it was made from");
}

template <int Dim>
const Ranks& ranks_of(const Mesh<Dim>& mesh) {
  static const Ranks alone;
  return is_whole(mesh) ? alone : mesh.part()->ranks;
}

/// Of a number or a `Vector`.
template <int Dim, class Value>
auto global_sum(const Mesh<Dim>& mesh, const Value& value) {
  return ranks_of(mesh).sum(value);
}
template <int Dim>
double global_max(const Mesh<Dim>& mesh, double value) {
  return ranks_of(mesh).max(value);
}
template <int Dim>
double global_min(const Mesh<Dim>& mesh, double value) {
  return ranks_of(mesh).min(value);
}
template <int Dim>
bool anywhere(const Mesh<Dim>& mesh, bool holds) {
  return is_whole(mesh) ? holds : mesh.part()->ranks.any(holds);
}
template <int Dim>
bool everywhere(const Mesh<Dim>& mesh, bool holds) {
  return !anywhere(mesh, !holds);
}

/// The sum, or the largest, of each of some numbers, in place.
template <int Dim>
void global_sums(const Mesh<Dim>& mesh, std::span<double> values) {
  ranks_of(mesh).reduce(values, Reduction::sum);
}
template <int Dim>
void global_maxima(const Mesh<Dim>& mesh, std::span<double> values) {
  ranks_of(mesh).reduce(values, Reduction::max);
}

/// The items of all parts, in their order.
template <int Dim, class Item>
std::vector<Item> gathered(const Mesh<Dim>& mesh, const std::vector<Item>& items) {
  return ranks_of(mesh).gather(items);
}

/// The warning of the first part that has one.
template <int Dim>
std::optional<Warning> first_warning(const Mesh<Dim>& mesh, const std::optional<Warning>& own) {
  return is_whole(mesh) ? own : first_of_ranks(ranks_of(mesh), own);
}

/// The cells or nodes that this part has in common with others. Each has one owner, and copies.
/// Values come item by item, equally many for each. On a whole mesh there is nothing to exchange.
class Overlap {
 public:
  explicit Overlap(const Halo* halo) : halo_(halo) {}

  [[nodiscard]] bool owns(int item) const {
    return halo_ == nullptr || halo_->owned.contains(item);
  }
  /// Gives each copy its owner's values.
  void share(std::span<double> values) const {
    if (halo_ != nullptr) halo_->share(values);
  }
  /// Gives the owner and its copies the sum of their values.
  void add_up(std::span<double> values) const {
    if (halo_ != nullptr) halo_->combine(values, Reduction::sum);
  }
  /// Gives the owner and its copies the largest of their values.
  void maximise(std::span<double> values) const {
    if (halo_ != nullptr) halo_->combine(values, Reduction::max);
  }
  /// Makes an item a member everywhere if it is one anywhere.
  void unite(Bits& members) const {
    if (halo_ != nullptr) halo_->unite(members);
  }

  /// Stores values so that any partition can restore them. `name` may be empty.
  void put(Archive& archive, const std::string& name, const std::vector<double>& values) const {
    archive.put(key(name), halo_ == nullptr ? values : halo_->rows_of(values));
  }
  [[nodiscard]] std::vector<double> get(const Archive& archive, const std::string& name,
                                        int width) const {
    const auto values = archive.read(key(name), std::vector<double>());
    return halo_ == nullptr ? values : halo_->values_of(values, width);
  }

 private:
  [[nodiscard]] std::string key(const std::string& name) const {
    return halo_ == nullptr ? name : text(name, name.empty() ? "" : "/", spread_rows);
  }

  const Halo* halo_;
};

template <int Dim>
Overlap node_overlap(const Mesh<Dim>& mesh, int order) {
  return Overlap(is_whole(mesh) ? nullptr : &mesh.part()->nodes(mesh.nodes(order)));
}

template <int Dim>
Overlap cell_overlap(const Mesh<Dim>& mesh) {
  return Overlap(is_whole(mesh) ? nullptr : &mesh.part()->cells());
}

}  // namespace detail
}  // namespace stillmesh
