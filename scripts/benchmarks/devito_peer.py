"""The bare five-point leapfrog in real doubles, posed to Devito. Run by Devito's own interpreter, on one thread."""

import json
import sys
import time
from typing import Any

import devito
import numpy as np


def _rate(shape: tuple[int, int], steps: int) -> float:
    grid = devito.Grid(shape=shape, extent=(shape[0] - 1, shape[1] - 1), dtype=np.float64)
    u = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=2, save=devito.Buffer(2))
    u.data[:] = np.random.default_rng(0).random(shape)
    operator = devito.Operator(devito.Eq(u.forward, devito.solve(u.dt2 - u.laplace, u.forward)))
    times = []
    for _ in range(6):  # the first also compiles
        start = time.perf_counter()
        operator.apply(time_M=steps, dt=0.68)
        times.append(time.perf_counter() - start)
    return shape[0] * shape[1] * steps / min(times)


def main(rows: int, columns: int, steps: int) -> dict[str, Any]:
    """Sites a second, in the faster of the two orientations."""
    devito.configuration["log-level"] = "ERROR"
    return {
        "rate": max(_rate(shape, steps) for shape in {(rows, columns), (columns, rows)}),
        "version": devito.__version__,
    }


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
