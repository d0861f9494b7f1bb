"""The simplest change of convention that explains a table, if the table is enough to show it.

A *misfit* is |table - changed field| / |table|, in the root mean square over the sites.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.errors import LatsimError
from latsim.methods.solve import solve_anywhere
from latsim.methods.table import as_method
from latsim.model.sources import PointForce
from latsim.model.waves import DuctMode, GuidedMode, Wave
from latsim.results.plane.solution import AnySolution
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import Diagnosis
from latsim.studies.checking.shifts import (
    LEAST_MISFIT,
    TIE,
    best_shifts,
    fitted,
    possible_shifts,
    shifted_fields,
    spread,
)

_MOST_MISFIT = 0.05
"""A change explains a table only if it leaves less than this part of the field."""
_MOST_SCATTERED_MISFIT = 0.25
"""A solver's error goes with the total field. Of a weak scattered field it may be up to this part."""
_GAIN = 3
"""Each further change must divide the misfit by this. A free factor takes up some of any solver's own error."""
_MOST_CHANCE = 1e-3
"""No diagnosis is given that would fit another problem's field more often than this."""
_CONVENTIONS = 16
"""Conjugated, scattered, opposite and swapped, each or not."""
_MOST_SITES = 5000
"""The search uses no more. The error that is reported is of every site."""
_MOST_PERIODS = 1000
_NEARBY = np.array(list(itertools.product(range(-4, 5), range(-2, 3))))
"""Small moves of the defects, whose fields stand for those of other problems."""


class Fit(NamedTuple):
    change: Diagnosis
    misfit: float
    close: bool
    """Whether it is near enough to be an explanation."""


class Finding(NamedTuple):
    """A diagnosis with the error that it leaves at each site, or neither; and what else the user should know."""

    diagnosis: Diagnosis | None = None
    remainder: Complexes | None = None
    notes: tuple[str, ...] = ()


def _opposite(wave: Wave | PointForce) -> Wave | PointForce:
    if isinstance(wave, PointForce):
        return wave
    if isinstance(wave, GuidedMode):
        return dataclasses.replace(wave, side="left" if wave.side == "right" else "right")
    if isinstance(wave, DuctMode):
        return dataclasses.replace(wave, floquet_phase=-wave.floquet_phase)
    if wave.theta_deg is not None:
        return dataclasses.replace(wave, theta_deg=wave.theta_deg + 180)
    return dataclasses.replace(wave, beta_deg=(wave.beta_deg or 0) + 180)


def _incident_factor(solution: AnySolution, shift: Ints) -> complex:
    """The incident wave in the cell `shift` over that in (0, 0). A mode moves up with its duct, in all its rows."""
    x, y = np.array([[0], [shift[0]]]), np.array([[0], [shift[1]]])
    if isinstance(solution, Solution) and isinstance(solution.wave, DuctMode | GuidedMode):
        y = np.arange(solution.geometry.rows)[None, :]
    at_origin, there = (solution.field(x, y) - solution.field(x, y, scattered=True)).reshape(2, -1)
    return complex(np.vdot(at_origin, there) / np.vdot(at_origin, at_origin))


def _in_latsims_terms(change: Diagnosis, sites: Ints, values: Complexes) -> tuple[Ints, Complexes]:
    """The table with its x and y put back, and with latsim's time factor."""
    return sites[:, [1, 0, 2]] if change.swapped else sites, values.conj() if change.conjugated else values


def _fits_at(solution: AnySolution, base: Diagnosis, sites: Ints, values: Complexes, shift: Ints) -> Iterator[Fit]:
    """One place of the defects: with a free factor, as a move of the origin, and as a move of the defects alone."""
    field, values = shifted_fields(solution, sites, shift[None], base.scattered), values.ravel()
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
        return Fit(change, misfit, bool(misfit <= _MOST_MISFIT or weak))

    yield fit(shift, 1, 1)
    yield fit(shift, free_factor, free_factor, scaled=True)
    if not shift.any() or isinstance(solution.wave, PointForce):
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
    near = np.abs(factors / free_factor - 1) <= _GAIN * max(least_misfit, LEAST_MISFIT)
    for origin, factor in zip(origins[near], factors[near], strict=True):
        yield fit(origin, 1, factor)


def _all_fits(solutions: dict[bool, AnySolution], sites: Ints, values: Complexes) -> tuple[list[Fit], int]:
    """Each convention at its best shifts, and how many shifts were tried."""
    geometry, tried = solutions[False].geometry, 1
    fits: list[Fit] = []
    swaps = (False, True) if geometry.lattice.branches == 1 else (False,)
    for swapped, opposite, conjugated, scattered in itertools.product(swaps, solutions, *[(False, True)] * 2):
        base = Diagnosis(conjugated=conjugated, scattered=scattered, opposite=opposite, swapped=swapped)
        own_sites, own_values = _in_latsims_terms(base, sites, values)
        shifts = possible_shifts(solutions[False], own_sites)
        tried = max(tried, len(shifts))
        with suppress(LatsimError):  # a shift may lead past the sites that can be computed
            fits += _fits_at(solutions[opposite], base, own_sites, own_values, np.zeros(2, np.int64))
            for shift in best_shifts(solutions[opposite], own_sites, own_values, shifts, scattered):
                found = list(_fits_at(solutions[opposite], base, own_sites, own_values, shift)) if shift.any() else []
                fits += found
                if found and not any(fit.close for fit in found):
                    break  # and the rest are worse
    return [fit for fit in fits if np.isfinite(fit.misfit)], tried


