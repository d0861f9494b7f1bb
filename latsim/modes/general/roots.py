"""The roots of det A(t) for one family of waves, z = t^n and w = b t^-m, to 32 digits.

t^degree det A is a polynomial with 2 degree roots. Aberth's iteration finds them in double precision, and then polishes
them. Near a root t_p, with the null vectors v and l,

    A^-1 = v l t_p / (slope (t - t_p)),    slope = l t A' v.
"""

import math
from typing import NamedTuple

from latsim._jit import helper
from latsim._numbers.double_double import ONE, ZERO, DoubleDouble, conjugate, norm2, power, precise, reciprocal
from latsim._numbers.either_precision import inverse, nearest, raised
from latsim._types import Array, Bools, Complexes
from latsim.modes.aberth import COLD_ITERATIONS, WARM_ITERATIONS, aberth_step, extrapolate, repel, start_on_rings
from latsim.modes.general.cell import CellEquations, factorise_at, log_derivative, null_vectors
from latsim.modes.general.far_roots import factorise_far, is_far, turn, unbalance

_FARTHEST = 1e100
"""A bound on the power of t by which the leading terms of det A cancel."""

# Where an extreme coefficient of det A nearly vanishes, a root lies far out, and its mirror image near 0. The
# determinant there is a small difference of huge terms, so each precision can follow a root only so far.
FARTHEST_IN_DOUBLE = 1e5
FARTHEST_POLISHED = 1e13
_REMOTE = 1e20
"""Where a root is put that lies beyond those. Its wave is gone within a slab, and is left to the local terms of G."""

_NEGLIGIBLE = 1e-200
"""A far root with a null vector whose |v|^2 is below this adds nothing to G."""

_SHORT_STEP = 0.1
"""A step that changes the highest power of t by less than this fraction needs no bound."""

_CONVERGED = 1e-5
"""Of a step, times the degree. The iteration is cubic, so such a step leaves only rounding errors."""

_MOST_POLISHES = 200
"""A cluster narrows by a factor of about 3 a step, and may have to go from 1e-8 to 1e-22."""

_SETTLED = 1e-22
"""Roots of branches that coincide never part. They are left when a step is below this."""

_UNPARTED = 1e-19
"""Roots that are closer than this have polarisations of fewer than 13 digits, though found with 32."""


class Family(NamedTuple):
    """All that fixes A(t)."""

    n: int
    m: int
    degree: int
    reach: int
    """The highest power of t in A."""
    b: DoubleDouble
    omega2: DoubleDouble


@helper
def _remoteness(t: complex) -> float:
    """|t| or 1 / |t|, whichever is larger."""
    return math.sqrt(max(norm2(t), 1 / norm2(t)))


@helper
def _long_step(cell: CellEquations, family: Family, t: complex, step: complex, farthest: float) -> complex:
    """t (1 + step), held within a factor `farthest` of the unit circle."""
    cancelling = -family.degree
    for i in range(len(cell.mass)):
        cancelling += cell.balance[0, i] + cell.balance[1, i]
    bound = min(farthest, _FARTHEST ** (1 / max(cancelling, 1)))
    moved = t * (1 + step)
    if not norm2(moved) < bound**2:
        return bound * t / abs(t)
    return moved if norm2(moved) > bound**-2 else t / abs(t) / bound


@helper
def _rough_step(cell: CellEquations, family: Family, t: complex, repulsion: complex) -> complex:
    """Where one step of Aberth's iteration takes a root."""
    if is_far(t, family.reach):
        factorise_far(cell, family.omega2.hi, t, family.b.hi, family.n, family.m)
    else:
        w = family.b.hi
        if family.m:
            w *= raised(inverse(t) if family.m > 0 else t, abs(family.m))
        factorise_at(cell, family.omega2.hi, raised(t, family.n), w, float(family.n), float(-family.m))
    step: complex = aberth_step(1 + 0j, log_derivative(cell), t * repulsion, family.degree)
    if norm2(step) * family.reach**2 < _SHORT_STEP**2:
        return t + t * step
    return _long_step(cell, family, t, step, FARTHEST_IN_DOUBLE)


@helper
def _iterate(cell: CellEquations, family: Family, rows: Complexes, pending: Bools, limit: int) -> bool:
    """Aberth's iteration in double precision, in place. Returns whether it converged."""
    guesses = rows[0]
    repulsion = rows[2]
    for i in range(len(guesses)):
        pending[i] = True
    for _ in range(limit):
        converged = True
        repel(guesses, repulsion)
        for i in range(len(guesses)):
            if pending[i]:
                t = guesses[i]
                guesses[i] = _rough_step(cell, family, guesses[i], repulsion[i])
                pending[i] = not norm2(guesses[i] - t) * family.degree**2 < _CONVERGED**2 * norm2(t)
                converged &= not pending[i]
        if converged:
            return True
    return False


