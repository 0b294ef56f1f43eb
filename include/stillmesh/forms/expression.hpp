#pragma once

#include <array>
#include <type_traits>

#include "stillmesh/core/point.hpp"

// What an integrand computes with. Its `u` and `v` stand for all of a cell's basis functions at
// once, so it is called once for each point, and its coefficients are evaluated once. Users never
// name these types; argument-dependent lookup finds the operations.
namespace stillmesh::detail {

enum class Role { trial, test };

template <int N>
using Row = std::array<double, N>;

/// target += factor · source
template <std::size_t N>
[[gnu::always_inline]] inline void add_to(std::array<double, N>& target, double factor,
                                          const std::array<double, N>& source) {
#pragma GCC unroll 20
  for (std::size_t i = 0; i < N; ++i) target[i] += factor * source[i];
}

/// A Rows × Cols tensor for each of N basis functions; a scalar is 1 × 1, a vector Rows × 1.
///
/// If `Repeated`, there are N · Rows functions: a scalar basis once for each component. Function
/// n · Rows + c then has only row c, and all components store one copy of it. A form that keeps
/// this structure acts on each component alike, and one scalar matrix serves them all.
template <Role R, int N, int Rows, int Cols, bool Repeated = false>
struct Linear {
  static constexpr int stored = Repeated ? Cols : Rows * Cols;
  std::array<Row<N>, stored> rows{};  ///< Entry (i, j) is at j · Rows + i, or at j if repeated.
};

template <Role R, int N>
using Scalar = Linear<R, N, 1, 1>;

template <Role R, int N, int Rows, int Cols, bool Repeated>
auto expanded(const Linear<R, N, Rows, Cols, Repeated>& a) {
  if constexpr (Repeated) {
    Linear<R, N * Rows, Rows, Cols> result;
    for (int j = 0; j < Cols; ++j) {
      for (int i = 0; i < Rows; ++i) {
        for (int n = 0; n < N; ++n) result.rows[j * Rows + i][n * Rows + i] = a.rows[j][n];
      }
    }
    return result;
  } else {
    return a;
  }
}

template <Role R, int N, int Rows, int Cols, bool Repeated>
auto operator*(double factor, const Linear<R, N, Rows, Cols, Repeated>& a) {
  Linear<R, N, Rows, Cols, Repeated> result;
  for (int k = 0; k < result.stored; ++k) {
#pragma GCC unroll 16
    for (int n = 0; n < N; ++n) result.rows[k][n] = factor * a.rows[k][n];
  }
  return result;
}

template <Role R, int N, int M, int Rows, int Cols, bool First, bool Second>
auto operator+(const Linear<R, N, Rows, Cols, First>& a,
               const Linear<R, M, Rows, Cols, Second>& b) {
  if constexpr (First != Second) {
    return expanded(a) + expanded(b);
  } else {
    auto result = a;
    for (int k = 0; k < result.stored; ++k) add_to(result.rows[k], 1, b.rows[k]);
    return result;
  }
}

/// A matrix of basis functions times a given vector, such as `grad(u) * p.normal`.
template <Role R, int N, int Rows, int Cols, bool Repeated>
  requires(Cols > 1)
auto operator*(const Linear<R, N, Rows, Cols, Repeated>& a, const Vector<Cols>& v) {
  Linear<R, N, Rows, 1, Repeated> result;
  for (int j = 0; j < Cols; ++j) {
    for (int i = 0; i < result.stored; ++i)
      add_to(result.rows[i], v[j], a.rows[j * result.stored + i]);
  }
  return result;
}

/// A given matrix times a vector of basis functions, such as `conductivity * grad(u)`.
template <Role R, int N, int Rows, int Others, bool Repeated>
auto operator*(const Matrix<Others, Rows>& m, const Linear<R, N, Rows, 1, Repeated>& a) {
  const auto full = expanded(a);
  Linear<R, Repeated ? N * Rows : N, Others, 1> result;
  for (int j = 0; j < Rows; ++j) {
    for (int i = 0; i < Others; ++i) add_to(result.rows[i], m(i, j), full.rows[j]);
  }
  return result;
}

/// A given matrix times a matrix of basis functions, such as `projection * grad(u)`.
template <Role R, int N, int Rows, int Cols, int Others, bool Repeated>
  requires(Cols > 1)
auto operator*(const Matrix<Others, Rows>& m, const Linear<R, N, Rows, Cols, Repeated>& a) {
  const auto full = expanded(a);
  Linear<R, Repeated ? N * Rows : N, Others, Cols> result;
  for (int k = 0; k < Rows * Cols; ++k) {
    for (int i = 0; i < Others; ++i)
      add_to(result.rows[k / Rows * Others + i], m(i, k % Rows), full.rows[k]);
  }
  return result;
}

/// A scalar basis function times a given vector, such as `q * p.normal`.
template <Role R, int N, int Rows>
auto operator*(const Scalar<R, N>& a, const Vector<Rows>& v) {
  Linear<R, N, Rows, 1> result;
  for (int i = 0; i < Rows; ++i) add_to(result.rows[i], v[i], a.rows[0]);
  return result;
}

/// A scalar basis function times a given matrix, such as `div(u) * identity`.
template <Role R, int N, int Rows, int Cols>
auto operator*(const Scalar<R, N>& a, const Matrix<Rows, Cols>& m) {
  Linear<R, N, Rows, Cols> result;
  for (int k = 0; k < Rows * Cols; ++k) add_to(result.rows[k], m(k % Rows, k / Rows), a.rows[0]);
  return result;
}
template <int Rows, int Cols, Role R, int N>
  requires(Cols > 1)
auto operator*(const Matrix<Rows, Cols>& m, const Scalar<R, N>& a) {
  return a * m;
}

template <Role R, int N, int Rows, int Cols, bool Repeated>
auto dot(const Linear<R, N, Rows, Cols, Repeated>& a, const Matrix<Rows, Cols>& m) {
  Scalar<R, Repeated ? N * Rows : N> result;
  for (int j = 0; j < Cols; ++j) {
    if constexpr (Repeated) {
#pragma GCC unroll 16
      for (int n = 0; n < N * Rows; ++n) result.rows[0][n] += m(n % Rows, j) * a.rows[j][n / Rows];
    } else {
      for (int i = 0; i < Rows; ++i) add_to(result.rows[0], m(i, j), a.rows[j * Rows + i]);
    }
  }
  return result;
}

template <Role R, int N, int Rows, bool Repeated>
auto dot(const Linear<R, N, Rows, 1, Repeated>& a, const Vector<Rows>& v) {
  return dot(a, Matrix<Rows, 1>{v});
}

template <Role R, int N>
auto dot(const Scalar<R, N>& a, double factor) {
  return factor * a;
}

template <Role R, int N, int Size, bool Repeated>
auto transpose(const Linear<R, N, Size, Size, Repeated>& a) {
  auto result = expanded(a);
  for (int j = 0; j < Size; ++j) {
    for (int i = 0; i < j; ++i) std::swap(result.rows[j * Size + i], result.rows[i * Size + j]);
  }
  return result;
}

/// The rows of a `Linear`, copied number by number. The compiler sees through that, whereas reading
/// a block that was just copied stalls the processor.
template <int N, int Count>
struct Operand {
  using Rows = std::array<Row<N>, Count>;

