"""What a simulation keeps of its run, and at which steps."""

import math
from typing import Any

import numpy as np

from latsim import _checks
from latsim._memory import memory_limit, require_memory
from latsim._progress import Report
from latsim.direct.stepping.leapfrog import bloch_factor
from latsim.errors import LatsimError
from latsim.studies.motion.stage import Run, Setup

_ENERGY_READINGS = 200
"""The most that are taken by default."""
_BYTES_PER_ENERGY_READING = 400
"""A reading of the energies, with its step, as Python objects."""
_UNASKED_BYTES = 1e9
"""A run that chooses its own length does not go on until its snapshots and probes take more than this."""


def count(name: str, value: object, minimum: int = 1) -> int | None:
    return None if value is None else _checks.integer(name, value, minimum=minimum)


class Keeping:
    """From the arguments of `simulate`. A run that cannot be kept even for its first passage is refused."""

    def __init__(
        self,
        setup: Setup,
        steps: int | None,
        probe_every: object,
        snapshot_every: object,
        frames: object,
        energy_every: object,
    ) -> None:
        if snapshot_every is not None and frames is not None:
            raise LatsimError("Give snapshot_every or frames, not both.")
        self._probe_every = count("probe_every", probe_every) or 1
        self._snapshot_every = count("snapshot_every", snapshot_every)
        self._frames = count("frames", frames, minimum=2)
        self._energy_every = count("energy_every", energy_every)
        self._stage = stage = setup.stage
        self._kind = bloch_factor(stage.driver.phase).dtype
        self._first_passage = steps or setup.first_passage
        self._most_kept = math.inf if steps else max(_UNASKED_BYTES, self._memory(4 * self._first_passage))
        kept = self._memory(self._first_passage)
        sites = stage.size(setup.layers) // stage.geometry.lattice.components
        require_memory(
            setup.memory + kept,
            f"A simulation of {sites:,} sites that keeps {kept / 1e9:.3g} GB of snapshots and readings",
            f"Keep fewer of those, or use {stage.smaller}.",
        )

    def _snapshot_steps(self, steps: int) -> range:
        if self._frames is not None:
            return range(0, steps + 1, max(round(steps / (self._frames - 1)), 1))
        return range(0) if self._snapshot_every is None else range(0, steps + 1, self._snapshot_every)

    def _probe_steps(self, steps: int) -> range:
        return range(0, steps + 1, self._probe_every) if len(self._stage.probe_sites) else range(0)

    def _energy_steps(self, steps: int) -> set[int]:
        """By default, half of the readings follow the wave's first passage, and half a long tail after it."""
        first_passage = self._first_passage
        if self._energy_every is not None or steps <= 2 * first_passage:
            every = self._energy_every or max(math.ceil(steps / _ENERGY_READINGS), 10)
            return {*range(0, steps, every), steps}
        early = range(0, first_passage, max(math.ceil(2 * first_passage / _ENERGY_READINGS), 10))
        late = np.rint(np.geomspace(first_passage, steps, _ENERGY_READINGS // 2)).astype(int)
        return {*early, *late.tolist()}

    def _memory(self, steps: int) -> float:
        stage = self._stage
        in_snapshots = len(self._snapshot_steps(steps)) * stage.size(layers=0)
        at_probes = len(self._probe_steps(steps)) * len(stage.probe_sites) * stage.geometry.lattice.components
        readings = _ENERGY_READINGS if self._energy_every is None else steps // self._energy_every
        return float(self._kind.itemsize * (in_snapshots + at_probes) + _BYTES_PER_ENERGY_READING * readings)

    def fits(self, setup: Setup, steps: int) -> bool:
        """Whether a run of this length can be kept."""
        return self._memory(steps) <= min(memory_limit() - setup.memory, self._most_kept)

    def record(self, setup: Setup, steps: int, report: Report) -> dict[str, Any]:
        """Make the run. Returns the arguments of `Stage.result` that are read from it."""
        stage = self._stage
        lattice = stage.geometry.lattice
        run = Run(setup, stage.probes)
        site_axis = (lattice.sites_per_cell,) if lattice.sites_per_cell > 1 else ()
        component_axis = (lattice.components,) if lattice.components > 1 else ()

        x, y, kept_cells = stage.kept_cells()
        snapshot_steps = self._snapshot_steps(steps)
        snapshots = np.empty((len(snapshot_steps), len(y), x.shape[-1], *site_axis, *component_axis), self._kind)

        probe_steps = self._probe_steps(steps)
        probed_sites = np.arange(len(stage.probe_sites)) * lattice.sites_per_cell + stage.probe_sites
        probed = probed_sites[:, None] * lattice.components + np.arange(lattice.components)
        probes = np.empty((len(probe_steps), *probed.shape), self._kind)
        probes[:1] = run.stepper.values(*stage.probes)[probed]

        energy_steps = self._energy_steps(steps)
        readings = []
        report(0, steps)
        for stop in sorted(energy_steps.union(snapshot_steps)):
            while run.step < stop:
                first = run.step + 1
                at_probes = run.advance_toward(stop)
                if probes.size:
                    due = np.arange(math.ceil(first / self._probe_every), run.step // self._probe_every + 1)
                    probes[due] = at_probes[due * self._probe_every - first][:, probed]
                report(run.step, steps)
            if stop in energy_steps:
                readings.append(run.energies())
            if stop in snapshot_steps:
                snapshots[snapshot_steps.index(stop)] = run.stepper.values(*kept_cells).reshape(snapshots.shape[1:])

        probes *= bloch_factor(stage.driver.phase, stage.probe_turns)[:, None]
        time, *energies = np.array(readings).T
        return {
            "dt": setup.dt,
            "steps": steps,
            "shape": run.stepper.shape,
            "time": time,
            "energies": energies,
            "probe_time": np.arange(len(probe_steps), dtype=float) * (probe_steps.step * setup.dt),
            "probes": probes.reshape(len(probe_steps), len(probed), *component_axis),
            "snapshot_time": np.arange(len(snapshot_steps), dtype=float) * (snapshot_steps.step * setup.dt),
            "snapshots": snapshots,
            "x": x,
            "y": y,
        }
