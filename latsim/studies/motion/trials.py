"""Trial runs, which settle how long a simulation lasts and how thick its layers are.

A trial keeps only energies. It ends when the stage, layers included, has lost its energy, so that no wave is left to
reach a cut or a probe. A run with thicker layers beside it shows how much its own layers send back.
"""

import math
from collections.abc import Callable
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


_FIXED_ENDS = "With layers=0 nothing can leave. Give duration or steps, or leave out layers."
_TRAPPED = "It has all but stopped falling: a mode is trapped or rings for long. Give duration or steps."
_TOO_LONG = "Slow waves or a resonance outlasted the run. Give a longer duration, or a larger tolerance."
_NO_ROOM = "A longer run would keep too much. Keep fewer snapshots and readings, or use frames."


class _Trial(NamedTuple):
    steps: int
    why_not_left: str | None
    remaining: float
    echo: float
    """As shares of the greatest energy: what is there at the end, and what the layers sent back. The echo is NaN if
    there was no memory for the thicker run."""


def _thicker(setup: Setup) -> Setup:
    return setup._replace(layers=max(2 * setup.layers, setup.stage.usual_layers))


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


def _share(energy: float, history: dict[int, float], setup: Setup) -> float:
    """Of the greatest energy so far; 0 if the stage never held any."""
    greatest = max(history.values())
    return energy / greatest if greatest > _AT_REST * setup.stage.geometry.lattice.stiffness_unit else 0.0


def _try(setup: Setup, most_steps: int, tolerance: float, fits: Fits, report: Report) -> _Trial:
    """Run until the source is silent and less than `tolerance` of the greatest energy remains."""
    stage = setup.stage
    crossing = _crossing(setup)
    run = Run(setup)
    beside = None
    energy = {0: run.energy()}
    echo = 0.0

    def ended(why_not_left: str | None) -> _Trial:
        return _Trial(run.step, why_not_left, _share(energy[run.step], energy, setup), _share(echo, energy, setup))

    while run.step < most_steps:
        # Taking the energy costs several steps, so it is done ever more seldom. The run may be 2% too long.
        step = min(run.step + max(run.step // 50, 10), most_steps)
        if not fits(setup, step):
            return ended(_NO_ROOM)
        run.advance_to(step)
        energy[step] = run.energy()
        if setup.layers and stage.may_echo(setup.layers, step * setup.dt, tolerance):
            if setup.memory + _thicker(setup).memory > memory_limit():
                echo = math.nan
            else:
                beside = beside or Run(_thicker(setup))  # it is made only once it is needed, and then catches up
                beside.advance_to(step)
                echo = max(echo, stage.echo(run, beside))
        report(step, min(max(crossing, 2 * step), most_steps))
        if step * setup.dt >= stage.driver.silent_from and _share(energy[step], energy, setup) <= tolerance:
            return ended(None)
        if step >= _CROSSINGS_BEFORE_TRAPPED * crossing:
            halfway = np.interp(step / 2, list(energy), list(energy.values()))
            if halfway - energy[step] < _TRAPPED_LOSS * energy[step]:
                return ended(_TRAPPED)
    return ended(_TOO_LONG if setup.layers else _FIXED_ENDS)


def plan_run(
    setup: Setup, steps: int | None, tolerance: float, fits: Fits, report: Report, *, may_thicken: bool
) -> tuple[Setup, int, list[str]]:
    """The layers, thickened if they may be; the length of the run, if `steps` is None; and what to warn of."""
    stage = setup.stage
    if steps is not None and not (may_thicken and stage.may_echo(setup.layers, steps * setup.dt, tolerance)):
        return setup, steps, []
    trial = _try(setup, steps or _patience(setup), tolerance, fits, report)
    for _ in range(stage.most_thickenings):
        if not (may_thicken and trial.echo > tolerance and fits(_thicker(setup), steps or trial.steps)):
            break
        setup = _thicker(setup)
        trial = _try(setup, steps or _patience(setup), tolerance, fits, report)

    shortcomings = []
    if steps is None and trial.why_not_left:
        shortcomings.append(
            f"The wave has not left: at time {trial.steps * setup.dt:.6g}, where the run ends, {trial.remaining:.3g} "
            f"of its greatest energy remains, above the tolerance {tolerance:g}. {trial.why_not_left}"
        )
    if math.isnan(trial.echo):
        shortcomings.append("The layers may send slow waves back: there is no memory to try thicker ones.")
    if trial.echo > tolerance:
        shortcomings.append(
            f"Layers of {setup.layers} cells send waves back: {stage.echo_changes} may be off by {trial.echo:.2g} of "
            f"the greatest energy, above the tolerance {tolerance:g}. Use thicker layers or a larger extent."
        )
    return setup, steps or trial.steps, shortcomings
