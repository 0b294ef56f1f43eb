"""The heat equation around a disc, in ngsxfem: one implicit step for a given place and velocity."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import ngsolve as ng
import xfem
from xfem.lsetcurv import LevelSetMeshAdaptation

RADIUS = 0.1


@dataclass
class Snapshot:
    """A solution, and the map of the mesh on which it was computed."""

    values: Any
    mapping: Any


class Bulk:
    """With `vector`, both components of u share one matrix of twice the size, as in the paper."""

    def __init__(self, mesh: Any, order: int, *, vector: bool, curved: bool, nitsche: bool) -> None:
        self.mesh, self.vector, self.curved = mesh, vector, curved
        self.h = (2.3 / mesh.ne) ** 0.5  # the size that Netgen was asked for
        family = ng.VectorH1 if vector else ng.H1
        self.spaces = [family(mesh, order=order, dirichlet=".*")]
        if not nitsche:
            self.spaces.append(family(mesh, order=order - 1))
        self.space = ng.FESpace(self.spaces, dgjumps=True)
        self.solution, self.past, self.scratch, self.moved = (ng.GridFunction(self.space) for _ in range(4))

        self.centre = [ng.Parameter(0.5), ng.Parameter(0.5)]
        self.wall_velocity = [ng.Parameter(0) for _ in range(2 if vector else 1)]
        self.lead, self.layers = ng.Parameter(1), ng.Parameter(1)
        self.phi = RADIUS - ng.sqrt((ng.x - self.centre[0]) ** 2 + (ng.y - self.centre[1]) ** 2)
        self.phi_1 = ng.GridFunction(ng.H1(mesh, order=1))
        self.mapping = None
        if curved:
            self.adaptation = LevelSetMeshAdaptation(mesh, order=order, threshold=0.1, discontinuous_qn=True)
            self.phi_1, self.mapping = self.adaptation.lset_p1, self.adaptation.deform
            self.old_mapping = ng.GridFunction(self.mapping.space)
        self.classes = xfem.CutInfo(mesh)
        self.wet, self.cut, self.active = (ng.BitArray(mesh.ne) for _ in range(3))
        self.ghost_facets = ng.BitArray(mesh.nfacet)
        self._write_forms(order, nitsche)

    def _write_forms(self, order: int, nitsche: bool) -> None:
        trial, test = self.space.TnT()
        u, v, u_h = trial[0], test[0], self.solution.components[0]
        dot, h = ng.InnerProduct, ng.specialcf.mesh_size
        n = ng.Normalize(ng.Grad(self.phi_1))
        xi = ng.CF(tuple(self.wall_velocity)) if self.vector else self.wall_velocity[0]
        dx = xfem.dCut(self.phi_1, xfem.NEG, definedonelements=self.wet, deformation=self.mapping)
        ds = xfem.dCut(self.phi_1, xfem.IF, definedonelements=self.cut, deformation=self.mapping)
        patches = xfem.dFacetPatch(definedonelements=self.ghost_facets, deformation=self.mapping)

        self.lhs = xfem.RestrictedBilinearForm(
            self.space, element_restriction=self.active, facet_restriction=self.ghost_facets, check_unused=False
        )
        self.lhs += (self.lead * dot(u, v) + dot(ng.Grad(u), ng.Grad(v))).Compile() * dx
        self.lhs += (0.1 * self.layers / h**2 * dot(u - u.Other(), v - v.Other())).Compile() * patches
        self.history_load, self.wall_load = ng.LinearForm(self.space), ng.LinearForm(self.space)
        self.history_load += dot(-self.past.components[0], v).Compile() * dx
        if nitsche:
            sigma = 40 * order**2 / h
            self.lhs += (dot(sigma * u - ng.Grad(u) * n, v) - dot(ng.Grad(v) * n, u)).Compile() * ds
            self.wall_load += dot(xi, sigma * v - ng.Grad(v) * n).Compile() * ds
            self.traction = sigma * (u_h - xi) - ng.Grad(u_h) * n
        else:
            lam, mu = trial[1], test[1]
            self.lhs += (dot(lam, v) + dot(u, mu)).Compile() * ds
            self.lhs += (-0.01 * h**2 * dot(ng.Grad(lam) * n, ng.Grad(mu) * n)).Compile() * ng.dx(
                definedonelements=self.cut
            )
            self.wall_load += dot(xi, mu).Compile() * ds
            self.traction = self.solution.components[1]
        self.surface = ds.order(2 * order)

    def _cells(self, kind: Any, offset: float) -> Any:
        xfem.InterpolateToP1(self.phi - offset, self.phi_1)
        self.classes.Update(self.phi_1)
        return ng.BitArray(self.classes.GetElementsOfType(kind))

    def factorise(self, centre: Any, strip_width: float, lead: float) -> None:
        """Put the disc at `centre` and factorise lead * mass + the rest."""
        for parameter, value in zip(self.centre, centre):
            parameter.Set(value)
        self.lead.Set(lead)
        self.layers.Set(max(1, ceil(strip_width / self.h)))
        if self.curved and not self.vector:
            reach = strip_width + 2 * self.h
            self.band = self._cells(xfem.HASNEG, reach) & self._cells(xfem.HASPOS, -reach)
        self.active[:] = self._cells(xfem.HASNEG, strip_width)
        strip = self.active & self._cells(xfem.HASPOS, -strip_width)
        self.ghost_facets[:] = xfem.GetFacetsWithNeighborTypes(self.mesh, a=self.active, b=strip, use_and=True)
        self.wet[:] = self._cells(xfem.HASNEG, 0)
        self.cut[:] = self.classes.GetElementsOfType(xfem.IF)
        if self.curved:
            self.adaptation.CalcDeformation(self.phi)
        supports = zip(self.spaces, (self.active, self.cut))
        free = xfem.CompoundBitArray([xfem.GetDofsOfElements(space, cells) for space, cells in supports])
        self.lhs.Assemble(reallocate=True)
        self.inverse = self.lhs.mat.Inverse(free & self.space.FreeDofs(), inverse="sparsecholesky")

    def _on_this_mapping(self, old: Snapshot) -> Any:
        if not self.curved:
            return old.values
        self.scratch.vec.data, self.old_mapping.vec.data = old.values, old.mapping
        source, target = self.scratch.components[0], self.moved.components[0]
        if self.vector:
            for before, after in zip(source.components, target.components):
                after.Set(xfem.shifted_eval(before, back=self.old_mapping, forth=self.mapping))
        else:
            target.Set(
                xfem.shifted_eval(source, back=self.old_mapping, forth=self.mapping), definedonelements=self.band
            )
            target.vec.data += ng.Projector(xfem.GetDofsOfElements(self.spaces[0], self.band), False) * source.vec
        return self.moved.vec

    def solve(self, history: list[tuple[float, Snapshot]], wall_velocity: Any) -> tuple[Any, list[float]]:
        """The solution and the force on the disc, given the weighted earlier solutions."""
        self.past.vec[:] = 0
        for weight, old in history:
            self.past.vec.data += weight * self._on_this_mapping(old)
        for parameter, value in zip(self.wall_velocity, wall_velocity):
            parameter.Set(value)
        load = self.wall_load.Assemble().vec
        if history:
            load.data += self.history_load.Assemble().vec
        self.solution.vec.data = self.inverse * load
        self.solution.vec.data += self.inverse * (load - self.lhs.mat * self.solution.vec)  # no pivoting
        parts = [self.traction[i] for i in range(2)] if self.vector else [self.traction]
        return self.solution.vec.CreateVector(copy=True), [ng.Integrate(p * self.surface, self.mesh) for p in parts]

    def snapshot(self, values: Any) -> Snapshot:
        return Snapshot(values, self.mapping.vec.CreateVector(copy=True) if self.mapping else None)
