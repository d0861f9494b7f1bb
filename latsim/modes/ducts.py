"""The waves u(x, y) = profile(y) z^x of one duct, and what finds them."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from latsim._types import Array, Complexes, Floats, Ints


class DuctWaves(NamedTuple):
    """The waves toward +x, and then as many toward -x. In each half the propagating ones are in order of band."""

    z: Complexes
    ky: Floats
    """Of the cosine or sine that a profile is on the unit square lattice; NaN on any other."""
    profile: Array
    """By wave, row and displacement of a cell."""
    flux: Floats
    speed: Floats
    band: Ints
    """Which band of the duct a propagating wave lies on, counted by rising frequency at its wave number."""
    drift: float
    """How far rounding may have moved a wave number, beyond its last bit."""
    near_cut_off: bool
    """Whether a wave is slow, or close to one that runs the other way."""
    error: float = 0.0
    """What the check of the propagating waves has shown. Closed forms need none."""


class DuctSolver(ABC):
    """Finds the waves of one cross-section. It keeps working arrays, so each thread needs its own."""

    @abstractmethod
    def waves(self, omega: float) -> DuctWaves | None:
        """None if they cannot be sorted by side."""

    @abstractmethod
    def damped(self, waves: DuctWaves, omega: float, damping: float) -> DuctWaves | None:
        """The waves at omega + i damping, in the order and with the fluxes of `waves`; None if they get lost."""
