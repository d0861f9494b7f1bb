"""The waves of strip and duct at one frequency and Floquet phase, for everything outside the kernels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from latsim._types import Array, Complexes, Floats, Ints
from latsim.model.lattice import Lattice
from latsim.model.period import Period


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
class Channels(ABC):
    """Every wave at one frequency and Floquet phase.

    In order: the strip's waves toward +x, as many toward -x, and then the same for the ducts between any
    semi-infinite lines. Between walls, the guide's waves take the place of the strip's. A wave of the strip is
    polarisation exp(i (kx x + ky y)) in the cell (x, y), and one of a duct or a guide is profile(y) exp(i kx x).

    A field on some cells is a flat array, with the displacements of one cell after those of the one before.

    Attributes
    ----------
    kx, ky : ndarray
        The steps in phase from one cell to the next, along a1 and a2.
    flux : ndarray
        The power toward +x at unit amplitude, over omega / 2 and the lattice's `stiffness_unit`; 0 if evanescent.
    phase : float
        The Floquet phase, in (-pi, pi].
    undamped : Channels or None
        With damping, the waves that these were continued from. `omega`, `phase`, `kx` and `ky` are then complex, and
        `flux` is that without damping.
    t : ndarray
        The factor from one slab to the next, for each wave of the strip.
    """

    lattice: Lattice
    period: Period
    omega: complex
    phase: complex
    kx: Complexes
    ky: Complexes
    flux: Floats
    t: Complexes
    undamped: "Channels | None" = field(default=None, kw_only=True)

    @property
    def closed_form(self) -> bool:
        """Whether the waves are known to be a complete and well-conditioned basis, each exact to rounding."""
        return self.lattice.is_unit_square

    @abstractmethod
    def shapes(self, chosen: Ints, steps: Ints) -> Complexes:
        """The value of each wave (column) at each displacement (row) of some cells.

        The waves are all of the strip or all of one lead. `steps` has a row (x, y) for each cell, counted from one at
        which the waves have amplitude 1. For a lead that one is in row 0, and the cells have 0 <= y < N.
        """

    @abstractmethod
    def undamped_label(self, channel: int, phase: float) -> Label:
        """`label`, where there is no damping."""

    def label(self, channel: int, phase: complex) -> Label:
        """Of a propagating wave, with its order counted from the Floquet phase `phase`. Damping changes only kx, ky."""
        if self.undamped is None:
            return self.undamped_label(channel, phase.real)
        plain = self.undamped
        vectors = self.lattice.vectors
        label = plain.undamped_label(channel, (phase - self.phase + plain.phase).real)
        shift = self.kx[channel] - plain.kx[channel], self.ky[channel] - plain.ky[channel]
        if self.in_duct(channel):
            return label._replace(kx=complex(label.kx + shift[0] / np.linalg.norm(vectors[0])))
        along_x, along_y = np.linalg.solve(vectors, shift)
        return label._replace(kx=complex(label.kx + along_x), ky=complex(label.ky + along_y))

    @property
    def damped(self) -> bool:
        return self.undamped is not None

    def with_damping(self, point: Array, roots: Array, duct_kx: Complexes) -> Self:
        """These waves as the damping of a point has left them, given its roots and the wave numbers in its duct."""
        count = len(roots)
        shift_x, shift_y = damping_shifts(self.period, point, roots)
        kx, ky = strip_wavenumbers(self.period, roots)
        kx = np.append(nearest_turn(kx, self.kx[:count] + shift_x), duct_kx)
        ky = np.append(nearest_turn(ky, self.ky[:count] + shift_y), self.ky[count:])
        omega = complex(self.omega, point["damping"])
        shift = complex(point["phase_shift"])
        return replace(
            self, omega=omega, phase=self.phase + shift if shift else self.phase, kx=kx, ky=ky, undamped=self
        )

    @abstractmethod
    def polarisation(self, channel: int) -> Complexes:
        """The displacements of the cell (0, 0) at unit amplitude."""

    @property
    @abstractmethod
    def speed(self) -> Floats:
        """|d omega^2 / dk| / 2 across the columns, of evanescent waves too. It vanishes at a threshold."""

    @property
    @abstractmethod
    def gaps(self) -> Floats:
        """For each wave, the least difference in wave number from one that a layer can reflect it into."""

    @property
    def drift(self) -> float:
        """How far rounding may have moved a wave number of the duct, beyond its last bit."""
        return 0.0

    @property
    def duct_waves(self) -> int:
        """Between semi-infinite lines, in each direction."""
        return len(self.flux) // 2 - self.period.waves

    @property
    def semi_infinite(self) -> bool:
        """Whether the left side has waves of its own, or none at all."""
        return self.duct_waves > 0

    def in_duct(self, channel: int) -> bool:
        """Or in a guide."""
        return channel >= len(self.t)

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        """The channels that leave the array toward -x and toward +x, evanescent ones included."""
        count = len(self.flux)
        to_the_left = self.duct_waves if self.semi_infinite else self.period.waves
        return np.arange(count - to_the_left, count), np.arange(self.period.waves)

    @property
    def arriving(self) -> Ints:
        """The channels that bring energy to the array."""
        first = self.period.waves if self.semi_infinite else 0
        return first + np.flatnonzero(self.flux[first : len(self.flux) - self.duct_waves])

    def wave(self, channel: int, x: Ints, y: Ints) -> Complexes:
        """A propagating wave of amplitude 1, at flat arrays of any cells."""
        if not self.in_duct(channel):
            return self.shapes(np.array([channel]), np.stack([x, y], axis=1))[:, 0]
        x, y, turns = self.period.fold(x, y)
        within = self.shapes(np.array([channel]), np.stack([x, y], axis=1))[:, 0]
        return np.asarray(within * np.repeat(np.exp(1j * self.phase * turns), self.lattice.branches))


def wavenumber(root: Complexes) -> Complexes:
    """k with exp(i k) = root and its real part in (-pi, pi]."""
    k = -1j * np.log(root)
    k.real[k.real <= -np.pi] = np.pi
    return k


def strip_wavenumbers(period: Period, roots: Array) -> tuple[Complexes, Complexes]:
    """kx and ky of the strip's modes. Their decay comes from t where it is steep, as z and w may then lack it."""
    kx, ky = wavenumber(roots["z"]["hi"]), wavenumber(roots["w"]["hi"])
    growth = np.log(np.abs(roots["t"]["hi"]))
    steep = np.abs(growth) * period.reach > 1
    kx.imag[steep] = -period.n * growth[steep]
    ky.imag[steep] = period.m * growth[steep] - np.log(np.abs(roots["b"]["hi"][steep]))
    return kx, ky


def nearest_turn(k: Complexes, estimate: Complexes) -> Complexes:
    """k, with the whole turns that bring it nearest to an estimate."""
    return np.asarray(k + 2 * np.pi * np.rint((estimate - k).real / (2 * np.pi)))


def damping_shifts(period: Period, points: Array, roots: Array) -> tuple[Complexes, Complexes]:
    """What damping has added to kx and ky of the strip's modes, at one point or at each of many."""
    along = period.n * roots["shift"]
    return along, (np.asarray(points["phase_shift"])[..., None] - period.stagger * along) / period.spacing


def undamped_factors(period: Period, points: Array, roots: Array) -> tuple[Complexes, Complexes]:
    """z and w of the strip's modes as they are without damping."""
    z, w = roots["z"]["hi"], roots["w"]["hi"]
    if not np.count_nonzero(points["damping"]):
        return z, w
    shift_x, shift_y = damping_shifts(period, points, roots)
    with np.errstate(all="ignore"):  # the rows of waves that do not exist hold anything
        return z * np.exp(-1j * shift_x), w * np.exp(-1j * shift_y)
