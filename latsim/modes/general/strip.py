"""The modes of the strip for a batch of waves, in one compiled loop."""

import math
from typing import Any, NamedTuple

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import (
    DoubleDouble,
    norm2,
    on_circle,
    power,
    precise,
    precise_zeros,
    root_of_unity,
    unit,
)
from latsim._types import Array, Bools, Complexes, Ints
from latsim.errors import Status
from latsim.model.lattice import Lattice
from latsim.model.period import Period
from latsim.modes.general.cell import CellEquations, factorise_at, log_derivative
from latsim.modes.general.far_roots import balanced_cell, is_far
from latsim.modes.general.roots import (
    Family,
    approximate_roots,
    are_all_roots,
    are_tangled,
    bloch_factors,
    describe_root,
    polish_roots,
)
from latsim.modes.sides import CLOSE, MODE, NEAR_THRESHOLD, incident_mode, side_and_flux, squared

INCIDENCE = np.dtype(
    [
        ("omega", complex),
        ("kx", float),
        ("ky", float),
        ("speed", float),
        ("phase", float),
        ("is_plane", bool),
        ("is_shared", bool),
    ],
    align=True,
)
"""A plane wave has its steps in phase along a1 and a2, and its speed across the slabs. Its `phase` is 0
just where its Floquet phase is. It `is_shared` if two branches coincide along its ray, and part beside it."""

_TILT = 1e-17
"""The Floquet phase is moved by this much a row, less than its last bit. That parts two branches that cross on a line
of symmetry, and keeps an extreme coefficient of det A from vanishing there."""


class StripModes(NamedTuple):
    """The modes at each point (first axis), in the order of `latsim.modes.sides`."""

    roots: Array
    polarisation: Array
    """v, by point, mode and displacement of a cell."""
    excitation: Array
    """l / slope. The residue of A^-1 / t at the root is polarisation times excitation."""

    @classmethod
    def empty(cls, count: int, period: Period, lattice: Lattice) -> "StripModes":
        shape = count, 2 * period.waves, lattice.branches
        return cls(np.zeros(shape[:2], MODE), precise_zeros(*shape), precise_zeros(*shape))


class Search(NamedTuple):
    """What a search works with, and leaves for the next."""

    period: Period
    components: int
    frequency_unit: float
    cell: CellEquations
    rough_cell: CellEquations
    guesses: Complexes
    """The roots of each family at the last two points, or zeros; and a row of scratch."""
    unity: Array
    """exp(2 pi i j / N), once known."""
    found: Array
    pending: Bools
    vectors: Array
    """The polarisation and the excitation of one root."""
    mode: Array
    """The rest of its description."""
    order: Ints
    """Scratch for `pair_up`."""

    @classmethod
    def of(cls, period: Period, lattice: Lattice, cell: CellEquations) -> "Search":
        count = 2 * period.degree
        cell = balanced_cell(cell, lattice, period)
        return cls(
            period=period,
            components=lattice.components,
            frequency_unit=lattice.frequency_unit,
            cell=cell,
            rough_cell=cell.in_double_precision(),
            guesses=np.zeros((period.families, 3, count), complex),
            unity=precise_zeros(period.families),
            found=precise_zeros(count),
            pending=np.zeros(count, bool),
            vectors=precise_zeros(2, lattice.branches),
            mode=np.zeros(1, MODE),
            order=np.zeros(count, np.int64),
        )


@helper
def _incident_root(
    search: Search, incidence: Any, omega2: DoubleDouble, tilt: float
) -> tuple[DoubleDouble, DoubleDouble]:
    """t and b, to 32 digits, of the plane wave in the direction of (kx, ky).

    Near grazing a rounding error in b would be a large error in the angle.
    """
    n = search.period.n
    kx, ky = incidence["kx"], incidence["ky"]
    t = unit(kx / n)
    w = unit(ky) * unit(tilt)
    for _ in range(8):
        factorise_at(search.cell, omega2, power(t, n), w, kx, ky)
        rate = -log_derivative(search.cell).imag  # of log det A, as the wave vector is stretched
        stretch = -1 / rate
        if not abs(stretch) < 1e-5:  # at the end of its band the wave number has only half its digits
            break
        t = t * unit(stretch * kx / n)
        w = w * unit(stretch * ky)
        if abs(stretch) < 1e-14:
            break
    return t, on_circle(w * power(t, search.period.m))


