"""Every root q of det A(k, q) that is not far from the real axis, on any lattice."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg, special

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.modes.plane.cell import Cell, Roots

SHORT_LIVED = 3.0
"""A root with a larger |Im q| is not found by itself. Such roots may be multiple, or at infinity."""

_SHIFT = 0.31 + 0.43j
"""The value of exp(i q) that goes to infinity among the eigenvalues. Any point off the axes and the circle serves."""

_ILL_SCALED = 1e3
"""A companion matrix with larger entries loses digits of its eigenvalues, which the QZ algorithm keeps. That is so
where A is nearly singular for every q: near a flat band, or where the curve of real waves runs straight along q."""

_TRACE_OF_DAMPING = 1e-12
"""Relative to omega^2. It moves a real root off the axis by far more than rounding does."""

_CLOSE = 0.1
_AROUND = 24
"""Two roots closer than this share of their distance from a third are taken together, by so many points around them."""

_CROSSING = 3e-8
"""Roots this close may be those of a crossing. At the root of the rounding unit, their own null vectors and those from
`Cell.crossing` are equally good."""


class AllRoots(NamedTuple):
    """By k and then by root. A short-lived one has only its `q`, and zeros."""

    q: Complexes
    is_found: Bools
    along_k: Complexes
    """d omega^2 / dk."""
    along_q: Complexes
    slope: Complexes
    """dq / dk."""
    residue: Complexes
    """i times that of A^-1 in q."""
    rise: Floats
    """Positive for the roots that go up."""
    uncertainty: Floats
    """About how far rounding moves q."""
    mixing: Floats
    """As in `Roots`."""
    crossing: Ints
    """A number that the roots of one crossing share, and no others on their line."""
    copies: Ints
    """How many branches have this root and its slope. Each has the mean of their residues."""


def apart(first: Array, second: Array) -> Array:
    """The difference of two phases, less whole turns."""
    difference = first - second
    return np.asarray(difference - 2 * np.pi * np.rint(difference.real / (2 * np.pi)))


def _between(values: Array) -> Array:
    """For each two roots of a line."""
    return np.asarray(values[:, :, None] - values[:, None, :])


def _eigenvalues(matrix: Complexes) -> Complexes:
    if matrix.shape[-1] > 2:
        return np.asarray(np.linalg.eigvals(matrix), complex)
    (a, b), (c, d) = np.moveaxis(matrix, 0, -1)
    spread = np.sqrt((a - d) ** 2 + 4 * b * c)
    return np.asarray(np.stack([a + d + spread, a + d - spread], axis=1) / 2)


@functools.cache
def _change_of_variable(degree: int) -> Complexes:
    """Column d holds the coefficients of w^d (1 - s)^degree = (1 - shift s)^d (1 - s)^(degree - d)."""
    columns = (
        polynomial.polymul(polynomial.polypow([1, -_SHIFT], power), polynomial.polypow([1, -1], degree - power))
        for power in range(degree + 1)
    )
    return np.stack(list(columns), axis=1).astype(complex)


def _first_guesses(cell: Cell, k: Complexes) -> Complexes:
    """From the companion matrix of A as a polynomial in s = (w - 1) / (w - shift), for w = exp(i q).

    Roots at w = 0 and infinity are then finite, and those of long waves are small and keep their digits.
    """
    terms = cell.in_basis(cell.coefficients(k))
    size = cell.size
    degree = terms.shape[1] - 1
    in_s = (_change_of_variable(degree) @ terms.reshape(len(k), degree + 1, size**2)).reshape(terms.shape)
    in_s[:, 0] = cell.along_row(k)
    in_s = in_s.swapaxes(1, 2)
    companion = np.tile(np.eye(degree * size, k=size, dtype=complex), (len(k), 1, 1))
    companion[:, -size:] = -np.linalg.solve(in_s[:, :, -1], in_s[:, :, :-1].reshape(len(k), size, degree * size))
    s = _eigenvalues(companion)
    for line in np.flatnonzero(np.abs(companion).max(axis=(1, 2)) > _ILL_SCALED).tolist():
        pencil = in_s[line] / np.abs(in_s[line]).max()
        companion[line, -size:] = -pencil[:, :-1].reshape(size, -1)
        leading = np.eye(degree * size, dtype=complex)
        leading[-size:, -size:] = pencil[:, -1]
        above, below = linalg.lapack.zggev(companion[line], leading, compute_vl=False, compute_vr=False)[:2]
        s[line] = above / (below + 1e-30)
    less_one = (1 - _SHIFT) * s / (1 - s + 1e-300)
    log_w = special.log1p(less_one)
    return np.asarray(log_w.imag - 1j * np.clip(np.nan_to_num(log_w.real), -50, 50))


def _part_crossings(cell: Cell, k: Complexes, q: Complexes, is_found: Bools, roots: Roots) -> Ints:
    """Give each root of a crossing the wave of one of its branches. The result is `AllRoots.crossing`."""
    crossing = np.tile(np.arange(q.shape[1]), (len(k), 1))
    near = _CROSSING * cell.scale_of(k[:, None], q)
    is_near = (np.abs(apart(q[:, :, None], q[:, None, :])) < near[..., None]) & is_found[..., None]
    if cell.size == 1 or np.count_nonzero(is_near) == np.count_nonzero(is_found):
        return crossing
    leader = np.where(is_found, is_near.argmax(axis=1), crossing)
    leader = np.take_along_axis(leader, leader, axis=1)
    members = leader[:, None, :] == crossing[..., None]
    counts = members.sum(axis=2)
    for count in np.unique(counts[(counts > 1) & (counts <= cell.size)]).tolist():
        line, first = np.nonzero(counts == count)
        middle = q[line, first]
        branches, do_cross = cell.crossing(k[line], middle, count)
        steps = np.array([branch.mismatch / branch.along_q for branch in branches])
        do_cross &= (np.abs(steps) < count * near[line, first]).all(axis=0)
        places = np.nonzero(members[line, first])[1].reshape(-1, count).T
        for branch, step, root in zip(branches, steps, places, strict=True):
            chosen = line[do_cross], root[do_cross]
            q[chosen] = (middle + step)[do_cross]
            crossing[chosen] = first[do_cross]
            for column, values in zip(roots, branch, strict=True):
                column[chosen] = values[do_cross]
    return crossing


def _average_copies(roots: Roots, crossing: Ints, residue: Complexes) -> Ints:
    """Give degenerate branches the mean of their residues, which alone is smooth. The result is `AllRoots.copies`."""
    is_copy = _between(crossing) == 0
    if np.count_nonzero(is_copy) == crossing.size:
        return np.ones_like(crossing)
    difference = np.abs(_between(roots.along_k)) + np.abs(_between(roots.along_q))
    is_copy &= difference <= 1e-9 * (np.abs(roots.along_k) + np.abs(roots.along_q))[..., None]
    copies = np.maximum(is_copy.sum(axis=2), 1)
    residue[:] = np.einsum("nrs,nsab->nrab", is_copy / copies[..., None], residue)
    return np.asarray(copies)


def _share_residues(cell: Cell, k: Complexes, roots: AllRoots) -> None:
    """Mend the residues of two roots of one side that nearly coincide.

    They are large and must cancel, as for pressure and shear in the static near field. A circle around both gives their
    sum and their first moment to rounding.
    """
    q = roots.q
    count = roots.q.shape[1]
    gaps = apart(q[:, :, None], q[:, None, :])
    distance = np.where(np.eye(count, dtype=bool), np.inf, np.abs(gaps))
    nearest = distance.argmin(axis=2)
    least, next_least = np.moveaxis(np.sort(distance, axis=2)[..., :2], -1, 0)
    room = np.minimum(next_least, 1)
    line, first = np.nonzero(roots.is_found & (least < _CLOSE * room) & (nearest > np.arange(count)) & (least > 0))
    second = nearest[line, first]
    is_pair = roots.is_found[line, second] & (roots.rise[line, first] * roots.rise[line, second] > 0)
    is_pair &= roots.crossing[line, first] != roots.crossing[line, second]
    line = line[is_pair]
    first, second = first[is_pair], second[is_pair]

    gap = gaps[line, first, second, None]
    steps = room[line, first, None] / 4.5 * np.exp(2j * np.pi * np.arange(_AROUND) / _AROUND)
    circles = q[line, first, None] - gap / 2 + steps
    inverse = cell.inverse(np.repeat(k[line], _AROUND), circles.ravel()).reshape(*circles.shape, cell.size, cell.size)
    weight = 1j * steps / _AROUND
    roots.residue[line, first] = np.einsum("np,npab->nab", weight * (0.5 + steps / gap), inverse)
    roots.residue[line, second] = np.einsum("np,npab->nab", weight * (0.5 - steps / gap), inverse)


@np.errstate(all="ignore")
def all_roots(cell: Cell, k: Complexes) -> AllRoots:
    """A root goes up if damping gives it Im q > 0. Off the real k axis, the damping must outweigh Im k."""
    q = _first_guesses(cell, k)
    is_found = np.abs(q.imag) < SHORT_LIVED
    own_k = np.broadcast_to(k[:, None], q.shape)[is_found]
    _, q[is_found], settled = cell.settle(own_k, q[is_found], along=(0.0, 1.0))
    roots = Roots._make(np.zeros(q.shape + column.shape[1:], column.dtype) for column in settled)
    for column, values in zip(roots, settled, strict=True):
        column[is_found] = values
    crossing = _part_crossings(cell, k, q, is_found, roots)

    slowness = np.where(is_found, 1 / roots.along_q, 0)
    slope = -roots.along_k * slowness
    residue = -1j * roots.projector * slowness[..., None, None]
    copies = _average_copies(roots, crossing, residue)

    damping = _TRACE_OF_DAMPING * abs(cell.omega) ** 2 + 3 * np.abs(k.imag[:, None] * roots.along_k)
    rise = q.imag + np.where(np.abs(q.imag) < 0.5, damping * slowness.real, 0)
    uncertainty = roots.rounding * np.abs(slowness)
    found = AllRoots(
        q, is_found, roots.along_k, roots.along_q, slope, residue, rise, uncertainty, roots.mixing, crossing, copies
    )
    if q.shape[1] > 2:
        _share_residues(cell, k, found)
    return found


def followed(predicted: Complexes, like: Complexes, step: Floats, q: Complexes, residue: Complexes) -> Ints:
    """Which of the roots of a line continues a wave with the residue `like`, from a line `step` away in k.

    Where branches cross, the place of a root does not tell its branch, but its polarisation does. `q` and `residue`
    have an axis for the roots, which the others lack.
    """
    overlap = np.abs(np.einsum("...ab,...rab->...r", like.conj(), residue))
    overlap /= np.linalg.norm(like, axis=(-2, -1))[..., None] * np.linalg.norm(residue, axis=(-2, -1)) + 1e-300
    distance = np.abs(apart(q, predicted[..., None])) + 0.1 * step[..., None] + 1e-15
    return np.asarray(np.nan_to_num(distance / (overlap**4 + 1e-4), nan=np.inf).argmin(axis=-1))
