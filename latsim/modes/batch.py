"""The modes of both leads for many waves at once: what finds them, and what it hands on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from latsim._types import EPS, Array, Bools, Complexes, Floats
from latsim.errors import LatsimError, Status
from latsim.model.geometry import StripGeometry
from latsim.model.leads import LEFT, RIGHT
from latsim.model.waves import Waves
from latsim.modes.channels import Channels, Numbering
from latsim.modes.leads.waves import ChannelTable, LeadBatch, LeadSolver

_RETREATS = EPS * 4.0 ** np.arange(6)
"""On a flat band or a cut-off the modes may not be defined. They are then sought with omega less by these fractions.

Beside a threshold that moves an answer by about the root of the fraction, which is added to its error."""

Batch = TypeVar("Batch", bound=LeadBatch)


def rows_of(batch: Batch, rows: slice | Array) -> Batch:
    """The waves of one lead at some of its points."""
    parts = cast(Any, batch)
    return cast(Batch, parts._make(part[rows] if isinstance(part, np.ndarray) else part for part in parts))


class ModeBatch(NamedTuple):
    """The modes at each of some points."""

    left: LeadBatch
    right: LeadBatch
    numbering: Numbering

    @property
    def points(self) -> Array:
        """A `POINT` for each. Its `incident` is a channel."""
        return self.right.points

    def take(self, rows: slice | Array) -> "ModeBatch":
        right = rows_of(self.right, rows)
        return ModeBatch(right if self.numbering.are_alike else rows_of(self.left, rows), right, self.numbering)

    def put(self, rows: Array, other: "ModeBatch") -> None:
        for side in self.numbering.sides:
            for whole, part in zip(cast(Any, self[side]), cast(Any, other[side]), strict=True):
                if isinstance(whole, np.ndarray):
                    whole[rows] = part

    def channels(self, i: int) -> Channels:
        right = self.right.waves(i)
        return Channels((right if self.numbering.are_alike else self.left.waves(i), right), self.numbering)

    def table(self) -> ChannelTable:
        right = self.right.table()
        if self.numbering.are_alike:
            return right
        return ChannelTable._make(map(self.numbering.joined, self.left.table(), right))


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
        """The incident wave, as in `LeadWaves.wave`."""
        return self.channels.wave(self.incident, x, y)

    def complete(self, field: Complexes, x: Array, y: Array, lacks_wave: Bools, scattered: bool) -> Complexes:
        """The total or the scattered field, from one that lacks the incident wave in some cells only."""
        cells = lacks_wave != scattered
        displacements = np.repeat(cells, self.channels.leads[RIGHT].lattice.branches)
        field[displacements] += (-1 if scattered else 1) * self.wave(x[cells], y[cells])
        return field


class ModeSolver:
    """Finds the modes of two leads for wave after wave. Leads that are alike have one solver.

    Attributes
    ----------
    block : int
        How many waves make a batch.
    """

    def __init__(self, left: LeadSolver, right: LeadSolver) -> None:
        self._solvers = left, right
        self.numbering = Numbering(left.count, right.count, are_alike=left is right)
        self.block = min(left.block, right.block)

    def find(self, waves: Waves) -> ModeBatch:
        """The modes at the frequency and Floquet phase of each wave, and which channel it is."""
        side = RIGHT if waves.duct_index is None or waves.side == "right" else LEFT

        def below(rows: Array, factor: float) -> ModeBatch:
            return self._find(side, replace(waves.take(rows), omega=factor * waves.omega[rows]))

        return _with_retreats(self._find(side, waves), below)

    def _find(self, side: int, waves: Waves) -> ModeBatch:
        entrance = self._solvers[side].find(waves)
        if self.numbering.are_alike:
            return ModeBatch(entrance, entrance, self.numbering)
        points = entrance.points
        other = self._solvers[1 - side].find_at(points["omega"], points["phase"], points["status"], waves.damping)
        batch = self._paired(entrance, other) if side == LEFT else self._paired(other, entrance)
        batch.points["incident"] = self.numbering.first(side) + points["incident"]
        return batch

    def find_at(self, omega: Array, phase: Floats) -> ModeBatch:
        """The modes with no incident wave. A point at which they were not found has the status FAILED."""
        return _with_retreats(
            self._find_at(omega, phase), lambda rows, factor: self._find_at(factor * omega[rows], phase[rows])
        )

    def _find_at(self, omega: Array, phase: Floats) -> ModeBatch:
        right = self._solvers[RIGHT].find_at(omega, phase)
        if self.numbering.are_alike:
            return ModeBatch(right, right, self.numbering)
        return self._paired(self._solvers[LEFT].find_at(omega, phase), right)

    def _paired(self, left: LeadBatch, right: LeadBatch) -> ModeBatch:
        """Both get the points of the right lead, with what the left one has noted in its own."""
        points = right.points
        points["status"] = np.where(points["status"] == Status.OK, left.points["status"], points["status"])
        points["near_threshold"] |= left.points["near_threshold"]
        points["mode_error"] += left.points["mode_error"]
        return ModeBatch(left._replace(points=points), right, self.numbering)

    def at(self, omega: complex, phase: float) -> ModeBatch:
        """`find_at` for one point, whose omega may be complex. A failure is an error."""
        batch = self.find_at(np.array([omega]), np.array([phase]))
        if batch.points["status"][0] != Status.OK:
            named, remedy = (f" and floquet_phase = {phase}", "either") if phase else ("", "it")
            raise LatsimError(
                f"The modes at omega = {omega}{named} could not be told apart. Move {remedy} by a little."
            )
        return batch


def _with_retreats(batch: ModeBatch, find_below: Callable[[Array, float], ModeBatch]) -> ModeBatch:
    """Fill in the points that failed. `find_below` takes their rows, and a factor on their frequencies."""
    if not np.count_nonzero(batch.points["status"]):
        return batch
    for shift in _RETREATS:
        failed = np.flatnonzero((batch.points["status"] == Status.FAILED) & np.isfinite(batch.points["mode_error"]))
        if not len(failed):
            break
        again = find_below(failed, 1 - shift)
        again.points["near_threshold"] = True
        again.points["mode_error"] += shift**0.5
        batch.put(failed, again)
    return batch