@helper
def find_roots(search: Search, family: Family, number: int) -> bool:
    """Put the roots of one family in `search.found`. Returns whether they are all there."""
    found = search.found
    approximate_roots(search.rough_cell, family, search.guesses[number], search.pending)
    for k in range(len(found)):
        found[k] = precise(search.guesses[number, 0, k])
        search.pending[k] = True
    if polish_roots(search.cell, family, found, search.pending) and are_all_roots(search.cell, family, found):
        return True
    search.guesses[number, 0, 0] = 0
    return False


@helper
def describe(search: Search, family: Family, k: int) -> None:
    """Describe root k of those found, in `search.mode` and `search.vectors`."""
    mode = search.mode[0]
    t = precise(search.found[k])
    z, w = bloch_factors(family, t / abs(t.hi) if is_far(t.hi, family.reach) else t)
    polarisation = search.vectors[0]
    excitation = search.vectors[1]
    mode.slope = describe_root(search.cell, family, search.found, k, z, w, search.components, polarisation, excitation)
    mode.t = t
    mode.z, mode.w = z, w
    mode.b = family.b


@helper
def file_mode(search: Search, modes: StripModes, point: int, p: int) -> None:
    """Enter the root last described as mode p of a point."""
    modes.roots[point, p] = search.mode[0]
    for i in range(search.vectors.shape[1]):
        modes.polarisation[point, p, i] = search.vectors[0, i]
        modes.excitation[point, p, i] = search.vectors[1, i]


@helper
def _find_family(search: Search, family: Family, number: int, modes: StripModes, points: Array, point: int) -> bool:
    """Find the roots of one family and file them by side. Returns whether each side got its share.

    Where the roots are tangled their sides are not known yet, and they are filed where there is room.
    """
    if not find_roots(search, family, number):
        return False
    period = search.period
    mode = search.mode[0]
    window = CLOSE * min(points[point].omega / search.frequency_unit, 1.0)
    is_tangled = len(search.cell.mass) > 1 and are_tangled(search.found, period.reach, window)
    points[point].is_tangled |= is_tangled
    right = left = 0
    for k in range(len(search.found)):
        describe(search, family, k)
        goes_right, mode.flux = side_and_flux(precise(mode.t), precise(mode.slope), period.families)
        if (right if goes_right else left) == period.degree:
            if not is_tangled:
                return False
            goes_right = not goes_right
        file_mode(search, modes, point, number * period.degree + (right if goes_right else period.waves + left))
        right, left = right + goes_right, left + (not goes_right)
    return True


@helper
def near_threshold(search: Search, roots: Array, omega: float) -> bool:
    """Whether a wave is slow, or close to one that runs the other way."""
    period = search.period
    near = False
    limit = (NEAR_THRESHOLD * min(omega / search.frequency_unit, 1.0)) ** 2
    for p in range(period.waves):
        if abs(norm2(roots[p].t.hi) - 1) * period.reach < 1:
            near |= norm2(roots[p].slope.hi) < limit * period.reach**2
            first = period.waves + p - p % period.degree
            for q in range(first, first + period.degree):
                near |= norm2(roots[p].t.hi - roots[q].t.hi) * period.reach**2 < limit
    return near


@kernel
def find_modes(search: Search, incidences: Array, points: Array, modes: StripModes) -> None:
    """For each point whose status is OK: its modes, its Floquet phase, and which mode its plane wave is."""
    period = search.period
    for i in range(len(points)):
        point = points[i]
        incidence = incidences[i]
        if point.status:
            continue
        omega2 = squared(incidence.omega)
        longest = min(abs(incidence.omega) / search.frequency_unit, 1.0)
        t, b = unit(0.0), unit(incidence.phase / period.spacing)
        if incidence.is_plane:
            t, through_the_wave = _incident_root(search, incidence, omega2, _TILT * longest)
            b = through_the_wave if incidence.phase else b
        bloch_factor = power(b, period.spacing).hi
        point.phase = math.atan2(bloch_factor.imag, bloch_factor.real)

        sound = True
        for j in range(period.families):
            if search.unity[j].hi == 0:
                search.unity[j] = root_of_unity(j, period.spacing)
            own = b * search.unity[j]
            if j or not (incidence.is_plane and incidence.phase):
                own = own * unit(_TILT * min(max(longest, abs(own.hi - 1)), 1.0))
            family = Family(period.n, period.m, period.degree, period.reach, own, omega2)
            sound = sound and _find_family(search, family, j, modes, points, i)
        if sound and incidence.is_plane:
            point.incident = incident_mode(period, modes.roots[i], t.hi, incidence.speed)
        point.near_threshold = near_threshold(search, modes.roots[i], abs(incidence.omega))
        if not sound or (point.incident < 0 and not point.is_tangled):
            point.status = Status.FAILED.value
