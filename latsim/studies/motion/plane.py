"""The stage of the open plane: a box, with layers all around it."""

import math
from typing import Any

import numpy as np

from latsim._types import Array, Ints
from latsim.direct.plane.layers import GradedLayers
from latsim.direct.stepping.leapfrog import Cells, Leapfrog
from latsim.direct.stepping.paths import leapfrog_in_box
from latsim.model.cells import Box
from latsim.model.plane import Plane
from latsim.model.sources import WavePacket
from latsim.modes.plane.medium import medium_of
from latsim.studies.motion.packets import round_packet
from latsim.studies.motion.records import PlaneSimulation
from latsim.studies.motion.stage import Driver, Run, Stage, speed_scale

_BYTES_PER_DISPLACEMENT = 200.0
_LAYER_PROFILE = 4.0
_LAYER_E_FOLDS = 10.0
"""By which the fastest wave falls on its way into a layer and out again."""
_LEAST_LAYERS = 24
_LAYER_PHASE = 20.0
"""By default a layer has so many cells, or so many radians of the carrier if that is more."""


class PlaneStage(Stage[Plane]):
    force_extent = 40
    most_thickenings = 2
    echo_changes = "the field"
    smaller = "defects that lie closer together, a narrower packet, or thinner layers"

    def __init__(self, geometry: Plane, *arguments: Any) -> None:
        self.speed = speed_scale(geometry.lattice, tilt=1.0)
        super().__init__(geometry, *arguments)

    def _packet(self, packet: WavePacket) -> Driver:
        return round_packet(self.geometry, packet, self.speed)

    def _way_past_defects(self, x: Ints, y: Ints) -> float:
        span = self.geometry.box_with(int(x[0]), int(y[0]))
        return span.width + span.height

    @property
    def _defects(self) -> Box:
        """With none, the source stands for them."""
        return self.geometry.box if self.geometry.defect_count else Box.around(*self.driver.covered)

    def _least_extent(self, x: Ints, y: Ints) -> int:
        return int(np.max(np.subtract(Box.around(x, y), self._defects) * [-1, 1, -1, 1]))

    def _enclose(self, x: Ints, y: Ints, asked: int | None) -> int:
        """By default a force has room on every side, as the defects have."""
        if asked is not None:
            self._box = self._defects.widened(asked, asked)
            return asked
        extent = self.driver.extent
        centre = Box.around(*np.hstack([(self._defects.columns, self._defects.rows), self.driver.forced]))
        self._box = centre.widened(extent, extent).joined(Box.around(x, y))
        return extent

    @property
    def usual_layers(self) -> int:
        return max(_LEAST_LAYERS, math.ceil(_LAYER_PHASE * self.geometry.lattice.frequency_unit / self.driver.omega))

    def size(self, layers: int) -> int:
        return (self._box.width + 2 * layers) * (self._box.height + 2 * layers) * self.geometry.lattice.branches

    def memory(self, layers: int) -> float:
        return _BYTES_PER_DISPLACEMENT * self.size(layers)

    def stepper(self, layers: int, dt: float, threads: int) -> Leapfrog:
        omega = self.driver.omega
        damping = None
        if layers:
            medium = medium_of(self.geometry.lattice, omega)
            graded = GradedLayers(medium, self._box, _LAYER_E_FOLDS, layers, profile=_LAYER_PROFILE)
            damping = lambda x, y: graded.sigma(x, y) / omega  # noqa: E731
        whole = self._box.widened(layers, layers)
        return leapfrog_in_box(self.geometry.material, whole, dt, damping, is_real=True, threads=threads)

    def echo(self, run: Run, thicker: Run) -> float:
        """That of the difference of their fields. A wave of the source's frequency has the energy m omega^2 u^2."""
        lattice = self.geometry.lattice
        cells = self._box.cells()
        change = (run.stepper.values(*cells) - thicker.stepper.values(*cells)).reshape(-1, lattice.branches)
        return self.driver.omega**2 * float(np.sum(change**2 @ np.repeat(lattice.masses, lattice.components)))

    def kept_cells(self) -> tuple[Ints, Ints, Cells]:
        box = self._box
        return np.arange(box.left, box.right + 1), np.arange(box.bottom, box.top + 1), box.cells()

    def result(self, energies: Array, **fields: Any) -> PlaneSimulation:
        return PlaneSimulation(geometry=self.geometry, energy=energies[0], **fields)
