"""Trial runs, which settle how long a simulation lasts and how thick its layers are.

A trial keeps only energies. It ends when the strip, layers included, has lost its energy, so that no wave is left to
reach a cut or a probe. A second trial with thicker layers shows how much the layers of the first sent back.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from latsim._memory import memory_limit
from latsim._progress import Report
from latsim._types import Floats
from latsim.studies.motion.run import Run, Setup

_MOST_UPDATES = 5e9
"""A run that chooses its own length stops at this many updates of a site, which is some seconds of work."""
_LEAST_CROSSINGS, _MOST_CROSSINGS = 8, 1000
"""Whatever the work, that limit lies between so many crossings of the strip."""

_CROSSINGS_BEFORE_TRAPPED = 20
_TRAPPED_LOSS = 0.01
"""After so many crossings, energy is trapped if the second half of the run lost less than this share of it."""

_MOST_THICKENINGS = 4
"""Each doubles the layers, and so costs about as much as all before it."""

_ECHO_SPEED = 0.3
_ECHO_OF_FAST_WAVES = 1e-3
"""The default layers send back less than 1e-3 of a wave faster than 0.3 columns per unit time, as measured on
the unit square lattice."""

_AT_REST = 1e-200
"""An energy below this many `stiffness_unit` is the stepper's background, as after a force on a pinned site."""

Fits = Callable[[Setup, int], bool]
"""Whether there is room for what a run of so many steps would keep."""


def default_layers(omega: float, speed: float = 1.0) -> int:
    """The thickness to start from: some ten wavelengths of a long wave of that speed, and at least 100 columns."""
    return math.ceil(max(100, round(60 * speed / omega, 6)))


def _usual_layers(setup: Setup) -> int:
    return default_layers(setup.driver.omega, setup.driver.speeds.scale)


class _End(Enum):
    """Why a trial ended, in the words of the warning."""

    LEFT = ""
    FIXED_ENDS = "With layers=0 nothing can leave. Give duration or steps, or leave out layers."
    TRAPPED = "It has all but stopped falling: a mode is trapped or rings for long. Give duration or steps."
    TOO_LONG = "Slow waves or a resonance outlasted the run. Give a longer duration, or a larger tolerance."
    NO_ROOM = "A longer run would keep too much. Keep fewer snapshots and readings, or use frames."


@dataclass
class _Trial:
    """The energies of a run, at each step where they were taken. They are in the user's units."""

    stiffness_unit: float
    steps: list[int] = field(default_factory=list)
    energy: list[float] = field(default_factory=list)
    through: list[Floats] = field(default_factory=list)
    end: _End = _End.LEFT

    def take(self, run: Run) -> None:
        self.steps.append(run.step)
        self.energy.append(self.stiffness_unit * run.strip.energy())
        self.through.append(run.ledger.through.copy())

    def share(self, energy: float) -> float:
        """Of the greatest energy that the strip has held; 0 if it never held any."""
        greatest = max(self.energy)
        return energy / greatest if greatest > _AT_REST * self.stiffness_unit else 0.0

    @property
    def remaining(self) -> float:
        return self.share(self.energy[-1])

    @property
    def has_stalled(self) -> bool:
        halfway = float(np.interp(self.steps[-1] / 2, self.steps, self.energy))
        return halfway - self.energy[-1] < _TRAPPED_LOSS * self.energy[-1]


@dataclass(frozen=True)
class Plan:
    """The run to record, and what its user must be warned of."""

    setup: Setup
    steps: int
    shortcomings: tuple[str, ...] = ()


def _crossing(setup: Setup) -> int:
    """About how many steps the wave takes to pass the array and reach the end of the strip."""
    to_the_end = (setup.extent + setup.layers) / setup.driver.speeds.scale
    return setup.driver.steps(None, setup.dt) + math.ceil(to_the_end / setup.dt)


def _patience(setup: Setup) -> int:
    """The most steps of a run that chooses its own length."""
    crossing = _crossing(setup)
    return int(np.clip(_MOST_UPDATES / setup.sites, _LEAST_CROSSINGS * crossing, _MOST_CROSSINGS * crossing))


