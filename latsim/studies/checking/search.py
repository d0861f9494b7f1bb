"""The simplest change of convention, or slip, that explains a table, if the table is enough to show it.

A *misfit* is |table - changed field| / |table|, in the root mean square over the sites.
"""

import dataclasses
import itertools
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Ints
from latsim.errors import LatsimError
from latsim.methods.solve import solve_anywhere
from latsim.methods.table import as_method
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.model.waves import DuctMode, GuidedMode, Wave
from latsim.results.plane.solution import AnySolution
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import COMPONENT_CHANGES, SUBLATTICES_EXCHANGED, Diagnosis, own_sites, own_values
from latsim.studies.checking.shifts import LEAST_MISFIT, TIE, Fields, best_shifts, fitted, possible_shifts, spread
from latsim.studies.checking.slips import opposite, other_geometries, other_waves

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
_PARTS = ("total", "scattered")
_SLIPS = 200
"""Some fifty, each with either time factor and either part of the field."""
_SLIP_GAIN = 10
"""A slip must fit so many times better than any convention or other slip: of so many, one may lie near by chance.
A free factor must gain as much over the table as it stands, since a slightly wrong angle can mimic one."""
_SAME = 1.01
"""Slips whose misfits are within this ratio give the same field."""
_EXACT = 1e-6
"""No slip is sought to lower a misfit below this."""
_MOST_SECONDS = 60
"""Of the processor's time, for all the slips."""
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
    fields: Fields
    shifts_tried: int


class Finding(NamedTuple):
    """A diagnosis with the error that it leaves at each site, or neither; and what else the user should know."""

    diagnosis: Diagnosis | None = None
    remainder: Complexes | None = None
    notes: tuple[str, ...] = ()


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
    solution, values = fields.solution, values.ravel()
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
    near = np.abs(factors / free_factor - 1) <= _GAIN * max(least_misfit, LEAST_MISFIT)
    for origin, factor in zip(origins[near], factors[near], strict=True):
        yield fit(origin, 1, factor)


def _fits(fields: Fields, base: Diagnosis, sites: Ints, values: Complexes, parts: Iterable[str] = _PARTS) -> list[Fit]:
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


def _solved(geometry: Geometry, wave: Wave | PointForce) -> Fields | None:
    """None if there is no such wave, as there is no opposite one beside semi-infinite cracks."""
    try:
        return Fields(solve_anywhere(geometry, wave, as_method("auto")))
    except LatsimError:
        return None


def _conventions(stated: Fields, sites: Ints, values: Complexes) -> list[Fit]:
    geometry, wave = stated.solution.geometry, stated.solution.wave
    other = _solved(geometry, opposite(wave)) if opposite(wave) != wave else None
    fits = []
    for swapped, fields in itertools.product((False, True), filter(None, [stated, other])):
        fits += _fits(fields, Diagnosis(opposite=fields is other, swapped=swapped), sites, values)
    return fits


def _relabellings(lattice: Lattice, sites: Ints) -> Iterator[Diagnosis]:
    """Each that is new at these sites. In-plane, a mirror or an exchange of the axes may act on the components too."""
    changes = [Diagnosis(mirrored=axis) for axis in "yxYX"]
    if lattice.sites_per_cell == 2:
        changes.append(Diagnosis(relabelled=SUBLATTICES_EXCHANGED))
    if lattice.in_plane:
        changes += [Diagnosis(relabelled=name) for name in COMPONENT_CHANGES]
        changes += [Diagnosis(mirrored=axis, relabelled=f"u{axis.lower()} negated") for axis in "yxYX"]
        changes.append(Diagnosis(swapped=True, relabelled="ux and uy exchanged"))
    known = {(sites.tobytes(), "")}
    for change in changes:
        if (effect := (own_sites(change, sites, lattice).tobytes(), change.relabelled)) not in known:
            known.add(effect)
            yield change


def _rearrangements(stated: Fields, best: Fit, sites: Ints, values: Complexes) -> list[list[Fit]]:
    """The fits of each slip that needs no further solve."""
    negated = _fits(best.fields, Diagnosis(opposite=True), sites, values, ["negated"]) if best.change.opposite else []
    negated += _fits(stated, Diagnosis(), sites, values, ["negated"])
    changes = _relabellings(stated.solution.geometry.lattice, sites)
    return [negated, *(_fits(stated, change, sites, values) for change in changes)]


def _other_problems(solution: AnySolution, best: Fit) -> Iterator[tuple[Diagnosis, Geometry, Wave | PointForce]]:
    """A slip in the geometry is also tried with the wave of the `best` convention."""
    for words, wave in other_waves(solution.wave, solution.geometry):
        yield Diagnosis(slip=words, wave=wave), solution.geometry, wave
    for words, geometry in other_geometries(solution.geometry):
        yield Diagnosis(slip=words, geometry=geometry), geometry, solution.wave
        if best.change.opposite:
            yield Diagnosis(slip=words, geometry=geometry, opposite=True), geometry, opposite(solution.wave)


