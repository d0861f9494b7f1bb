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

from latsim._jit import kernel
from latsim._types import Array, Complexes, Ints
from latsim._wide import WIDE, ZERO, conjugate, wide
from latsim.analytic.dense import solve_all
from latsim.analytic.radiation import Sites, powers, radiate, radiated, residues, unit_source
from latsim.model.channels import Posed
from latsim.model.geometry import MASS, CrackArray, Defects, Geometry
from latsim.model.modes import Modes, squared
from latsim.model.period import Period


class Response(NamedTuple):
    """What each of several incident waves does, one row a wave."""

    amplitudes: Complexes
    """Of the propagating modes."""
    uncertainty: Complexes
    """The error that refinement left in those."""
    forces: Array
    unrefined: float
    """The relative error that double precision alone would have left in the forces."""


def _end_sites(period: Period, defects: Defects) -> tuple[Ints, Ints]:
    """The slab and y of both ends (columns) of every defect (rows)."""
    x, y = np.stack([(defects.x, defects.y), defects.far_end], axis=-1)
    return period.slab(x, y), y


class ForceSystem:
    """The equations for the forces of one geometry's defects."""

    def __init__(self, geometry: Geometry) -> None:
        period, defects = geometry.period, geometry.defects()
        count = len(defects.kind)
        slab, y = _end_sites(period, defects)
        self._defects, self._toeplitz = defects, isinstance(geometry, CrackArray) and count > 0
        self._sites, self._ends = Sites.at(slab, y)
        if self._toeplitz:
            lag = np.arange(count - 1, -count, -1)
            self._pairs = np.stack([np.maximum(lag, 0), np.maximum(-lag, 0)], axis=1)
        else:
            self._pairs = np.stack(np.divmod(np.arange(count**2), max(count, 1)), axis=1)
        i, j = self._pairs.T
        self._offsets, self._places = Sites.at(slab[i, :, None] - slab[j, None, :], y[i, :, None] - y[j, None, :])
        self._source = unit_source()

    def respond(self, modes: Modes, omega: float, incident: Ints) -> Response:
        weights, count = residues(modes), len(self._defects.kind)
        green = radiate(modes, weights, *self._source, self._offsets)
        entries = _entries(self._defects, self._pairs, self._places, green, omega)
        matrix = sliding_window_view(entries, count)[::-1] if self._toeplitz else entries.reshape(count, count)
        running = np.flatnonzero(modes.roots["flux"])
        shapes = _at_defects(modes, running, self._defects.kind, self._ends, self._sites)
        forces, errors, unrefined = solve_all(matrix, shapes[np.searchsorted(running, incident)])
        amplitudes, uncertainty = np.zeros((2, len(incident), len(weights)), complex)
        amplitudes[:, running] = _projections(forces, shapes) * weights["hi"][running]
        uncertainty[:, running] = errors @ shapes["hi"].conj().T * weights["hi"][running]
        amplitudes[np.arange(len(incident)), incident] += 1
        return Response(amplitudes, uncertainty, forces, unrefined)


@kernel
def _entries(defects: Defects, pairs: Ints, places: Ints, green: Array, omega: float) -> Array:
    """The matrix elements for the given pairs of defects."""
    entries = np.empty(len(pairs), WIDE)
    for k in range(len(pairs)):
        i, j = pairs[k, 0], pairs[k, 1]
        entry = ZERO
        if i == j and defects.kind[i] <= MASS:
            change = wide(defects.value[i]) - 1
            entry = 1 / (change if defects.kind[i] < MASS else -change * squared(complex(omega)))
        for a in range(2 if defects.kind[i] < MASS else 1):
            for b in range(2 if defects.kind[j] < MASS else 1):
                term = wide(green[places[k, a, b]])
                entry = entry - term if a == b else entry + term
        entries[k] = entry
    return entries


@kernel
def _at_defects(modes: Modes, running: Ints, kind: Ints, ends: Ints, sites: Sites) -> Array:
    """e_d . (mode p), for the given propagating modes p and every defect d."""
    shapes = np.empty((len(running), len(kind)), WIDE)
    for k in range(len(running)):
        p = running[k]
        values = powers(wide(modes.roots[p].t), sites.slab)
        across = powers(wide(modes.roots[p].b), sites.rows)
        for i in range(len(values)):
            values[i] = values[i] * across[sites.row[i]]
        for d in range(len(kind)):
            shapes[k, d] = values[ends[d, 0]] - (wide(values[ends[d, 1]]) if kind[d] < MASS else ZERO)
    return shapes


@kernel
def _projections(forces: Array, shapes: Array) -> Complexes:
    """forces @ shapes^H."""
    projections = np.empty((len(forces), len(shapes)), np.complex128)
    for k in range(len(forces)):
        for p in range(len(shapes)):
            total = ZERO
            for d in range(shapes.shape[1]):
                total = total + conjugate(wide(shapes[p, d])) * forces[k, d]
            projections[k, p] = total.hi
    return projections


@kernel
def _site_forces(forces: Array, kind: Ints, ends: Ints, count: int) -> Array:
    sources = np.zeros(count, WIDE)
    for d in range(len(kind)):
        sources[ends[d, 0]] = sources[ends[d, 0]] + forces[d]
        if kind[d] < MASS:
            sources[ends[d, 1]] = sources[ends[d, 1]] - forces[d]
    return sources


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    geometry: Geometry
    posed: Posed
    forces: Array

    def __call__(self, x: Ints, y: Ints) -> Complexes:
        defects, modes = self.geometry.defects(), self.posed.batch.modes(0)
        sites, ends = Sites.at(*_end_sites(modes.period, defects))
        sources = _site_forces(self.forces, defects.kind, ends, len(sites.slab))
        scattered = radiated(modes, residues(modes), sites, sources, x, y)
        return self.posed.channels.wave(self.posed.incident, x, y) + scattered
