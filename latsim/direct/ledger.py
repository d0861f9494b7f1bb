"""The energy between the cuts of a stepped strip, and through them."""

import numpy as np

from latsim._types import Array
from latsim.direct.leapfrog import Leapfrog
from latsim.direct.region import ScatteringRegion


class Ledger:
    """Accounts in the form that the scheme balances exactly. A row is (time, total, inside, left, right)."""

    def __init__(self, region: ScatteringRegion, strip: Leapfrog) -> None:
        self._region, self._strip = region, strip
        self.x, self.y = np.hstack([(cut.x, cut.y) for cut in region.cuts])
        self._recent = np.array([strip.values(self.x, self.y, before=before) for before in (True, False)])
        self.through = np.zeros(2)
        """The energy that has left by the left and by the right cut, less what has come in."""
        self.rows: list[tuple[float, ...]] = []

    def add(self, record: Array) -> None:
        """Account for the steps in which the cuts' sites took these values."""
        history = np.concatenate([self._recent, record])
        self._recent = history[-2:]
        parts = np.hsplit(history, [len(self._region.cuts[0].x)])
        for cut, values in zip(self._region.cuts, parts, strict=True):
            moved = cut.at_inner_ends(values[2:] - values[:-2])
            self.through[cut.side] -= np.vdot(moved, cut.tensions(values[1:-1], self._strip.phase)).real / 2

    def take(self, time: float) -> None:
        inner, strip = self._region.strip, self._strip
        now, before = (strip.values(inner.x, inner.y, before=flag) for flag in (False, True))
        turn, bonds = np.exp(1j * strip.phase * inner.bonds.turns), inner.bonds
        stretch, stretch_before = (turn * u[bonds.end] - u[bonds.start] for u in (now, before))
        inside = (
            inner.mass @ np.abs(now - before) ** 2 / strip.dt**2
            + np.vdot(stretch_before, bonds.stiffness * stretch).real
        )
        self.rows.append((time, strip.energy(), inside / 2, *self.through))
