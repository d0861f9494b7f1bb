"""The part of a geometry that a simulation steps, what sets it going, and a run of it.

All that differs between strips and the open plane is behind `Stage`.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from latsim import _checks
from latsim._types import Array, Floats, Ints
from latsim.direct.stepping.leapfrog import NOWHERE, Cells, Leapfrog, bloch_factor
from latsim.direct.stepping.ledger import Ledger
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce, WavePacket
from latsim.model.waves import check_omega, check_phase
from latsim.studies.motion.records import Record

Stepped = TypeVar("Stepped", bound=Geometry)

_ZONE_SAMPLES = 16
"""Along each side of the Brillouin zone. The speed serves as a scale, and needs no more than two digits."""
_TYPICAL_SPEED = 0.5
"""As a share of the lattice's scale of speed. It serves a first estimate only."""
_FORCE_RINGING = 100
"""The time that a force is given to ring for, over the lattice's `frequency_unit`."""


@functools.lru_cache(maxsize=64)
def speed_scale(lattice: Lattice, tilt: float) -> float:
    """In columns per unit time: the greatest along a1, or along a2 as far as the stagger turns that across the array.

    The stagger is `tilt` times the spacing. The speed is 1 on the unit square lattice.
    """
    steps = (np.arange(_ZONE_SAMPLES) + 0.5) * 2 * np.pi / _ZONE_SAMPLES
    angles = np.arange(4 * _ZONE_SAMPLES) * np.pi / (4 * _ZONE_SAMPLES)
    long_waves = 1e-4 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    phases = np.vstack([np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2), long_waves])
    to_cells = np.linalg.inv(lattice.vectors)
    _, velocity = lattice.bands.with_velocities(phases @ to_cells.T)
    along_a1, along_a2 = np.moveaxis(velocity @ to_cells, -1, 0)

    scale = max(np.abs(along_a1).max(), min(abs(tilt), 1) * np.abs(along_a2).max())
    return float(f"{scale / lattice.frequency_unit:.2g}") * lattice.frequency_unit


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
    forced: Cells = NOWHERE
    forces: Callable[[Floats], Array] = lambda time: np.zeros((len(time), 0))
    """By time, on the displacements of those cells, over the lattice's `stiffness_unit`."""
    silent_from: float = 0.0
    """The time after which they add no energy."""
    start: Callable[[Leapfrog], None] = lambda stepper: None
    """Sets the field at time 0, which is otherwise at rest."""
    shortcomings: Callable[[float], list[str]] = lambda tolerance: []
    """What the user must be warned of, where it concerns more than this share of the energy."""


