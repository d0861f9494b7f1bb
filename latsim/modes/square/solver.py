"""The modes for a batch of waves, by one compiled loop that every method shares."""

import math
from typing import NamedTuple

import numpy as np

from latsim._double_double import power, precise, precise_zeros, root_of_unity
from latsim._jit import kernel
from latsim._types import Array, Complexes, Floats
from latsim.errors import LatsimError, Status
from latsim.model.period import Period
from latsim.model.waves import INCIDENCE, NO_WAVE, PLANE, Incidences
from latsim.modes.sides import MODE, squared
from latsim.modes.square.incidence import incident_family, near_threshold, nearest_mode
from latsim.modes.square.roots import approximate_roots, polish_roots, quadratic_roots
from latsim.modes.square.strip import DUCT_MODE, Modes, find_duct, sort_by_side

POINT = np.dtype(
    [("omega", float), ("phase", float), ("status", np.int64), ("incident", np.int64), ("near_threshold", bool)],
    align=True,
)
"""`incident` counts the strip's modes and then the duct's. `near_threshold` says that a threshold is near."""


class ModeBatch(NamedTuple):
    """One row for each wave."""

    period: Period
    points: Array
    roots: Array
    ducts: Array

    def modes(self, i: int) -> Modes:
        return Modes(self.period, self.roots[i])

    def take(self, rows: slice | Array) -> "ModeBatch":
        return ModeBatch(self.period, self.points[rows], self.roots[rows], self.ducts[rows])


class _Search(NamedTuple):
    """What one search leaves for the next."""

    guesses: Complexes
    """The roots of each family at the last two points, or zeros; and a row of scratch."""
    found: Array
    unity: Array
    """exp(2 pi i j / N), once known."""
    cut_offs: Array
    scratch: Array


@kernel
def _find(search: _Search, incidences: Incidences, tilt: bool, batch: ModeBatch) -> None:
    period, found, size = batch.period, search.found, 2 * batch.period.reach
    for i in range(len(incidences.waves)):
        point, roots, duct = batch.points[i], batch.roots[i], batch.ducts[i]
        point.omega = incidences.waves[i].omega
        omega2 = squared(complex(point.omega, incidences.damping))
        find_duct(omega2, search.cut_offs, duct)
        point.status, b0, kx, flux = incident_family(period, incidences, i, omega2, duct, tilt)
        if point.status:
            continue
        sound = True
        for j in range(period.families):
            if search.unity[j].hi == 0:
                search.unity[j] = root_of_unity(j, period.spacing)
            b, guesses, family = b0 * search.unity[j], search.guesses[j], found[size * j : size * (j + 1)]
            if size == 2:
                quadratic_roots(period, b, omega2, family)
            else:
                approximate_roots(period, b.hi, omega2.hi, guesses)
                for k in range(size):
                    family[k].t = precise(guesses[0, k])
                sound &= polish_roots(period, b, omega2, family, search.scratch)
            for k in range(size):
                family[k].b = b
        sound = sound and sort_by_side(period, found, roots)
        turn = power(b0, period.spacing).hi
        point.phase = math.atan2(turn.imag, turn.real)
        point.incident = (
            nearest_mode(period, roots, kx, flux)
            if incidences.duct_index == PLANE
            else len(roots) + incidences.duct_index
        )
        point.near_threshold = near_threshold(period, roots, duct, point.omega)
        if not sound or point.incident < 0:
            point.status = Status.FAILED.value


class ModeSolver:
    """Finds the modes of one period for wave after wave, each search starting from the last."""

    def __init__(self, period: Period, *, ducts: bool, tilt: bool = False) -> None:
        self._period, self._rows, self._tilt = period, period.spacing * ducts, tilt
        guesses = np.zeros((period.families, 3, 2 * period.reach), complex)
        tables = (precise_zeros(size) for size in (period.families, self._rows, 2 * period.reach))
        self._search = _Search(guesses, np.zeros(2 * period.waves, MODE), *tables)
        self.block = max(1, 6000 // period.waves)
        """How many waves make a batch: few enough for the cache, and enough that threads seldom want the GIL."""

    def find(self, incidences: Incidences) -> ModeBatch:
        count = len(incidences.waves)
        roots, ducts = (np.empty((count, 2 * self._period.waves), MODE), np.empty((count, self._rows), DUCT_MODE))
        batch = ModeBatch(self._period, np.zeros(count, POINT), roots, ducts)
        _find(self._search, incidences, self._tilt, batch)
        return batch

    def at(self, omega: complex | Floats, phase: float | Floats) -> ModeBatch:
        """A batch with no incident waves. One omega may be complex."""
        waves = np.zeros(np.size(omega), INCIDENCE)
        waves["omega"], waves["phase"] = np.real(omega), phase
        batch = self.find(Incidences(waves, NO_WAVE, False, float(np.asarray(omega).imag.max())))
        for failed in waves[batch.points["status"] != Status.OK][:1]:
            raise LatsimError(
                f"The modes at omega = {failed['omega']} and floquet_phase = {failed['phase']} could not be "
                "told apart. Move either by a little."
            )
        return batch
