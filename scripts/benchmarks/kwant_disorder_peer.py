"""A square of random masses in a period of the unit square lattice, posed to Kwant. Run by Kwant's own interpreter.

With E = omega^2, a mass m is the potential omega^2 (1 - m). Every value is a constant, which Kwant reads fastest.
"""

import cmath
import json
import resource
import sys
import time
from typing import Any

import kwant
import numpy as np


def _system(size: int, omega: float, phase: float) -> Any:
    sites, masses = kwant.lattice.square(norbs=1), np.random.default_rng(0).uniform(0.9, 1.1, (size, size))
    system, lead = kwant.Builder(), kwant.Builder(kwant.TranslationalSymmetry((1, 0)))
    for (x, y), mass in np.ndenumerate(masses):
        system[sites(x, y)] = 4 + omega**2 * (1 - mass)
    lead[(sites(0, y) for y in range(size))] = 4
    for builder, columns in (system, size), (lead, 1):
        builder[sites.neighbors()] = -1
        builder[((sites(x, size - 1), sites(x, 0)) for x in range(columns))] = -cmath.exp(1j * phase)
    system.attach_lead(lead)
    system.attach_lead(lead.reversed())
    return system.finalized()


def main(size: int, omega: float, phase: float) -> dict[str, Any]:
    start = time.perf_counter()
    system = _system(size, omega, phase)
    making, times = time.perf_counter() - start, list[float]()
    while len(times) < 3 and sum(times) < 10:  # the best of a few runs, as for latsim
        start = time.perf_counter()
        matrix = kwant.smatrix(system, omega**2)
        times.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    measured = {"making": making, "seconds": min(times), "transmittance": matrix.transmission(1, 0)}
    return measured | {"megabytes": megabytes, "version": kwant.__version__}


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