  explicit Operand(const Rows& from) {
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
#pragma GCC unroll 10
      for (int i = 0; i < N; ++i) rows[k][i] = from[k][i];
    }
  }
  Operand(const Operand& other) : Operand(other.rows) {}

  Rows rows;
};

/// The integrand factor · ⟨u, v⟩.
template <int NU, int NV, int Rows, int Cols, bool Repeated>
struct Pairing {
  static constexpr bool componentwise = Repeated;
  static constexpr int stored = Linear<Role::trial, NU, Rows, Cols, Repeated>::stored;

  Operand<NU, stored> u;
  Operand<NV, stored> v;
  double factor;

  static constexpr int trials = NU, tests = NV, copies = Repeated ? Rows : 1;
  static constexpr bool fused = true;  ///< Whether it has `add_column`.

  /// Adds the column of trial function j.
  void add_column(Row<NV>& column, int j, double weight) const {
#pragma GCC unroll 9
    for (int k = 0; k < stored; ++k) add_to(column, weight * factor * u.rows[k][j], v.rows[k]);
  }
};

template <class A, class B>
struct PairingSum {
  static constexpr bool componentwise = A::componentwise && B::componentwise;
  static constexpr int trials = A::trials, tests = A::tests, copies = A::copies;
  static constexpr bool fused = A::fused && B::fused && A::componentwise == B::componentwise;

