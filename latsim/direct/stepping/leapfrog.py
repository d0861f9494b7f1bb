"""The leapfrog scheme for m u'' + m damping u' = -K u + force, and what a strip that steps by it offers.

At the frequency W the scheme is exactly the lattice at omega = (2 / dt) sin(W dt / 2).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from latsim import _checks
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.geometry import StripGeometry

Damping = Callable[[Ints, Ints], Floats]
"""The rate of damping in some cells. It may have a last axis for their sites."""

Cells = tuple[Ints, Ints]

BACKGROUND = 1e-150
"""A field at rest holds this, not 0: the front of a wave would otherwise be slow subnormal numbers."""

NOWHERE: Cells = np.zeros(0, np.int64), np.zeros(0, np.int64)


def _row_sums(geometry: StripGeometry, x: Ints, y: Ints) -> Floats:
    """Gershgorin's bound on omega^2 from each site of some cells."""
    sums = np.zeros((geometry.lattice.sites_per_cell, len(x)))
    for number, spring in enumerate(geometry.lattice.springs):
        for site, other, sense in (spring.start, spring.end, 1), (spring.end, spring.start, -1):
            far_x, far_y = x + sense * spring.dx, y + sense * spring.dy
            stiffness = geometry.stiffness_at(number, *((x, y) if sense > 0 else (far_x, far_y)))
            mass = geometry.mass_at(site, x, y)
            far_mass = geometry.mass_at(other, far_x, far_y)
            sums[site] += stiffness * (1 / mass + 1 / np.sqrt(mass * far_mass))
    return sums


def _highest_frequency(geometry: StripGeometry) -> float:
    """A bound on the frequencies of the lattice with its defects. Cracks only lower them."""
    lattice = geometry.lattice
    if geometry.crack_length is not None:
        return lattice.highest_frequency
    defects = geometry.defects()
    stiffer = np.max(defects.springs.value / lattice.table.stiffness[defects.springs.which], initial=1)
    lighter = np.max(lattice.masses[defects.masses.which] / defects.masses.value, initial=1)
    by_scaling = lattice.highest_frequency * np.sqrt(stiffer * lighter)

    x, y = defects.cells(lattice)
    steps_x, steps_y = (np.concatenate([[0], steps, -steps]) for steps in (lattice.table.dx, lattice.table.dy))
    intact_x, intact_y = geometry.period.cells_in(np.array([geometry.slabs[1] + 2 * geometry.period.reach + 1]))
    around = np.append(x[:, None] + steps_x, intact_x), np.append(y[:, None] + steps_y, intact_y)
    return float(min(by_scaling, np.sqrt(_row_sums(geometry, *around).max())))


def time_step(geometry: StripGeometry, dt: float | None) -> float:
    """`dt` if it is stable, or by default 96% of the limit 2 / (the highest frequency)."""
    limit = 2 / _highest_frequency(geometry)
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
    """A strip at rest, with fixed ends, ready to step.

    Cells are given as flat arrays with 0 <= y < N, and a field on them has the displacements of one after those of the
    one before. Forces and energies are over the lattice's `stiffness_unit`.

    Attributes
    ----------
    shape : (int, int)
        The rows and columns of cells that it holds.
    """

    def __init__(self, geometry: StripGeometry, bounds: Bounds, phase: complex, dt: float) -> None:
        self.geometry = geometry
        self.dt = dt
        self.phase = phase
        first, last = column_range(geometry, bounds)
        self.shape = geometry.spacing, last - first
        self.is_real = np.isrealobj(bloch_factor(phase))

    @property
    @abstractmethod
    def block(self) -> int:
        """A number of steps that takes about a fiftieth of a second, so that Ctrl-C is heard."""

    @abstractmethod
    def cells(self) -> Cells:
        """All that it holds."""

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
