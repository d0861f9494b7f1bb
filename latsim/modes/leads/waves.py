"""What a lead gives to the solvers: its waves at one point and at each of many, and the search for them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from latsim._types import Array, Complexes, Floats, Ints
from latsim.model.lattice import Lattice
from latsim.model.leads import RIGHT
from latsim.model.period import Period
from latsim.model.waves import Waves

POINT = np.dtype(
    [
        ("omega", float),
        ("phase", float),
        ("damping", float),
        ("phase_shift", complex),
        ("status", np.int64),
        ("incident", np.int64),
        ("near_threshold", bool),
        ("is_tangled", bool),
        ("mode_error", float),
    ],
    align=True,
)
"""The frequency omega + i damping, and the Floquet phase phase + phase_shift, whose shift is that of the damping.
`incident` is the number of its wave. A point `is_tangled` if the strip has close roots there.
`mode_error` is what the check of its modes has shown, and is part of every error estimate."""

BLOCK_VALUES = 6000
"""A batch holds about so many displacements: few enough for the cache, and enough that threads seldom want the GIL."""

_FAST = (0.8, 0.97)
"""The line between fast and slow decay is drawn where no root lies, between these factors for one layer."""

_UNCOUPLED = 1e-9
"""An overlap below this is that of rounding."""

_CROSSING = 1e-9
"""A wave that is nearer to another than this, in wave number and beside their speeds, is at a crossing of theirs."""


class Label(NamedTuple):
    """What users know a propagating wave by."""

    kx: complex
    """The wave vector in space, in the first Brillouin zone. It is a float unless there is damping."""
    ky: complex
    order: int | None
    branch: int | None
    duct_index: int | None
    duct: int | None = None
    """Which duct it is in; None in the strip, and in an array that has one duct in a period."""


@dataclass(frozen=True)
class LeadWaves(ABC):
    """Every wave of one lead at one frequency and Floquet phase: those toward +x, and then as many toward -x.

    A field on some cells is a flat array, with the displacements of one cell after those of the one before.

    Attributes
    ----------
    kx, ky : ndarray
        The steps in phase from one cell to the next, along a1 and a2.
    flux : ndarray
        The power toward +x at unit amplitude, over omega / 2 and the lattice's `stiffness_unit`; 0 if evanescent.
    phase : float
        The Floquet phase, in (-pi, pi].
    undamped : LeadWaves or None
        With damping, the waves that these were continued from. `omega`, `phase`, `kx` and `ky` are then complex, and
        `flux` is that without damping.
    """

    lattice: Lattice
    period: Period
    omega: complex
    phase: complex
    kx: Complexes
    ky: Complexes
    flux: Floats
    undamped: "LeadWaves | None"

    def toward(self, side: int) -> Ints:
        """The waves that run or decay toward one side."""
        count = len(self.flux) // 2
        return np.arange(count) if side == RIGHT else np.arange(count, 2 * count)

    def survival(self, side: int, thickness: int) -> Floats:
        """The factor by which each wave changes in size over a layer of so many slabs or columns, toward one side."""
        with np.errstate(over="ignore"):
            return np.exp((thickness if side == RIGHT else -thickness) * self.growth)

    def slow_waves(self, side: int, thickness: int) -> tuple[Ints, float]:
        """The waves toward one side that run or decay slowly, and the `survival` below which the others lie."""
        survival = self.survival(side, thickness)
        leaving = self.toward(side)
        never_fast = np.append(leaving[self.flux[leaving] != 0], self.toward(1 - side))
        limit = _fast_limit(survival[leaving], float(survival[never_fast].min()))
        return leaving[survival[leaving] > limit], limit

    @property
    def closed_form(self) -> bool:
        """Whether the waves are known to be a complete and well-conditioned basis, each exact to rounding."""
        return self.lattice.is_unit_square

    @property
    def drift(self) -> float:
        """How far rounding may have moved a wave number, beyond its last bit."""
        return 0.0

    @abstractmethod
    def are_basis(self, side: int, thickness: int, count: int) -> bool:
        """Whether the waves toward one side make up every outgoing field in a layer of `count` displacements."""

    @abstractmethod
    def shapes(self, chosen: Ints, x: Ints, y: Ints) -> Complexes:
        """The value of some waves (columns) at each displacement (row) of some cells.

        The cells are counted from one at which the waves have amplitude 1. For ducts that one is in row 0, and the
        cells have 0 <= y < N.
        """

    def wave(self, number: int, x: Ints, y: Ints) -> Complexes:
        """A propagating wave of amplitude 1, at flat arrays of any cells."""
        return self.shapes(np.array([number]), x, y)[:, 0]

    @abstractmethod
    def label(self, number: int, phase: complex) -> Label:
        """Of a propagating wave, with its order counted from the Floquet phase `phase`. Damping changes only kx, ky."""

    @abstractmethod
    def polarisation(self, number: int) -> Complexes:
        """The displacements of the cell (0, 0) at unit amplitude; in a duct, those of its lowest cell."""

    @property
    @abstractmethod
    def growth(self) -> Floats:
        """The logarithm of the factor by which each wave grows in size over one slab or column toward +x."""

    @property
    @abstractmethod
    def speed(self) -> Floats:
        """|d omega^2 / dk| / 2 across the columns, of evanescent waves too. It vanishes at a threshold."""

    @property
    @abstractmethod
    def gaps(self) -> Floats:
        """For each wave, the least difference in wave number from one that a layer can reflect it into."""


class ChannelTable(NamedTuple):
    """A row for each point of a batch, and a column for each wave. It is that of the waves without damping."""

    bloch_x: Complexes
    """The factor from one cell to the next along a1."""
    bloch_y: Complexes
    """The same along a2. A wave of a duct has none, and holds exp(i duct) to tell alike ducts apart."""
    flux: Floats
    sample: Complexes
    """One fixed combination of the displacements of a cell, at unit amplitude.

    An amplitude depends on the phase that each polarisation is given, and its product with this does not.
    """


def sample_of(displacements: Array) -> Complexes:
    """A combination of the last axis whose weights have no symmetry."""
    number = np.arange(displacements.shape[-1])
    return np.asarray(displacements @ (np.exp(1j * number**2) / np.sqrt(1 + number)))


class LeadBatch(Protocol):
    """The waves of one lead at each of some points. It is a named tuple, whose arrays have a row for each point."""

    @property
    def points(self) -> Array: ...

    def _replace(self, *, points: Array) -> Self: ...

    def waves(self, i: int) -> LeadWaves: ...

    def table(self) -> ChannelTable: ...


class LeadSolver(ABC):
    """Finds the waves of one lead for point after point. It keeps working arrays, so each thread needs its own.

    A point at which they were not found has the status FAILED.
    """

    count: int
    """How many waves the lead has in each direction."""

    block: int
    """How many points make a batch."""

    @abstractmethod
    def find(self, waves: Waves) -> LeadBatch:
        """At the frequency and Floquet phase of each of some waves that come by this lead, and which of them it is."""

    @abstractmethod
    def find_at(self, omega: Array, phase: Floats, status: Array | int = 0, damping: float = 0.0) -> LeadBatch:
        """With no incident wave, at each point whose status is OK. One omega may be complex, or else all are damped."""


def new_points(omega: Array, status: Array | int = 0) -> Array:
    points = np.zeros(len(omega), POINT)
    points["omega"] = omega.real
    points["status"] = status
    return points


def wavenumber(root: Complexes) -> Complexes:
    """k with exp(i k) = root and its real part in (-pi, pi]."""
    k = -1j * np.log(root)
    k.real[k.real <= -np.pi] = np.pi
    return k


def nearest_turn(k: Complexes, estimate: Complexes) -> Complexes:
    """k, with the whole turns that bring it nearest to an estimate."""
    return np.asarray(k + 2 * np.pi * np.rint((estimate - k).real / (2 * np.pi)))


def _fast_limit(survival: Floats, least_kept: float) -> float:
    """The line between fast and slow, given how much of each outgoing wave survives a layer.

    `least_kept` is the least survival of a wave that must not count as fast. Only damping brings it below 1.
    """
    low, high = np.multiply(_FAST, min(least_kept, 1))
    marks = np.sort(np.append(survival[(survival > low) & (survival < high)], [low, high]))
    widest = np.argmax(marks[1:] / marks[:-1])
    return float(np.sqrt(marks[widest] * marks[widest + 1]))


def reflection_gaps(roots: Complexes, steps: int, running: Complexes | None, places: Floats) -> Floats:
    """For each wave, the least difference in phase over a column from one that a layer can reflect it into.

    `roots` are the factors of one step, by direction, family and wave; a column has so many `steps`. `running` has a
    further axis for the displacements, each times the root of its mass, and is 0 for an evanescent wave. `places` says
    how many columns along those lie.

    A damping that depends on that place alone does not couple waves whose envelopes are orthogonal, as are those of
    folded bands and of different symmetries. Their gap counts as one radian at least.
    """
    right, left = roots
    difference = steps * np.log(right[:, :, None] / left[:, None, :])
    gaps = np.abs(difference)
    if running is not None:
        size = np.linalg.norm(running, axis=-1)
        family, i, j = np.nonzero((gaps < 1) & (size[0, :, :, None] * size[1, :, None, :] > 0))
        beat = np.exp(-1j * np.outer(difference.imag[family, i, j], places))
        overlap = np.abs(np.sum(running[0, family, i] * running[1, family, j].conj() * beat, axis=1))
        uncoupled = overlap < _UNCOUPLED * size[0, family, i] * size[1, family, j]
        gaps[family[uncoupled], i[uncoupled], j[uncoupled]] = 1
    return np.append(gaps.min(axis=2), gaps.min(axis=1))


def band_of(wave: int, omega: float, frequencies: Floats, ahead: Floats, velocity: Floats) -> int:
    """Which band a propagating wave lies on. Bands count by rising frequency at one wave vector.

    At a crossing itself, each wave has the band that it has just below that frequency.
    `frequencies` are those of all bands at its wave vector. `ahead` is the wave number of each propagating wave less
    its own. `velocity` is d omega^2 / dk of each, in the lattice's `frequency_unit`.
    """
    own = velocity[wave]
    crossing = np.flatnonzero(np.abs(ahead) < _CROSSING * np.minimum(np.abs(velocity), abs(own)))
    lowest = np.argsort(np.abs(frequencies - omega))[: len(crossing)].min()
    ratio = velocity[crossing] / own
    is_below_at_one_root = np.where(np.abs(ratio - 1) < _CROSSING, crossing < wave, ratio > 1)
    is_below = np.where(ahead[crossing] == 0, is_below_at_one_root, velocity[crossing] * ahead[crossing] > 0)
    return int(lowest + np.count_nonzero(is_below))
