"""Every root q of det A(k, q) that is not far from the real axis, on any lattice."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from latsim._types import Bools, Complexes, Floats
from latsim.modes.plane.cell import Cell

SHORT_LIVED = 3.0
"""A root with a larger |Im q| is not found by itself. Such roots may be multiple, or at infinity."""

_SHIFT = 0.31 + 0.43j
"""The value of exp(i q) that goes to infinity among the eigenvalues. Any point off the axes and the circle serves."""

_TRACE_OF_DAMPING = 1e-12
"""Relative to omega^2. It moves a real root off the axis by far more than rounding does."""

_CLOSE, _AROUND = 0.1, 24
"""Two roots closer than this share of their distance from a third are taken together, by so many points around them."""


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
    terms, size = cell.in_basis(cell.coefficients(k)), cell.size
    degree = terms.shape[1] - 1
    in_s = (_change_of_variable(degree) @ terms.reshape(len(k), degree + 1, -1)).reshape(terms.shape)
    in_s[:, 0] = cell.along_row(k)
    in_s = in_s.swapaxes(1, 2)
    companion = np.tile(np.eye(degree * size, k=size, dtype=complex), (len(k), 1, 1))
    companion[:, -size:] = -np.linalg.solve(in_s[:, :, -1], in_s[:, :, :-1].reshape(len(k), size, -1))
    s = _eigenvalues(companion)
    less_one = (1 - _SHIFT) * s / (1 - s + 1e-300)
    log_w = special.log1p(less_one)
    return np.asarray(log_w.imag - 1j * np.clip(np.nan_to_num(log_w.real), -50, 50))


def _share_residues(cell: Cell, k: Complexes, roots: AllRoots) -> None:
    """Mend the residues of two roots of one side that nearly coincide.

    They are large and must cancel, as for pressure and shear in the static near field. A circle around both gives their
    sum and their first moment to rounding.
    """
    q, count = roots.q, roots.q.shape[1]
    apart = q[:, :, None] - q[:, None, :]
    apart -= 2 * np.pi * np.rint(apart.real / (2 * np.pi))
    distance = np.where(np.eye(count, dtype=bool), np.inf, np.abs(apart))
    nearest, (least, next_least) = distance.argmin(axis=2), np.moveaxis(np.sort(distance, axis=2)[..., :2], -1, 0)
    room = np.minimum(next_least, 1)
    line, first = np.nonzero(roots.is_found & (least < _CLOSE * room) & (nearest > np.arange(count)) & (least > 0))
    second = nearest[line, first]
    is_pair = roots.is_found[line, second] & (roots.rise[line, first] * roots.rise[line, second] > 0)
    line, first, second = line[is_pair], first[is_pair], second[is_pair]

    gap = apart[line, first, second, None]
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
    _, q[is_found], roots = cell.settle(own_k, q[is_found], along=(0.0, 1.0))

    along_k, along_q, slope = np.zeros((3, *q.shape), complex)
    along_k[is_found], along_q[is_found] = roots.along_k, roots.along_q
    slope[is_found] = -roots.along_k / roots.along_q
    residue = np.zeros((*q.shape, cell.size, cell.size), complex)
    residue[is_found] = -1j * roots.projector / roots.along_q[:, None, None]

    damping = _TRACE_OF_DAMPING * abs(cell.omega) ** 2 + 3 * np.abs(own_k.imag * roots.along_k)
    rise = q.imag.copy()
    rise[is_found] += np.where(np.abs(rise[is_found]) < 0.5, damping * (1 / roots.along_q).real, 0)
    found = AllRoots(q, is_found, along_k, along_q, slope, residue, rise)
    if q.shape[1] > 2:
        _share_residues(cell, k, found)
    return found
