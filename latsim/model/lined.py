"""What arrays and waveguides share: lines among listed bonds, masses and pins, in a strip."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Bools, Ints
from latsim.model.geometry import Changes, Defects, StripGeometry
from latsim.model.leads import LEFT, Lead, lead_of
from latsim.model.lines import LONGEST_LISTED, Crack, Line, RigidLine, united
from latsim.model.listed import Listed

if TYPE_CHECKING:
    from latsim.model.clusters import Clusters


class LinedStrip(Listed, StripGeometry):
    """A strip with lines, bonds, masses and pins."""

    def _arguments(self) -> dict[str, Any]:
        return {**({"lines": list(self.lines)} if self.lines else {}), **self._listed()}

    def _described_defects(self) -> dict[str, Any]:
        lines = {"lines": [line.describe() for line in self.lines]} if self.lines else {}
        return {**lines, **self._described_listed(), **self._described_lattice()}

    def defects(self) -> Defects:
        """Less those of the semi-infinite lines."""
        return self._with_lines(line for line in self.lines if not line.semi_infinite) if self.lines else self._defects

    def _with_lines(self, lines: Iterable[Line]) -> Defects:
        """The listed defects and those of some finite lines, each once."""
        springs = []
        pins = []
        for line in lines:
            springs.append(self._at_home(line.broken_springs(self.lattice)))
            pins.append(self._at_home(line.pinned_sites(self.lattice)))
        listed = self._defects
        return Defects(united([*springs, listed.springs]), listed.masses, united([*pins, listed.pins]))

    def _at_home(self, changes: Changes) -> Changes:
        x, y = self._home(changes.x, changes.y)
        return changes._replace(x=x, y=y)

    @cached_property
    def _outline(self) -> tuple[Ints, Ints]:
        """The cells that the listed defects touch, the first and last cell of each line, and those beside a tip."""
        ends = [replace(line, length=1) for line in self.lines]
        ends += [
            replace(line, length=1, tip=(int(line.first) + 1, line.row))
            for line in self.lines
            if not line.semi_infinite
        ]
        cells = [self._with_lines(ends).cells(self.lattice)]
        rows = np.arange(-self.lattice.reach_along_y, self.lattice.reach_along_y + 1)
        cells += [(np.full(len(rows), line.tip[0] - 1), line.row + rows) for line in self.endless_lines]
        x, y = np.hstack(cells)
        return x, y

    @cached_property
    def slabs(self) -> tuple[int, int]:
        touched = self.period.slab(*self._outline)
        return (int(touched.min()), int(touched.max())) if touched.size else (0, 0)

    @cached_property
    def end_of_ducts(self) -> int:
        lead = self.leads[LEFT]
        assert lead is not None
        return int(lead.column(*self.period.fold(*self._outline)[:2]).min())

    def _lead_between_lines(self, cracked: Iterable[int] = (), pinned: Iterable[int] = ()) -> Lead | None:
        """That of the semi-infinite lines, with cracks under some more rows and some more pinned."""
        cracked = [*cracked, *(line.row for line in self.endless_lines if isinstance(line, Crack))]
        pinned = [*pinned, *(line.row for line in self.endless_lines if isinstance(line, RigidLine))]
        return lead_of(self.lattice, self.period, frozenset(row % self.spacing for row in cracked), frozenset(pinned))

    def _on_lines(self, kind: type[Line], x: Ints, y: Ints) -> Bools:
        found = np.zeros(x.shape, bool)
        for line in self.lines:
            if isinstance(line, kind):
                found |= self.period.on_line(x, y, line.tip, line.length)
        return found

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Pinned sites, and clusters that broken bonds and pins cut off from both sides."""
        if self.crack_length is not None:
            return super().at_rest(x, y)
        pinned = np.stack([self.pinned_at(site, x, y) for site in range(self.lattice.sites_per_cell)], axis=-1)
        may_cut_off = self.lines or self.pinned or not self._defects.springs.value.all()
        return pinned | self._clusters.cut_off(x, y) if may_cut_off else pinned

    @cached_property
    def _clusters(self) -> "Clusters":
        from latsim.model.clusters import Clusters

        listed = sum(line.length for line in self.lines if not line.semi_infinite) <= LONGEST_LISTED
        cells = [self._outline, *([self.defects().cells(self.lattice)] if listed else [])]
        return Clusters(self, *np.hstack(cells))
