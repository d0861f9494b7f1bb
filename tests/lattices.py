"""The lattices that the tests run over: the named ones, and tables with the awkward features."""

import math

from supercells import Supercell

from latsim import Lattice

ROOT_3 = math.sqrt(3)


def supercell(lattice, columns, rows):
    """The same lattice with a cell of so many of its own, and the function that renames its sites."""
    larger = Supercell(lattice, [(columns, 0), (0, rows)])
    return larger.lattice, larger.site


def on_squares(springs, positions=((0, 0),), masses=1):
    return Lattice(vectors=[(1, 0), (0, 1)], positions=positions, masses=masses, springs=springs)


NEAREST = [(0, (1, 0, 0), 1), (0, (0, 1, 0), 1)]
NAMED = {
    "unequal": Lattice.square(stiffness=(1, 1.9), mass=1.3),
    "diagonal": Lattice.square(diagonal=0.3),
    "triangular": Lattice.triangular(),
    "honeycomb": Lattice.honeycomb(),
    "diatomic": Lattice.honeycomb(mass=(1, 1.6)),
    "elastic-triangular": Lattice.triangular(in_plane=True),
    "elastic-square": Lattice.square(diagonal=0.5, in_plane=True),
}
TABLES = {
    # Springs that span two cells, and so can cross two cracks.
    "long-springs": on_squares([*NEAREST, (0, (2, 0), 0.4), (0, (1, 2), 0.2)]),
    # A mass hung from the next cell: the Green's function has terms of its own in several slabs.
    "far-resonator": on_squares([*NEAREST, (1, (1, 1, 0), 0.7)], [(0, 0), (0.7, 0.7)], [1, 0.4]),
    # Its highest band is flat.
    "kagome": Lattice(
        vectors=[(2, 0), (1, ROOT_3)],
        positions=[(0, 0), (1, 0), (0.5, ROOT_3 / 2)],
        masses=1,
        springs=[(0, 1, 1), (0, 2, 1), (1, 2, 1), (1, (1, 0, 0), 1), (2, (0, 1, 0), 1), (2, (-1, 1, 1), 1)],
    ),
    "atoms": Lattice.triangular(stiffness=37.0, mass=2e-26),
    # Folded bands, which cross along whole lines.
    "folded": supercell(Lattice.triangular(), 2, 2)[0],
}
EVERY = NAMED | TABLES
