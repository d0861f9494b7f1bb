"""What a simulation keeps of its run, and at which steps."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Array, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.results.fields import with_sites

_ENERGY_READINGS = 200
"""The most that are taken by default."""
_BYTES_PER_VALUE = 16
_BYTES_PER_ENERGY_READING = 400
"""A complex number; and a row of the ledger, with its step, as Python objects."""


def count(name: str, value: object, minimum: int = 1) -> int | None:
    return None if value is None else _checks.integer(name, value, minimum=minimum)


def snapshot_sites(lattice: Lattice, x: ArrayLike, y: ArrayLike, s: ArrayLike | None) -> tuple[Ints, Ints, Ints]:
    """The user's sites, broadcast. If s is left out, they have a last axis for the sites of a cell."""
    xs, ys = _checks.sites(x, y)
    if s is None:
        xs, ys = xs[..., None], ys[..., None]
        s = np.arange(lattice.sites_per_cell)
    return with_sites(lattice, xs, ys, s)


def without_single_axes(lattice: Lattice, values: Array, *, by_site: bool) -> Array:
    """From values by component, and before that `by_site`. An axis stays only if the lattice has several of those."""
    if by_site and lattice.sites_per_cell == 1:
        values = values[..., 0, :]
    return np.asarray(values if lattice.in_plane else values[..., 0])


@dataclass(frozen=True)
class Schedule:
    probe_every: int
    snapshot_every: int | None
    frames: int | None
    energy_every: int | None

    @classmethod
    def of(cls, probe_every: object, snapshot_every: object, frames: object, energy_every: object) -> "Schedule":
        if snapshot_every is not None and frames is not None:
            raise LatsimError("Give snapshot_every or frames, not both.")
        return cls(
            probe_every=count("probe_every", probe_every) or 1,
            snapshot_every=count("snapshot_every", snapshot_every),
            frames=count("frames", frames, minimum=2),
            energy_every=count("energy_every", energy_every),
        )

    def snapshot_steps(self, steps: int) -> range:
        if self.frames is not None:
            return range(0, steps + 1, max(round(steps / (self.frames - 1)), 1))
        return range(0) if self.snapshot_every is None else range(0, steps + 1, self.snapshot_every)

    def energy_steps(self, steps: int, first_passage: int) -> list[int]:
        """By default, half of the readings follow the wave's first passage, and half a long tail after it."""
        if self.energy_every is not None or steps <= 2 * first_passage:
            every = self.energy_every or max(math.ceil(steps / _ENERGY_READINGS), 10)
            return [*range(0, steps, every), steps]
        early = range(0, first_passage, max(math.ceil(2 * first_passage / _ENERGY_READINGS), 10))
        late = np.rint(np.geomspace(first_passage, steps, _ENERGY_READINGS // 2)).astype(int)
        return sorted({*early, *late.tolist()})

    def memory(self, steps: int, in_snapshot: int, at_probes: int) -> float:
        """For so many displacements in each snapshot and at the probes."""
        values = len(self.snapshot_steps(steps)) * in_snapshot + (steps // self.probe_every + 1) * at_probes
        readings = _ENERGY_READINGS if self.energy_every is None else steps // self.energy_every
        return _BYTES_PER_VALUE * values + _BYTES_PER_ENERGY_READING * readings
