"""How fast Meep steps a two-dimensional Hz cell with complex fields. Run by Meep's own interpreter."""

import json
import sys
import time
from typing import Any

import meep


def main(rows: int, columns: int, steps: int) -> dict[str, Any]:
    """Both orientations of the cell are timed, and the faster counts."""
    meep.verbosity(0)
    rates = []
    for size in {(rows, columns), (columns, rows)}:
        source = meep.Source(meep.GaussianSource(0.15, fwidth=0.1), meep.Hz, center=meep.Vector3())
        simulation = meep.Simulation(meep.Vector3(*size), 1, sources=[source], k_point=meep.Vector3(0.01, 0.01))
        simulation.init_sim()
        simulation.fields.step()
        for _ in range(3):
            start = time.perf_counter()
            for _ in range(steps):
                simulation.fields.step()
            rates.append(rows * columns * steps / (time.perf_counter() - start))
    return {"rate": max(rates), "version": meep.__version__}


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
