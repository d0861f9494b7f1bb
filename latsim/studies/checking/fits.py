"""How well a table fits one problem's field under some changes, and how likely that is by chance.

A *misfit* is |table - changed field| / |table|, in the root mean square over the sites.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.errors import LatsimError
from latsim.model.sources import PointForce
from latsim.model.waves import DuctMode, GuidedMode
from latsim.results.plane_solution import AnySolution
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import Diagnosis, own_sites, own_values
from latsim.studies.checking.shifts import LEAST_MISFIT, Fields, best_shifts, fitted, possible_shifts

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


def _incident_factor(solution: AnySolution, shift: Ints) -> complex:
    """The incident wave in the cell `shift` over that in (0, 0). A mode moves up with its duct, in all its rows."""
    x, y = np.array([[0], [shift[0]]]), np.array([[0], [shift[1]]])
    if isinstance(solution, Solution) and isinstance(solution.wave, DuctMode | GuidedMode):
        y = np.arange(solution.geometry.rows)[None, :]
    at_origin, there = (solution.field(x, y) - solution.field(x, y, scattered=True)).reshape(2, -1)
    return complex(np.vdot(at_origin, there) / np.vdot(at_origin, at_origin))


def _fits_at(
    fields: Fields, base: Diagnosis, sites: Ints, values: Complexes, shifts_tried: int, shift: Ints
) -> Iterator[Fit]:
    """One place of the defects: with a free factor, as a move of the origin, and as a move of the defects alone."""
    solution = fields.solution
    values = values.ravel()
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
    if not isinstance(solution, Solution):
        return

    # u(r - shift) = exp(i n phi) u(r - shift - n period), so an origin n periods along may need no factor.
    geometry = solution.geometry
    if geometry.has_walls:
        return
    periods_up = geometry.period.fold(sites[:, 0], sites[:, 1])[2]
    lowest, highest = int(periods_up.min()), int(periods_up.max())
    turns = np.union1d([-1, 0, 1], np.arange(lowest - 1, min(highest, lowest + _MOST_PERIODS) + 3))
    factors = np.exp(-1j * solution.floquet_phase * turns)
    origins = shift + turns[:, None] * np.array([geometry.stagger, geometry.spacing])
    near = np.abs(factors / free_factor - 1) <= GAIN * max(least_misfit, LEAST_MISFIT)
    for origin, factor in zip(origins[near], factors[near], strict=True):
        yield fit(origin, 1, factor)


def fits_of(
    fields: Fields, base: Diagnosis, sites: Ints, values: Complexes, parts: Iterable[str] = _PARTS
) -> list[Fit]:
    """One problem and one labelling of the table: with each time factor and part of the field, at its best shifts."""
    sites = own_sites(base, sites, fields.solution.geometry.lattice)
    shifts = possible_shifts(fields.solution, sites)
    fits: list[Fit] = []
    for conjugated, part in itertools.product((False, True), parts):
        change = dataclasses.replace(
            base, conjugated=conjugated, scattered=part == "scattered", negated=part == "negated"
        )
        fits_at = partial(_fits_at, fields, change, sites, own_values(change, values), len(shifts))
        with suppress(LatsimError):  # a shift may lead past the sites that can be computed
            fits += fits_at(np.zeros(2, np.int64))
            for shift in best_shifts(fields, change, sites, own_values(change, values), shifts):
                found = list(fits_at(shift)) if shift.any() else []
                fits += found
                if found and not any(fit.close for fit in found):
                    break  # and the rest are worse
    return [fit for fit in fits if np.isfinite(fit.misfit)]


def chance(fit: Fit, sites: Ints, values: Complexes, trials: int) -> float:
    """How often the field of some other problem would fit as well, in so many trials at each shift.

    Sites are not independent: far from the defects, any number of them see only the amplitudes of a few waves. So the
    fields of slightly moved defects are split into principal components. A free factor takes up the first. Each other
    one, of size sigma, is a complex number that falls within the misfit with a chance of (misfit / sigma)^2.
    """
    change = fit.change
    misfit = max(fit.misfit, LEAST_MISFIT)
    if not (change.shifted or change.scaled or change.slip):
        return float(trials * misfit ** (2 * values.size))
    sites = own_sites(change, sites, fit.fields.solution.geometry.lattice)
    fields = fit.fields.shifted(change, sites, _NEARBY + change.shift)
    fields = np.nan_to_num(fields / np.linalg.norm(fields, axis=1, keepdims=True))
    sizes = np.linalg.svd(fields, compute_uv=False)[1:] / np.sqrt(len(fields))
    trials *= fit.shifts_tried if change.shifted else 1
    return float(trials * np.prod((misfit / sizes[sizes > misfit]) ** 2))


def remainder(fit: Fit, sites: Ints, values: Complexes) -> Complexes:
    """The table with the change undone, less latsim's field."""
    change = fit.change
    sites = own_sites(change, sites, fit.fields.solution.geometry.lattice)
    field = fit.fields.shifted(change, sites, np.array([change.shift]))
    return own_values(change, values / change.factor) - field.reshape(values.shape)