@helper
def approximate_roots(cell: CellEquations, family: Family, rows: Complexes, pending: Bools) -> None:
    """Bring the guesses to the roots: from where they are heading, or failing that from two rings.

    `rows` are the guesses, the roots of the point before last, and scratch. `pending` is scratch too.
    """
    guesses = rows[0]
    extrapolate(guesses, rows[1], family.degree)
    if guesses[0] == 0 or not _iterate(cell, family, rows, pending, WARM_ITERATIONS):
        start_on_rings(guesses, family.degree)
        _iterate(cell, family, rows, pending, COLD_ITERATIONS)
    for i in range(len(guesses)):  # two guesses that have met at a double root would never part
        for k in range(i):
            if norm2(guesses[i] - guesses[k]) < 1e-26 * norm2(guesses[i]):
                guesses[i] *= 1 + 1e-12 * complex(math.cos(i), math.sin(i))


@helper
def bloch_factors(family: Family, t: DoubleDouble) -> tuple[DoubleDouble, DoubleDouble]:
    """z and w."""
    return power(t, family.n), family.b * power(t, -family.m)


@helper
def factorise_for(cell: CellEquations, family: Family, t: DoubleDouble) -> DoubleDouble:
    """Factorise A(t), with t A' as its derivative, and return its determinant."""
    z, w = bloch_factors(family, t)
    determinant: DoubleDouble = factorise_at(cell, family.omega2, z, w, float(family.n), float(-family.m))
    return determinant


