"""The waves of branches that cross, touch or coincide.

Where c waves share a root, any mixture of them solves A(t) v = 0. Only some mixtures carry their energy one way at one
speed, and only those are the limits of the waves at neighbouring frequencies. Beside such a root, rounding mixes the
waves by its own size over their distance. So roots that are close are found together, from the c x c equation S(t) that
remains of A(t) when all other displacements are eliminated. S is summed in 32 digits.

The last bit of a lattice or of a Floquet phase can open a gap at a crossing. A gap that narrow is closed again.

Waves that share a root are told apart by this rule. Each has one value of

1. the group velocity toward +x;
2. among equals in that, the group velocity along the period;
3. among equals in both, the mean number of the displacements that hold its kinetic energy.

They are listed by rising values.
"""

import cmath
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals, lu_factor, lu_solve
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from latsim._types import EPS, Complexes, Floats, Ints
from latsim.modes.general.equation import FamilyEquation
from latsim.modes.sides import CLOSE

_WINDOWS = CLOSE, 1e-3 * CLOSE, 1e-6 * CLOSE
"""Roots that cannot be taken together, as they lie on both sides of a threshold, are tried in smaller groups."""

_MOST_STEPS = 20
"""Of Newton's method. Three are the rule, but toward branches that only touch each step halves the distance."""

_EQUAL = 1e-9
"""Values of the rule that differ by less than this fraction are equal."""


class CloseWaves(NamedTuple):
    """One row for each wave. Its root is t (1 + rest), and `excitation` is l / (l t A' v) for the polarisation v."""

    t: Complexes
    rest: Complexes
    polarisation: Complexes
    excitation: Complexes


class _Reduced(NamedTuple):
    """S = left @ A @ right at one t and omega, with its derivatives by log t and by omega^2."""

    value: Complexes
    slope: Complexes
    inertia: Complexes
    left: Complexes
    right: Complexes


class _Cluster:
    """The equation of `count` close roots. The least singular vectors of A at their centre span what is kept."""

    def __init__(self, equation: FamilyEquation, omega: complex, centre: complex, count: int) -> None:
        self.equation = equation
        self.omega = omega
        self.centre = centre
        self.count = count
        forces, singular_values, motions = np.linalg.svd(equation.at(omega, centre)[0])
        self.stiffest_kept = singular_values[-count]
        self.softest_eliminated = singular_values[:-count].min(initial=np.inf)
        self._forces = forces[:, -count:]
        self._motions = motions[-count:]

    def reduced(self, omega: complex, t: complex) -> _Reduced:
        matrix, derivative = self.equation.at(omega, t)
        size = len(matrix)
        count = self.count
        bordered = lu_factor(np.block([[matrix, self._forces], [self._motions, np.zeros((count, count))]]))
        kept = np.eye(size + count, count, -size)
        right = lu_solve(bordered, kept)[:size]
        left = lu_solve(bordered, kept, trans=1)[:size].T
        value = self.equation.between(left, right, omega, t)
        return _Reduced(value, left @ derivative @ right, left * self.equation.mass @ right, left, right)

    def gap_by_rounding(self) -> Complexes | None:
        """What remains of S where the branches come nearest to meeting, if rounding explains it."""
        t = self.centre
        omega = self.omega
        reach = self.equation.reach
        for _ in range(_MOST_STEPS):
            reduced = self.reduced(omega, t)
            rates = np.column_stack([reduced.slope.ravel(), reduced.inertia.ravel()])
            sizes = np.linalg.norm(rates, axis=0) + self.equation.rounding * np.array([1, abs(omega) ** -2])
            # Where branches coincide the two rates are parallel, and any point of theirs will do.
            move = np.linalg.lstsq(rates / sizes, -reduced.value.ravel(), rcond=_EQUAL)[0] / sizes
            if abs(move[0]) < 4 * EPS and abs(move[1]) < 8 * EPS * abs(omega) ** 2:
                gap = reduced.value + (rates @ move).reshape(reduced.value.shape)
                return gap if np.linalg.norm(gap, 2) < self.equation.rounding else None
            moved_along = abs(cmath.log(t / self.centre) + move[0]) * reach
            moved_up = abs(move[1]) * self.equation.mass.min() / self.equation.size
            if not max(moved_along, moved_up) < 100 * CLOSE:
                break
            t *= cmath.exp(move[0])
            omega = cmath.sqrt(omega**2 + move[1])
        return None

    def waves(self) -> CloseWaves | None:
        """By Newton's method, root after root. None if that does not converge."""
        size = len(self.equation.mass)
        gap = self.gap_by_rounding()
        found = CloseWaves(*np.zeros((2, self.count), complex), *np.zeros((2, self.count, size), complex))
        is_found = np.zeros(self.count, bool)
        t = self.centre
        for _ in range(_MOST_STEPS * self.count):
            reduced = self.reduced(self.omega, t)
            value = reduced.value if gap is None else reduced.value - gap
            steps = eigvals(-value, reduced.slope)
            if not np.abs(steps).max() * self.equation.reach < 10 * CLOSE:
                return None
            # Put each root that is known in its own place among the steps.
            known = found.t / t - 1 + found.rest
            steps = steps[linear_sum_assignment(np.abs(known[:, None] - steps) * is_found[:, None])[1]]
            step = min(steps[~is_found], key=abs)
            if abs(step) < 2 * EPS:
                places = self._sharing(np.abs(steps - step), reduced, is_crossing=gap is not None)
                sharing = len(places)
                forces, _, motions = np.linalg.svd(value + steps[places].mean() * reduced.slope)
                left = forces[:, -sharing:].conj().T @ reduced.left
                right = reduced.right @ motions[-sharing:].conj().T
                found.polarisation[places], found.excitation[places] = self._by_rule(t, left, right)
                found.t[places] = t
                found.rest[places] = steps[places].mean()
                is_found[places] = True
                if is_found.all():
                    return found
                step = min(steps[~is_found], key=abs)
            t *= cmath.exp(step)
        return None

    def _sharing(self, distance: Floats, reduced: _Reduced, *, is_crossing: bool) -> Ints:
        """Which roots are the same as one of them, given their distances from it."""
        by_rounding = max(self.equation.rounding / np.linalg.norm(reduced.slope, 2), 8 * EPS)
        if is_crossing and distance.max() > by_rounding:  # with its gap closed, they keep their digits however near
            return np.flatnonzero(distance < _EQUAL * distance.max())
        return np.flatnonzero(distance <= by_rounding)

    def _by_rule(self, t: complex, left: Complexes, right: Complexes) -> tuple[Complexes, Complexes]:
        """The polarisations and excitations of the waves that share a root, from any bases of its null spaces."""
        along = self.equation.at(self.omega, t)[1]
        mass = self.equation.mass
        # Evanescent waves may have no kinetic energy in this sense. Any basis serves for them.
        if len(left) > 1 and np.linalg.svd(left * mass @ right, compute_uv=False)[-1] > 1e-6 * mass.min():
            number = np.arange(1, len(mass) + 1)
            across = self.equation.across(self.omega, t)
            by_number = [np.diag(mass * number**power).astype(complex) for power in (1, 2)]
            criteria = [-1j * along, -1j * across, *by_number]
            right = np.hstack(list(_eigenvectors(criteria, mass, left, right)))
        return right.T, np.asarray(np.linalg.solve(left @ along @ right, left), complex)


