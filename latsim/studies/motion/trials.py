"""Trial runs, which settle how long a simulation lasts and how thick its layers are.

A trial keeps only energies. It ends when the stage, layers included, has lost its energy, so that no wave is left to
reach a cut or a probe. A run with thicker layers beside it shows how much its own layers send back.
"""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from latsim._memory import memory_limit
from latsim._progress import Report
from latsim.studies.motion.stage import Run, Setup

_MOST_UPDATES = 5e9
"""A run that chooses its own length stops at this many updates of a site, which is some seconds of work."""
_LEAST_CROSSINGS, _MOST_CROSSINGS = 8, 1000
"""Whatever the work, that limit lies between so many crossings of the stage."""

_CROSSINGS_BEFORE_TRAPPED = 20
_TRAPPED_LOSS = 0.01
"""After so many crossings, energy is trapped if the second half of the run lost less than this share of it."""

_AT_REST = 1e-200
"""An energy below this many `stiffness_unit` is the stepper's background, as after a force on a pinned site."""

Fits = Callable[[Setup, int], bool]
"""Whether there is room for what a run of so many steps would keep."""


class _End(Enum):
    """Why a trial ended, in the words of the warning."""

    LEFT = ""
    FIXED_ENDS = "With layers=0 nothing can leave. Give duration or steps, or leave out layers."
    TRAPPED = "It has all but stopped falling: a mode is trapped or rings for long. Give duration or steps."
    TOO_LONG = "Slow waves or a resonance outlasted the run. Give a longer duration, or a larger tolerance."
    NO_ROOM = "A longer run would keep too much. Keep fewer snapshots and readings, or use frames."


class Plan(NamedTuple):
    """The run to record, and what its user must be warned of."""

    setup: Setup
    steps: int
    shortcomings: tuple[str, ...] = ()


def _crossing(setup: Setup) -> int:
    """About how many steps the wave takes to pass the defects and reach the end of the layers."""
    to_the_end = (setup.stage.extent + setup.layers) / setup.stage.speed
    return setup.first_passage + math.ceil(to_the_end / setup.dt)


def _patience(setup: Setup) -> int:
    """The most steps of a run that chooses its own length."""
    if not setup.layers:
        return setup.first_passage
    crossing = _crossing(setup)
    affordable = _MOST_UPDATES / setup.stage.size(setup.layers)
    return int(np.clip(affordable, _LEAST_CROSSINGS * crossing, _MOST_CROSSINGS * crossing))


class _Trial:
    """A run that goes on until the source is silent and less than `tolerance` of its greatest energy remains.

    Attributes
    ----------
    steps : int
        How many it took.
    remaining, echo : float
        As shares of the greatest energy: what is there at the end, and what the layers sent back. The echo is NaN if
        there was no memory for the thicker run.
    """

    def __init__(self, setup: Setup, most_steps: int, tolerance: float, fits: Fits, report: Report) -> None:
        self._setup = setup
        self.thicker = setup._replace(layers=max(2 * setup.layers, setup.stage.usual_layers))
        self._run = Run(setup)
        self._beside: Run | None = None
        self._energy = {0: self._run.energy()}
        self._echo = 0.0
        self.steps = 0
        self.end = self._until_left(most_steps, tolerance, fits, report)
        self.echo = self._share(self._echo)

    def _share(self, energy: float) -> float:
        """0 if the stage never held any."""
        greatest = max(self._energy.values())
        return energy / greatest if greatest > _AT_REST * self._setup.stage.geometry.lattice.stiffness_unit else 0.0

    @property
    def remaining(self) -> float:
        return self._share(self._energy[self.steps])

    @property
    def _has_stalled(self) -> bool:
        halfway = float(np.interp(self.steps / 2, list(self._energy), list(self._energy.values())))
        return halfway - self._energy[self.steps] < _TRAPPED_LOSS * self._energy[self.steps]

    def _until_left(self, most_steps: int, tolerance: float, fits: Fits, report: Report) -> _End:
        setup = self._setup
        crossing = _crossing(setup)
        while self.steps < most_steps:
            # Taking the energy costs several steps, so it is done ever more seldom. The run may be 2% too long.
            step = min(self.steps + max(self.steps // 50, 10), most_steps)
            if not fits(setup, step):
                return _End.NO_ROOM
            self._run.advance_to(step)
            self.steps = step
            self._energy[step] = self._run.energy()
            if setup.layers and setup.stage.may_echo(setup.layers, step * setup.dt, tolerance):
                self._listen_for_echo()
            report(step, min(max(crossing, 2 * step), most_steps))
            if step * setup.dt >= setup.stage.driver.silent_from and self.remaining <= tolerance:
                return _End.LEFT
            if step >= _CROSSINGS_BEFORE_TRAPPED * crossing and self._has_stalled:
                return _End.TRAPPED
        return _End.TOO_LONG if setup.layers else _End.FIXED_ENDS

    def _listen_for_echo(self) -> None:
        """The thicker run is made only once it is needed, and then catches up."""
        if self._setup.memory + self.thicker.memory > memory_limit():
            self._echo = math.nan
            return
        self._beside = self._beside or Run(self.thicker)
        self._beside.advance_to(self.steps)
        self._echo = max(self._echo, self._setup.stage.echo(self._run, self._beside))


def plan_run(
    setup: Setup, steps: int | None, tolerance: float, fits: Fits, report: Report, *, may_thicken: bool
) -> Plan:
    """Settle the length of the run, if `steps` is None, and the layers, if they may be thickened."""
    stage = setup.stage
    if steps is not None and not (may_thicken and stage.may_echo(setup.layers, steps * setup.dt, tolerance)):
        return Plan(setup, steps)
    trial = _Trial(setup, steps or _patience(setup), tolerance, fits, report)
    for _ in range(stage.most_thickenings):
        if not (may_thicken and trial.echo > tolerance and fits(trial.thicker, steps or trial.steps)):
            break
        setup = trial.thicker
        del trial  # its two runs take memory
        trial = _Trial(setup, steps or _patience(setup), tolerance, fits, report)

    shortcomings = []
    if steps is None and trial.end is not _End.LEFT:
        shortcomings.append(
            f"The wave has not left: at time {trial.steps * setup.dt:.6g}, where the run ends, {trial.remaining:.3g} "
            f"of its greatest energy remains, above the tolerance {tolerance:g}. {trial.end.value}"
        )
    if math.isnan(trial.echo):
        shortcomings.append("The layers may send slow waves back: there is no memory to try thicker ones.")
    if trial.echo > tolerance:
        shortcomings.append(
            f"Layers of {setup.layers} cells send waves back: {stage.echo_changes} may be off by {trial.echo:.2g} of "
            f"the greatest energy, above the tolerance {tolerance:g}. Use thicker layers or a larger extent."
        )
    return Plan(setup, steps or trial.steps, tuple(shortcomings))
