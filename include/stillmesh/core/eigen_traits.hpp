#pragma once

#include <concepts>
#include <cstddef>
#include <span>
#include <vector>

// Eigen's types are known by their members. So they are welcome everywhere, and a program that has
// none need not compile Eigen's headers.
namespace stillmesh::detail {

inline constexpr int dynamic_size = -1;

/// A dense matrix or vector of Eigen's, or an expression that gives one.
template <class T>
concept EigenDense = requires(const T& a) {
  T::RowsAtCompileTime;
  a.eval().data();
};

/// One whose size is known to the compiler.
template <class T>
concept EigenFixed = EigenDense<T> && int{T::SizeAtCompileTime} != dynamic_size;

/// One that can have this shape.
template <class T, int Rows, int Cols>
concept EigenShaped =
    EigenDense<T> &&
    (int{T::RowsAtCompileTime} == Rows || int{T::RowsAtCompileTime} == dynamic_size) &&
    (int{T::ColsAtCompileTime} == Cols || int{T::ColsAtCompileTime} == dynamic_size);

/// A row or a column that can have this length.
template <class T, int N>
concept EigenVector = EigenDense<T> && int{T::IsVectorAtCompileTime} != 0 &&
                      (int{T::SizeAtCompileTime} == N || int{T::SizeAtCompileTime} == dynamic_size);

/// One that owns its entries.
template <class T>
concept EigenPlain = EigenDense<T> && std::same_as<T, typename T::PlainObject>;

/// The entries of a vector of Eigen's, of an expression, or of a standard container.
template <class Numbers>
std::vector<double> numbers_of(const Numbers& x) {
  if constexpr (EigenDense<Numbers>) {
    static_assert(int{Numbers::IsVectorAtCompileTime} != 0,
                  "a matrix was given for a vector: take one column, with col(j)");
    const auto& plain = x.eval();
    return {plain.data(), plain.data() + plain.size()};
  } else {
    return {x.begin(), x.end()};
  }
}

/// The entries of a vector that has them side by side.
template <class Numbers>
auto span_of(Numbers& x) {
  return std::span(x.data(), static_cast<std::size_t>(x.size()));
}

}  // namespace stillmesh::detail
