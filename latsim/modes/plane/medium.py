"""An intact lattice at one frequency: its waves in each direction, and where G is infinite."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from latsim._memory import require_memory
from latsim._types import EPS, Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.dispersion import direction as direction_of
from latsim.model.lattice import Lattice
from latsim.modes.plane.cell import Cell, polarisation
from latsim.modes.plane.general import GeneralRows
from latsim.modes.plane.roots import apart
from latsim.modes.plane.rows import SINGULAR, LatticeRows
from latsim.modes.plane.square import SquareRows

FRAMES: Ints = np.array([[(1, 0), (0, 1)], [(0, 1), (1, 0)], [(1, 0), (1, 1)], [(1, 0), (-1, 1)], [(1, 0), (3, 1)]])
"""Ways to number the cells, whose rows run along a1, a2, the two diagonals, and a line of no symmetry."""

_SLOW = 3e-3
"""A gap below this share of omega^2 costs three digits or more."""

_SAME_WAVE = 1e-10
"""Far waves whose steps in phase differ by less, relative to their size, have one wave vector."""

_MOST_POINTS = 512
"""Between two thresholds, in the integral of the radiated power."""

_BYTES_PER_VALUE = 300.0
_BYTES_PER_ENTRY = 110.0
"""Measured: for the place of a value of G, and for each entry of its matrix, with the tables behind it."""

Spectrum = Callable[[Floats, Floats], Complexes]
"""The sum of the sources times exp(-i (k x + q y)), by wave and by displacement of a cell."""


def in_frame(frame: int, x: Ints, y: Ints) -> tuple[Ints, Ints]:
    """What some cells are called in one of `FRAMES`."""
    column, row = (along * x + up * y for along, up in FRAMES[frame].tolist())
    return column, row


def require_room(lattice: Lattice, count: float, what: str) -> None:
    """Refuse `what`, which takes G at so many cells or angles, if that does not fit in memory."""
    size = count * (_BYTES_PER_VALUE + _BYTES_PER_ENTRY * lattice.branches**2)
    require_memory(size, what, "Ask for it in parts, or on fewer.")


def _earlier_copies(direction: Ints, phases: Floats, tolerance: float) -> Ints:
    """For each far wave, how many before it have its direction and its steps in phase. They are of other branches."""
    order = np.argsort(direction, kind="stable")
    earlier = np.zeros(len(direction), np.int64)
    for lag in range(1, np.bincount(direction).max(initial=0)):
        wave, other = order[lag:], order[:-lag]
        is_same = (np.abs(apart(phases[wave], phases[other])) < tolerance).all(axis=1)
        earlier[wave] += is_same & (direction[wave] == direction[other])
    return earlier


class FarWaves(NamedTuple):
    """The waves that carry energy in some directions. Each array has an entry for each wave.

    Far away, G tends to the sum of `green` exp(i (k x + q y)) / sqrt(r) over the waves of that direction.
    """

    direction: Ints
    heading: Floats
    """That direction, in cells along a1 and a2."""
    k: Floats
    q: Floats
    branch: Ints
    polarisation: Complexes
    green: Complexes
    """Not finite at a caustic."""
    error: Floats
    """Relative, of `green`."""


class Medium:
    """Use `medium_of`, which remembers the last few.

    Attributes
    ----------
    rows : LatticeRows
        The waves that a row of sources sends toward +y.
    in_frames : list of LatticeRows
        The same in each of `FRAMES`, or in the first two if no others are needed.
    """

    def __init__(self, lattice: Lattice, omega: complex) -> None:
        self.lattice = lattice
        self.omega = omega
        self.in_frames: list[LatticeRows]
        if lattice.is_unit_square:
            self.in_frames = [SquareRows(omega)] * 2
        else:
            self.in_frames = [GeneralRows(Cell(lattice, omega).in_frame(frame)) for frame in FRAMES]
        self.rows = self.in_frames[0]

    @property
    def last_bit_effect(self) -> float:
        """On G near its source, as a share of its usual size. G grows as the logarithm of the gap."""
        return EPS * abs(self.omega) ** 2 / max(self.rows.gap, 1e-300)

    def far_error(self, distance: float) -> float:
        """About what the last bit of omega does to G so many cells away, in units of 1 / stiffness."""
        return 0.1 * EPS * math.sqrt(self.rows.wave_scale * distance) * self.rows.slowness**2

    @property
    def is_singular(self) -> bool:
        return self.rows.gap <= SINGULAR * abs(self.omega) ** 2

    def standstill(self, gap: float, error: float) -> str | None:
        """A sentence, if it explains an error that a wave stands still a `gap` away in omega^2.

        G may grow as fast as 1 / gap there, as it does at a flat band.
        """
        share = gap / abs(self.omega) ** 2
        if share > _SLOW or error > 1e3 * EPS / share**2:
            return None
        return (
            "A wave stands still at a frequency close by, such as a saddle point, an end of a band or a cut-off, and "
            "so the last bit of omega matters. Move omega further from it, or give it more damping."
        )

    def refusal(self) -> LatsimError:
        unit = self.lattice.frequency_unit
        return LatsimError(
            f"The Green's function of the plane is infinite at omega = {self.omega.real!r}: a wave of that frequency "
            "stands still, at a saddle point, an end of a band or a flat band. A scattered field may have a limit "
            "there, but comes near it so slowly that the last bit of omega matters. Move omega by "
            f"{1e-4 * unit:.1g} or more, or give it that much damping."
        )

    def far_waves(self, degrees: Floats) -> FarWaves:
        """By the method of stationary phase in k. The angles are in space; there must be no damping."""
        lattice = self.lattice
        in_cells = np.stack(direction_of("theta_deg", degrees, None)[:2], axis=1) @ np.linalg.inv(lattice.vectors)
        is_steep = np.abs(in_cells[:, 1]) >= np.abs(in_cells[:, 0])
        parts = []
        for rows, chosen, order in (self.rows, is_steep, 1), (self.in_frames[1], ~is_steep, -1):
            if len(degrees) and not chosen.any():
                continue
            along, up = in_cells[chosen, ::order].T
            found = rows.arrivals(-along / up)
            up = up[found.direction]
            with np.errstate(divide="ignore", invalid="ignore"):
                spread = np.sqrt(2 * np.pi * np.abs(up * found.curvature))
                factor = np.exp(0.25j * np.pi * np.sign(found.curvature)) / spread
                # A downward wave is an upward one reversed, as G(-r) is the transpose of G(r).
                residue = np.where(up[:, None, None] > 0, found.residue, found.residue.swapaxes(1, 2))
                green = factor[:, None, None] * residue
            phases = (np.sign(up) * np.stack([found.k, found.q]))[::order]
            parts.append((np.flatnonzero(chosen)[found.direction], *phases, residue, green, found.error))
        direction, k, q, residue, green, error = (np.concatenate(column) for column in zip(*parts, strict=True))
        frequencies = lattice.bands.frequencies(np.stack([k, q], axis=1) @ np.linalg.inv(lattice.vectors).T)
        miss = np.abs(frequencies - self.omega.real)
        has_frequency = miss <= miss.min(axis=1, keepdims=True) + 1e-12 * self.omega.real
        earlier = _earlier_copies(direction, np.stack([k, q], axis=1), _SAME_WAVE * self.rows.wave_scale)
        branch = has_frequency.argmax(axis=1) + np.minimum(earlier, has_frequency.sum(axis=1) - 1)
        shapes = polarisation(residue, lattice.components)
        return FarWaves(direction, in_cells[direction], k, q, branch, shapes, green, error)

    def radiated_power(self, spectrum: Spectrum) -> tuple[float, float]:
        """-Im(F^H G F) for sources F, and its error, as a sum of positive terms over the real waves.

        Between two thresholds k = middle + half cos t makes the integrand smooth in t.
        """
        ends = sorted(point.k for point in self.rows.singular_points) or [-math.pi]
        ends.append(ends[0] + 2 * math.pi)
        middle = (np.add(ends[1:], ends[:-1]) / 2)[:, None]
        half = (np.diff(ends) / 2)[:, None]
        power = change = math.inf
        count = 16
        while count <= _MOST_POINTS and not change <= 1e-12 * power < math.inf:
            nodes, weights = special.roots_legendre(count)
            t = np.pi / 2 * (nodes + 1)
            k = (middle + half * np.cos(t)).ravel()
            weight = (half * np.sin(t) * weights * np.pi / 2).ravel()
            waves = self.rows.waves(k.astype(complex))
            line, wave = np.nonzero(np.abs(waves.q.imag) <= 1e-9 * self.rows.wave_scale)
            k, q = k[line], waves.q[line, wave].real
            residue = waves.residue[line, wave]
            total = 0.0
            for sign, matrix in (1, residue), (-1, residue.swapaxes(1, 2)):
                sources = spectrum(sign * k, sign * q)
                total += float(weight[line] @ np.abs(np.einsum("na,nab,nb->n", sources.conj(), matrix, sources)))
            change = abs(total / (4 * np.pi) - power)
            power = total / (4 * np.pi)
            count *= 2
        return power, change


medium_of = functools.lru_cache(maxsize=8)(Medium)
