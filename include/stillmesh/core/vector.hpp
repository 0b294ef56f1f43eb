#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <ostream>

#include "stillmesh/core/eigen_traits.hpp"
#include "stillmesh/core/error.hpp"

namespace stillmesh {

/// A few numbers, 0 unless given. Its members are named as in Eigen, and it converts to and from
/// Eigen's vectors.
template <int N>
class Vector {
 public:
  /// All entries are 0.
  constexpr Vector() = default;
  /// From exactly N numbers, as in `Vector<2>{1, 0.5}`.
  template <std::convertible_to<double>... Numbers>
    requires(sizeof...(Numbers) == N && !(detail::EigenDense<Numbers> || ...))
  constexpr Vector(Numbers... numbers) : values_{static_cast<double>(numbers)...} {}
  /// Copies an Eigen vector or vector expression of a fixed size.
  template <detail::EigenVector<N> Other>
    requires detail::EigenFixed<Other>
  Vector(const Other& other) {
    copy(other);
  }
  /// The same for a dynamic size. It throws `InputError` unless that fits.
  template <detail::EigenVector<N> Other>
  explicit Vector(const Other& other) {
    copy(other);
  }
  /// A copy as an Eigen vector.
  template <detail::EigenVector<N> Other>
    requires detail::EigenPlain<Other>
  operator Other() const {
    Other result;
    result.resize(N);
    for (int i = 0; i < N; ++i) result(i) = values_[i];
    return result;
  }

  /// The vector whose entries are all 0.
  static constexpr Vector Zero() { return {}; }
  /// The vector whose entries are all `value`.
  static constexpr Vector Constant(double value) {
    Vector result;
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) result[i] = value;
    return result;
  }
  /// The unit vector along an axis, counted from 0.
  static constexpr Vector Unit(int axis) {
    Vector result;
    result[axis] = 1;
    return result;
  }

  /// The number of entries, N.
  static constexpr int size() { return N; }
  /// Entry i, counted from 0. The index is not checked.
  /// @{
  constexpr double& operator[](int i) { return values_[i]; }
  constexpr double operator[](int i) const { return values_[i]; }
  /// @}
  /// Entry 0.
  [[nodiscard]] constexpr double x() const { return values_[0]; }
  /// Entry 1.
  [[nodiscard]] constexpr double y() const
    requires(N > 1)
  {
    return values_[1];
  }
  /// Entry 2.
  [[nodiscard]] constexpr double z() const
    requires(N > 2)
  {
    return values_[2];
  }
  /// \cond detail
  static constexpr bool a_point_in_2d_has_no_z = N <= 2;  // for the compiler's message
  double z() const
    requires a_point_in_2d_has_no_z
  = delete;
  /// \endcond
  /// The N entries, which lie side by side in memory.
  /// @{
  [[nodiscard]] double* data() { return values_.data(); }
  [[nodiscard]] const double* data() const { return values_.data(); }
  /// @}
  /// For a loop that reads the entries.
  /// @{
  [[nodiscard]] auto begin() const { return values_.begin(); }
  [[nodiscard]] auto end() const { return values_.end(); }
  /// @}

