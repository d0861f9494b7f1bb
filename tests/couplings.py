"""Lattices and defects with springs to ground, and added, negative and matrix springs."""

import numpy as np

from latsim import Crack, DefectArray, Lattice, Plane, Waveguide


def on_squares(springs, **more):
    return Lattice(**{"vectors": [(1, 0), (0, 1)], "positions": [(0, 0)], "masses": 1.1, **more}, springs=springs)


def along_axes(first, second, *more, **options):
    return on_squares([(0, (1, 0), first), (0, (0, 1), second), *more], **options)


_THREE = [[1.4, -0.2, 0.3], [-0.2, 1, 0.1], [0.3, 0.1, 0.5]], [[0.9, 0.4, 0], [0.4, 0.8, -0.6], [0, -0.6, 1.6]]
LATTICES = {
    "square": Lattice.square(),
    "grounded": Lattice.square(ground=0.4),
    "grounded-honeycomb": Lattice.honeycomb(ground=(0.3, 0.1)),
    "grounded-elastic": Lattice.triangular(in_plane=True, ground=0.2),
    "negative": along_axes(1, 1.1, (0, (2, 0), -0.15)),
    "two": along_axes([[1.1, -0.4], [-0.4, 1.2]], [[0.4, -0.2], [-0.2, 1.1]]),
    "three": along_axes(*_THREE, ground=0.1),
    # A matrix with one negative eigenvalue, and one that is singular.
    "indefinite": along_axes(
        np.diag([1, 0.7]), 0.9, (0, (1, 1), [[0.1, 0.2], [0.2, 0.1]]), (0, (-1, 1), np.ones((2, 2)))
    ),
}
OMEGA = 1.17
"""Every one of them has waves at this frequency."""


def defects(lattice, *, lossy=False):
    """One of each kind: a crack, a mass, a pin, springs to ground, and changed, added, negative and matrix bonds."""
    loss = 0.1j if lossy else 0
    last = len(lattice.positions) - 1
    own = lattice.springs[0]

    def site(x, y, s=0):
        return (x, y, s) if last else (x, y)

    size = lattice.components
    matrix = 0.5 * np.eye(size) + 0.2 * np.ones((size, size)) - loss * np.diag(np.arange(1, size + 1))
    bonds = {
        (site(1, 0), site(4, 3, last)): 0.8 - loss,
        (site(0, 1, last), site(2, 2)): -0.08,
        (site(-2, 1), site(-1, 3)): matrix,
        (site(3, 1, own.start), site(3 + own.dx, 1 + own.dy, own.end)): 2 * matrix,
        (site(3, 2, own.start), site(3 + own.dx, 2 + own.dy, own.end)): 0.3,
    }
    return {
        "lines": [Crack(3, tip=(0, 2))],
        "bonds": bonds,
        "masses": {site(1, 1): 1.7},
        "grounds": {site(2, 1, last): 0.9 - loss, site(0, 0): 0},
        "pinned": [site(5, 0)],
        "lattice": lattice,
    }


SETTINGS = {
    "array": lambda **given: DefectArray(spacing=4, stagger=1, **given),
    "collinear": lambda **given: DefectArray(spacing=0, stagger=9, **given),
    "guide": lambda **given: Waveguide(width=4, walls=("fixed", "free"), **given),
    "plane": Plane,
}


def geometry(setting, lattice, *, lossy=False):
    """By the names in `SETTINGS` and `LATTICES`."""
    return SETTINGS[setting](**defects(LATTICES[lattice], lossy=lossy))
