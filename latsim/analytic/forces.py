"""Any finite set of defects by the Green's function, in `Wide` numbers throughout.

Defect d acts on the intact lattice as a force q_d e_d, where e_d is +1 at its site and, for a bond, -1 at
the far end. The forces solve

    q_d / s_d - sum over d' of (e_d . G e_d') q_d' = e_d . incident wave,

with s = stiffness - 1 for a bond, s = (1 - mass) omega^2 for a mass, and 1 / s = 0 for a pin. Near a
threshold G is huge and nearly of rank one, and near a resonance the system is nearly singular; the 32 digits
absorb both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latsim._jit import helper, kernel
from latsim._types import Array, Complexes, Ints
from latsim._wide import ONE, WIDE, ZERO, conjugate, wide, wide_zeros
from latsim.analytic.dense import factorise, refined_solution
from latsim.analytic.radiation import Sites, powers, radiate, radiated, residues, unit_source
from latsim.model.channels import Posed
from latsim.model.geometry import MASS, CrackArray, Defects, Geometry
from latsim.model.modes import Modes, residue


class Response(NamedTuple):
    """What each of several incident waves does, one row a wave."""

    amplitudes: Complexes
    """Of the propagating modes."""
    uncertainty: Complexes
    """The error that refinement left in those."""
    sources: Array
    """The force on each site that a defect touches."""
    unrefined: float
    """The relative error that double precision alone would have left in the forces."""


class ForceSystem:
    """The equations for the forces of one geometry's defects."""

    def __init__(self, geometry: Geometry) -> None:
        period, defects = geometry.period, geometry.defects()
        count = len(defects.kind)
        x, y = np.stack([(defects.x, defects.y), defects.far_end], axis=-1)
        slab = period.slab(x, y)
        self._defects, self._toeplitz = defects, isinstance(geometry, CrackArray) and count > 0
        self.sites, self._ends = Sites.at(slab, y)
        if self._toeplitz:
            lag = np.arange(count - 1, -count, -1)
            self._pairs = np.stack([np.maximum(lag, 0), np.maximum(-lag, 0)], axis=1)
        else:
            self._pairs = np.stack(np.divmod(np.arange(count**2), max(count, 1)), axis=1)
        i, j = self._pairs.T
        self._offsets, self._places = Sites.at(
            slab[i, :, None] - slab[j, None, :], y[i, :, None] - y[j, None, :]
        )
        self._source = unit_source()

    def respond(self, modes: Modes, incident: Ints) -> Response:
        green = radiate(modes, residues(modes), *self._source, self._offsets)
        entries = _entries(self._defects, self._pairs, self._places, green, modes.state)
        count = len(self._defects.kind)
        matrix = sliding_window_view(entries, count)[::-1] if self._toeplitz else entries.reshape(count, count)
        matrix.flags.writeable = False
        return Response(*_respond(modes, matrix, self._defects.kind, self._ends, self.sites, incident))


@kernel
def _entries(defects: Defects, pairs: Ints, places: Ints, green: Array, state: Array) -> Array:
    """The matrix elements for the given pairs of defects."""
    entries = np.empty(len(pairs), WIDE)
    for k in range(len(pairs)):
        i, j = pairs[k, 0], pairs[k, 1]
        entry = ZERO
        if i == j and defects.kind[i] <= MASS:
            change = wide(defects.value[i]) - ONE
            entry = ONE / (change if defects.kind[i] < MASS else -change * wide(state[0]))
        for a in range(2 if defects.kind[i] < MASS else 1):
            for b in range(2 if defects.kind[j] < MASS else 1):
                term = wide(green[places[k, a, b]])
                entry = entry - term if a == b else entry + term
        entries[k] = entry
    return entries


@helper
def _at_defects(modes: Modes, p: int, kind: Ints, ends: Ints, sites: Sites) -> Array:
    """e_d . (propagating mode p), for each defect d."""
    period = modes.period
    along = powers(wide(modes.roots.t[p]), sites.slab)
    across = powers(wide(modes.b[p % period.waves // period.reach]), sites.rows)
    for k in range(len(along)):
        along[k] = wide(along[k]) * wide(across[sites.row[k]])
    values = np.empty(len(kind), WIDE)
    for d in range(len(kind)):
        values[d] = wide(along[ends[d, 0]]) - (wide(along[ends[d, 1]]) if kind[d] < MASS else ZERO)
    return values


@kernel
def _respond(
    modes: Modes, matrix: Array, kind: Ints, ends: Ints, sites: Sites, incident: Ints
) -> tuple[Complexes, Complexes, Array, float]:
    count, waves = len(kind), len(incident)
    factors, unrefined = factorise(matrix), 0.0
    forces, errors = np.empty((waves, count), WIDE), np.empty((waves, count), np.complex128)
    sources = np.zeros((waves, len(sites.slab)), WIDE)
    for k in range(waves):
        force, error, rough = refined_solution(matrix, factors, _at_defects(modes, incident[k], kind, ends, sites))
        unrefined = max(unrefined, rough)
        for d in range(count):
            forces[k, d], errors[k, d] = wide(force[d]), error[d]
            sources[k, ends[d, 0]] = wide(sources[k, ends[d, 0]]) + wide(force[d])
            if kind[d] < MASS:
                sources[k, ends[d, 1]] = wide(sources[k, ends[d, 1]]) - wide(force[d])
    amplitudes = np.zeros((waves, len(modes.flux)), np.complex128)
    uncertainty = np.zeros((waves, len(modes.flux)), np.complex128)
    for p in range(len(modes.flux)):
        if modes.flux[p] == 0:
            continue
        values, weight = _at_defects(modes, p, kind, ends, sites), residue(modes, p)
        for k in range(waves):
            total, doubt = ZERO, 0j
            for d in range(count):
                total = total + conjugate(wide(values[d])) * wide(forces[k, d])
                doubt += values[d].hi.conjugate() * errors[k, d]
            amplitudes[k, p] = (weight * total + (ONE if p == incident[k] else ZERO)).hi
            uncertainty[k, p] = weight.hi * doubt
    return amplitudes, uncertainty, sources, unrefined


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    posed: Posed
    modes: Modes
    sites: Sites
    sources: Array

    @classmethod
    def of_opening(cls, posed: Posed, modes: Modes, opening: Complexes) -> "RadiatedField":
        """The field of a crack with this total opening, which pulls its two faces with -v and +v."""
        x, y = np.meshgrid(np.arange(-len(opening), 0), [0, -1])
        sites, place = Sites.at(modes.period.slab(x, y), y)
        sources = wide_zeros(len(sites.slab))
        sources["hi"][place] = -opening, opening
        return cls(posed, modes, sites, sources)

    def __call__(self, x: Ints, y: Ints) -> Complexes:
        scattered = radiated(self.modes, residues(self.modes), self.sites, self.sources, x, y)
        return self.posed.channels.wave(self.posed.incident, x, y) + scattered
