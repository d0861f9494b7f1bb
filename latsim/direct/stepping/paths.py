"""A stepper for a strip or for a box of the plane: the square lattice's tuned stencil, or the general one."""

from dataclasses import replace

import numpy as np

from latsim.direct.stepping.leapfrog import Damping, Leapfrog, bloch_factor, column_range
from latsim.direct.strip import Bounds
from latsim.model.cells import Box
from latsim.model.geometry import StripGeometry
from latsim.model.material import Material, Wall


def _stepper(
    material: Material, box: Box, phase: complex, dt: float, damping: Damping | None, threads: int, is_real: bool
) -> Leapfrog:
    listed = material.listed
    if material.lattice.is_unit_square and not (phase.imag or len(listed.grounds.x) or len(listed.added.start)):
        from latsim.direct.stepping.square import SquareLeapfrog

        return SquareLeapfrog(material, box, phase.real, dt, damping, threads, is_real=is_real)
    from latsim.direct.stepping.general import GeneralLeapfrog

    return GeneralLeapfrog(material, box, phase, dt, damping, is_real=is_real)


def leapfrog(
    geometry: StripGeometry, bounds: Bounds, phase: complex, dt: float, damping: Damping | None, threads: int
) -> Leapfrog:
    """For a strip. Its numbers are real if its Bloch factor is."""
    first, stop = column_range(geometry, bounds)
    box = Box(first, stop - 1, 0, geometry.spacing - 1)
    return _stepper(geometry.material, box, phase, dt, damping, threads, np.isrealobj(bloch_factor(phase)))


def leapfrog_in_box(
    material: Material, box: Box, dt: float, damping: Damping | None, *, is_real: bool, threads: int = 1
) -> Leapfrog:
    """For a part of the open plane. Its top and bottom are free."""
    walls = Wall(box.bottom, -1, is_fixed=False), Wall(box.top, 1, is_fixed=False)
    return _stepper(replace(material, walls=walls), box, 0.0, dt, damping, threads, is_real)
