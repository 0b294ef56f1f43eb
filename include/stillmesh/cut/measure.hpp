#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/mesh/sets.hpp"
#include "stillmesh/quadrature/cut_rule.hpp"

namespace stillmesh {
namespace detail {

/// What a measure's entities are, and what is integrated over.
enum class Support : char {
  volume,     ///< Cells, or parts of them.
  interface,  ///< Surfaces within cells.
  boundary,   ///< Facets or parts of them, seen from their first cell.
  facet,      ///< Facets, seen from both cells.
  patch,      ///< The two cells at each facet, each seen from both.
};

/// A cell or facet with a rule of its own, on the undeformed mesh. One of its lists is empty.
template <int Dim>
struct Piece {
  Piece(int where, std::span<const RulePoint<Dim>> rule) : entity(where), points(rule) {}
  Piece(int where, std::span<const BarePoint<Dim>> rule) : entity(where), bare(rule) {}

  [[nodiscard]] int size() const { return count(points) + count(bare); }

  int entity;
  std::span<const RulePoint<Dim>> points;
  std::span<const BarePoint<Dim>> bare;
};

/// A set that several regions may share, as the surfaces of a thousand bodies do an empty one.
struct SharedBits {
  SharedBits(Bits members = {}) : bits(std::make_shared<const Bits>(std::move(members))) {}
  std::shared_ptr<const Bits> bits;
};

template <int Dim>
struct Region {
  Mesh<Dim> mesh;
  Support support;
  SharedBits shared;                    ///< Keeps `whole` alive.
  std::vector<Piece<Dim>> pieces{};     ///< In rising order; an entity may have several.
  std::shared_ptr<const void> owner{};  ///< Keeps the pieces' points alive.
  int order = max_order;                ///< The highest order of a space that the pieces suit.
  bool is_band = false;                 ///< A volume with normals.
  const Bits& whole = *shared.bits;     ///< The entities on which a Gauss rule serves.

  [[nodiscard]] Region with_whole(Bits entities) const {
    return {mesh, support, std::move(entities), pieces, owner, order, is_band};
  }
  [[nodiscard]] bool is_surface() const {
    return support != Support::volume && support != Support::patch;
  }
  [[nodiscard]] bool on_cells() const {
    return support == Support::volume || support == Support::interface;
  }
  [[nodiscard]] int sides() const {
    return support == Support::facet || support == Support::patch ? 2 : 1;
  }
  [[nodiscard]] int capacity() const { return on_cells() ? mesh.cell_count() : mesh.facet_count(); }
  [[nodiscard]] int cell(int entity, int side) const {
    return on_cells() ? entity : mesh.facet(entity).cells[side];
  }
  /// The whole entities that touch a deformed cell.
  [[nodiscard]] Bits deformed() const {
    Bits result(capacity());
    if (mesh.deformation() == nullptr) return result;
    if (on_cells()) return whole & mesh.deformation()->cells;
    for (const int facet : whole) {
      result.assign(facet,
                    mesh.is_deformed(cell(facet, 0)) || mesh.is_deformed(cell(facet, sides() - 1)));
    }
    return result;
  }
};

}  // namespace detail

/// Something to integrate over. With `Sides` = 2, a function has a value from each of two cells.
template <int Dim, int Sides = 1>
class Measure {
 public:
  /// The mesh that it lies on, with its map if it has one.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return region_->mesh; }
  /// Whether it has no cell or facet, nor a part of one, anywhere on the mesh.
  [[nodiscard]] bool empty() const {
    return detail::everywhere(mesh(), region_->pieces.empty() && region_->whole.empty());
  }

  /// The part of it within some cells. A facet must have its cells among them.
  [[nodiscard]] Measure within(const CellSet<Dim>& cells) const {
    if (mesh().layers() != nullptr && mesh().layers()->base->same_cells(cells.mesh()))
      return within(CellSet<Dim>(mesh()) | cells);
    if (!cells.mesh().same_cells(mesh()))
      detail::fail("a measure and a set of cells belong to different meshes: use one mesh");
    const auto is_beyond = [&](int entity) {
      return !cells.contains(region_->cell(entity, 0)) ||
             !cells.contains(region_->cell(entity, Sides - 1));
    };
    detail::Bits whole = region_->whole;
    for (const int entity : region_->whole) whole.assign(entity, !is_beyond(entity));
    detail::Region<Dim> part = region_->with_whole(std::move(whole));
    std::erase_if(part.pieces, [&](const auto& piece) { return is_beyond(piece.entity); });
    return Measure(std::move(part));
  }

  /// \cond detail
  /// Of a distributed mesh, it keeps what this process owns.
  explicit Measure(detail::Region<Dim> region) {
    const auto& owned = region.on_cells() ? region.mesh.owned_cells() : region.mesh.owned_facets();
    const bool is_own = detail::is_whole(region.mesh) || region.whole.is_within(owned);
    region_ = std::make_shared<const detail::Region<Dim>>(
        is_own ? std::move(region) : region.with_whole(region.whole & owned));
  }
  [[nodiscard]] const std::shared_ptr<const detail::Region<Dim>>& region() const { return region_; }
  /// \endcond

 private:
  std::shared_ptr<const detail::Region<Dim>> region_;
};

namespace detail {

/// For a form that takes the normal, which is 0 in a volume.
template <int Dim>
void require_surface(const Measure<Dim>& measure, const char* form) {
  if (!measure.region()->is_surface()) {
    fail(form,
         " got a volume, which has no normal: give it a surface, such as cut.interface() or "
         "on_boundary(facets)");
  }
}

}  // namespace detail

/// The volume of whole cells.
template <int Dim>
Measure<Dim> on_cells(const CellSet<Dim>& cells) {
  return Measure<Dim>({cells.mesh(), detail::Support::volume, cells.bits()});
}

/// Whole facets of the outer boundary. The normal points outward.
template <int Dim>
Measure<Dim> on_boundary(const FacetSet<Dim>& facets) {
  if (!(facets - boundary_facets(facets.mesh())).empty()) {
    detail::fail(
        "a boundary measure got facets inside the mesh: use on_facets for those, and its "
        "within(cells) for a part");
  }
  return Measure<Dim>({facets.mesh(), detail::Support::boundary, facets.bits()});
}

/// The inner facets of a set. The normal points from the first cell to the second.
template <int Dim>
Measure<Dim, 2> on_facets(const FacetSet<Dim>& facets) {
  const Mesh<Dim>& mesh = facets.mesh();
  return Measure<Dim, 2>(
      {mesh, detail::Support::facet, facets.bits() - mesh.outer_facets() - mesh.facets_on_axis()});
}

/// The two cells at each inner facet of a set, with each one's polynomials continued over the
/// other.
template <int Dim>
Measure<Dim, 2> on_patches(const FacetSet<Dim>& facets) {
  const Mesh<Dim>& mesh = facets.mesh();
  return Measure<Dim, 2>(
      {mesh, detail::Support::patch, facets.bits() - mesh.outer_facets() - mesh.facets_on_axis()});
}

}  // namespace stillmesh
