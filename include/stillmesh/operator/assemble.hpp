#pragma once

#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/core/eigen.hpp"
#include "stillmesh/operator/operator.hpp"

// From forms, fields and operators to Eigen's vectors and matrices.
namespace stillmesh {
namespace detail {

/// Some rows and columns of a store. Each stands for `width` of them, one for each component.
template <class Matrix = SparseMatrix>
Matrix compress(const ColumnStore& matrix, const Bits& rows, const Bits& columns, int width) {
  std::vector<int> numbers(matrix.size(), -1);
  int height = 0;
  for (const int i : rows) numbers[i] = std::exchange(height, height + width);
  Matrix result(height, columns.size() * width);
  std::size_t entries = 0;
  for (const int j : columns) entries += matrix.column(j).size() * width;
  result.reserve(static_cast<Eigen::Index>(entries));
  for (int next = 0; const int j : columns) {
    for (int c = 0; c < width; ++c, ++next) {
      result.startVec(next);
      for (const auto& [i, value] : matrix.column(j)) {
        if (numbers[i] >= 0) result.insertBack(numbers[i] + c, next) = value;
      }
    }
  }
  result.finalize();
  return result;
}

template <int Dim>
SparseMatrix compress(const Operator<Dim>& rows, const Operator<Dim>& columns) {
  const OperatorView<Dim>& view = view_of(rows);
  view.unknowns.mesh().require_whole("an Eigen matrix");
  return compress(view.columns(), view.free, view_of(columns).free, view.layout().width);
}

template <class Terms, class Member>
auto only_space(const Terms& terms, Member member) {
  if (terms.empty()) fail("a form without terms has no size: give assemble its Unknowns");
  for (const auto& term : terms) {
    if (!(term.*member == terms[0].*member))
      fail("a form has terms on several spaces: give assemble the Unknowns of their product");
  }
  return terms[0].*member;
}

}  // namespace detail

/// The unknowns of one field for each space, as a vector with the rows of `unknowns`. The fields
/// may be of other spaces of the same kind, if they have all the cells. The border is 0.
template <int Dim>
Eigen::VectorXd to_vector(const Unknowns<Dim>& unknowns, const Solution<Dim>& u) {
  return as_eigen(unknowns.values(u));
}
/// The same for the unknowns of one space.
template <int Dim>
Eigen::VectorXd to_vector(const Unknowns<Dim>& unknowns, const AnyField<Dim>& u) {
  return to_vector(unknowns, Solution<Dim>({u}));
}
/// The same for all unknowns of the field's own space.
template <int Dim>
Eigen::VectorXd to_vector(const AnyField<Dim>& u) {
  return to_vector(Unknowns<Dim>(u.space()), u);
}

/// A copy of an operator's entries. It lacks a part that has no matrix.
template <int Dim>
SparseMatrix to_matrix(const Operator<Dim>& a) {
  return detail::compress(a, a);
}
/// The same for one block: the rows of the block `test`, and the columns of the block `trial`.
template <int Dim>
SparseMatrix to_matrix(const Operator<Dim>& a, int test, int trial) {
  return detail::compress(a.block(test), a.block(trial));
}

/// The product of an operator with an Eigen vector, dense matrix or expression.
template <int Dim, detail::EigenDense Numbers>
auto operator*(const Operator<Dim>& a, const Numbers& x) {
  using Result =
      std::conditional_t<int{Numbers::ColsAtCompileTime} == 1, Eigen::VectorXd, Eigen::MatrixXd>;
  const Result& given = x.eval();
  Result y(given.rows(), given.cols());
  const auto rows = static_cast<std::size_t>(given.rows());
  for (Eigen::Index j = 0; j < given.cols(); ++j)
    a.apply({given.col(j).data(), rows}, {y.col(j).data(), rows});
  return y;
}

/// The matrix of a form, with one row and one column for each of `unknowns`, whatever the form is.
/// Entry (i, j) is form(φⱼ, φᵢ), so the rows belong to the test functions.
template <int Dim>
SparseMatrix assemble(const Unknowns<Dim>& unknowns, const BilinearForm<Dim>& form) {
  return to_matrix(
      Operator<Dim>(unknowns, form, {{std::vector<LinearForm<Dim>>(unknowns.border())}}));
}

/// The vector of a linear form, with one entry for each of `unknowns`. It knows nothing of fixed
/// values: where some are not 0, assemble both forms together.
template <int Dim>
Eigen::VectorXd assemble(const Unknowns<Dim>& unknowns, const LinearForm<Dim>& form) {
  unknowns.mesh().require_whole("an Eigen vector");
  const detail::Layout<Dim> layout(unknowns.spaces(), 1, unknowns.border());
  std::vector<double> nodal(layout.values());
  detail::add_load(form, unknowns.spaces(), layout, nodal);
  Eigen::VectorXd result(unknowns.size());
  detail::gather_rows(
      nodal, detail::free_rows(unknowns.spaces(), unknowns.fixed(), unknowns.border(), layout), 1,
      result.data());
  return result;
}

/// The right-hand side that goes with an operator: `rhs`, less what the fixed values contribute.
template <int Dim>
Eigen::VectorXd assemble(const Operator<Dim>& a, const LinearForm<Dim>& rhs) {
  return as_eigen(a.load(rhs));
}

/// The equations A x = b.
struct Assembled {
  SparseMatrix matrix;   ///< A.
  Eigen::VectorXd load;  ///< b.
};

/// The equations lhs(u, v) = rhs(v) for `unknowns`, with what the fixed values contribute moved to
/// the right. `Unknowns::field` makes a field of their solution.
template <int Dim>
Assembled assemble(const Unknowns<Dim>& unknowns, const BilinearForm<Dim>& lhs,
                   const LinearForm<Dim>& rhs) {
  const Operator<Dim> a(unknowns, lhs, {{std::vector<LinearForm<Dim>>(unknowns.border())}});
  return {to_matrix(a), assemble(a, rhs)};
}

/// The matrix of a form with one trial and one test space, where nothing is fixed. It has a row for
/// each unknown of the test space, and a column for each of the trial space.
template <int Dim>
SparseMatrix assemble(const BilinearForm<Dim>& form) {
  using Term = detail::MatrixTerm<Dim>;
  const auto& terms = detail::terms_of(form);
  const Space<Dim> trial = detail::only_space(terms, &Term::trial);
  const Space<Dim> test = detail::only_space(terms, &Term::test);
  if (trial == test) return assemble(Unknowns<Dim>(test), form);
  for (const Term& term : terms) {
    if (term.with_transpose)
      detail::fail("a form has blocks on both sides: give assemble the Unknowns of their product");
  }
  return to_matrix(Operator<Dim>(Unknowns<Dim>(test * trial), form), 0, 1);
}

/// The vector of a linear form on one space, where nothing is fixed.
template <int Dim>
Eigen::VectorXd assemble(const LinearForm<Dim>& form) {
  return assemble(
      Unknowns<Dim>(detail::only_space(detail::terms_of(form), &detail::LoadTerm<Dim>::test)),
      form);
}

}  // namespace stillmesh
