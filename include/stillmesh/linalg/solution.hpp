#pragma once

#include <utility>
#include <vector>

#include "stillmesh/forms/form.hpp"
#include "stillmesh/space/dirichlet.hpp"

namespace stillmesh {

/// Find u in `spaces`, with the `fixed` values, such that lhs(u, v) = rhs(v) for all v.
template <int Dim>
struct Problem {
  Product<Dim> spaces;
  BilinearForm<Dim> lhs;
  LinearForm<Dim> rhs{};
  std::vector<Dirichlet<Dim>> fixed{};
};

/// One field for each space of a problem.
template <int Dim>
class Solution {
 public:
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
