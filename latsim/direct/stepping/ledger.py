"""The energy between the cuts of a stepped strip, and through them."""

import numpy as np

from latsim._types import Array
from latsim.direct.region import ScatteringRegion
from latsim.direct.stepping.leapfrog import Leapfrog


class Ledger:
    """Accounts in the form that the scheme balances exactly. A row is (time, total, inside, left, right)."""

    def __init__(self, region: ScatteringRegion, strip: Leapfrog) -> None:
        self._region = region
        self._strip = strip
        self._unit = region.geometry.lattice.stiffness_unit
        self.x, self.y = np.hstack([(cut.x, cut.y) for cut in region.cuts])
        self._recent = np.array([strip.values(self.x, self.y, before=before) for before in (True, False)])
        self.through = np.zeros(2)
        """The energy that has left by the left and by the right cut, less what has come in."""

    def add(self, record: Array) -> None:
        """Account for the steps in which the cuts' sites took these values."""
        history = np.concatenate([self._recent, record])
        self._recent = history[-2:]
        parts = np.hsplit(history, [2 * self._region.cuts[0].count])
        for cut, values in zip(self._region.cuts, parts, strict=True):
            moved = cut.strands.at_starts(values[2:] - values[:-2])
            work = np.vdot(moved, cut.strands.tension(values[1:-1], self._strip.phase)).real / 2
            self.through[cut.side] -= self._unit * work

    def take(self, time: float) -> tuple[float, ...]:
        inner = self._region.strip
        strip = self._strip
        now, before = (strip.values(inner.x, inner.y, before=flag) for flag in (False, True))
        stretch, stretch_before = (inner.strands.stretch(field, strip.phase) for field in (now, before))
        kinetic = inner.mass @ np.abs(now - before) ** 2 / (2 * strip.dt**2)
        potential = np.vdot(stretch_before, inner.strands.stiffness * stretch).real / 2
        return time, self._unit * strip.energy(), self._unit * (kinetic + potential), *self.through
