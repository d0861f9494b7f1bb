"""How well a table fits one problem's field under some changes, and how likely that is by chance.

A *misfit* is |table - changed field| / |table|, in the root mean square over the sites.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.errors import LatsimError
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.results.plane_solution import AnySolution
from latsim.studies.checking.diagnosis import Diagnosis, Rows
from latsim.studies.checking.shifts import LEAST_MISFIT, Fields, best_shifts, fitted, periods_along, possible_shifts

_MOST_MISFIT = 0.05
"""A change explains a table only if it leaves less than this part of the field."""
_MOST_SCATTERED_MISFIT = 0.25
"""A solver's error goes with the total field. Of a weak scattered field it may be up to this part."""
GAIN = 3
"""Each further change must divide the misfit by this. A free factor takes up some of any solver's own error."""
_PARTS = ("total", "scattered")
_MOST_PERIODS = 1000
_NEARBY = np.array(list(itertools.product(range(-4, 5), range(-2, 3))))
"""Small moves of the defects, whose fields stand for those of other problems."""


class Fit(NamedTuple):
    change: Diagnosis
    misfit: float
    close: bool
    """Whether it is near enough to be an explanation."""
    fields: Fields
    shifts_tried: int

    def remainder(self, table: Rows) -> Complexes:
        """The table with the change undone, less latsim's field."""
        change = self.change
        sites, values = Rows(table.sites, table.values / change.factor).undone(change, self.fields.geometry.lattice)
        return values - self.fields.shifted(change, sites, np.array([change.shift])).reshape(values.shape)


def _incident_factor(solution: AnySolution, shift: Ints) -> complex:
    """The incident wave in the cell `shift` over that in (0, 0). A mode moves up with its duct, in all its rows."""
    x, y = np.array([[0], [shift[0]]]), np.array([[0], [shift[1]]])
    if not isinstance(solution.wave, PlaneWave):
        y = np.arange(solution.geometry.spacing)[None, :]
    at_origin, there = (solution.field(x, y) - solution.field(x, y, scattered=True)).reshape(2, -1)
    return complex(np.vdot(at_origin, there) / np.vdot(at_origin, at_origin))


def _fits_at(fields: Fields, base: Diagnosis, table: Rows, shifts_tried: int, shift: Ints) -> Iterator[Fit]:
    """One place of the defects: with a free factor, as a move of the origin, and as a move of the defects alone."""
    solution: Any = fields.solution
    sites = table.sites
    values = table.values.ravel()
    field = fields.shifted(base, sites, shift[None])
    (free_factor,), (least_misfit,) = fitted(field, values)

    def fit(named_shift: Ints, named_factor: complex, factor: complex, scaled: bool = False) -> Fit:
        """`factor` goes with `shift`; the named pair is the same field, some periods along."""
        named_factor = complex(named_factor).conjugate() if base.conjugated else complex(named_factor)
        a, b = named_shift.tolist()
        change = dataclasses.replace(base, shift=(a, b), factor=named_factor + 0, scaled=scaled)
        left_over = np.linalg.norm(values - factor * field[0])
        misfit = float(left_over / np.linalg.norm(values))
        incident_size = abs(factor) * np.sqrt(len(sites))
        weak = base.scattered and misfit <= _MOST_SCATTERED_MISFIT and left_over <= _MOST_MISFIT * incident_size
        return Fit(change, misfit, bool(misfit <= _MOST_MISFIT or weak), fields, shifts_tried)

    yield fit(shift, 1, 1)
    yield fit(shift, free_factor, free_factor, scaled=True)
    if not shift.any() or isinstance(solution.wave, PointForce) or least_misfit > _MOST_SCATTERED_MISFIT:
        return
    incident = _incident_factor(solution, shift)
    yield fit(shift, incident, incident)
    # u(r - shift) = exp(i n phi) u(r - shift - n period), so an origin n periods along may need no factor.
    for period in fields.geometry.translations:
        of_sites = periods_along(sites, period)
        lowest, highest = int(of_sites.min()), int(of_sites.max())
        turns = np.union1d([-1, 0, 1], np.arange(lowest - 1, min(highest, lowest + _MOST_PERIODS) + 3))
        factors = np.exp(-1j * solution.floquet_phase * turns)
        near = np.abs(factors / free_factor - 1) <= GAIN * max(least_misfit, LEAST_MISFIT)
        for turn, factor in zip(turns[near], factors[near], strict=True):
            yield fit(shift + turn * np.array(period), 1, factor)


def fits_of(fields: Fields, base: Diagnosis, table: Rows, parts: Iterable[str] = _PARTS) -> list[Fit]:
    """One problem and one labelling of the table: with each time factor and part of the field, at its best shifts."""
    lattice = fields.geometry.lattice
    shifts = possible_shifts(fields.geometry, table.undone(base, lattice).sites)
    fits: list[Fit] = []
    for conjugated, part in itertools.product((False, True), parts):
        change = dataclasses.replace(
            base, conjugated=conjugated, scattered=part == "scattered", negated=part == "negated"
        )
        undone = table.undone(change, lattice)
        with suppress(LatsimError):  # a shift may lead past the sites that can be computed
            fits += _fits_at(fields, change, undone, len(shifts), np.zeros(2, np.int64))
            for shift in filter(np.any, best_shifts(fields, change, undone, shifts)):
                found = list(_fits_at(fields, change, undone, len(shifts), shift))
                fits += found
                if not any(fit.close for fit in found):
                    break  # and the rest are worse
    return [fit for fit in fits if np.isfinite(fit.misfit)]


def chance(fit: Fit, table: Rows, trials: int) -> float:
    """How often the field of some other problem would fit as well, in so many trials at each shift.

    Sites are not independent: far from the defects, any number of them see only the amplitudes of a few waves. So the
    fields of slightly moved defects are split into principal components. A free factor takes up the first. Each other
    one, of size sigma, is a complex number that falls within the misfit with a chance of (misfit / sigma)^2.
    """
    change = fit.change
    misfit = max(fit.misfit, LEAST_MISFIT)
    if not (change.shifted or change.scaled or change.slip):
        return float(trials * misfit ** (2 * table.values.size))
    sites = table.undone(change, fit.fields.geometry.lattice).sites
    fields = fit.fields.shifted(change, sites, _NEARBY + change.shift)
    fields = np.nan_to_num(fields / np.linalg.norm(fields, axis=1, keepdims=True))
    sizes = np.linalg.svd(fields, compute_uv=False)[1:] / np.sqrt(len(fields))
    trials *= fit.shifts_tried if change.shifted else 1
    return float(trials * np.prod((misfit / sizes[sizes > misfit]) ** 2))
