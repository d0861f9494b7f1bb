"""A check of the propagating waves against the laws that they must obey, whatever found them.

Every method takes its waves from one place, so no comparison of methods could show a fault in them.
"""

import numpy as np

from latsim._types import EPS, Complexes, Floats
from latsim.modes.general.equation import FamilyEquation

_TURNING = 100.0
"""The most radians by which a polarisation is taken to turn along its branch, for a radian of phase along a spring."""

_APART = 0.01
"""Waves whose distance in wave number is below this fraction of their slopes lie on different branches."""


def mode_error(
    equation: FamilyEquation,
    omega: float,
    t: Complexes,
    bloch_factors: Complexes,
    polarisation: Complexes,
    flux: Floats,
) -> float:
    """By what fraction the waves break these laws. Each wave has a row, and its `bloch_factors` are z and w.

    1. Each solves A v = 0.
    2. Each carries the `flux` that is claimed for it, and their powers add with no cross terms.
    3. The kinetic energies of crossing branches add too. A mixture of two such waves can obey the first two laws.
    """
    if not len(t):
        return 0.0
    norm = np.linalg.norm(polarisation, axis=1)
    motion = (polarisation / norm[:, None]).T
    apart = np.angle(t / t[:, None])
    force = equation.cell.on_site["hi"] @ motion + omega**2 * equation.mass[:, None] * motion
    fluxes = np.zeros(apart.shape, complex)
    for step, coupling in zip(equation.cell.steps, equation.couplings, strict=True):
        factor = np.prod(bloch_factors**step, axis=1)
        slabs = equation.n * step[0] - equation.m * step[1]
        pulled = coupling @ motion
        force += pulled * factor + coupling.T @ motion / factor
        # The mean of t^slabs on the way from the root of one wave to that of the other.
        mean_factor = factor[:, None] * np.exp(0.5j * slabs * apart) * np.sinc(slabs * apart / (2 * np.pi))
        fluxes += motion.conj().T @ pulled * (slabs * mean_factor / 2j)
    fluxes += fluxes.conj().T

    residual = float(np.linalg.norm(force, axis=0).max())
    own = flux / norm**2
    shared = np.sqrt(np.abs(np.outer(own, own)))
    false_flux = np.maximum(np.abs(fluxes - np.diag(own)) - equation.rounding * equation.reach, 0) / shared

    kinetic = motion.conj().T * equation.mass @ motion
    inertia = np.sqrt(kinetic.diagonal().real)
    overlap = np.abs(kinetic) / np.outer(inertia, inertia) - np.eye(len(t))
    distance = np.abs(apart) * equation.reach
    slope = shared / (equation.size * equation.reach)
    # Beside an avoided crossing the waves overlap rightly. The residual over their distance then bounds the mixing.
    by_residual = (residual / equation.size + EPS) / (distance * slope + EPS**2)
    mixing = np.minimum(overlap - _TURNING * distance, by_residual) * (distance < _APART * slope)
    return float(max(residual / equation.size, false_flux.max(), mixing.max()))
