"""G of the intact plane at a user's sites, with its refusals and its warning."""

import numpy as np

from latsim._types import Complexes, Ints
from latsim.analytic.plane.green_function import GreenFunction
from latsim.errors import warn_the_user
from latsim.model.lattice import Lattice
from latsim.modes.plane.medium import medium_of, require_room

_TOLERANCE = 1e-10


def green_at_sites(lattice: Lattice, omega: complex, x: Ints, y: Ints) -> Complexes:
    """By cell, in the order of the flattened x and y."""
    require_room(lattice, x.size, f"G on {x.size:,} cells")
    medium = medium_of(lattice, omega if omega.imag else omega.real)
    if medium.is_singular:
        raise medium.refusal()
    green = GreenFunction(medium)
    values = green.at(x.ravel(), y.ravel())

    near_error = green.error * lattice.stiffness_unit
    far_error = medium.far_error(max(np.abs(x).max(initial=0), np.abs(y).max(initial=0)))
    error = near_error + far_error
    if not error <= _TOLERANCE:
        cause = medium.standstill(medium.rows.gap, near_error) if near_error > 0.1 * _TOLERANCE else None
        if cause is None and far_error > near_error:
            cause = "So far away, the last bit of omega moves the phase by that much. Use nearer sites."
        elif cause is None:
            cause = "Rounding does that where the springs or masses differ by many powers of ten. Bring them closer."
        warn_the_user(f"G at omega = {medium.omega!r} may be off by {error:.1e}, times 1 / stiffness. {cause}")
    return values