  A first;
  B second;
  double factor;

  void add_column(Row<tests>& column, int j, double weight) const {
    first.add_column(column, j, weight * factor);
    second.add_column(column, j, weight * factor);
  }
};

/// Adds an integrand to a matrix with a column for each trial function, in one pass if its products
/// have one shape. If `Shared`, the matrix serves all components.
template <bool Shared, class Integrand>
void accumulate(const Integrand& integrand, double* __restrict matrix, double weight) {
  if constexpr (Integrand::fused) {
    constexpr int copies = Shared ? 1 : Integrand::copies;
    for (int j = 0; j < Integrand::trials; ++j) {
      Row<Integrand::tests> column;
      double* target = matrix + j * copies * Integrand::tests * copies;
      if constexpr (copies == 1) {
#pragma GCC unroll 20
        for (int i = 0; i < Integrand::tests; ++i) column[i] = target[i];
        integrand.add_column(column, j, weight);
#pragma GCC unroll 20
        for (int i = 0; i < Integrand::tests; ++i) target[i] = column[i];
      } else {
        column = {};
        integrand.add_column(column, j, weight);
        for (int c = 0; c < copies; ++c, target += Integrand::tests * copies + 1) {
#pragma GCC unroll 16
          for (int i = 0; i < Integrand::tests; ++i) target[i * copies] += column[i];
        }
      }
    }
  } else {
    accumulate<Shared>(integrand.first, matrix, weight * integrand.factor);
    accumulate<Shared>(integrand.second, matrix, weight * integrand.factor);
  }
}

template <class T>
concept Bilinear = requires { T::componentwise; };

template <class T>
concept Expression = Bilinear<T> || requires { T::stored; };

template <class T>
concept Given = !Expression<T>;

template <int NU, int NV, int Rows, int Cols, bool First, bool Second>
auto dot(const Linear<Role::trial, NU, Rows, Cols, First>& u,
         const Linear<Role::test, NV, Rows, Cols, Second>& v) {
  if constexpr (First != Second) {
    return dot(expanded(u), expanded(v));
  } else {
    using Result = Pairing<NU, NV, Rows, Cols, First>;
    return Result{Operand<NU, Result::stored>(u.rows), Operand<NV, Result::stored>(v.rows), 1};
  }
}

template <int NU, int NV, int Rows, int Cols, bool First, bool Second>
auto dot(const Linear<Role::test, NV, Rows, Cols, First>& v,
         const Linear<Role::trial, NU, Rows, Cols, Second>& u) {
  return dot(u, v);
}

template <Role First, Role Second, int N, int M>
  requires(First != Second)
auto operator*(const Scalar<First, N>& a, const Scalar<Second, M>& b) {
  return dot(a, b);
}

template <Bilinear A>
A operator*(double factor, A a) {
  a.factor *= factor;
  return a;
}

template <Bilinear A, Bilinear B>
auto operator+(const A& a, const B& b) {
  return PairingSum<A, B>{a, b, 1};
}

template <Expression E, EigenFixed G>
auto dot(const E& e, const G& given) {
  return dot(e, plain(given));
}
template <Expression E, EigenFixed G>
auto operator*(const E& e, const G& given) {
  return e * plain(given);
}
template <EigenFixed G, Expression E>
auto operator*(const G& given, const E& e) {
  return plain(given) * e;
}

template <Given G, Expression E>
auto dot(const G& given, const E& e) {
  return dot(e, given);
}
template <int Rows, Role R, int N>
auto operator*(const Vector<Rows>& v, const Scalar<R, N>& a) {
  return a * v;
}
template <Expression E>
auto operator*(const E& e, double factor) {
  return factor * e;
}
template <Expression E>
auto operator/(const E& e, double divisor) {
  return (1 / divisor) * e;
}
template <Expression E>
auto operator-(const E& e) {
  return -1.0 * e;
}
template <Expression A, Expression B>
auto operator-(const A& a, const B& b) {
  return a + -b;
}

}  // namespace stillmesh::detail
