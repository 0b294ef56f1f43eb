#pragma once

#include <utility>
#include <vector>

#include "stillmesh/forms/form.hpp"
#include "stillmesh/space/dirichlet.hpp"

namespace stillmesh {

/// Find u in `spaces`, with the `fixed` values, such that lhs(u, v) = rhs(v) for all v.
template <int Dim>
struct Problem {
  Product<Dim> spaces;                  ///< One space, or several as `a * b`.
  BilinearForm<Dim> lhs;                ///< On any of those spaces, and between them.
  LinearForm<Dim> rhs{};                ///< By default 0.
  std::vector<Dirichlet<Dim>> fixed{};  ///< Where two hold the same node, the later one wins.
};

/// One field for each space of a problem.
template <int Dim>
class Solution {
 public:
  /// From one field for each space, in the order of the product. `System::solve` makes these.
  explicit Solution(std::vector<AnyField<Dim>> fields) : fields_(std::move(fields)) {}

  /// The field of one of the problem's spaces.
  template <int Order, int Components>
  Field<Dim, Order, Components> operator[](const Lagrange<Dim, Order, Components>& space) const {
    for (const auto& field : fields_) {
      if (field.space() == space) return Field<Dim, Order, Components>(field);
    }
    detail::fail("a solution has no field in this space: ask with one that you solved for");
  }
  /// The fields in the order of the product.
  [[nodiscard]] const std::vector<AnyField<Dim>>& fields() const { return fields_; }

 private:
  std::vector<AnyField<Dim>> fields_;
};

}  // namespace stillmesh
