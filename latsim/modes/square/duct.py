"""The waves of a duct of the unit square lattice, whose faces are free or fixed: cosines and sines across it."""

import numpy as np

from latsim._jit import kernel
from latsim._memory import require_memory
from latsim._numbers.double_double import conjugate, precise_zeros, root_of_unity
from latsim._types import Array, Complexes
from latsim.model.leads import CrossSection
from latsim.modes.ducts import DuctSolver, DuctWaves
from latsim.modes.sides import NEAR_THRESHOLD, squared
from latsim.modes.square.strip import DUCT_MODE, find_duct

_BYTES_PER_VALUE = 32.0
"""Of a profile: in both directions, and the tables that it is made from."""


@kernel
def _find(omega: complex, fixed_faces: int, cut_offs: Array, modes: Array) -> None:
    """`cut_offs` keeps 4 sin^2(ky / 2) of each mode from call to call."""
    for j in range(len(modes) if cut_offs[-1].hi == 0 else 0):
        turn = root_of_unity(2 * j + fixed_faces, 2 * (2 * len(modes) + fixed_faces))
        cut_offs[j] = 2 - turn - conjugate(turn)
    find_duct(squared(omega), cut_offs, modes)


class SquareDuct(DuctSolver):
    def __init__(self, section: CrossSection) -> None:
        rows = section.rows
        fixed = sum(section.fixed_faces)
        require_memory(_BYTES_PER_VALUE * rows**2, f"The modes of a duct of {rows:,} rows", "Use fewer rows.")
        self._fixed_faces = fixed
        self._cut_offs = precise_zeros(rows)
        self._ky = np.tile(section.square_ky, 2)
        self._band = np.tile(np.arange(rows), 2)

        # ky times a half-integer is a whole number of these steps, which keeps every digit of the profile.
        steps_a_turn = 4 * (2 * rows + fixed)
        y = np.arange(rows)
        angle = 2 * np.pi * np.arange(steps_a_turn) / steps_a_turn
        shape, half_rows = (np.sin(angle), 2 * y + 2) if section.fixed_faces[0] else (np.cos(angle), 2 * y + 1)
        profile = shape[np.outer(2 * y + fixed, half_rows) % steps_a_turn]
        self._profile = np.tile(profile, (2, 1))[:, :, None]
        self._sum_of_squares = np.where(section.square_ky == 0, rows, (rows + fixed / 2) / 2)

    def _modes(self, omega: complex) -> Array:
        modes = np.empty(len(self._cut_offs), DUCT_MODE)
        _find(omega, self._fixed_faces, self._cut_offs, modes)
        return modes

    def waves(self, omega: float) -> DuctWaves:
        modes = self._modes(complex(omega))
        zeta = modes["zeta"]["hi"]
        flux = np.where(modes["flux"] != 0, self._sum_of_squares * zeta.imag, 0)
        return self._both_ways(zeta, flux, omega)

    def damped(self, waves: DuctWaves, omega: float, damping: float) -> DuctWaves:
        """Each mode keeps its profile, and its root is the one that decays."""
        zeta = self._modes(complex(omega, damping))["zeta"]["hi"]
        return self._both_ways(zeta, waves.flux[: len(zeta)], omega)

    def _both_ways(self, zeta: Complexes, flux: Array, omega: float) -> DuctWaves:
        z = np.concatenate([zeta, 1 / zeta])
        speed = np.abs(zeta - 1 / zeta) / 2
        return DuctWaves(
            z=z,
            ky=self._ky,
            profile=self._profile,
            flux=np.concatenate([flux, -flux]),
            speed=np.concatenate([speed, speed]),
            band=self._band,
            drift=0.0,
            near_cut_off=bool(2 * speed.min() < NEAR_THRESHOLD * min(omega, 1)),
        )
