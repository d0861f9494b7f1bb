"""Each measurement runs in a process of its own, on one thread, and prints a line of JSON."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

_FOLDER = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_COSTS = "seconds", "making", "angles", "field", "megabytes"
WAVES = {"band": [0.2, 1.9], "beta_deg": 20}

Row = tuple[object, ...]


def _measure(python: str, script: str, environment: Mapping[str, str] = os.environ, **arguments: Any) -> dict[str, Any]:
    command = [python, str(_FOLDER / script), json.dumps(arguments)]
    output = subprocess.run(
        command, env={**environment, **_ONE_THREAD}, capture_output=True, text=True, check=True
    ).stdout
    return dict(json.loads(next(line for line in output.splitlines() if line.startswith("{"))))


class Baseline:
    """Another checkout of latsim. If it has a path, each job runs there too, in turn with this one."""

    path: str | None = None
    rounds = 1
    measured: ClassVar[list[tuple[str, dict[str, float]]]] = []
    """Each job, and its costs here over those there."""

    @classmethod
    def table(cls) -> Iterator[Row]:
        yield "Job", "Its costs, over those of the baseline"
        for job, ratios in cls.measured:
            yield job, ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())


def _costs(measured: dict[str, Any]) -> dict[str, float]:
    costs = {name: measured[name] for name in _COSTS if measured.get(name)}
    return costs | ({"seconds": 1 / measured["rate"]} if "rate" in measured else {})


def run_ours(job: str, **arguments: Any) -> dict[str, Any]:
    run = partial(_measure, sys.executable, "jobs.py", job=job, **arguments)
    if Baseline.path is None or job == "problem_for_a_peer":
        return run()
    there = os.environ | {"PYTHONPATH": Baseline.path}
    pairs = [(run(), run(environment=there)) for _ in range(Baseline.rounds)]
    costs = [(_costs(ours), _costs(theirs)) for ours, theirs in pairs]
    ratios = {name: statistics.median(ours[name] / theirs[name] for ours, theirs in costs) for name in costs[0][0]}
    brief = (f"{name} {value}" for name, value in arguments.items() if len(str(value)) < 35)
    Baseline.measured.append((f"{job}: {', '.join(brief)}", ratios))
    return pairs[0][0]


def run_peer(name: str, python: str | None, **arguments: Any) -> dict[str, Any] | None:
    try:
        if python is not None:
            return _measure(python, f"{name}_peer.py", **arguments)
        reason = f"no --{name.partition('_')[0]}-python was given"
    except (OSError, subprocess.CalledProcessError) as error:
        reason = (getattr(error, "stderr", "") or str(error)).strip().splitlines()[-1]
    print(f"{name} is missing: {reason}.", file=sys.stderr)
    return None


def as_time(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def as_peak(measured: dict[str, Any]) -> str:
    return f"{measured['megabytes']:.0f} MB"
