"""The equations A(k, q) v = 0 of a Bloch wave v exp(i (k x + q y)), for complex k, q and omega.

k and q are the steps in phase from cell to cell. A = omega^2 m - sum over springs of stiffness b(-k, -q)^T b(k, q),
where b v is the stretch of the spring, and each strand and each spring to ground counts as one. The b below hold the
root of the stiffness, which is imaginary where that is negative: nothing here takes a complex conjugate of them.

For long waves the stretch is a small difference of large terms. So A is formed in a basis that starts with the rigid
translations, where b holds exp(i phase) - 1 and nothing cancels.
"""

import copy
from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Bools, Complexes, Floats, Ints
from latsim.model.bands import as_polarisation
from latsim.model.lattice import Lattice

_GENERIC = np.array([0.618, 1.0])
"""A direction in (k, q) along no line of symmetry, so that branches which cross have different slopes along it."""
_CIRCLE = 0.003 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
"""Steps along it. They are long enough to part such branches, and short beside the zone."""


class Roots(NamedTuple):
    """Bloch waves, each at or near a root of det A."""

    projector: Complexes
    """v l / (l m v), for the right and left null vectors."""
    along_k: Complexes
    """d omega^2 / dk."""
    along_q: Complexes
    """d omega^2 / dq."""
    mismatch: Complexes
    """By how much omega^2 is above that of the wave."""
    rounding: Floats
    """About what rounding adds to that."""
    mixing: Floats
    """About what share of the nearest other branch rounding adds to the projector."""


class Copy(NamedTuple):
    """One of so many branches that coincide everywhere, as those of an isotropic matrix do.

    Any mixture of their waves is a wave. As in a strip, each has a single value of the mean number of the displacements
    that hold its kinetic energy, and they count by rising values.
    """

    number: int
    among: int


_ONLY_COPY = Copy(number=0, among=1)


class _Equations(NamedTuple):
    """Of Bloch waves, in a basis whose vectors are the columns of `basis`."""

    basis: Floats
    mass: Floats
    matrix: Complexes
    forward: Complexes
    """b(k, q), by spring."""
    backward: Complexes
    """b(-k, -q)."""
    end_forward: Complexes
    """The part of b(k, q) that comes from the end of the spring."""
    end_backward: Complexes
    magnitude: Floats
    """That of the terms in each entry of A, by which it is rounded."""

    def derivative(self, steps: Floats) -> Complexes:
        """Of -A, along the direction in which the phase across each spring grows by its step."""
        ahead = (self.backward.swapaxes(1, 2) * steps) @ self.end_forward
        behind = (self.end_backward.swapaxes(1, 2) * steps) @ self.forward
        return np.asarray(1j * (ahead - behind))


def inverted(matrix: Complexes) -> Complexes:
    """Many small matrices. If one is singular, the result is not finite."""
    try:
        return np.asarray(1 / matrix if matrix.shape[-1] == 1 else np.linalg.inv(matrix), complex)
    except np.linalg.LinAlgError:
        return np.full(matrix.shape, np.nan, complex)


def _null_product(matrix: Complexes) -> tuple[Complexes, Complexes, Floats]:
    """v l and l A v, up to one factor, for nearly singular matrices A; and about their next singular value."""
    if matrix.shape[-1] == 1:
        return np.ones_like(matrix), matrix[..., 0, 0], np.full(len(matrix), np.inf)
    left, sizes, right = np.linalg.svd(np.nan_to_num(matrix))
    product = right[..., -1, :, None].conj() * left[..., None, :, -1].conj()
    return product, sizes[..., -1].astype(complex), sizes[..., -2]


