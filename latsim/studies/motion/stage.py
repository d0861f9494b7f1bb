"""The part of a geometry that a simulation steps. All that differs between strips and the open plane is behind this."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from latsim._types import Array, Ints
from latsim.direct.stepping.leapfrog import Cells, Leapfrog, bloch_factor
from latsim.direct.stepping.ledger import Ledger
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce, WavePacket
from latsim.model.waves import check_omega, check_phase
from latsim.studies.motion.drivers import Driver, Push
from latsim.studies.motion.records import Record
from latsim.studies.motion.speeds import Speeds

if TYPE_CHECKING:
    from latsim.studies.motion.run import Run

Stepped = TypeVar("Stepped", bound=Geometry)

_TYPICAL_SPEED = 0.5
"""As a share of the lattice's scale of speed. It serves a first estimate only."""
_FORCE_RINGING = 100
"""The time that a force is given to ring for, over the lattice's `frequency_unit`."""


class Images(NamedTuple):
    """The stepped cells that stand for some of the user's, which lie `turns` periods up from them."""

    x: Ints
    y: Ints
    turns: Ints

    @property
    def cells(self) -> Cells:
        return self.x, self.y


class Stage(ABC, Generic[Stepped]):
    """The defects, with room around them for one source and some probes. Layers of any thickness surround that.

    Attributes
    ----------
    geometry : Geometry
        As it is stepped.
    probes : Images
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
    speeds: Speeds

    def __init__(self, geometry: Stepped, source: object, probes: tuple[Ints, Ints, Ints], extent: int | None) -> None:
        self.geometry = geometry
        if isinstance(source, WavePacket):
            self.driver = self._packet(source)
        elif isinstance(source, PointForce):
            self.driver = self._force(source)
        else:
            raise LatsimError(f"source must be a WavePacket or a PointForce, got {source!r:.80}.")
        x, y, self.probe_sites = probes
        self.probes = self._images("A probe", x, y)
        covered_x, covered_y = np.hstack([self.driver.covered, self.probes.cells])
        least = self._least_extent(covered_x, covered_y)
        if extent is not None and extent < least:
            raise LatsimError(f"extent = {extent} leaves the source or a probe in the layers. Use at least {least}.")
        self.extent = self._enclose(covered_x, covered_y, extent)

    def _force(self, force: PointForce) -> Driver:
        lattice = self.geometry.lattice
        omega = check_omega(force.omega)
        phase = check_phase(self.geometry, force.floquet_phase)
        x, y, on_cell = force.on_cell(lattice)
        site = self._images("The site of the force", np.array([x]), np.array([y]))
        amplitudes = on_cell * bloch_factor(phase, -site.turns) / lattice.stiffness_unit
        passage = self._way_past_defects(*site.cells) / (_TYPICAL_SPEED * self.speeds.scale)
        return Driver(
            omega=omega,
            phase=phase,
            duration=force.pulse_length + _FORCE_RINGING / lattice.frequency_unit + passage,
            extent=self.force_extent,
            covered=site.cells,
            push=Push(site.cells, amplitudes, signal=force.pulse, end=force.pulse_length),
        )

    def may_echo(self, layers: int, time: float, tolerance: float) -> bool:
        """Whether more than this share of the energy can be back from the layers by then, and change what is read."""
        return True

    def ledger(self, stepper: Leapfrog) -> Ledger | None:
        """That of the energy through its cuts, if it has any."""
        return None

    @abstractmethod
    def _packet(self, packet: WavePacket) -> Driver: ...

    @abstractmethod
    def _images(self, name: str, x: Ints, y: Ints) -> Images:
        """`name` is for the refusal of a cell that the geometry does not have."""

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
