"""A guide of the unit square lattice with fixed walls and pinned sites, posed to Kwant. Run by Kwant's own interpreter.

H = K and E = omega^2. The system is built once for all frequencies, and a pinned site is left out of it.
"""

import json
import resource
import sys
import time
from typing import Any

import kwant
import numpy as np


def _guide(width: int, pinned: list[list[int]]) -> Any:
    sites = kwant.lattice.square(norbs=1)
    columns = range(min(x for x, _ in pinned) - 1, max(x for x, _ in pinned) + 2)
    system, lead = kwant.Builder(), kwant.Builder(kwant.TranslationalSymmetry((1, 0)))
    system[(sites(x, y) for x in columns for y in range(width) if [x, y] not in pinned)] = 4
    lead[(sites(0, y) for y in range(width))] = 4
    system[sites.neighbors()] = lead[sites.neighbors()] = -1
    system.attach_lead(lead)
    system.attach_lead(lead.reversed())
    return system.finalized()


def _transmittance(guide: Any, omega: float) -> float:
    """Of the lowest mode from +x, which is lead 0. That mode has the shortest wave."""
    matrix = kwant.smatrix(guide, omega**2, in_leads=[0], out_leads=[1])
    momenta = matrix.lead_info[0].momenta
    lowest = np.argmax(np.abs(momenta[: len(momenta) // 2]))
    return float(np.linalg.norm(matrix.submatrix(1, 0)[:, lowest]) ** 2)


def main(width: int, pinned: list[list[int]], omega: list[float]) -> dict[str, Any]:
    guide = _guide(width, pinned)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 10:  # the best of a few runs, as for latsim
        start = time.perf_counter()
        values = [_transmittance(guide, each) for each in omega]
        times.append(time.perf_counter() - start)
    seconds = min(times) / len(omega)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return {"seconds": seconds, "transmittance": values, "megabytes": megabytes, "version": kwant.__version__}


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
