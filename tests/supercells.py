"""A lattice written with a larger cell than its own. Its bands are folded, and so they cross and touch."""

import itertools

import numpy as np

from latsim import Lattice


class Supercell:
    """The rows of `matrix` are the vectors of the larger cell, in steps of the lattice's own."""

    def __init__(self, lattice, matrix):
        self.own = lattice
        self.matrix = np.array(matrix)
        reach = int(np.abs(self.matrix).sum())
        nearby = itertools.product(range(-reach, reach + 1), repeat=2)
        self.cells = [(x, y) for y, x in nearby if self._large_cell(x, y) == (0, 0)]
        sites = [(x, y, s) for x, y in self.cells for s in range(lattice.sites_per_cell)]
        self.lattice = Lattice(
            vectors=self.matrix @ lattice.vectors,
            positions=[lattice.position(*site) for site in sites],
            masses=[lattice.masses[s] for _, _, s in sites],
            springs=[
                (self.site(x, y, each.start), self.site(x + each.dx, y + each.dy, each.end), each.stiffness)
                for x, y in self.cells
                for each in lattice.springs
            ],
            in_plane=lattice.in_plane,
        )

    def _large_cell(self, x, y):
        (a, b), (c, d) = self.matrix.tolist()
        area = a * d - b * c
        return (d * x - c * y) // area, (a * y - b * x) // area

    def site(self, x, y, s=0):
        """What sites of the lattice are called in the larger cell's terms."""
        (a, b), (c, d) = self.matrix.tolist()
        i, j = self._large_cell(x, y)
        within = x - a * i - c * j, y - b * i - d * j
        number = sum(k * ((within[0] == p) & (within[1] == q)) for k, (p, q) in enumerate(self.cells))
        return i, j, number * self.own.sites_per_cell + s
