"""The stage of an array or a guide: one strip, with layers at its two ends and a cut on each side of the defects."""

import math
from functools import partial
from typing import Any

import numpy as np

from latsim._types import Array, Ints
from latsim.direct.absorbing.layers import Layer, damping
from latsim.direct.region import ScatteringRegion
from latsim.direct.stepping.leapfrog import Cells, Leapfrog, column_range
from latsim.direct.stepping.ledger import Ledger
from latsim.direct.stepping.paths import leapfrog
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry, check_strip
from latsim.model.sources import WavePacket
from latsim.studies.motion.packets import strip_packet
from latsim.studies.motion.records import Simulation
from latsim.studies.motion.stage import Driver, Run, Stage, speed_scale

_LAYER_PROFILE = 4.0
_LAYER_DAMPING = 80.0
"""Strength times thickness, over the scale of speed. A wave of that speed loses exp(-80 / 5) of its amplitude on its
way in and out."""

ECHO_SPEED = 0.3
ECHO_OF_FAST_WAVES = 1e-3
"""The usual layers send back less than 1e-3 of a wave faster than 0.3 columns per unit time, as measured on
the unit square lattice."""

_BYTES_PER_SITE = 150
_BYTES_PER_CORE_SITE = 250
"""Measured peaks, for the stepped grid and for the tables of the part between the cuts."""


def default_layers(omega: float, speed: float = 1.0) -> int:
    """Some ten wavelengths of a long wave of that speed, and at least 100 columns."""
    return math.ceil(max(100, round(60 * speed / omega, 6)))


class StripStage(Stage[StripGeometry]):
    force_extent = 60
    most_thickenings = 4
    echo_changes = "energy_left and energy_right"
    smaller = "a smaller array (semi-infinite cracks cost less than long ones)"

    def __init__(self, geometry: StripGeometry, *arguments: Any) -> None:
        geometry = check_strip(geometry)
        self.speed = speed_scale(geometry.lattice, geometry.stagger / geometry.spacing)
        super().__init__(geometry, *arguments)

    def _packet(self, packet: WavePacket) -> Driver:
        return strip_packet(self.geometry, packet, self.speed)

    def _images(self, name: str, x: Ints, y: Ints) -> tuple[Ints, Ints, Ints]:
        self.geometry.check_sites(name, y)
        return self.geometry.period.fold(*self.geometry.given.upright_cells(x, y))

    def _depth(self, x: Ints, y: Ints) -> float:
        return float(np.max(Bounds.around(self.geometry).depth(self.geometry, x, y), initial=0))

    def _way_past_defects(self, x: Ints, y: Ints) -> float:
        first, last = self.geometry.slabs
        return self._depth(x, y) + (last - first) / self.geometry.period.n

    def _least_extent(self, x: Ints, y: Ints) -> int:
        one_bond = self.geometry.period.reach / self.geometry.period.n
        return math.ceil(max(self._depth(x, y), one_bond))

    def _enclose(self, x: Ints, y: Ints, asked: int | None) -> int:
        return max(self.driver.extent, self._least_extent(x, y)) if asked is None else asked

    def _bounds(self, layers: int) -> Bounds:
        return Bounds.around(self.geometry, self.extent + layers, self.extent + layers)

    @property
    def usual_layers(self) -> int:
        return default_layers(self.driver.omega, self.speed)

    def size(self, layers: int) -> int:
        first, last = column_range(self.geometry, self._bounds(layers))
        return (last - first) * self.geometry.spacing * self.geometry.lattice.branches

    def memory(self, layers: int) -> float:
        between_cuts = Bounds.around(self.geometry).size(self.geometry)
        return _BYTES_PER_SITE * self.size(layers) + _BYTES_PER_CORE_SITE * between_cuts

    def stepper(self, layers: int, dt: float, threads: int) -> Leapfrog:
        profile = None
        if layers:
            layer = Layer(layers, _LAYER_DAMPING * self.speed / layers, _LAYER_PROFILE)
            profile = partial(damping, self.geometry, self._bounds(0), (layer, layer))
        return leapfrog(self.geometry, self._bounds(layers), self.driver.phase, dt, profile, threads)

    def ledger(self, stepper: Leapfrog) -> Ledger:
        return Ledger(ScatteringRegion(self.geometry), stepper)

    def may_echo(self, layers: int, time: float, tolerance: float) -> bool:
        if not self.geometry.lattice.is_unit_square:  # nothing is known of the layers, so any wave may come back
            tilt = abs(self.geometry.stagger / self.geometry.spacing)
            return time * self.speed * (1 + max(tilt, 1)) > self.extent
        only_slow_waves = layers >= self.usual_layers and tolerance >= ECHO_OF_FAST_WAVES
        return not only_slow_waves or time * ECHO_SPEED > self.extent

    def echo(self, run: Run, thicker: Run) -> float:
        """Through the cuts. Doubling leaves part of the echo in the thicker run, so the change counts twice."""
        assert run.ledger is not None
        assert thicker.ledger is not None
        return 2 * float(np.abs(run.ledger.through - thicker.ledger.through).max())

    def kept_cells(self) -> tuple[Ints, Ints, Cells]:
        """x is by row and column. Collinear cracks keep rows of one period."""
        geometry = self.geometry
        y = np.arange(geometry.spacing)
        columns = np.arange(*column_range(geometry, self._bounds(0)))
        if geometry.given.spacing:
            x = columns + y[:, None] * geometry.stagger // geometry.spacing
        else:
            x, y = map(np.sort, geometry.given_cells(columns, y))
            x = np.tile(x, (len(y), 1))
        return x, y, geometry.given.upright_cells(x.ravel(), np.repeat(y, x.shape[1]))

    def result(self, energies: Array, **fields: Any) -> Simulation:
        fields["settings"] = {"extent": self.extent} | fields["settings"]
        fields |= zip(("energy", "energy_inside", "energy_left", "energy_right"), energies, strict=True)
        return Simulation(geometry=self.geometry.given, floquet_phase=self.driver.phase, **fields)
