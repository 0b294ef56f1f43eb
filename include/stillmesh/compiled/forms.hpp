#pragma once

// What `stillmesh::compiled` holds of the ready forms, for the usual elements.

#include "stillmesh/compiled/cuts.hpp"
#include "stillmesh/forms/boundary_forms.hpp"
#include "stillmesh/forms/stabilisation.hpp"

#ifdef STILLMESH_COMPILED
#ifdef STILLMESH_COMPILES_FORMS
#define STILLMESH_ONCE template
#else
#define STILLMESH_ONCE extern template
#endif

#define STILLMESH_FOR(Dim, Order, Components)                                             \
  STILLMESH_ONCE BilinearForm<Dim> mass(const Lagrange<Dim, Order, Components>&,          \
                                        const Measure<Dim>&);                             \
  STILLMESH_ONCE BilinearForm<Dim> diffusion(const Lagrange<Dim, Order, Components>&,     \
                                             const Measure<Dim>&);                        \
  STILLMESH_ONCE BilinearForm<Dim> nitsche(const Lagrange<Dim, Order, Components>&,       \
                                           const Measure<Dim>&, double);                  \
  STILLMESH_ONCE BilinearForm<Dim> ghost_penalty(const Lagrange<Dim, Order, Components>&, \
                                                 const FacetSet<Dim>&);                   \
  STILLMESH_ONCE BilinearForm<Dim> ghost_penalty(const Lagrange<Dim, Order, Components>&, \
                                                 const Cut<Dim>&);                        \
  STILLMESH_ONCE LinearForm<Dim> load(const Lagrange<Dim, Order, Components>&,            \
                                      const Measure<Dim>&,                                \
                                      const Lagrange<Dim, Order, Components>::Value&);    \
  STILLMESH_ONCE LinearForm<Dim> nitsche_load(const Lagrange<Dim, Order, Components>&,    \
                                              const Measure<Dim>&,                        \
                                              Lagrange<Dim, Order, Components>::Value, double);

namespace stillmesh {
STILLMESH_FOR(2, 1, 1)
STILLMESH_FOR(2, 2, 1)
STILLMESH_FOR(2, 3, 1)
STILLMESH_FOR(2, 4, 1)
STILLMESH_FOR(2, 2, 2)
STILLMESH_FOR(2, 3, 2)
STILLMESH_FOR(3, 1, 1)
STILLMESH_FOR(3, 2, 1)
STILLMESH_FOR(3, 3, 1)
STILLMESH_FOR(3, 2, 3)
}  // namespace stillmesh

#undef STILLMESH_FOR
#undef STILLMESH_ONCE
#endif
