"""The field of the Wiener-Hopf solution at any site.

Beyond a row of tips it is a sum of strip modes, and where neighbouring cracks overlap a sum of duct modes.
In the |M| columns between, both sums grow exponentially and cancel. There the field is found from the duct's
own equation, driven by the known forces of the intact bonds on its wall.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latsim._double_double import DOUBLE_DOUBLE, power, precise
from latsim._jit import kernel
from latsim._types import Array, Complexes, Ints
from latsim.analytic.square.radiation import radiated, unit_source
from latsim.analytic.square.tips import scatter_all
from latsim.errors import warn_of_field
from latsim.model.geometry import Geometry
from latsim.model.lattice import ALONG_Y
from latsim.modes.batch import IncidentProblem
from latsim.modes.square.solver import SquareBatch
from latsim.modes.square.strip import Modes


@kernel
def _strip_weights(modes: Modes, strip: Array, tip: int, shift: int) -> Array:
    """The amplitudes of the modes that leave a tip, times t^shift."""
    weights, waves = np.zeros(len(strip), DOUBLE_DOUBLE), modes.period.waves
    for p in range(tip * waves, (tip + 1) * waves):
        weights[p] = strip[p] * power(precise(modes.roots[p].t), shift)
    return weights


@kernel
def _duct_sum(zeta: Array, ducts: Array, left_end: int, right_end: int, x: Ints, y: Ints) -> Complexes:
    """The duct modes that leave both tips, at sites in order of x."""
    spacing = len(zeta)
    cosines, column = np.empty(4 * spacing), np.empty(spacing, np.complex128)
    for k in range(4 * spacing):
        cosines[k] = math.cos(0.5 * math.pi * k / spacing)
    field = np.zeros(len(x), np.complex128)
    for i in range(len(x)):
        for j in range(spacing):
            if i == 0 or x[i] != x[i - 1]:
                total = ducts[j] * power(precise(zeta[j]), right_end - x[i])
                if ducts[spacing + j].hi != 0:
                    total = total + ducts[spacing + j] * power(precise(zeta[j]), x[i] - left_end)
                column[j] = total.hi
            field[i] += column[j] * cosines[(2 * y[i] + 1) * j % (4 * spacing)]
    return field


def _bridge(c: Complexes, forces: Complexes, inner: Complexes, outer: Complexes, beyond: Complexes) -> Complexes:
    """Solve u[k + 1] + u[k - 1] - c u[k] + forces[k] = 0 for every duct mode at once.

    `inner` is u at k = -1, `outer` at the k after the last and `beyond` at the next. A propagating mode is
    marched in from outside. An evanescent one would blow up that way, and is eliminated between both ends.
    """
    count, running = len(forces) - 1, np.abs(c) <= 2
    marched = np.concatenate([np.zeros_like(forces[:-1]), [outer, beyond]]) * running
    ratio, offset = np.zeros((2, count + 1, len(c)), complex)
    offset[0] = inner
    for k in range(count):
        marched[-3 - k] = c * marched[-2 - k] - marched[-1 - k] - forces[-1 - k] * running
        ratio[k + 1] = 1 / (np.where(running, 3, c) - ratio[k])
        offset[k + 1] = (offset[k] + forces[k]) * ratio[k + 1]
    solved = [outer]
    for k in range(count, 0, -1):
        solved.append(ratio[k] * solved[-1] + offset[k])
    return np.where(running, marched[:count], solved[:0:-1])


@dataclass(frozen=True)
class TipField:
    """The total field. The evanescent waves are solved for when it is first called."""

    geometry: Geometry
    length: int
    """0 for semi-infinite cracks."""
    problem: IncidentProblem
    batch: SquareBatch

    def __call__(self, x: Ints, y: Ints) -> Complexes:
        field, width = np.zeros(len(x), complex), abs(self.geometry.stagger)
        inside = np.ones(len(x), bool)
        for tip in (0, 1) if self.length else (0,):
            distance = (x - self._ends[tip]) * (-1 if tip else 1)
            beyond, between = distance > width, (distance > 0) & (distance <= width)
            field[beyond] = self._in_strip(tip, x[beyond], y[beyond])
            if between.any():
                field[between] = self._staggered(tip)[distance[between] - 1, y[between]]
            inside &= distance <= 0
        field[inside] = self._in_duct(x[inside], y[inside])
        return field

    @property
    def _modes(self) -> Modes:
        return self.batch.modes(0)

    @property
    def _ends(self) -> tuple[int, int]:
        """The last and the first column of the overlap."""
        return min(self.geometry.stagger, 0) - 1, max(self.geometry.stagger, 0) - self.length

    @cached_property
    def _waves(self) -> tuple[Array, Array]:
        unused = np.zeros((1, 2 * (len(self._modes.roots) + len(self.batch.ducts[0]))), complex)
        duct, incident = self.batch.ducts[0], np.array([self.problem.incident])
        strip, ducts, unrefined = scatter_all(self._modes, duct, self.length, incident, True, unused)
        if math.isinf(unrefined):
            warn_of_field("wiener-hopf", unrefined)
        return strip, ducts

    def _incident(self, tip: int | None, x: Ints, y: Ints) -> Complexes | float:
        """The incident wave, if it lives beyond this tip or, for None, in the duct."""
        home = {0: 1, 1: 0}.get(self.problem.incident // self.geometry.period.waves)
        return self.problem.wave(x, y) if home == tip else 0.0

    def _in_strip(self, tip: int, x: Ints, y: Ints) -> Complexes:
        period, (first, last) = self.geometry.period, self.geometry.slabs
        # The sum holds from `reach` slabs short of the tip, and the left modes start one slab on.
        slab = first + period.reach if tip else last - period.reach + 1
        shift = slab + tip * period.n * (self.length + 1)
        weights = _strip_weights(self._modes, self._waves[0], tip, shift)
        return radiated(self._modes, weights, *unit_source(slab), x, y) + self._incident(tip, x, y)

    def _in_duct(self, x: Ints, y: Ints) -> Complexes:
        order, field = np.argsort(x), np.empty(len(x), complex)
        field[order] = _duct_sum(
            self.batch.ducts[0]["zeta"].copy(), self._waves[1], *self._ends[::-1], x[order], y[order]
        )
        return field + self._incident(None, x, y)

    @cached_property
    def _bridges(self) -> dict[int, Complexes]:
        return {}

    def _staggered(self, tip: int) -> Complexes:
        """The field in the |M| columns between the overlap and the strip, by distance and row."""
        if tip not in self._bridges:
            spacing = self.geometry.spacing
            x = self._ends[tip] + (-1 if tip else 1) * np.arange(abs(self.geometry.stagger) + 3)
            rows = np.arange(spacing)
            basis = np.cos(np.outer(rows, rows + 0.5) * np.pi / spacing)
            basis /= np.linalg.norm(basis, axis=1, keepdims=True)
            forces = np.outer(self._pull(tip, x[1:-1], spacing - 1), basis[:, -1])
            forces -= np.outer(self._pull(tip, x[1:-1], -1), basis[:, 0])
            inner = basis @ self._in_duct(np.full(spacing, x[0]), rows)
            outer, beyond = (basis @ self._in_strip(tip, np.full(spacing, at), rows) for at in x[-2:])
            zeta = self.batch.ducts[0]["zeta"]["hi"]
            self._bridges[tip] = _bridge((zeta + 1 / zeta).real, forces, inner, outer, beyond) @ basis
        return self._bridges[tip]

    def _pull(self, tip: int, x: Ints, row: int) -> Complexes:
        """The tension in the bonds from a row to the next."""
        y = np.full(len(x), row)
        intact, tension = self.geometry.stiffness_at(ALONG_Y, x, y) > 0, np.zeros(len(x), complex)
        x, y = x[intact], y[intact]
        tension[intact] = self._in_strip(tip, x, y + 1) - self._in_strip(tip, x, y)
        return tension
