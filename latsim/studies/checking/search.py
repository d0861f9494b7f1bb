"""The simplest change of convention, or slip, that explains a table, if the table is enough to show it."""

import dataclasses
import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from latsim._types import Ints
from latsim.errors import LatsimError
from latsim.methods.options import as_method
from latsim.methods.solve import solve_quietly
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.results.plane_solution import AnySolution
from latsim.studies.checking.diagnosis import SUBLATTICES_EXCHANGED, Diagnosis, Rows, component_changes, own_sites
from latsim.studies.checking.fits import GAIN, LEAST_MISFIT, TIE, Fields, Fit, chance, fits_of, plainest, spread
from latsim.studies.checking.slips import opposite, other_geometries, other_waves

_MOST_CHANCE = 1e-3
"""No diagnosis is given that would fit another problem's field more often than this."""
_CONVENTIONS = 16
"""Conjugated, scattered, opposite and swapped, each or not."""
_SLIPS = 200
"""Some fifty, each with either time factor and either part of the field."""
_SLIP_GAIN = 10
"""A slip must fit so many times better than any convention or other slip: of so many, one may lie near by chance.
A free factor must gain as much over the table as it stands, since a slightly wrong angle can mimic one."""
_SAME = 1.01
"""Slips whose misfits are within this ratio give the same field."""
_EXACT = 1e-6
"""No slip is sought to lower a misfit below this."""
_FEWEST_SITES = 4
"""A shift and a factor fit fewer, so these are not worth the solves of the slips."""
_MOST_SECONDS = 60
"""Of the processor's time, for all the slips."""
_MOST_SITES = 5000
"""The search uses no more. The error that is reported is of every site."""


def _solved(geometry: Geometry, wave: Wave | PointForce) -> Fields | None:
    """None if there is no such wave, as there is no opposite one beside semi-infinite cracks."""
    try:
        return Fields(solve_quietly(geometry, wave, as_method("auto")))
    except LatsimError:
        return None


def _conventions(stated: Fields, table: Rows) -> list[Fit]:
    wave = stated.solution.wave
    other = _solved(stated.geometry, opposite(wave)) if opposite(wave) != wave else None
    fits = []
    for swapped, fields in itertools.product((False, True), filter(None, [stated, other])):
        fits += fits_of(fields, Diagnosis(opposite=fields is other, swapped=swapped), table)
    return fits


def _relabellings(lattice: Lattice, sites: Ints) -> Iterator[Diagnosis]:
    """Each that is new at these sites. A mirror or an exchange of the axes may act on the components too."""
    changes = [Diagnosis(mirrored=axis) for axis in "yxYX"]
    if lattice.sites_per_cell == 2:
        changes.append(Diagnosis(relabelled=SUBLATTICES_EXCHANGED))
    if lattice.components > 1:
        changes += [Diagnosis(relabelled=name) for name in component_changes(lattice)]
        changes += [Diagnosis(mirrored=axis, relabelled=f"u{axis.lower()} negated") for axis in "yxYX"]
        changes.append(Diagnosis(swapped=True, relabelled="ux and uy exchanged"))
    known = {(sites.tobytes(), "")}
    for change in changes:
        effect = own_sites(change, sites, lattice).tobytes(), change.relabelled
        if effect not in known:
            known.add(effect)
            yield change


def _rearrangements(stated: Fields, best: Fit, table: Rows) -> list[list[Fit]]:
    """The fits of each slip that needs no further solve."""
    negated = fits_of(best.fields, Diagnosis(opposite=True), table, ["negated"]) if best.change.opposite else []
    negated += fits_of(stated, Diagnosis(), table, ["negated"])
    changes = _relabellings(stated.geometry.lattice, table.sites)
    return [negated, *(fits_of(stated, change, table) for change in changes)]


def _other_problems(solution: AnySolution, best: Fit) -> Iterator[tuple[Diagnosis, Geometry, Wave | PointForce]]:
    """A slip in the geometry is also tried with the wave of the `best` convention."""
    for words, wave in other_waves(solution.wave, solution.geometry):
        yield Diagnosis(slip=words, wave=wave), solution.geometry, wave
    for words, geometry in other_geometries(solution.geometry):
        yield Diagnosis(slip=words, geometry=geometry), geometry, solution.wave
        if best.change.opposite:
            yield Diagnosis(slip=words, geometry=geometry, opposite=True), geometry, opposite(solution.wave)


