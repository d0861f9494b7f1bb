"""The strip of a simulation in motion."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from latsim._types import Array, Ints
from latsim.direct.absorbing.layers import Layer, damping
from latsim.direct.region import ScatteringRegion
from latsim.direct.stepping.ledger import Ledger
from latsim.direct.stepping.paths import leapfrog
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry
from latsim.studies.motion.drivers import Driver

_LAYER_PROFILE = 4.0
_LAYER_DAMPING = 80.0
"""Strength times thickness, over the scale of speed. A wave of that speed loses exp(-80 / 5) of its amplitude on its
way in and out."""

_BYTES_PER_SITE = 150
_BYTES_PER_CORE_SITE = 250
"""Measured peaks, for the stepped grid and for the tables of the part between the cuts."""

_NO_SITES = np.zeros(0, np.int64), np.zeros(0, np.int64)


@dataclass(frozen=True)
class Setup:
    """Everything that fixes the motion. `extent` and `layers` count columns on each side of the defects."""

    geometry: StripGeometry
    driver: Driver
    dt: float
    extent: int
    layers: int
    threads: int

    @property
    def clear(self) -> Bounds:
        """The strip without its layers."""
        return Bounds.around(self.geometry, self.extent, self.extent)

    @property
    def whole(self) -> Bounds:
        return Bounds.around(self.geometry, self.extent + self.layers, self.extent + self.layers)

    @property
    def sites(self) -> int:
        """In-plane, each counts twice."""
        return self.whole.size(self.geometry)

    @property
    def memory(self) -> float:
        """About how many bytes a run takes, apart from what it keeps."""
        return _BYTES_PER_SITE * self.sites + _BYTES_PER_CORE_SITE * Bounds.around(self.geometry).size(self.geometry)

    def with_layers(self, layers: int) -> "Setup":
        return replace(self, layers=layers)


class Run:
    """A strip that its source has set going, with the accounts of its energy."""

    def __init__(self, setup: Setup, probes: tuple[Ints, Ints] = _NO_SITES) -> None:
        profile = None
        if setup.layers:
            strength = _LAYER_DAMPING * setup.driver.speeds.scale / setup.layers
            layer = Layer(setup.layers, strength, _LAYER_PROFILE)
            profile = partial(damping, setup.geometry, setup.clear, (layer, layer))
        self._driver = setup.driver
        self.strip = leapfrog(setup.geometry, setup.whole, setup.driver.phase, setup.dt, profile, setup.threads)
        self._driver.start(self.strip)
        self.ledger = Ledger(ScatteringRegion(setup.geometry), self.strip)
        probe_x, probe_y = probes
        self._probe_count = len(probe_x) * setup.geometry.lattice.branches
        self.strip.connect(self._driver.site, (np.append(probe_x, self.ledger.x), np.append(probe_y, self.ledger.y)))
        self.step = 0

    def advance_toward(self, step: int) -> Array:
        """Take one block of steps, but not past `step`. Returns the field on the probes' cells after each."""
        count = min(self.strip.block, step - self.step)
        time = np.arange(self.step, self.step + count, dtype=float) * self.strip.dt
        watched = self.strip.advance(count, self._driver.forces(time))
        self.ledger.add(watched[:, self._probe_count :])
        self.step += count
        return watched[:, : self._probe_count]

    def advance_to(self, step: int) -> None:
        while self.step < step:
            self.advance_toward(step)
