"""The frequencies at which the response to waves from one angle is not analytic, by closed form or by search."""

from typing import Protocol

from latsim._types import Floats
from latsim.model.geometry import StripGeometry


class SingularFrequencies(Protocol):
    """Those of one geometry, for the waves of one branch from one angle.

    They are the thresholds of every order of every branch, the cut-offs of any ducts, and the frequencies at which the
    incident wave grazes, or its wave vector has a jump or a kink.
    """

    @property
    def limits(self) -> tuple[float, float]:
        """The frequencies between which the branch has a wave from that angle."""

    def covering(self, low: float, high: float) -> Floats:
        """In order: all from low to high, and at least the next on each side, as far as the limits."""


def singularities(geometry: StripGeometry, angle_name: str, angle: float, branch: int = 0) -> SingularFrequencies:
    """By the square lattice's closed form, or else by a search that goes only where it is asked."""
    if geometry.lattice.is_unit_square:
        from latsim.modes.square.thresholds import SquareThresholds

        return SquareThresholds(geometry, angle_name, angle)
    from latsim.modes.general.thresholds import ThresholdSearch

    return ThresholdSearch(geometry, angle_name, angle, branch)