def _until_left(setup: Setup, most_steps: int, tolerance: float, fits: Fits, report: Report) -> _Trial:
    """Step until the source is silent and the strip holds less than `tolerance` of its greatest energy."""
    run = Run(setup)
    trial = _Trial(setup.geometry.lattice.stiffness_unit)
    crossing = _crossing(setup)
    trial.take(run)
    while True:
        # Taking the energy costs several steps, so it is done ever more seldom. The run may be 2% too long.
        step = min(run.step + max(run.step // 50, 10), most_steps)
        if step == run.step or not fits(setup, step):
            trial.end = _End.TOO_LONG if step == run.step else _End.NO_ROOM
            return trial
        run.advance_to(step)
        trial.take(run)
        report(step, min(max(crossing, 2 * step), most_steps))
        if step * setup.dt >= setup.driver.silent_from and trial.remaining <= tolerance:
            return trial
        if step >= _CROSSINGS_BEFORE_TRAPPED * crossing and trial.has_stalled:
            trial.end = _End.TRAPPED
            return trial


def _echo(trial: _Trial, thicker: Setup, report: Report) -> float:
    """The largest change, as a share, that thicker layers make to the energies through the cuts."""
    run = Run(thicker)
    change = 0.0
    for step, through in zip(trial.steps, trial.through, strict=True):
        run.advance_to(step)
        change = max(change, float(np.abs(run.ledger.through - through).max()))
        report(step, trial.steps[-1])
    return trial.share(change)


def _may_echo(setup: Setup, steps: int, tolerance: float) -> bool:
    """Whether a wave that the layers reflect can be back at a cut within so many steps."""
    if not setup.geometry.lattice.is_unit_square:  # nothing is known of the layers, so any wave may come back
        return steps * setup.dt * setup.driver.speeds.fastest > setup.extent
    only_slow_waves = setup.layers >= _usual_layers(setup) and tolerance >= _ECHO_OF_FAST_WAVES
    return not only_slow_waves or steps * setup.dt * _ECHO_SPEED > setup.extent


def _remainder(trial: _Trial, setup: Setup, tolerance: float) -> str:
    return (
        f"The wave has not left: at time {trial.steps[-1] * setup.dt:.6g}, where the run ends, {trial.remaining:.3g} "
        f"of its greatest energy remains on the strip, above the tolerance {tolerance:g}. {trial.end.value}"
    )


def plan_run(
    setup: Setup, steps: int | None, tolerance: float, fits: Fits, report: Report, *, may_thicken: bool
) -> Plan:
    """Settle the length of the run, if `steps` is None, and the layers, if they may be thickened."""
    if steps is not None and not (may_thicken and _may_echo(setup, steps, tolerance)):
        return Plan(setup, steps)
    if not setup.layers:
        trial = _until_left(setup, setup.driver.steps(None, setup.dt), tolerance, fits, report)
        trial.end = _End.FIXED_ENDS
        remains = trial.remaining > tolerance
        return Plan(setup, trial.steps[-1], (_remainder(trial, setup, tolerance),) if remains else ())

    shortcomings = []
    for thickenings in range(_MOST_THICKENINGS + 1):
        trial = _until_left(setup, steps or _patience(setup), tolerance, fits, report)
        if not _may_echo(setup, trial.steps[-1], tolerance):
            break
        thicker = setup.with_layers(max(2 * setup.layers, _usual_layers(setup)))
        if thicker.memory > memory_limit():
            shortcomings.append("The layers may send slow waves back: there is no memory to try thicker ones.")
            break
        # Doubling leaves part of the echo in the second trial, so the change counts twice.
        echo = 2 * _echo(trial, thicker, report)
        if echo <= tolerance:
            break
        affordable = thickenings < _MOST_THICKENINGS and fits(thicker, steps or trial.steps[-1])
        if not (may_thicken and affordable):
            shortcomings.append(
                f"Layers of {setup.layers} columns send waves back through the cuts: energy_left and energy_right "
                f"may be off by {echo:.2g} of the greatest energy, above the tolerance {tolerance:g}. Use thicker "
                "layers or a larger extent."
            )
            break
        setup = thicker

    if steps is None and trial.end is not _End.LEFT:
        shortcomings.insert(0, _remainder(trial, setup, tolerance))
    return Plan(setup, steps or trial.steps[-1], tuple(shortcomings))