  /// Arithmetic, entry by entry.
  /// @{
  [[gnu::always_inline]] constexpr Vector& operator+=(const Vector& other) {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) values_[i] += other[i];
    return *this;
  }
  [[gnu::always_inline]] constexpr Vector& operator-=(const Vector& other) {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) values_[i] -= other[i];
    return *this;
  }
  [[gnu::always_inline]] constexpr Vector& operator*=(double factor) {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) values_[i] *= factor;
    return *this;
  }
  [[gnu::always_inline]] constexpr Vector& operator/=(double divisor) {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) values_[i] /= divisor;
    return *this;
  }
  [[gnu::always_inline]] friend constexpr Vector operator+(Vector a, const Vector& b) {
    return a += b;
  }
  [[gnu::always_inline]] friend constexpr Vector operator-(Vector a, const Vector& b) {
    return a -= b;
  }
  [[gnu::always_inline]] friend constexpr Vector operator-(Vector a) { return a *= -1; }
  [[gnu::always_inline]] friend constexpr Vector operator*(Vector a, double factor) {
    return a *= factor;
  }
  [[gnu::always_inline]] friend constexpr Vector operator*(double factor, Vector a) {
    return a *= factor;
  }
  [[gnu::always_inline]] friend constexpr Vector operator/(Vector a, double divisor) {
    return a /= divisor;
  }
  /// @}
  /// Whether all entries are exactly equal.
  constexpr bool operator==(const Vector&) const = default;

  /// The scalar product.
  [[nodiscard, gnu::always_inline]] constexpr double dot(const Vector& other) const {
    double total = values_[0] * other[0];
#pragma GCC unroll 8
    for (int i = 1; i < N; ++i) total += values_[i] * other[i];
    return total;
  }
  /// The sum of the entries.
  [[nodiscard]] constexpr double sum() const { return dot(Constant(1)); }
  /// The sum of the entries' squares.
  [[nodiscard]] constexpr double squaredNorm() const { return dot(*this); }
  /// The Euclidean length.
  [[nodiscard]] double norm() const { return std::sqrt(squaredNorm()); }
  /// With length 1, unless it is 0.
  [[nodiscard]] Vector normalized() const { return squaredNorm() > 0 ? *this / norm() : *this; }

  /// The least entry.
  [[nodiscard]] constexpr double minCoeff() const {
    double least = values_[0];
#pragma GCC unroll 8
    for (int i = 1; i < N; ++i) least = std::min(least, values_[i]);
    return least;
  }
  /// The largest entry.
  [[nodiscard]] constexpr double maxCoeff() const { return -(-*this).minCoeff(); }
  /// The absolute value of each entry.
  [[nodiscard]] Vector cwiseAbs() const { return cwiseMax(-*this); }
  /// The lesser of the two, entry by entry.
  [[nodiscard]] constexpr Vector cwiseMin(Vector other) const {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) other[i] = std::min(values_[i], other[i]);
    return other;
  }
  /// The larger of the two, entry by entry.
  [[nodiscard]] constexpr Vector cwiseMax(Vector other) const {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) other[i] = std::max(values_[i], other[i]);
    return other;
  }
  /// The product, entry by entry.
  [[nodiscard]] constexpr Vector cwiseProduct(Vector other) const {
#pragma GCC unroll 8
    for (int i = 0; i < N; ++i) other[i] *= values_[i];
    return other;
  }
  /// Whether all entries are exactly 0.
  [[nodiscard]] constexpr bool isZero() const { return *this == Vector(); }
  /// Whether no entry is infinite or NaN.
  [[nodiscard]] bool allFinite() const { return std::all_of(begin(), end(), detail::is_finite); }

  /// Prints the entries as (1, 2, 3).
  friend std::ostream& operator<<(std::ostream& out, const Vector& v) {
    for (int i = 0; i < N; ++i) out << (i == 0 ? "(" : ", ") << v[i];
    return out << ')';
  }

 private:
  template <class Other>
  void copy(const Other& other) {
    if (other.size() != N) detail::fail("a vector has ", other.size(), " entries: give ", N);
    const auto& plain = other.eval();
    for (int i = 0; i < N; ++i) values_[i] = plain(i);
  }

  std::array<double, N> values_{};
};

/// The scalar product.
template <int N>
constexpr double dot(const Vector<N>& a, const Vector<N>& b) {
  return a.dot(b);
}

/// The same with one of Eigen's vectors.
/// @{
template <int N, detail::EigenVector<N> Other>
double dot(const Vector<N>& a, const Other& b) {
  return a.dot(Vector<N>(b));
}
template <int N, detail::EigenVector<N> Other>
double dot(const Other& a, const Vector<N>& b) {
  return b.dot(Vector<N>(a));
}
/// @}

/// The right-handed cross product a × b.
constexpr Vector<3> cross(const Vector<3>& a, const Vector<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The cross product's one component out of the plane.
constexpr Vector<1> cross(const Vector<2>& a, const Vector<2>& b) {
  return Vector<1>(a[0] * b[1] - a[1] * b[0]);
}

}  // namespace stillmesh
