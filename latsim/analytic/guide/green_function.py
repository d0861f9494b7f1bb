"""The outgoing solution of (omega^2 m - K) G = delta in an intact guide.

The guide is divided into *layers*, each of as many columns as a spring spans. A source in one layer sends out fields
toward both sides, so that j layers further on

    G(j) = basis @ step^|j| @ excitation.

On the unit square lattice these fields are the modes, and mode n adds phi_n(y) phi_n(y') z_n^|j| / (z_n - 1 / z_n) for
a profile phi_n of norm 1. On any other, the equation of the source's own layer fixes the excitation.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from latsim._types import EPS, Complexes, Ints
from latsim.errors import LatsimError
from latsim.model.ducts import CrossSection
from latsim.model.leads import LEFT, RIGHT
from latsim.modes.decaying import decaying_fields
from latsim.modes.leads.waves import LeadWaves


class Sites(NamedTuple):
    """Single displacements of a guide."""

    layer: Ints
    slot: Ints
    """The number of each within its layer: by column, row and displacement of a cell."""

    @classmethod
    def of(cls, section: CrossSection, x: Ints, y: Ints, displacement: Ints) -> "Sites":
        layer, column = np.divmod(x, section.lattice.reach_along_x)
        return cls(layer, (column * section.rows + y) * section.lattice.branches + displacement)


class Emitted(NamedTuple):
    """The fields that leave a source toward one side: first some waves, and then all that decay fast."""

    chosen: Ints
    """The numbers of the waves."""
    exponent: Complexes
    """The logarithm of the factor of each wave from one layer to the next one out."""
    fast_step: Complexes
    basis: Complexes
    """By slot and field."""
    excitation: Complexes
    """By field and slot."""

    def moved(self, amplitudes: Complexes, layers: int) -> Complexes:
        """The amplitudes (first axis) so many layers further out."""
        waves = len(self.chosen)
        of_waves = np.exp(layers * self.exponent)[:, None] * amplitudes[:waves]
        if waves == len(amplitudes):
            return np.asarray(of_waves)
        return np.vstack([of_waves, np.linalg.matrix_power(self.fast_step, layers) @ amplitudes[waves:]])


def _in_layer_0(section: CrossSection, waves: LeadWaves, chosen: Ints) -> Complexes:
    return waves.shapes(chosen, *np.indices((section.lattice.reach_along_x, section.rows)).reshape(2, -1))


def _exponents(waves: LeadWaves, chosen: Ints, side: int) -> Complexes:
    return np.asarray((1j if side == RIGHT else -1j) * waves.lattice.reach_along_x * waves.kx[chosen])


def _by_closed_form(section: CrossSection, waves: LeadWaves) -> tuple[Emitted, Emitted]:
    rightward = waves.toward(RIGHT)
    basis = _in_layer_0(section, waves, rightward)
    excitation = (basis / (2j * np.sin(waves.kx[rightward]) * np.sum(basis.real**2, axis=0))).T
    right = Emitted(rightward, _exponents(waves, rightward, RIGHT), np.zeros((0, 0), complex), basis, excitation)
    return right._replace(chosen=waves.toward(LEFT)), right


def _fields(section: CrossSection, waves: LeadWaves, equation: Complexes, side: int) -> Emitted:
    """With no excitation yet. `equation` is that of a layer, from the one further in to the one further out."""
    slow, limit = waves.slow_waves(side, section.lattice.reach_along_x)
    fast = decaying_fields(equation, limit, section.waves - len(slow))
    if fast is None:
        raise LatsimError(
            f"The evanescent waves at omega = {waves.omega!r} could not be told apart, as happens on a flat band. "
            "Move it by a little."
        )
    basis = np.hstack([_in_layer_0(section, waves, slow), fast.basis])
    return Emitted(slow, _exponents(waves, slow, side), fast.step, basis, np.zeros((0, 0), complex))


class GuideGreenFunction:
    """At one frequency. Masses and stiffnesses are over the lattice's `stiffness_unit`.

    Attributes
    ----------
    sides : (Emitted, Emitted)
        Toward -x and toward +x.
    uncertainty : float
        Of G, beside its largest value.
    """

    def __init__(self, section: CrossSection, waves: LeadWaves) -> None:
        self.uncertainty = EPS
        if waves.closed_form:
            self.sides = _by_closed_form(section, waves)
            return
        equation = section.layer_equation(waves.omega)
        sides = _fields(section, waves, equation[::-1], LEFT), _fields(section, waves, equation, RIGHT)
        # G is the same in the source's layer from both sides, and obeys that layer's equation.
        left, right = sides
        size = len(left.basis)
        pull_from_left = equation[0] @ left.basis @ left.moved(np.eye(size, dtype=complex), 1)
        pull_from_right = equation[2] @ right.basis @ right.moved(np.eye(size, dtype=complex), 1)
        matrix = np.block([[left.basis, -right.basis], [pull_from_left, equation[1] @ right.basis + pull_from_right]])
        factors, pivots, _ = lapack.zgetrf(matrix)
        excitations = lapack.zgetrs(factors, pivots, np.eye(2 * size, size, -size, dtype=complex))[0]
        self.sides = left._replace(excitation=excitations[:size]), right._replace(excitation=excitations[size:])

        # Near a cut-off the matrix is nearly singular because G is large. Only the rest of its condition is an error.
        condition = 1 / max(lapack.zgecon(factors, np.abs(matrix).sum(axis=0).max())[0], EPS**2)
        growth = max(np.abs(right.basis @ excitations[size:]).sum(axis=0).max(), 1)
        self.uncertainty += EPS * condition / growth / size

    def between(self, sites: Sites) -> Complexes:
        """G from each of some sites to each. They are in order of layer, and G is symmetric."""
        right = self.sides[RIGHT]
        count = len(sites.layer)
        green = np.zeros((count, count), complex)
        amplitudes = right.excitation[:, sites.slot]
        layers, starts = np.unique(sites.layer, return_index=True)
        gaps = np.diff(layers, prepend=layers[:1])
        ends = np.append(starts[1:], count)
        for gap, start, end in zip(gaps.tolist(), starts.tolist(), ends.tolist(), strict=False):
            if start:
                amplitudes[:, :start] = right.moved(amplitudes[:, :start], gap)
            green[start:end, :end] = right.basis[sites.slot[start:end]] @ amplitudes[:, :end]
            green[:start, start:end] = green[start:end, :start].T
        return green

    def field(self, sources: Sites, strengths: Complexes, targets: Sites) -> Complexes:
        """The sum of G times the strength of each source."""
        layers, place = np.unique(np.append(sources.layer, targets.layer), return_inverse=True)
        source_place, target_place = np.split(place, [len(sources.layer)])
        forces = np.zeros((len(layers), len(self.sides[RIGHT].basis)), complex)
        np.add.at(forces, (source_place, sources.slot), strengths)

        values = np.zeros_like(forces)
        for side, outward in (LEFT, range(len(layers))[::-1]), (RIGHT, range(len(layers))):
            emitted = self.sides[side]
            sent = forces @ emitted.excitation.T
            arrived = np.zeros_like(forces)
            for inner, outer in itertools.pairwise(outward):
                leaving = (arrived[inner] + sent[inner])[:, None]
                arrived[outer] = emitted.moved(leaving, abs(int(layers[outer] - layers[inner])))[:, 0]
            values += (arrived + sent if side == RIGHT else arrived) @ emitted.basis.T  # a layer's own counts once
        return np.asarray(values[target_place, targets.slot])

    def emission(self, sites: Sites, waves: LeadWaves) -> Complexes:
        """The amplitude in layer 0 of each propagating channel (row), for a unit source at each site (column)."""
        amplitudes = np.zeros((len(waves.flux), len(sites.layer)), complex)
        for emitted, outward in zip(self.sides, (-1, 1), strict=True):
            running = np.flatnonzero(waves.flux[emitted.chosen])
            to_origin = np.exp(np.outer(emitted.exponent[running], -outward * sites.layer))
            amplitudes[emitted.chosen[running]] = to_origin * emitted.excitation[running][:, sites.slot]
        return amplitudes
