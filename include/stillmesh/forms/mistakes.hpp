#pragma once

#include "stillmesh/cut/quadrature_point.hpp"
#include "stillmesh/forms/expression.hpp"

// What an integrand must not compute. Each overload here is chosen only where no right one fits,
// and stops the compiler with one sentence in place of a list of candidates.
namespace stillmesh::detail {

/// The result of a mistake. It absorbs what follows, so that the first message stays the only one.
struct Mistake {
  template <class Other>
  friend Mistake operator+(const Mistake& a, const Other& /*b*/) {
    return a;
  }
  template <class Other>
  friend Mistake operator-(const Mistake& a, const Other& /*b*/) {
    return a;
  }
  template <class Other>
  friend Mistake operator*(const Mistake& a, const Other& /*b*/) {
    return a;
  }
  template <class Other>
  friend Mistake operator/(const Mistake& a, const Other& /*b*/) {
    return a;
  }
  friend Mistake operator-(const Mistake& a) { return a; }
};

template <class T>
concept Basis = Expression<T> || requires(const T& both) { both.first.stored; };

// The fallbacks take both operands by conversion, so each right overload wins over them.
struct AnyOperand {
  template <class T>
  AnyOperand(const T& /*operand*/) {}
};

struct GivenOperand {
  template <class T>
    requires(!Basis<T>)
  GivenOperand(const T& /*operand*/) {}
};

struct WrongFactor {
  template <Basis T>
  WrongFactor(const T& /*operand*/) {
    static_assert(
        never<T>,
        "a product in an integrand does not fit: multiply u by v once, write dot(a, b) "
        "for two vectors or matrices of one fixed size, and give the lambda the parameters "
        "(u, v, p), or (v, p) for a load");
  }
};

struct WrongTerm {
  template <Basis T>
  WrongTerm(const T& /*operand*/) {
    static_assert(
        never<T>,
        "the terms of a sum in an integrand do not fit: each needs the same of u and v, in "
        "one shape, and a term without u belongs to the right-hand side");
  }
};

struct WrongArgument {
  template <int Dim>
  WrongArgument(const QuadraturePoint<Dim>& /*point*/) {
    static_assert(never<QuadraturePoint<Dim>>,
                  "an integrand takes the point as its last parameter: give the lambda the "
                  "parameters (u, v, p), or (v, p) for a load");
  }
};

inline Mistake operator*(WrongFactor /*a*/, AnyOperand /*b*/) { return {}; }
inline Mistake operator*(GivenOperand /*a*/, WrongFactor /*b*/) { return {}; }
inline Mistake operator+(WrongTerm /*a*/, AnyOperand /*b*/) { return {}; }
inline Mistake operator+(GivenOperand /*a*/, WrongTerm /*b*/) { return {}; }
inline Mistake dot(WrongFactor /*a*/, AnyOperand /*b*/) { return {}; }
inline Mistake dot(AnyOperand /*a*/, Mistake /*b*/) { return {}; }
inline Mistake grad(WrongArgument /*u*/) { return {}; }
inline Mistake sym_grad(WrongArgument /*u*/) { return {}; }
inline Mistake div(WrongArgument /*u*/) { return {}; }
inline Mistake jump(WrongArgument /*u*/) { return {}; }

}  // namespace stillmesh::detail
