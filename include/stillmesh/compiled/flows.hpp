#pragma once

// What `stillmesh::compiled` holds of the iterative solver for flows.

#include "stillmesh/compiled/solvers.hpp"
#include "stillmesh/linalg/flow_method.hpp"

#ifdef STILLMESH_COMPILED
#ifdef STILLMESH_COMPILES_FLOWS
#define STILLMESH_ONCE template
#else
#define STILLMESH_ONCE extern template
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): these are template arguments
#define STILLMESH_FOR(Dim)                                                      \
  STILLMESH_ONCE class detail::FlowCycle<Dim>;                                  \
  STILLMESH_ONCE std::unique_ptr<detail::Method<Dim>> detail::flow_method<Dim>( \
      const Mesh<Dim>&, const detail::Layout<Dim>&, const IterativeOptions&,    \
      detail::FlowCycles<Dim>);
// NOLINTEND(bugprone-macro-parentheses)

namespace stillmesh {
STILLMESH_FOR(2)
STILLMESH_FOR(3)
}  // namespace stillmesh

#undef STILLMESH_FOR
#undef STILLMESH_ONCE
#endif
