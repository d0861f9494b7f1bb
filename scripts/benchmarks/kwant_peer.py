"""The crack array posed to Kwant, with H = -Laplacian and E = omega^2. Run by Kwant's own interpreter.

The strip is sheared so that a lead's cell is one column, and the system is built once for all frequencies.
It needs |stagger| <= spacing and spacing >= 3.
"""

import cmath
import json
import math
import resource
import sys
import time
from typing import Any

import kwant
import numpy as np
from scipy.optimize import brentq

SITE = kwant.lattice.square(norbs=1)


def build(spacing: int, stagger: int, length: int) -> Any:
    """Column c of row y is the site x = c + y M // N. The top row's bonds lead to row 0 of the next period."""
    shear = [y * stagger // spacing for y in range(spacing + 1)]

    def across(start: Any, end: Any, phase: float) -> complex:
        return -cmath.exp(1j * phase)

    def fill(builder: Any, columns: range, broken: range) -> None:
        """`broken` holds the columns of row 0 whose bond down is gone."""
        step = shear[-2] - shear[-1]
        for c in columns:
            for y in range(spacing):
                builder[SITE(c, y)] = 4 - (y == 0 and c in broken) - (y == spacing - 1 and c + step in broken)
        for c in columns:
            for y in range(spacing):
                beside, above = SITE(c + 1, y), SITE(c + shear[y] - shear[y + 1], (y + 1) % spacing)
                if beside in builder:
                    builder[SITE(c, y), beside] = -1
                if above in builder and not (y == spacing - 1 and c + step in broken):
                    builder[SITE(c, y), above] = across if y == spacing - 1 else -1

    system = kwant.Builder()
    fill(system, range(-length - 1, 1), range(-length, 0))
    lead = kwant.Builder(kwant.TranslationalSymmetry((1, 0)))
    fill(lead, range(1), range(0))
    system.attach_lead(lead)
    system.attach_lead(lead.reversed())
    return system.finalized()


def transmittance(system: Any, spacing: int, stagger: int, omega: float, beta_deg: float) -> float:
    """For a plane wave whose energy comes from +x, which is lead 0."""
    theta = math.radians(beta_deg) - math.atan2(stagger, spacing)
    direction = -np.array([math.cos(theta), math.sin(theta)])
    kappa = brentq(lambda k: 2 * np.linalg.norm(np.sin(k * direction / 2)) - omega, 0, math.pi, xtol=1e-16)
    kx, ky = kappa * direction
    matrix = kwant.smatrix(system, omega**2, params={"phase": stagger * kx + spacing * ky}, in_leads=[0], out_leads=[1])
    modes = matrix.lead_info[0].wave_functions
    column, y = np.array([site.tag for site in system.leads[0].sites[:spacing]]).T
    incident = np.exp(1j * (kx * (column + y * stagger // spacing) + ky * y))
    weights = np.linalg.lstsq(modes[:, : modes.shape[1] // 2], incident, rcond=None)[0]
    return float(np.linalg.norm(matrix.submatrix(1, 0) @ weights) ** 2 / np.linalg.norm(weights) ** 2)


def main(geometry: list[int], omega: list[float], beta_deg: float) -> dict[str, Any]:
    system = build(*geometry)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 10:  # the best of a few runs, as for latsim
        start = time.perf_counter()
        values = [transmittance(system, geometry[0], geometry[1], each, beta_deg) for each in omega]
        times.append(time.perf_counter() - start)
    seconds = min(times) / len(omega)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return {"seconds": seconds, "transmittance": values, "megabytes": megabytes, "version": kwant.__version__}


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
