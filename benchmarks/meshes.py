"""Meshes that the drivers cannot make themselves."""

import itertools
import math
from pathlib import Path


def write_cylinder(path: Path, radius: float, height: float, across: int, along: int) -> None:
    """A Gmsh file of a prism with the volume of the cylinder around x = y = radius. `across` is even."""
    sides = 4 * across
    outer = radius * math.sqrt(2 * math.pi / sides / math.sin(2 * math.pi / sides))

    def place(i: int, j: int, k: int) -> tuple[float, float, float]:
        """Each square ring of the grid becomes a regular polygon."""
        x, y = 2 * i / across - 1, 2 * j / across - 1
        if abs(x) > abs(y):
            r, angle = x, math.pi / 4 * y / x
        else:
            r, angle = y, math.pi / 2 - math.pi / 4 * x / (y or 1)
        return radius + outer * r * math.cos(angle), radius + outer * r * math.sin(angle), height * k / along

    grid = itertools.product(range(across + 1), range(across + 1), range(along + 1))
    numbers = {(i, j, k): number for number, (i, j, k) in enumerate(grid, 1)}
    cells = []
    for cube in itertools.product(range(across), range(across), range(along)):
        outward = [1 if 2 * cube[0] >= across else -1, 1 if 2 * cube[1] >= across else -1, 1]
        for axes in itertools.permutations(range(3)):  # Kuhn's tetrahedra, mirrored in each quadrant
            corner = [index + (way < 0) for index, way in zip(cube, outward)]
            cell = [numbers[corner[0], corner[1], corner[2]]]
            for axis in axes:
                corner[axis] += outward[axis]
                cell.append(numbers[corner[0], corner[1], corner[2]])
            cells.append(cell)

    nodes = [" ".join(map(str, (number, *place(*index)))) for index, number in numbers.items()]
    elements = [" ".join(map(str, (number, 4, 0, *cell))) for number, cell in enumerate(cells, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *nodes, "$EndNodes"]
    path.write_text("\n".join([*lines, "$Elements", str(len(elements)), *elements, "$EndElements", ""]))
