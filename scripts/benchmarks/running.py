"""Each measurement runs in a process of its own, on one thread, and prints a line of JSON."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WAVES = {"band": [0.2, 1.9], "beta_deg": 20}

Row = tuple[object, ...]


def _measure(python: str, script: str, **arguments: Any) -> dict[str, Any]:
    command = [python, str(_FOLDER / script), json.dumps(arguments)]
    output = subprocess.run(command, env=os.environ | _ONE_THREAD, capture_output=True, text=True, check=True).stdout
    return dict(json.loads(next(line for line in output.splitlines() if line.startswith("{"))))


def run_ours(job: str, **arguments: Any) -> dict[str, Any]:
    return _measure(sys.executable, "jobs.py", job=job, **arguments)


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
