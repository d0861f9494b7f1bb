"""The waves u(x, y) = profile(y) z^x of one duct, and what finds them."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from latsim._types import Array, Ints

DUCT_WAVE = np.dtype(
    [
        ("z", complex),
        ("damped_z", complex),
        ("ky", float),
        ("flux", float),
        ("speed", float),
        ("drift", float),
        ("band", np.int64),
        ("duct", np.int64),
    ]
)
"""`ky` is that of the cosine or sine that a profile is on the unit square lattice, and 0 on any other. `drift` is how
far rounding may have moved the wave number, beyond its last bit. `band` counts by rising frequency at that wave number.
In each direction the propagating waves are in order of band."""


class Profiles(Protocol):
    """Those of the waves toward +x, and then of those toward -x."""

    def __getitem__(self, chosen: tuple[Ints, slice], /) -> Array:
        """Of some waves in some rows: by wave, row and displacement of a cell."""


class DuctSolver(ABC):
    """Finds the waves of one cross-section. It keeps working arrays, so each thread needs its own."""

    @abstractmethod
    def fill(self, points: Array, waves: Array, profiles: Array) -> None:
        """Enter the waves at each point whose status is OK, and note in the point how sound they are.

        `waves` has the axes point, direction and wave. `profiles` has a row of two `Profiles` for each point: those
        without its damping, and with it.
        """
