"""The waves of a duct of the unit square lattice, whose faces are free or fixed: cosines and sines across it."""

from functools import cached_property

import numpy as np

from latsim._jit import kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, conjugate, root_of_unity, square_root
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.model.ducts import CrossSection
from latsim.modes.leads.ducts import DuctSolver
from latsim.modes.sides import NEAR_THRESHOLD, squared

DUCT_MODE = np.dtype([("zeta", DOUBLE_DOUBLE), ("flux", float)], align=True)
"""Mode j is profile_j(y) zeta^x, and runs or decays toward +x. Its flux is that without damping."""


@kernel
def _fill_modes(omega: Complexes, fixed_faces: int, modes: Array) -> None:
    """The roots of zeta + 1/zeta = 2 - omega^2 + 4 sin^2(ky / 2), for each omega (row) and each ky."""
    rows = modes.shape[1]
    for j in range(rows):
        turn = root_of_unity(2 * j + fixed_faces, 2 * (2 * rows + fixed_faces))
        cut_off = 2 - turn - conjugate(turn)
        sum_of_squares = (rows + fixed_faces / 2) / 2 if j or fixed_faces else float(rows)  # of the profile
        for i in range(len(omega)):
            above_cut_off = squared(omega[i]) - cut_off
            middle = 2 - above_cut_off
            discriminant = above_cut_off * (above_cut_off - 4)
            root = square_root(discriminant)
            propagates = discriminant.hi.real < 0 and discriminant.hi.imag == 0
            runs_backward = propagates and root.hi.imag > 0
            grows = not propagates and (root.hi * middle.hi.conjugate()).real < 0
            modes[i, j].zeta = 2 / (middle - root if runs_backward or grows else middle + root)
            modes[i, j].flux = sum_of_squares * modes[i, j].zeta.hi.imag if propagates else 0.0


def duct_modes_at(points: Array, rows: int, fixed_faces: int) -> tuple[Array, Array]:
    """A row of `DUCT_MODE` for each point: without its damping, and with it."""
    undamped = np.empty((len(points), rows), DUCT_MODE)
    _fill_modes(points["omega"] + 0j, fixed_faces, undamped)
    if not np.count_nonzero(points["damping"]):
        return undamped, undamped
    damped = np.empty_like(undamped)
    _fill_modes(points["omega"] + 1j * points["damping"], fixed_faces, damped)
    damped["flux"] = undamped["flux"]
    return undamped, damped


def _speed(modes: Array) -> Floats:
    zeta = modes["zeta"]["hi"]
    return np.asarray(np.abs(zeta - 1 / zeta) / 2)


def near_cut_off(points: Array, modes: Array) -> Bools:
    """At which points some wave is so slow that the last bit of an input may show in R and T."""
    return np.asarray(2 * _speed(modes).min(axis=1) < NEAR_THRESHOLD * np.minimum(points["omega"], 1))


class SquareDuct(DuctSolver):
    """It is its own `Profiles`, which are the same at every point, and are made as they are asked for."""

    def __init__(self, section: CrossSection) -> None:
        self._section = section
        self._fixed_faces = sum(section.fixed_faces)

    @cached_property
    def _shape(self) -> Floats:
        """Over one turn. ky times a half-integer is a whole number of its steps, which keeps every digit."""
        steps_a_turn = 4 * (2 * self._section.rows + self._fixed_faces)
        angle = 2 * np.pi * np.arange(steps_a_turn) / steps_a_turn
        return np.sin(angle) if self._section.fixed_faces[0] else np.cos(angle)

    def __getitem__(self, chosen: tuple[Ints, slice]) -> Array:
        waves, rows = chosen
        quarter_waves = 2 * (waves % self._section.rows) + self._fixed_faces
        y = np.arange(self._section.rows)[rows]
        half_rows = 2 * y + 2 if self._section.fixed_faces[0] else 2 * y + 1
        return np.asarray(self._shape[np.outer(quarter_waves, half_rows) % len(self._shape), None])

    def fill(self, points: Array, waves: Array, profiles: Array) -> None:
        undamped, damped = duct_modes_at(points, self._section.rows, self._fixed_faces)
        forward, backward = waves[:, 0], waves[:, 1]
        for name, modes in ("z", undamped), ("damped_z", damped):
            forward[name] = modes["zeta"]["hi"]
            backward[name] = 1 / forward[name]
        forward["flux"] = undamped["flux"]
        backward["flux"] = -undamped["flux"]
        waves["speed"] = _speed(damped)[:, None]
        waves["ky"] = self._section.square_ky
        waves["band"] = np.arange(self._section.rows)
        profiles.fill(self)
        points["near_threshold"] |= near_cut_off(points, damped)
