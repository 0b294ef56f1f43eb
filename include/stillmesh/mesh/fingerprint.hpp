#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/core/checksum.hpp"
#include "stillmesh/mesh/sets.hpp"

namespace stillmesh::detail {

/// What a checkpoint keeps of a mesh, to tell it from others. It is stored, so its sums may never
/// change.
///
/// Compilers and maths libraries round vertices differently, so these enter no checksum. They are
/// summed with weights that look random, and the sum is compared with a tolerance.
template <int Dim>
class Fingerprint {
 public:
  /// Collective. The partition changes only the rounding.
  explicit Fingerprint(const Mesh<Dim>& mesh) {
    Checksum numbering;
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      if (!mesh.owns(cell)) continue;
      const std::uint64_t number = global_number(mesh, cell);
      for (int i = 0; i <= Dim; ++i) {
        const int vertex = mesh.cell(cell)[i];
        if (is_whole(mesh)) numbering.add(mesh.joined(vertex));
        sum_ += weight(4 * number + i) * mesh.vertex(vertex);
      }
    }
    sum_ = global_sum(mesh, sum_);
    const int cells = all_cells(mesh).size();
    const double largest = mesh.bounds().upper.cwiseMax(-mesh.bounds().lower).maxCoeff();
    tolerance_ = 1e-14 * (Dim + 1) * cells * largest;
    words_ = !is_whole(mesh)
                 ? text(cells, " distributed cells in ", Dim, "D")
                 : text(cells, " cells in ", Dim, "D (checksum ", numbering.value(), ')');
    if (mesh.is_axisymmetric()) words_ += " around an axis";
    if (!mesh.has_thin_walls()) return;
    Checksum walls;
    for (int facet = 0; facet < mesh.facet_count(); ++facet) {
      if (mesh.is_thin_wall(facet)) walls.add(facet);
    }
    words_ += text(" with thin walls (checksum ", walls.value(), ')');
  }

  void put_in(Archive& archive) const {
    archive.put("a mesh of", words_);
    archive.put("sum of vertices", sum_);
  }

  /// Whether the cells are those of the archive.
  [[nodiscard]] bool is_in(const Archive& archive) const {
    return archive.texts.contains("a mesh of") && archive.texts.at("a mesh of") == words_;
  }

  void require_in(const Archive& archive) const {
    archive.require_same("a mesh of", words_);
    Point<Dim> saved;
    archive.get("sum of vertices", saved);
    if (!((saved - sum_).norm() <= tolerance_)) {
      fail("the checkpoint was made with a mesh of as many cells, whose vertices lie elsewhere",
           ": resume with that mesh, or start anew");
    }
  }

 private:
  /// From −1 to 1, and the same on any machine.
  static double weight(std::uint64_t corner) {
    for (int round = 0; round < 3; ++round) {
      corner = (corner + 1) * 0x9E3779B97F4A7C15U;  // 2⁶⁴ over the golden ratio
      corner ^= corner >> 32U;
    }
    return static_cast<double>(corner >> 11U) * 0x1p-52 - 1;
  }

  std::string words_;
  Point<Dim> sum_;
  double tolerance_ = 0;
};

}  // namespace stillmesh::detail