class Cell:
    """One lattice at one frequency.

    Attributes
    ----------
    steps : ndarray
        The cells (dx, dy) that each spring spans.
    which : Copy
        The wave that `roots` and `settle` take where branches coincide.
    """

    def __init__(self, lattice: Lattice, omega: complex, which: Copy = _ONLY_COPY) -> None:
        table = lattice.table_with_ground
        components = lattice.components
        self.lattice = lattice
        self.omega = omega
        self.size = lattice.branches
        self.steps = np.stack([table.dx, table.dy], axis=1)
        self.mass: Floats = np.repeat(lattice.masses, components)
        self.which = which

        weights = (table.direction * np.emath.sqrt(table.stiffness)[:, None])[:, None, :]
        self._at_start, self._at_end = (
            ((ends[:, None] == np.arange(lattice.sites_per_cell))[..., None] * weights).reshape(len(ends), -1)
            for ends in (table.start, table.end)
        )
        self._basis = np.eye(self.size)
        self._basis[:, :components] = np.tile(np.eye(components), (lattice.sites_per_cell, 1))

    def in_frame(self, frame: Ints) -> "Cell":
        """With the cell (x, y) called `frame` @ (x, y)."""
        other = copy.copy(self)
        other.steps = self.steps @ frame.T
        return other

    def at(self, omega: complex) -> "Cell":
        other = copy.copy(self)
        other.omega = omega
        return other

    @property
    def wave_scale(self) -> float:
        """About the step in phase of the longest wave, and at most 1."""
        return min(abs(self.omega) / self.lattice.frequency_unit, 1.0)

    def coefficients(self, k: Complexes) -> Complexes:
        """The A_d in A = sum of A_d exp(i q d), for d = -D to D, along the axis before the two of the matrix."""
        reach = int(np.abs(self.steps[:, 1]).max())
        terms = np.zeros((len(k), 2 * reach + 1, self.size, self.size), complex)
        at_rest = self._at_start.T @ self._at_start + self._at_end.T @ self._at_end
        terms[:, reach] = self.omega**2 * np.diag(self.mass) - at_rest
        for (dx, dy), start, end in zip(self.steps.tolist(), self._at_start, self._at_end, strict=True):
            phase = np.exp(1j * dx * k)[:, None, None]
            terms[:, reach + dy] += np.outer(start, end) * phase
            terms[:, reach - dy] += np.outer(end, start) / phase
        return terms

    def in_basis(self, matrices: Complexes) -> Complexes:
        """In the basis that starts with the rigid translations."""
        return np.asarray(self._basis.T @ matrices @ self._basis)

    def scale_of(self, k: Array, q: Array) -> Floats:
        """About the step in phase of some waves, and at most 1."""
        return np.asarray(np.minimum(np.abs(k) + np.abs(q) + self.wave_scale, 1))

    def _equations(self, k: Array, q: Array, *, scaled: bool = True) -> _Equations:
        """With the translations scaled by the wave's length, all entries of A have one size."""
        phase = 1j * (k[:, None] * self.steps[:, 0] + q[:, None] * self.steps[:, 1])[..., None]
        scale = np.ones((len(k), 1, self.size))
        if scaled:
            scale[:, 0, : self.lattice.components] /= self.scale_of(k, q)[:, None]
        at_rest = (self._at_end - self._at_start) @ self._basis * scale
        at_end = self._at_end @ self._basis * scale
        rise = np.expm1(phase) * at_end
        fall = np.expm1(-phase) * at_end
        mass = (self._basis.T * self.mass) @ self._basis * scale * scale.swapaxes(1, 2)
        forward, backward = at_rest + rise, at_rest + fall
        matrix = self.omega**2 * mass - backward.swapaxes(1, 2) @ forward
        magnitude = abs(self.omega) ** 2 * mass + np.abs(backward).swapaxes(1, 2) @ np.abs(forward)
        return _Equations(self._basis * scale, mass, matrix, forward, backward, at_end + rise, at_end + fall, magnitude)

    def along_row(self, k: Complexes) -> Complexes:
        """A(k, 0) in that basis, with no cancellation."""
        return self._equations(k, 0 * k, scaled=False).matrix

    def inverse(self, k: Complexes, q: Complexes) -> Complexes:
        """A^-1 at flat arrays of k and q."""
        equations = self._equations(k, q)
        return np.asarray(equations.basis @ inverted(equations.matrix) @ equations.basis.swapaxes(1, 2))

    def roots(self, k: Array, q: Array) -> Roots:
        """What the null vectors say at flat arrays of k and q."""
        equations = self._equations(k, q)
        if self.which.among == 1:
            return self._described(equations, *_null_product(equations.matrix))
        equations = _Equations._make(np.nan_to_num(part, posinf=0, neginf=0) for part in equations)
        numbered_mass = (equations.basis.swapaxes(1, 2) * self.mass * np.arange(self.size)) @ equations.basis
        return self._parted(equations, self.which.among, numbered_mass, tie_break=0)[0][self.which.number]

    def _described(self, equations: _Equations, product: Complexes, remainder: Complexes, apart: Floats) -> Roots:
        """From v l, l A v and the next singular value of A."""
        norm = np.einsum("nij,nij->n", product, equations.mass)
        norm[norm == 0] = EPS**2  # as at a Dirac point
        product = product / norm[:, None, None]
        by_spring = np.einsum("nsi,nsi->ns", equations.end_forward @ product, equations.backward)
        by_spring -= np.einsum("nsi,nsi->ns", equations.forward @ product, equations.end_backward)
        along_k, along_q = (1j * by_spring @ self.steps).T
        return Roots(
            projector=equations.basis @ product @ equations.basis.swapaxes(1, 2),
            along_k=along_k,
            along_q=along_q,
            mismatch=remainder / norm,
            rounding=EPS * np.einsum("nij,nij->n", np.abs(product), equations.magnitude),
            mixing=EPS * equations.magnitude.max(axis=(1, 2)) / (apart + 1e-300),
        )

    def crossing(self, k: Array, q: Array, count: int) -> tuple[list[Roots], Bools]:
        """The waves of so many branches that may cross at each (k, q); and whether they do.

        There A has several null vectors, and any mixture of them is one too. Those of the branches are the ones that
        also make the derivative of A diagonal. If A is then not diagonal to rounding, the branches repel each other.
        """
        equations = self._equations(k, q)
        # Branches that are degenerate everywhere have equal slopes, and any mixtures serve. The tie break picks some.
        return self._parted(equations, count, equations.derivative(self.steps @ _GENERIC), tie_break=1e-11)

    def _parted(
        self, equations: _Equations, count: int, operator: Array, tie_break: float
    ) -> tuple[list[Roots], Bools]:
        """The mixtures of so many null vectors that make an operator diagonal, by rising value; and whether A is."""
        left, sizes, right = np.linalg.svd(equations.matrix)
        left = left[..., -count:].conj().swapaxes(1, 2)
        right = right[:, -count:].conj().swapaxes(1, 2)
        operator = np.linalg.pinv(left @ equations.mass @ right) @ left @ operator @ right
        operator += tie_break * np.abs(operator).max(axis=(1, 2), keepdims=True) * np.diag(np.arange(count))
        values, mixtures = np.linalg.eig(operator)
        right = right @ np.take_along_axis(mixtures, np.argsort(values.real)[:, None, :], axis=2)
        left = np.linalg.pinv(left @ equations.mass @ right) @ left
        left /= np.linalg.norm(left, axis=2, keepdims=True) + 1e-300

        reduced = left @ equations.matrix @ right
        coupling = np.abs(reduced * (1 - np.eye(count))).max(axis=(1, 2))
        apart = sizes[:, -count - 1] if count < self.size else np.full(len(sizes), np.inf)
        branches = [
            self._described(equations, right[:, :, j, None] * left[:, None, j], reduced[:, j, j], apart)
            for j in range(count)
        ]
        return branches, coupling < 10 * EPS * equations.magnitude.max(axis=(1, 2))

    def continued(self, k: complex, q: complex, like: Complexes) -> Roots:
        """One wave at or beside a crossing, on the branch whose projector is about `like`.

        The projector is analytic there, and so is the mean of its values on a circle. What they hold of a negative
        power is the result's `mixing`.
        """
        around = self._equations(k + _GENERIC[0] * _CIRCLE, q + _GENERIC[1] * _CIRCLE, scaled=False)
        right = np.linalg.eig(np.linalg.solve(around.mass, around.matrix))[1]
        products = np.einsum("nib,nbj->nbij", right, np.linalg.pinv(around.mass @ right))
        overlap = np.einsum("ji,nbij->nb", self.in_basis(self.mass[:, None] * like * self.mass), products)
        own = products[np.arange(len(_CIRCLE)), np.abs(overlap).argmax(axis=1)]
        product = own.mean(axis=0, keepdims=True)
        negative_power = np.abs(np.tensordot(_CIRCLE / np.abs(_CIRCLE), own, 1)).max() / len(_CIRCLE)

        centre = self._equations(np.array([k]), np.array([q]), scaled=False)
        wave = self._described(centre, product, np.einsum("nij,nji->n", product, centre.matrix), np.ones(1))
        return wave._replace(mixing=np.array([negative_power / np.abs(product).max()]))

    def settle(self, k: Array, q: Array, along: tuple[Array | float, Array | float]) -> tuple[Array, Array, Roots]:
        """Newton's method from (k, q), on the lines with the direction `along`."""
        k, q = k.astype(complex), q.astype(complex)
        along_k, along_q = (np.broadcast_to(part, k.shape) for part in along)
        roots = self.roots(k, q)
        moving = np.arange(len(k))
        last_step = np.full(len(k), np.inf)
        for _ in range(12):
            slope = along_k[moving] * roots.along_k[moving] + along_q[moving] * roots.along_q[moving]
            step = roots.mismatch[moving] / slope
            is_useful = np.abs(step) < 0.7 * last_step  # beyond that it is rounding
            moving = moving[is_useful]
            step = step[is_useful]
            k[moving] += along_k[moving] * step
            q[moving] += along_q[moving] * step
            is_large = np.abs(step) > 20 * EPS * self.wave_scale
            moving = moving[is_large]
            last_step = np.abs(step[is_large])
            if not moving.size:
                break
            for column, values in zip(roots, self.roots(k[moving], q[moving]), strict=True):
                column[moving] = values
        return k, q, roots


def polarisation(projector: Complexes, components: int) -> Complexes:
    """The v of each v l."""
    largest_column = np.abs(projector).sum(axis=1).argmax(axis=1)
    return as_polarisation(projector[np.arange(len(projector)), :, largest_column], components)
