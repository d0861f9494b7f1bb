"""The crack array posed to Kwant, with H = K and E = omega^2 for unit masses. Run by Kwant's own interpreter.

The strip is sheared so that a lead's cell is as few columns as its springs allow, and the system is built once for all
frequencies. The lattice comes as a table of springs: (start, end, dx, dy, the direction that stretches it).
"""

import cmath
import json
import resource
import sys
import time
from collections import defaultdict
from typing import Any

import kwant
import numpy as np
import tinyarray


class Strip:
    """Column c of row y is the cell x = c + y M // N. The top row's springs lead to row 0 of the next period."""

    def __init__(self, geometry: list[int], springs: list[Any]) -> None:
        (self.spacing, self.stagger, self.length), self.springs = geometry, springs
        sites, self.components = 1 + max(max(spring[:2]) for spring in springs), len(springs[0][4])
        self.sites = kwant.lattice.general(
            np.eye(2), [(0, s / sites) for s in range(sites)], norbs=self.components
        ).sublattices
        self.cell = max(abs(self.far_end(0, y, spring)[0]) for y in range(self.spacing) for spring in springs)
        system = kwant.Builder()
        self.fill(system, range(-self.length - self.cell, self.cell), cracked=True)
        lead = kwant.Builder(kwant.TranslationalSymmetry((self.cell, 0)))
        self.fill(lead, range(self.cell), cracked=False)
        system.attach_lead(lead)
        system.attach_lead(lead.reversed())
        self.system = system.finalized()

    def shear(self, y: Any) -> Any:
        return y * self.stagger // self.spacing

    def far_end(self, column: int, y: int, spring: Any) -> tuple[int, int, int]:
        """The column and the row in the strip of a spring's end, and how many periods up it is."""
        _, _, dx, dy, _ = spring
        return column + dx + self.shear(y) - self.shear(y + dy), (y + dy) % self.spacing, (y + dy) // self.spacing

    def fill(self, builder: Any, columns: range, cracked: bool) -> None:
        on_site: dict[Any, Any] = defaultdict(float)
        hoppings = {}
        for column in range(columns.start - self.cell, columns.stop + self.cell):
            for y in range(self.spacing):
                for spring in self.springs:
                    far_column, far_y, turns = self.far_end(column, y, spring)
                    if cracked and turns and -self.length <= far_column < 0:
                        continue
                    start, end = self.sites[spring[0]](column, y), self.sites[spring[1]](far_column, far_y)
                    block = np.outer(spring[4], spring[4])
                    on_site[start], on_site[end] = on_site[start] + block, on_site[end] + block
                    hoppings[start, end] = _across(self.value(-block)) if turns else self.value(-block)
        for site, block in on_site.items():
            if site.tag[0] in columns:
                builder[site] = self.value(block)
        for (start, end), value in hoppings.items():
            if start.tag[0] in columns and end in builder:
                builder[start, end] = value

    def value(self, block: Any) -> Any:
        """In the form that Kwant reads fastest."""
        return float(block[0, 0]) if self.components == 1 else tinyarray.array(block)

    def transmittance(self, omega: float, kx: float, ky: float, polarisation: list[list[float]]) -> float:
        """For a plane wave whose energy comes from +x, which is lead 0. kx and ky are its steps in phase."""
        phase = self.stagger * kx + self.spacing * ky
        matrix = kwant.smatrix(self.system, omega**2, params={"phase": phase}, in_leads=[0], out_leads=[1])
        modes, lead = matrix.lead_info[0].wave_functions, self.system.leads[0]
        column, y, s = np.array([(*site.tag, self.sites.index(site.family)) for site in lead.sites[: lead.cell_size]]).T
        within = (np.array(polarisation) @ [1, 1j]).reshape(-1, self.components)[s]
        incident = (np.exp(1j * (kx * (column + self.shear(y)) + ky * y))[:, None] * within).ravel()
        weights = np.linalg.lstsq(modes[:, : modes.shape[1] // 2], incident, rcond=None)[0]
        return float(np.linalg.norm(matrix.submatrix(1, 0) @ weights) ** 2 / np.linalg.norm(weights) ** 2)


def _across(value: Any) -> Any:
    def hopping(start: Any, end: Any, phase: float) -> Any:
        return value * cmath.exp(1j * phase)

    return hopping


def main(geometry: list[int], springs: list[Any], waves: list[dict[str, Any]]) -> dict[str, Any]:
    """Kwant is given each wave vector and polarisation, which latsim must find for itself."""
    strip = Strip(geometry, springs)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 10:  # the best of a few runs, as for latsim
        start = time.perf_counter()
        values = [strip.transmittance(**wave) for wave in waves]
        times.append(time.perf_counter() - start)
    seconds = min(times) / len(waves)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return {"seconds": seconds, "transmittance": values, "megabytes": megabytes, "version": kwant.__version__}


if __name__ == "__main__":
    print(json.dumps(main(**json.loads(sys.argv[1]))))