def _complexity(fit: Fit) -> tuple[int, bool, bool, int]:
    change = fit.change
    return len(change.changes), change.shifted, change.factor != 1, abs(change.shift[0]) + abs(change.shift[1])


def _chance(fit: Fit, solution: AnySolution, sites: Ints, values: Complexes, shifts_tried: int) -> float:
    """How often the field of some other problem would fit as well.

    Sites are not independent: far from the defects, any number of them see only the amplitudes of a few waves. So the
    fields of slightly moved defects are split into principal components. A free factor takes up the first. Each other
    one, of size sigma, is a complex number that falls within the misfit with a chance of (misfit / sigma)^2.
    """
    change, misfit = fit.change, max(fit.misfit, LEAST_MISFIT)
    if not change.shifted and not change.scaled:
        return float(_CONVENTIONS * misfit ** (2 * values.size))
    own_sites, _ = _in_latsims_terms(change, sites, values)
    fields = shifted_fields(solution, own_sites, _NEARBY + change.shift, change.scattered)
    fields = np.nan_to_num(fields / np.linalg.norm(fields, axis=1, keepdims=True))
    sizes = np.linalg.svd(fields, compute_uv=False)[1:] / np.sqrt(len(fields))
    trials = _CONVENTIONS * (shifts_tried if change.shifted else 1)
    return float(trials * np.prod((misfit / sizes[sizes > misfit]) ** 2))


def _rival(chosen: Fit, fits: list[Fit], solution: AnySolution) -> Fit | None:
    """Another explanation, as simple and as good, that is not the same one in other words."""

    def essence(change: Diagnosis) -> tuple[object, ...]:
        shift = change.shift
        if isinstance(solution, Solution) and not solution.geometry.has_walls:
            shift = solution.geometry.period.fold(*shift)[:2]
        return change.conjugated, change.scattered, change.opposite, change.swapped, shift

    rivals = (
        fit
        for fit in fits
        if fit.misfit <= TIE * max(chosen.misfit, LEAST_MISFIT)
        and len(fit.change.changes) <= len(chosen.change.changes)
        and essence(fit.change) != essence(chosen.change)
    )
    return min(rivals, key=_complexity, default=None)


def _remainder(change: Diagnosis, solution: AnySolution, sites: Ints, values: Complexes) -> Complexes:
    """The table with the change undone, less latsim's field."""
    own_sites, own_values = _in_latsims_terms(change, sites, values / change.factor)
    field = shifted_fields(solution, own_sites, np.array([change.shift]), change.scattered)
    return own_values - field.reshape(values.shape)


def diagnose(solution: AnySolution, sites: Ints, values: Complexes, trusted: Ints) -> Finding:
    """`sites` has rows (x, y, s), and `values` rows of components. The search uses the `trusted` rows only."""
    solutions = {False: solution}
    if (opposite := _opposite(solution.wave)) != solution.wave:
        with suppress(LatsimError):  # semi-infinite cracks have no such wave
            solutions[True] = solve_anywhere(solution.geometry, opposite, as_method("auto"))
    rows = trusted[spread(len(trusted), _MOST_SITES)]
    fits, shifts_tried = _all_fits(solutions, sites[rows], values[rows])
    least = max(min((fit.misfit for fit in fits), default=np.inf), LEAST_MISFIT)
    good = [fit for fit in fits if fit.misfit <= _GAIN * least and (fit.close or not fit.change.changes)]
    if not good:
        return Finding()
    chosen = min(good, key=lambda fit: (len(fit.change.changes), fit.misfit > TIE * least, *_complexity(fit)))
    if not chosen.change.changes:
        return Finding()
    its_solution = solutions[chosen.change.opposite]
    if _chance(chosen, its_solution, sites[rows], values[rows], shifts_tried) > _MOST_CHANCE:
        note = (
            "No diagnosis is given: these sites are too few, or see too little of the defects, so a shift or a factor "
            "would fit the field of another problem as well. Add sites around the defects."
        )
        return Finding(notes=(note,))
    rival = _rival(chosen, good, solution)
    notes = [f"These sites fit as well if the table is {', '.join(rival.change.changes)}."] if rival else []
    return Finding(chosen.change, _remainder(chosen.change, its_solution, sites, values), tuple(notes))
