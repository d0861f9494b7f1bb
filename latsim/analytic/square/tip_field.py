"""The field of the Wiener-Hopf solution at any site.

Beyond a row of tips it is a sum of strip modes, and where neighbouring cracks overlap a sum of duct modes.
In the |M| columns between, both sums grow exponentially and cancel. There the field is found from the duct's
own equation, driven by the known forces of the intact bonds on its wall.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from latsim._jit import kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, power, precise
from latsim._types import Array, Complexes, Ints
from latsim.analytic.general.green_function import sum_of_square_modes, unit_response
from latsim.analytic.square.tip_factors import LEFT_TIP, RIGHT_TIP
from latsim.analytic.square.tip_orders import scatter
from latsim.analytic.square.tips import Cracks, Leaving
from latsim.errors import warn_of_field
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import ALONG_Y
from latsim.model.leads import LEFT
from latsim.modes.batch import IncidentProblem
from latsim.modes.square.duct import duct_modes_at
from latsim.modes.square.solver import SquareBatch

_OUTWARD = {RIGHT_TIP: 1, LEFT_TIP: -1}


@kernel
def _as_residues(batch: SquareBatch, strip: Array, tip: int, shift: int) -> Array:
    """The residues for which a Green's function has the modes that leave a tip, times t^shift."""
    residues = np.zeros((1, len(strip)), DOUBLE_DOUBLE)
    waves = batch.period.waves
    families = batch.period.families if tip == RIGHT_TIP else -batch.period.families
    for p in range(tip * waves, (tip + 1) * waves):
        residues[0, p] = strip[p] * power(precise(batch.roots[0, p].t), shift) * families
    return residues


@kernel
def _duct_sum(zeta: Array, ducts: Array, left_end: int, right_end: int, x: Ints, y: Ints) -> Complexes:
    """The duct modes that leave both tips, at sites in order of x."""
    spacing = len(zeta)
    cosines = np.empty(4 * spacing)
    in_column = np.empty(spacing, np.complex128)
    for k in range(4 * spacing):
        cosines[k] = math.cos(0.5 * math.pi * k / spacing)
    total = np.zeros(len(x), np.complex128)
    for i in range(len(x)):
        for j in range(spacing):
            if i == 0 or x[i] != x[i - 1]:
                amplitude = ducts[j] * power(precise(zeta[j]), right_end - x[i])
                if ducts[spacing + j].hi != 0:
                    amplitude = amplitude + ducts[spacing + j] * power(precise(zeta[j]), x[i] - left_end)
                in_column[j] = amplitude.hi
            total[i] += in_column[j] * cosines[(2 * y[i] + 1) * j % (4 * spacing)]
    return total


def _marched(c: Complexes, forces: Complexes, outer: Complexes, beyond: Complexes) -> Complexes:
    """u[k + 1] + u[k - 1] - c u[k] + forces[k] = 0, stepped inward from the two values outside."""
    values = [beyond, outer]
    for force in forces[:0:-1]:
        values.append(c * values[-1] - values[-2] - force)
    return np.array(values[:1:-1]).reshape(len(forces) - 1, len(c))


def _eliminated(c: Complexes, forces: Complexes, inner: Complexes, outer: Complexes) -> Complexes:
    """The same equations between a value at each end, by elimination: u[k - 1] = ratio[k] u[k] + offset[k]."""
    count = len(forces) - 1
    ratio, offset = np.zeros((2, count + 1, len(c)), complex)
    offset[0] = inner
    for k in range(count):
        ratio[k + 1] = 1 / (c - ratio[k])
        offset[k + 1] = (offset[k] + forces[k]) * ratio[k + 1]
    values = [outer]
    for k in range(count, 0, -1):
        values.append(ratio[k] * values[-1] + offset[k])
    return np.array(values[:0:-1]).reshape(count, len(c))