def _slips(stated: Fields, best: Fit, table: Rows, notes: list[str]) -> list[Fit]:
    """The fits of the slips, if the best stands far apart from the others and from the `best` convention."""
    fits = list[Fit]()
    misfits = [best.misfit]

    def keep(found: list[Fit]) -> None:
        fits.extend(fit for fit in found if fit.close and _SLIP_GAIN * fit.misfit <= best.misfit)
        misfits.append(min((fit.misfit for fit in found), default=math.inf))

    for found in _rearrangements(stated, best, table):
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
            keep(fits_of(fields, change, table))
            seconds.append(time.process_time() - start)
    least = min(misfits)
    is_in_doubt = least > _EXACT and any(_SAME * least < misfit < _SLIP_GAIN * least for misfit in misfits)
    return [] if is_in_doubt else fits


def _complexity(fit: Fit) -> tuple[int, bool, bool, int]:
    change = fit.change
    return len(change.changes), change.shifted, change.factor != 1, abs(change.shift[0]) + abs(change.shift[1])


def _rival(chosen: Fit, fits: list[Fit], geometry: Geometry) -> Fit | None:
    """Another explanation, as simple and as good, that is not the same one in other words."""

    def essence(change: Diagnosis) -> Diagnosis:
        [(a, b)] = plainest(np.array([change.shift]), geometry).tolist()
        return dataclasses.replace(change, shift=(a, b), factor=1, scaled=False)

    rivals = (
        fit
        for fit in fits
        if fit.misfit <= TIE * max(chosen.misfit, LEAST_MISFIT)
        and len(fit.change.changes) <= len(chosen.change.changes)
        and essence(fit.change) != essence(chosen.change)
    )
    return min(rivals, key=_complexity, default=None)


def _as_good(fits: list[Fit]) -> list[Fit]:
    """Those near the best that explain the table, or leave it as it is. The simplest is first."""
    least = max(min((fit.misfit for fit in fits), default=np.inf), LEAST_MISFIT)
    good = [fit for fit in fits if fit.misfit <= GAIN * least and (fit.close or not fit.change.changes)]
    as_it_stands = min((fit.misfit for fit in fits if not fit.change.changes), default=np.inf)
    good = [fit for fit in good if not fit.change.scaled or _SLIP_GAIN * fit.misfit <= as_it_stands]
    return sorted(good, key=lambda fit: (len(fit.change.changes), fit.misfit > TIE * least, *_complexity(fit)))


def diagnose(solution: AnySolution, whole: Rows, trusted: Ints, tolerance: float, notes: list[str]) -> Fit | None:
    """The search uses only the `trusted` rows of the `whole` table. It adds to `notes` what the user should know.

    Slips are looked for only if no convention brings the table within the `tolerance`.
    """
    rows = trusted[spread(len(trusted), _MOST_SITES)]
    table = Rows(whole.sites[rows], whole.values[rows])
    stated = Fields(solution)
    fits = _conventions(stated, table)
    best = min(fits, key=lambda fit: fit.misfit, default=None)
    slips: list[Fit] = []
    good = _as_good(fits)
    is_explained = not best or best.misfit <= _EXACT or np.abs(best.remainder(table)).max() <= tolerance
    if best and not is_explained and len(rows) >= _FEWEST_SITES:
        slips = _slips(stated, best, table, notes)
        good = _as_good(slips) or good
    elif best and is_explained and good and len(good[0].change.changes) > 1:  # one mirror may say the same more simply
        found = itertools.chain(*_rearrangements(stated, best, table))
        good = _as_good(fits + [fit for fit in found if len(fit.change.changes) < len(good[0].change.changes)])
    if not good or not good[0].change.changes:
        return None
    chosen = good[0]
    if chance(chosen, table, _SLIPS if slips else _CONVENTIONS) > _MOST_CHANCE:
        notes.append(
            "No diagnosis is given: these sites are too few, or see too little of the defects, so a shift or a factor "
            "would fit the field of another problem as well. Add sites around the defects."
        )
        return None
    if rival := _rival(chosen, good, solution.geometry):
        notes.append(f"These sites fit as well if the table is {', '.join(rival.change.changes)}.")
    return chosen