def _slips(stated: Fields, best: Fit, sites: Ints, values: Complexes, notes: list[str]) -> list[Fit]:
    """The fits of the slips, if the best stands far apart from the others and from the `best` convention."""
    fits, misfits = list[Fit](), [best.misfit]

    def keep(found: list[Fit]) -> None:
        fits.extend(fit for fit in found if fit.close and _SLIP_GAIN * fit.misfit <= best.misfit)
        misfits.append(min((fit.misfit for fit in found), default=math.inf))

    for found in _rearrangements(stated, best, sites, values):
        keep(found)
    seconds: list[float] = []
    for change, geometry, wave in _other_problems(stated.solution, best):
        if change.geometry and any(fit.misfit < _EXACT and len(fit.change.changes) == 1 for fit in fits):
            break
        if len(seconds) > 1 and len(seconds) * min(seconds) > _MOST_SECONDS:  # the quickest did not have to compile
            notes.append(f"Only {len(seconds)} slips were tried, as each takes {min(seconds):.0f} s in this problem.")
            break
        start = time.process_time()
        if fields := _solved(geometry, wave):
            keep(_fits(fields, change, sites, values))
            seconds.append(time.process_time() - start)
    least = min(misfits)
    is_in_doubt = least > _EXACT and any(_SAME * least < misfit < _SLIP_GAIN * least for misfit in misfits)
    return [] if is_in_doubt else fits


def _complexity(fit: Fit) -> tuple[int, bool, bool, int]:
    change = fit.change
    return len(change.changes), change.shifted, change.factor != 1, abs(change.shift[0]) + abs(change.shift[1])


def _chance(fit: Fit, sites: Ints, values: Complexes, trials: int) -> float:
    """How often the field of some other problem would fit as well, in so many trials at each shift.

    Sites are not independent: far from the defects, any number of them see only the amplitudes of a few waves. So the
    fields of slightly moved defects are split into principal components. A free factor takes up the first. Each other
    one, of size sigma, is a complex number that falls within the misfit with a chance of (misfit / sigma)^2.
    """
    change, misfit = fit.change, max(fit.misfit, LEAST_MISFIT)
    if not (change.shifted or change.scaled or change.slip):
        return float(trials * misfit ** (2 * values.size))
    sites = own_sites(change, sites, fit.fields.solution.geometry.lattice)
    fields = fit.fields.shifted(change, sites, _NEARBY + change.shift)
    fields = np.nan_to_num(fields / np.linalg.norm(fields, axis=1, keepdims=True))
    sizes = np.linalg.svd(fields, compute_uv=False)[1:] / np.sqrt(len(fields))
    trials *= fit.shifts_tried if change.shifted else 1
    return float(trials * np.prod((misfit / sizes[sizes > misfit]) ** 2))


def _rival(chosen: Fit, fits: list[Fit], solution: AnySolution) -> Fit | None:
    """Another explanation, as simple and as good, that is not the same one in other words."""

    def essence(change: Diagnosis) -> Diagnosis:
        shift = change.shift
        if isinstance(solution, Solution) and not solution.geometry.has_walls:
            shift = solution.geometry.period.fold(*shift)[:2]
        return dataclasses.replace(change, shift=shift, factor=1, scaled=False)

    rivals = (
        fit
        for fit in fits
        if fit.misfit <= TIE * max(chosen.misfit, LEAST_MISFIT)
        and len(fit.change.changes) <= len(chosen.change.changes)
        and essence(fit.change) != essence(chosen.change)
    )
    return min(rivals, key=_complexity, default=None)


def _remainder(fit: Fit, sites: Ints, values: Complexes) -> Complexes:
    """The table with the change undone, less latsim's field."""
    change = fit.change
    sites = own_sites(change, sites, fit.fields.solution.geometry.lattice)
    field = fit.fields.shifted(change, sites, np.array([change.shift]))
    return own_values(change, values / change.factor) - field.reshape(values.shape)


def _as_good(fits: list[Fit]) -> list[Fit]:
    """Those near the best that explain the table, or leave it as it is. The simplest is first."""
    least = max(min((fit.misfit for fit in fits), default=np.inf), LEAST_MISFIT)
    good = [fit for fit in fits if fit.misfit <= _GAIN * least and (fit.close or not fit.change.changes)]
    as_it_stands = min((fit.misfit for fit in fits if not fit.change.changes), default=np.inf)
    good = [fit for fit in good if not fit.change.scaled or _SLIP_GAIN * fit.misfit <= as_it_stands]
    return sorted(good, key=lambda fit: (len(fit.change.changes), fit.misfit > TIE * least, *_complexity(fit)))


def diagnose(solution: AnySolution, sites: Ints, values: Complexes, trusted: Ints, tolerance: float) -> Finding:
    """`sites` has rows (x, y, s), and `values` rows of components. The search uses the `trusted` rows only.

    Slips are looked for only if no convention brings the table within the `tolerance`.
    """
    rows = trusted[spread(len(trusted), _MOST_SITES)]
    table, stated = (sites[rows], values[rows]), Fields(solution)
    fits, notes = _conventions(stated, *table), list[str]()
    best = min(fits, key=lambda fit: fit.misfit, default=None)
    slips: list[Fit] = []
    good = _as_good(fits)
    if best and best.misfit > _EXACT and np.abs(_remainder(best, *table)).max() > tolerance:
        slips = _slips(stated, best, *table, notes)
        good = _as_good(slips) or good
    elif best and good and len(good[0].change.changes) > 1:  # one mirror may say the same more simply
        found = itertools.chain(*_rearrangements(stated, best, *table))
        good = _as_good(fits + [fit for fit in found if len(fit.change.changes) < len(good[0].change.changes)])
    if not good or not good[0].change.changes:
        return Finding(notes=tuple(notes))
    chosen = good[0]
    if _chance(chosen, *table, _SLIPS if slips else _CONVENTIONS) > _MOST_CHANCE:
        note = (
            "No diagnosis is given: these sites are too few, or see too little of the defects, so a shift or a factor "
            "would fit the field of another problem as well. Add sites around the defects."
        )
        return Finding(notes=(*notes, note))
    if rival := _rival(chosen, good, solution):
        notes.append(f"These sites fit as well if the table is {', '.join(rival.change.changes)}.")
    return Finding(chosen.change, _remainder(chosen, sites, values), tuple(notes))