class Stage(ABC, Generic[Stepped]):
    """The defects, with room around them for one source and some probes. Layers of any thickness surround that.

    Attributes
    ----------
    geometry : Geometry
        As it is stepped.
    probes, probe_turns
        The stepped cells that stand for those of the user's probes, and how many periods up from them those lie.
    probe_sites : ndarray
        The site of each within its cell.
    extent : int
        The cells between the defects and the layers.
    """

    force_extent: ClassVar[int]
    """The cells that a force is given to spread in."""
    most_thickenings: ClassVar[int]
    """Each doubles the layers, and so costs at least as much as all before it."""
    echo_changes: ClassVar[str]
    """What `echo` measures, for a warning."""
    smaller: ClassVar[str]
    """What takes less memory, for a refusal."""
    speed: float
    """Its `speed_scale`."""

    def __init__(self, geometry: Stepped, source: object, probes: tuple[Ints, Ints, Ints], extent: int | None) -> None:
        self.geometry = geometry
        if isinstance(source, WavePacket):
            self.driver = self._packet(source)
        elif isinstance(source, PointForce):
            self.driver = self._force(source)
        else:
            raise LatsimError(f"source must be a WavePacket or a PointForce, got {source!r:.80}.")
        x, y, self.probe_sites = probes
        x, y, self.probe_turns = self._images("A probe", x, y)
        self.probes = x, y
        covered_x, covered_y = np.hstack([self.driver.covered, self.probes])
        least = self._least_extent(covered_x, covered_y)
        if extent is not None and extent < least:
            raise LatsimError(f"extent = {extent} leaves the source or a probe in the layers. Use at least {least}.")
        self.extent = self._enclose(covered_x, covered_y, extent)

    def _force(self, force: PointForce) -> Driver:
        lattice = self.geometry.lattice
        omega = check_omega(force.omega)
        phase = check_phase(self.geometry, force.floquet_phase)
        column, row, on_cell = force.on_cell(lattice)
        x, y, turns = self._images("The site of the force", np.array([column]), np.array([row]))
        amplitudes = on_cell * bloch_factor(phase, -turns) / lattice.stiffness_unit
        passage = self._way_past_defects(x, y) / (_TYPICAL_SPEED * self.speed)
        return Driver(
            omega=omega,
            phase=phase,
            duration=force.pulse_length + _FORCE_RINGING / lattice.frequency_unit + passage,
            extent=self.force_extent,
            covered=(x, y),
            forced=(x, y),
            forces=lambda time: np.outer(force.pulse(time), amplitudes),
            silent_from=force.pulse_length,
        )

    def may_echo(self, layers: int, time: float, tolerance: float) -> bool:
        """Whether more than this share of the energy can be back from the layers by then, and change what is read."""
        return True

    def ledger(self, stepper: Leapfrog) -> Ledger | None:
        """That of the energy through its cuts, if it has any."""
        return None

    @abstractmethod
    def _packet(self, packet: WavePacket) -> Driver: ...

    def _images(self, name: str, x: Ints, y: Ints) -> tuple[Ints, Ints, Ints]:
        """The stepped cells that stand for some of the user's, and the periods between. `name` is for a refusal."""
        return x, y, np.zeros_like(x)

    @abstractmethod
    def _way_past_defects(self, x: Ints, y: Ints) -> float:
        """In cells, from one cell to the far side of the defects."""

    @abstractmethod
    def _least_extent(self, x: Ints, y: Ints) -> int:
        """That which holds some cells."""

    @abstractmethod
    def _enclose(self, x: Ints, y: Ints, asked: int | None) -> int:
        """Settle what lies short of the layers, which must hold some cells. Returns the extent."""

    @property
    @abstractmethod
    def usual_layers(self) -> int:
        """The thickness to start from."""

    @abstractmethod
    def size(self, layers: int) -> int:
        """How many displacements are stepped."""

    @abstractmethod
    def memory(self, layers: int) -> float:
        """About how many bytes a run takes, apart from what it keeps."""

    @abstractmethod
    def stepper(self, layers: int, dt: float, threads: int) -> Leapfrog: ...

    @abstractmethod
    def echo(self, run: "Run", thicker: "Run") -> float:
        """The energy that the layers of a run have sent back so far, as one with thicker layers shows it."""

    @abstractmethod
    def kept_cells(self) -> tuple[Ints, Ints, Cells]:
        """Those of a snapshot: the `x` and `y` of a `Record`, and the stepped cells row by row."""

    @abstractmethod
    def result(self, energies: Array, **fields: Any) -> Record:
        """`energies` are the columns of `Run.energies`, less the time."""


class Setup(NamedTuple):
    """Everything that fixes the motion."""

    stage: Stage[Any]
    dt: float
    layers: int
    threads: int

    @property
    def memory(self) -> float:
        return self.stage.memory(self.layers)

    @property
    def first_passage(self) -> int:
        """The steps of the source's first estimate."""
        return _checks.step_count(self.stage.driver.duration, self.dt)


class Run:
    """A stage that its source has set going, with the accounts of its energy."""

    def __init__(self, setup: Setup, probes: Cells = NOWHERE) -> None:
        stage = setup.stage
        self._forces = stage.driver.forces
        self.stepper = stage.stepper(setup.layers, setup.dt, setup.threads)
        stage.driver.start(self.stepper)
        self._unit = stage.geometry.lattice.stiffness_unit
        self._probe_count = len(probes[0]) * stage.geometry.lattice.branches
        self.ledger = stage.ledger(self.stepper)
        x, y = np.hstack([probes, NOWHERE if self.ledger is None else (self.ledger.x, self.ledger.y)])
        self.stepper.connect(forced=stage.driver.forced, watched=(x, y))
        self.step = 0

    def energy(self) -> float:
        """Of all that is stepped, in the user's units."""
        return float(self._unit * self.stepper.energy())

    def energies(self) -> tuple[float, ...]:
        """The time, `energy`, and any that the ledger keeps."""
        time = self.step * self.stepper.dt
        return (time, self.energy()) if self.ledger is None else self.ledger.take(time)

    def advance_toward(self, step: int) -> Array:
        """Take one block of steps, but not past `step`. Returns the field on the probes' cells after each."""
        count = min(self.stepper.block, step - self.step)
        time = np.arange(self.step, self.step + count, dtype=float) * self.stepper.dt
        watched = self.stepper.advance(count, self._forces(time))
        if self.ledger is not None:
            self.ledger.add(watched[:, self._probe_count :])
        self.step += count
        return watched[:, : self._probe_count]

    def advance_to(self, step: int) -> None:
        while self.step < step:
            self.advance_toward(step)
