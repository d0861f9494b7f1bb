"""What sets a simulation going: a field at time 0, and forces that follow a signal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Floats
from latsim.direct.stepping.leapfrog import NOWHERE, Cells, Leapfrog


class Push(NamedTuple):
    """Forces that share one signal."""

    cells: Cells = NOWHERE
    amplitudes: Array = np.zeros(0)
    """On the displacements of those cells, over the lattice's `stiffness_unit`."""
    signal: Callable[[Floats], Floats] = np.zeros_like
    end: float = 0.0
    """The time after which they add no energy."""

    def forces(self, time: Floats) -> Array:
        """A row for each time."""
        return np.outer(self.signal(time), self.amplitudes)


def _at_rest(stepper: Leapfrog) -> None:
    """A stepper starts so."""


class Driver(NamedTuple):
    """A source in one geometry. Cells are those of the stepper."""

    omega: float
    phase: float
    duration: float
    """A first estimate of the time that the wave takes to pass the defects. Only a run can tell when it has left."""
    extent: int
    """The cells beyond the defects that it would like."""
    covered: Cells
    """Cells that must lie short of the layers."""
    push: Push = Push()
    start: Callable[[Leapfrog], None] = _at_rest
    """Sets the field at time 0."""
    shortcomings: Callable[[float], list[str]] = lambda tolerance: []
    """What the user must be warned of, where it concerns more than this share of the energy."""
