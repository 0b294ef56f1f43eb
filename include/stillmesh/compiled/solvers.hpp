#pragma once

// What `stillmesh::compiled` holds of assembly and the direct solver.

#include "stillmesh/compiled/cuts.hpp"
#include "stillmesh/linalg/system.hpp"

#ifdef STILLMESH_COMPILED
#ifdef STILLMESH_COMPILES_SOLVERS
#include "stillmesh/linalg/solver_members.hpp"
#define STILLMESH_ONCE template
#else
#define STILLMESH_ONCE extern template
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): these are template arguments
#define STILLMESH_FOR(Dim)                            \
  STILLMESH_ONCE class Form<detail::MatrixTerm<Dim>>; \
  STILLMESH_ONCE class Form<detail::LoadTerm<Dim>>;   \
  STILLMESH_ONCE class Unknowns<Dim>;                 \
  STILLMESH_ONCE class Operator<Dim>;                 \
  STILLMESH_ONCE class Solver<Dim>;                   \
  STILLMESH_ONCE class System<Dim>;
// NOLINTEND(bugprone-macro-parentheses)

namespace stillmesh {
STILLMESH_FOR(2)
STILLMESH_FOR(3)
}  // namespace stillmesh

#undef STILLMESH_FOR
#undef STILLMESH_ONCE
#endif
