"""A stage in motion."""

from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array
from latsim.direct.stepping.leapfrog import NOWHERE, Cells
from latsim.studies.motion.stage import Stage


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
        self._push = stage.driver.push
        self.stepper = stage.stepper(setup.layers, setup.dt, setup.threads)
        stage.driver.start(self.stepper)
        self._unit = stage.geometry.lattice.stiffness_unit
        self._probe_count = len(probes[0]) * stage.geometry.lattice.branches
        self.ledger = stage.ledger(self.stepper)
        x, y = np.hstack([probes, NOWHERE if self.ledger is None else (self.ledger.x, self.ledger.y)])
        self.stepper.connect(forced=self._push.cells, watched=(x, y))
        self.step = 0

    def energy(self) -> float:
        """Of all that is stepped, in the user's units."""
        return float(self._unit * self.stepper.energy())

    def energies(self) -> tuple[float, ...]:
        """The time, `energy`, and any that the ledger keeps."""
        time = self.step * self.stepper.dt
        if self.ledger is None:
            return time, self.energy()
        self.ledger.take(time)
        return self.ledger.rows.pop()

    def advance_toward(self, step: int) -> Array:
        """Take one block of steps, but not past `step`. Returns the field on the probes' cells after each."""
        count = min(self.stepper.block, step - self.step)
        time = np.arange(self.step, self.step + count, dtype=float) * self.stepper.dt
        watched = self.stepper.advance(count, self._push.forces(time))
        if self.ledger is not None:
            self.ledger.add(watched[:, self._probe_count :])
        self.step += count
        return watched[:, : self._probe_count]

    def advance_to(self, step: int) -> None:
        while self.step < step:
            self.advance_toward(step)
