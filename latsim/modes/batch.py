"""The modes for many waves at once: what finds them, and what it hands on."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol, Self

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats
from latsim.errors import LatsimError, Status
from latsim.model.geometry import StripGeometry
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.channels import Channels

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
`incident` is the number of its wave among the `Channels`. A point `is_tangled` if the strip has close roots there.
`mode_error` is what the check of its modes has shown, and is part of every error estimate."""


class ChannelTable(NamedTuple):
    """A row for each point of a batch, and a column for each channel. It is that of the waves without damping."""

    bloch_x: Complexes
    """The factor from one cell to the next along a1."""
    bloch_y: Complexes
    """The same along a2. A wave of a lead has none, and holds exp(i duct) to tell alike ducts apart."""
    flux: Floats
    arrives: Bools
    sample: Complexes
    """One fixed combination of the displacements of a cell, at unit amplitude.

    An amplitude depends on the phase that each polarisation is given, and its product with this does not.
    """


def sample_of(displacements: Array) -> Complexes:
    """A combination of the last axis whose weights have no symmetry."""
    number = np.arange(displacements.shape[-1])
    return np.asarray(displacements @ (np.exp(1j * number**2) / np.sqrt(1 + number)))


class ModeBatch(Protocol):
    """The modes at each of some points."""

    @property
    def period(self) -> Period: ...

    @property
    def points(self) -> Array: ...

    @property
    def roots(self) -> Array:
        """The strip's modes, as in `latsim.modes.sides`. A guide has none."""

    def take(self, rows: slice | Array) -> Self: ...

    def channels(self, i: int) -> Channels: ...

    def table(self) -> ChannelTable: ...


class IncidentProblem(NamedTuple):
    """One incident wave among the channels."""

    incident: int
    ill_conditioned: bool
    """Whether the last bit of an input may matter, as it does near a threshold."""
    batch: ModeBatch
    """This wave alone, as the kernels take it."""
    known_channels: list[Channels]
    """Empty until `channels` is asked for, which for R and T alone the analytic methods never do."""

    @classmethod
    def of(cls, batch: ModeBatch, i: int) -> "IncidentProblem":
        point = batch.points[i]
        alone = batch if len(batch.points) == 1 else batch.take(slice(i, i + 1))
        return cls(int(point["incident"]), bool(point["near_threshold"]), alone, [])

    @property
    def channels(self) -> Channels:
        if not self.known_channels:
            self.known_channels.append(self.batch.channels(0))
        return self.known_channels[0]

    @classmethod
    def or_refusal(cls, batch: ModeBatch, wave: Waves, geometry: StripGeometry) -> "IncidentProblem":
        """The one wave of a batch, or else the error that says why it does not exist."""
        if batch.points["status"][0]:
            raise wave.refusal(geometry, batch.points["status"][0])
        return cls.of(batch, 0)

    @property
    def omega(self) -> complex:
        return self.channels.omega

    @property
    def mode_error(self) -> float:
        return float(self.batch.points["mode_error"][0])

    def wave(self, x: Array, y: Array) -> Complexes:
        """The incident wave, as in `Channels.wave`."""
        return self.channels.wave(self.incident, x, y)

    def complete(self, field: Complexes, x: Array, y: Array, lacks_wave: Bools, scattered: bool) -> Complexes:
        """The total or the scattered field, from one that lacks the incident wave in some cells only."""
        cells = lacks_wave != scattered
        displacements = np.repeat(cells, self.channels.lattice.branches)
        field[displacements] += (-1 if scattered else 1) * self.wave(x[cells], y[cells])
        return field


class ModeSolver(ABC):
    """Finds the modes of one geometry's surroundings for wave after wave, each search starting from the last."""

    block: int
    """How many waves make a batch: few enough for the cache, and enough that threads seldom want the GIL."""

    @abstractmethod
    def find(self, waves: Waves) -> ModeBatch:
        """The modes at the frequency and Floquet phase of each wave, and which of them it is if it is one of them."""

    @abstractmethod
    def find_at(self, omega: Array, phase: Floats) -> ModeBatch:
        """The modes with no incident wave. A point at which they were not found has the status FAILED."""

    def at(self, omega: complex | Floats, phase: float | Floats) -> ModeBatch:
        """`find_at`, but a failure is an error. One omega may be complex."""
        omegas = np.atleast_1d(omega)
        phases = np.broadcast_to(phase, omegas.shape)
        batch = self.find_at(omegas, phases)
        for failed in np.flatnonzero(batch.points["status"] != Status.OK)[:1]:
            phase_named = f" and floquet_phase = {phases[failed]}" if batch.roots.size else ""
            raise LatsimError(
                f"The modes at omega = {omegas[failed]}{phase_named} could not be told apart. Move "
                f"{'either' if phase_named else 'it'} by a little."
            )
        return batch