def _eigenvectors(criteria: list[Complexes], mass: Floats, left: Complexes, right: Complexes) -> Iterator[Complexes]:
    """Those of the first matrix within the span of `right`; and where its eigenvalues are equal, those of the next."""
    if len(left) == 1 or not criteria:
        yield right
        return
    dual = np.linalg.solve(left * mass @ right, left)
    matrix = dual @ criteria[0] @ right
    values = np.sort_complex(np.linalg.eigvals(matrix))
    resolution = _EQUAL * np.abs(values).max() + 1e3 * EPS * np.abs(criteria[0]).max() / mass.min()
    for equal in np.split(values, 1 + np.flatnonzero(np.abs(np.diff(values)) > resolution)):
        forces, _, motions = np.linalg.svd(matrix - equal.mean() * np.eye(len(matrix)))
        own_left = forces[:, -len(equal) :].conj().T @ dual
        own_right = right @ motions[-len(equal) :].conj().T
        yield from _eigenvectors(criteria[1:], mass, own_left, own_right)


def _together(equation: FamilyEquation, omega: complex, roots: Complexes) -> CloseWaves | None:
    """None unless they are roots of as many different branches, each far from a threshold beside their distance."""
    if len(roots) > len(equation.mass):
        return None
    centre = complex(roots.mean())
    spread = float(np.abs(roots / centre - 1).max()) + EPS
    steepest = 2 * equation.size * equation.reach
    cluster = _Cluster(equation, omega, centre, len(roots))
    if cluster.stiffest_kept > 10 * max(spread, _WINDOWS[-1]) * steepest:
        return None
    # A flat band, or the threshold of another branch, would leave more to keep than there are roots.
    if cluster.softest_eliminated < 2 * cluster.stiffest_kept + 1e4 * equation.rounding:
        return None
    slowest = np.linalg.svd(cluster.reduced(omega, centre).slope, compute_uv=False)[-1]
    return cluster.waves() if slowest > spread * steepest * equation.reach else None


def _are_their_own(found: Complexes, roots: Complexes, places: Ints) -> bool:
    """Whether Newton's method has stayed with the roots in some places, and has not gone toward the others."""
    moved = np.abs(found[:, None] - roots[places]).min(axis=1).max()
    apart = np.abs(np.delete(roots, places)[:, None] - roots[places]).min(initial=np.inf)
    return bool(moved < 0.1 * apart)


def _close_pairs(roots: Complexes, reach: int) -> tuple[Ints, Ints, Floats]:
    """The two roots of each pair within the widest window, and the radians that they differ by along a spring."""
    # On this cylinder, near points lie as far apart as their logarithms.
    places = np.column_stack([roots.real / np.abs(roots), roots.imag / np.abs(roots), np.log(np.abs(roots))])
    first, second = KDTree(places).query_pairs(CLOSE / reach, output_type="ndarray").T
    return first, second, reach * np.abs(roots[first] / roots[second] - 1)


def close_waves(equation: FamilyEquation, omega: complex, roots: Complexes) -> Iterator[tuple[Ints, CloseWaves]]:
    """For each group of close roots that belong to different branches: their places in `roots`, and their waves.

    The polarisations have any size and phase.
    """
    first, second, distance = _close_pairs(roots, equation.reach)
    is_open = np.ones(len(roots), bool)
    for window in _WINDOWS:
        linked = (distance < window) & is_open[first]
        if not linked.any():
            return
        links = coo_array((np.ones(linked.sum()), (first[linked], second[linked])), shape=(len(roots), len(roots)))
        group = connected_components(links, directed=False)[1]
        for number in np.flatnonzero(np.bincount(group) > 1):
            places = np.flatnonzero(group == number)
            waves = _together(equation, omega, roots[places])
            if waves is not None and _are_their_own(waves.t, roots, places):
                is_open[places] = False
                yield places, waves