@helper
def _polish_one(cell: CellEquations, family: Family, roots: Array, i: int, sweeps: int) -> bool:
    """One step on root i. Returns whether it was the last needed."""
    t = precise(roots[i])
    repulsion = 0j
    for k in range(len(roots)):
        if k != i:
            repulsion += reciprocal((t.hi - roots[k].hi) + (t.lo - roots[k].lo))
    repulsion *= t.hi
    if is_far(t.hi, family.reach):
        factorise_far(cell, family.omega2, t, family.b, family.n, family.m)
    else:
        factorise_for(cell, family, t)
    step = aberth_step(1 + 0j, log_derivative(cell), repulsion, family.degree)
    remoteness = _remoteness(t.hi)
    if remoteness > 0.5 * FARTHEST_POLISHED or (remoteness > 10 * FARTHEST_IN_DOUBLE and sweeps > _MOST_POLISHES // 4):
        roots[i] = precise(t.hi / abs(t.hi) * (_REMOTE if abs(t.hi) > 1 else 1 / _REMOTE))
        return True
    if not norm2(step) * family.reach**2 < _SHORT_STEP**2:
        roots[i] = precise(_long_step(cell, family, t.hi, step, min(FARTHEST_POLISHED, 1e3 * remoteness)))
        return False
    roots[i] = t + t.hi * step
    allowance = min(remoteness, 1e8)  # a root far out is known less well, and matters less
    is_parted = norm2(step * repulsion) < 1e-16 * allowance**2 or abs(step) < _SETTLED
    return abs(step) * family.reach < 3e-14 * allowance and is_parted


@helper
def polish_roots(cell: CellEquations, family: Family, roots: Array, pending: Bools) -> bool:
    """Polish the roots that are `pending`. Returns whether that converged."""
    for sweeps in range(_MOST_POLISHES):
        done = True
        for i in range(len(roots)):
            if pending[i]:
                pending[i] = not _polish_one(cell, family, roots, i, sweeps)
                done &= not pending[i]
        if done:
            return True
    return False


@helper
def _over_the_roots(roots: Array, t: DoubleDouble, probe: DoubleDouble, skipped: int) -> DoubleDouble:
    """det A(t) / det A(probe), as a product over the roots; at the root `skipped`, t (det A)' / det A(probe)."""
    above = power(probe / t, len(roots) // 2)
    below = ONE
    exponent = 0  # of 2, since the product over some of the roots may overflow
    for k in range(len(roots)):
        above = above * (t if k == skipped else t - roots[k])
        below = below * (probe - roots[k])
        if not (1e-60 < norm2(above.hi) < 1e60 and 1e-60 < norm2(below.hi) < 1e60):
            above = above / below
            below = ONE
            shift = math.frexp(abs(above.hi))[1]
            above = above * math.ldexp(1.0, -shift)
            exponent += shift
    return above / below * math.ldexp(1.0, exponent)


@helper
def probe_point(family: Family, angle: float) -> DoubleDouble:
    """A point with no symmetry, where the powers of t in A are of order 1."""
    radius = math.exp(0.37 / family.reach)
    return precise(complex(radius * math.cos(angle), radius * math.sin(angle)))


@helper
def are_all_roots(cell: CellEquations, family: Family, roots: Array) -> bool:
    """Whether the product over the roots gives the determinant, at two points."""
    first, second = probe_point(family, 0.7), probe_point(family, 2.9)
    ratio = factorise_for(cell, family, first) / factorise_for(cell, family, second)
    return norm2((_over_the_roots(roots, first, second, -1) / ratio - 1).hi) < 1e-20


@helper
def _bilinear(left: Array, matrix: Array, right: Array, conjugated: bool) -> DoubleDouble:
    total = ZERO
    for i in range(len(left)):
        row = ZERO
        for j in range(len(right)):
            row = row + matrix[i, j] * right[j]
        total = total + row * (conjugate(precise(left[i])) if conjugated else precise(left[i]))
    return total


@helper
def _size(vector: Array) -> float:
    """The sum of |v|^2."""
    total = 0.0
    for i in range(len(vector)):
        total += norm2(nearest(vector[i]))
    return total


@helper
def normalising_factor(polarisation: Array, components: int) -> complex:
    """That which gives a mean |u|^2 of 1 over the sites.

    The first site that moves gets a real, positive displacement; of several components, the largest does.
    """
    total = _size(polarisation)
    first = 0
    while norm2(nearest(polarisation[first])) < 1e-12 * total:
        first += 1
    reference: complex = nearest(polarisation[first])
    for other in range(first + 1, first - first % components + components):
        if norm2(nearest(polarisation[other])) > 1.000001 * norm2(reference):
            reference = nearest(polarisation[other])
    return reference.conjugate() / abs(reference) * math.sqrt(len(polarisation) / components / total)


@helper
def describe_root(
    cell: CellEquations,
    family: Family,
    roots: Array,
    i: int,
    z: DoubleDouble,
    w: DoubleDouble,
    components: int,
    polarisation: Array,
    excitation: Array,
) -> DoubleDouble:
    """Fill in v, and l / slope, for root i. Returns the slope for an l of the size of v: v^H, on the unit circle."""
    t = precise(roots[i])
    size = len(polarisation)
    lies_far = is_far(t.hi, family.reach)
    determinant = ONE
    if lies_far:
        factorise_far(cell, family.omega2, t, family.b, family.n, family.m)
    else:
        determinant = factorise_at(cell, family.omega2, z, w, float(family.n), float(-family.m))
    null_vectors(cell, polarisation, excitation)
    slope = _bilinear(excitation, cell.derivative, polarisation, False)
    if lies_far:
        unbalance(cell, t, polarisation, excitation)
    if _remoteness(t.hi) > FARTHEST_POLISHED or min(_size(polarisation), _size(excitation)) < _NEGLIGIBLE:
        for k in range(size):
            excitation[k] = ZERO
        if _remoteness(t.hi) > FARTHEST_POLISHED or _size(polarisation) < _NEGLIGIBLE:
            for k in range(size):
                polarisation[k] = ONE
    if abs(norm2(t.hi) - 1) < 1e-9:
        shown = _bilinear(polarisation, cell.derivative, polarisation, True)
    else:
        shown = slope * math.sqrt(_size(polarisation) / _size(excitation))
    turn(cell, polarisation, True)
    turn(cell, excitation, True)
    scale = normalising_factor(polarisation, components)
    for k in range(size):
        polarisation[k] = polarisation[k] * scale
    if _size(excitation) == 0:
        return ONE

    if not lies_far and _has_close_neighbour(roots, i, family.reach):
        # The residues of a nearly double root are huge and must cancel. With the slope as a product over the roots
        # they do so exactly, whatever the error of the roots.
        other_pivots = determinant * cell.matrix[size - 1, size - 1]
        probe = probe_point(family, 0.7)
        slope = factorise_for(cell, family, probe) * _over_the_roots(roots, t, probe, i) / other_pivots
    weight = 1 / (slope * scale)
    for k in range(size):
        excitation[k] = excitation[k] * weight
    return shown * scale * scale.conjugate()


@helper
def _has_close_neighbour(roots: Array, i: int, reach: int) -> bool:
    close = False
    for k in range(len(roots)):
        close |= k != i and norm2(roots[i].hi - roots[k].hi) * reach * reach < 1e-7 * norm2(roots[i].hi)
    return close


@helper
def are_tangled(roots: Array, reach: int, window: float) -> bool:
    """Whether two roots are too close for their waves to be told apart one by one. `window` is for running waves."""
    tangled = False
    for i in range(len(roots)):
        size = norm2(roots[i].hi)
        may_run = abs(size - 1) * reach < 2 * window
        least = (window / reach if may_run else _UNPARTED) ** 2 * size
        if _remoteness(roots[i].hi) < FARTHEST_POLISHED:
            for k in range(i):
                tangled |= norm2((roots[i].hi - roots[k].hi) + (roots[i].lo - roots[k].lo)) < least
    return tangled