@dataclass(frozen=True)
class TipField:
    """The total field. The evanescent waves are solved for when it is first called."""

    geometry: StripGeometry
    problem: IncidentProblem
    _staggered: dict[int, Complexes] = field(default_factory=dict)

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        total = np.zeros(len(x), complex)
        width = abs(self.geometry.stagger)
        in_overlap = np.ones(len(x), bool)
        lacks_wave = np.zeros(len(x), bool)
        for tip in (RIGHT_TIP, LEFT_TIP) if self._cracks.finite else (RIGHT_TIP,):
            distance = (x - self._end_of_overlap(tip)) * _OUTWARD[tip]
            beyond = distance > width
            between = (distance > 0) & (distance <= width)
            total[beyond] = self._leaving_by_strip(tip, x[beyond], y[beyond])
            lacks_wave[beyond] = self._arrives_at(tip)
            if between.any():
                if tip not in self._staggered:
                    self._staggered[tip] = self._between_staggered_tips(tip)
                total[between] = self._staggered[tip][distance[between] - 1, y[between]]
            in_overlap &= distance <= 0
        total[in_overlap] = self._leaving_by_duct(x[in_overlap], y[in_overlap])
        lacks_wave[in_overlap] = self._from_duct
        return self.problem.complete(total, x, y, lacks_wave, scattered)

    @property
    def _from_duct(self) -> bool:
        return self.problem.batch.numbering.side_of(self.problem.incident) == LEFT

    def _arrives_at(self, tip: int) -> bool:
        """Whether the incident wave comes through the strip beyond that tip."""
        return not self._from_duct and bool(self.problem.channels.flux[self.problem.incident] * _OUTWARD[tip] < 0)

    def _in_strip(self, tip: int, x: Ints, y: Ints) -> Complexes:
        leaving = self._leaving_by_strip(tip, x, y)
        return leaving + self.problem.wave(x, y) if self._arrives_at(tip) else leaving

    def _in_duct(self, x: Ints, y: Ints) -> Complexes:
        leaving = self._leaving_by_duct(x, y)
        return leaving + self.problem.wave(x, y) if self._from_duct else leaving

    @cached_property
    def _duct(self) -> Array:
        """The `DUCT_MODE`s between the cracks."""
        return np.asarray(duct_modes_at(self.problem.batch.points, self.geometry.spacing, fixed_faces=0)[1][0])

    @property
    def _cracks(self) -> Cracks:
        return Cracks.of(self.geometry)

    def _end_of_overlap(self, tip: int) -> int:
        """Its last column toward that tip."""
        stagger = self.geometry.stagger
        return min(stagger, 0) - 1 if tip == RIGHT_TIP else max(stagger, 0) - self._cracks.length

    @cached_property
    def _leaving(self) -> Leaving:
        wave = np.array([0]), np.array([self.problem.incident])
        leaving = scatter(self.problem.batch, self._duct[None].copy(), self._cracks, *wave, everything=True).last
        if math.isinf(leaving.unrefined):
            warn_of_field("wiener-hopf", leaving.unrefined)
        return leaving

    def _leaving_by_strip(self, tip: int, x: Ints, y: Ints) -> Complexes:
        period = self.geometry.period
        first, last = self.geometry.slabs
        # The sum holds from `reach` slabs short of the tip, and the left modes start one slab on.
        if tip == RIGHT_TIP:
            slab = shift = last - period.reach + 1
        else:
            slab = first + period.reach
            shift = slab + period.n * (self._cracks.length + 1)
        batch = cast(SquareBatch, self.problem.batch.right)
        modes = sum_of_square_modes(batch, _as_residues(batch, self._leaving.strip, tip, shift))
        return unit_response(modes, x, y, slab).ravel()

    def _leaving_by_duct(self, x: Ints, y: Ints) -> Complexes:
        order = np.argsort(x)
        total = np.empty(len(x), complex)
        zeta = self._duct["zeta"].copy()
        left_end, right_end = self._end_of_overlap(LEFT_TIP), self._end_of_overlap(RIGHT_TIP)
        total[order] = _duct_sum(zeta, self._leaving.ducts, left_end, right_end, x[order], y[order])
        return total

    def _between_staggered_tips(self, tip: int) -> Complexes:
        """The field in the |M| columns between the overlap and the strip, by distance and row.

        A propagating mode of the duct is marched in from outside. An evanescent or strongly damped one would blow up
        that way, and is eliminated between both ends.
        """
        spacing = self.geometry.spacing
        rows = np.arange(self.geometry.spacing)
        x = self._end_of_overlap(tip) + _OUTWARD[tip] * np.arange(abs(self.geometry.stagger) + 3)
        profiles = np.cos(np.outer(rows, rows + 0.5) * np.pi / spacing)
        profiles /= np.linalg.norm(profiles, axis=1, keepdims=True)
        forces = np.outer(self._tension(tip, x[1:-1], spacing - 1), profiles[:, -1])
        forces -= np.outer(self._tension(tip, x[1:-1], -1), profiles[:, 0])
        inner = profiles @ self._in_duct(np.full(spacing, x[0]), rows)
        outer, beyond = (profiles @ self._in_strip(tip, np.full(spacing, column), rows) for column in x[-2:])

        zeta = self._duct["zeta"]["hi"]
        c = zeta + 1 / zeta
        amplitudes = np.empty((len(forces) - 1, spacing), complex)
        runs = (self._duct["flux"] != 0) & (np.abs(zeta) ** len(forces) > 0.1)
        amplitudes[:, runs] = _marched(c[runs], forces[:, runs], outer[runs], beyond[runs])
        amplitudes[:, ~runs] = _eliminated(c[~runs], forces[:, ~runs], inner[~runs], outer[~runs])
        return np.asarray(amplitudes @ profiles)

    def _tension(self, tip: int, x: Ints, row: int) -> Complexes:
        """In the bonds from a row to the next."""
        y = np.full(len(x), row)
        intact = self.geometry.material.stiffness_at(ALONG_Y, x, y) > 0
        tension = np.zeros(len(x), complex)
        x, y = x[intact], y[intact]
        tension[intact] = self._in_strip(tip, x, y + 1) - self._in_strip(tip, x, y)
        return tension
