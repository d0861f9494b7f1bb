"""The leapfrog scheme for m u'' + m damping u' = -K u + force, and what a stepper offers.

At the frequency W the scheme is exactly the lattice at omega = (2 / dt) sin(W dt / 2).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from latsim import _checks
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.cells import Box, Window, fold
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.material import Material
from latsim.model.network import Network

Damping = Callable[[Ints, Ints], Floats]
"""The rate of damping in some cells. It may have a last axis for their sites."""

Cells = tuple[Ints, Ints]

BACKGROUND = 1e-150
"""A field at rest holds this, not 0: the front of a wave would otherwise be slow subnormal numbers."""

NOWHERE: Cells = np.zeros(0, np.int64), np.zeros(0, np.int64)


def time_step(geometry: Geometry, dt: float | None) -> float:
    """`dt` if it is stable, or by default 96% of the limit 2 / (the highest frequency)."""
    limit = 2 / geometry.highest_frequency
    dt = None if dt is None else _checks.positive("dt", dt)
    if dt is not None and dt >= limit:
        raise LatsimError(f"dt = {dt!r} is unstable: on this lattice the time step must be below {limit:.6g}.")
    return _checks.in_range("The time step", 0.96 * limit if dt is None else dt, smallest=_checks.SMALLEST)


def stepped_frequency(omega: Array | float, dt: float) -> Array:
    """The W at which the scheme behaves as the lattice does at omega."""
    return np.asarray(2 / dt * np.arcsin(omega * dt / 2))


def bloch_factor(phase: complex, turns: Ints | int = 1) -> Array:
    """exp(i phase turns): of a real type if the phase is 0 or pi, which allows real arithmetic."""
    factor = np.exp(1j * phase * np.asarray(turns))
    return np.asarray(np.rint(factor.real) if abs(np.sin(phase)) < 1e-14 else factor)


def column_range(geometry: StripGeometry, bounds: Bounds) -> tuple[int, int]:
    """The first column and the one past the last that hold the bounds. Column c of row y is x = c + y M // N."""
    return bounds.first // geometry.period.n, bounds.last // geometry.period.n + 2


class Leapfrog(ABC):
    """The material in a box of columns and rows, at rest and ready to step. Its ends along x are fixed.

    Across the rows the box is one period of the material, or lies between its walls. Cells are given as flat arrays
    within those rows, and a field on them has the displacements of one after those of the one before. Forces and
    energies are over the lattice's `stiffness_unit`.

    Attributes
    ----------
    shape : (int, int)
        The rows and columns of cells that it holds.
    """

    def __init__(self, material: Material, box: Box, phase: complex, dt: float, *, is_real: bool) -> None:
        self.material = material
        self.box = box
        self.phase = phase
        self.dt = dt
        self.is_real = is_real
        self.shape = box.height, box.width

    def shear(self, y: Ints) -> Ints:
        """Column c of row y is x = c + shear(y), so that the columns follow the period."""
        period = self.material.period
        return 0 * y if period is None else y * period.stagger // period.spacing

    def cells_in(self, box: Box) -> Cells:
        """Those of some columns and rows, row by row."""
        column, y = box.cells()
        return column + self.shear(y), y

    def cells(self) -> Cells:
        """All that it holds."""
        return self.cells_in(self.box)

    def defects_in(self, box: Box) -> Network:
        """What the defects add to the intact lattice in some columns. Only the rows that have some are taken."""
        material = self.material
        rows = fold(material.period, *material.outline)[1]
        rows = np.unique(rows[(rows >= box.bottom) & (rows <= box.top)])
        column, y = (part.ravel() for part in np.meshgrid(np.arange(box.left, box.right + 1), rows))
        return Network(material, Window(column + self.shear(y), y, material.period), holds_edge=True).defects

    @property
    @abstractmethod
    def block(self) -> int:
        """A number of steps that takes about a fiftieth of a second, so that Ctrl-C is heard."""

    @abstractmethod
    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        """Choose the cells that `advance` pushes, and those that it reports."""

    @abstractmethod
    def start_from(self, now: Complexes, before: Complexes) -> None:
        """Set the field on `cells` at this step and the last; in real arithmetic, to the real parts."""

    @abstractmethod
    def values(self, x: Ints, y: Ints, *, before: bool = False) -> Array:
        """The field at this step or the last."""

    @abstractmethod
    def advance(self, steps: int, forces: Array | None = None) -> Array:
        """Step, with a row of `forces` for each of the first steps. Returns the watched field after each."""

    @abstractmethod
    def energy(self) -> float:
        """The energy that the scheme conserves, half a step ago.

        It is the sum of m |u - u_before|^2 / 2 dt^2, plus Re(conj(u_before) K u) / 2.
        """
