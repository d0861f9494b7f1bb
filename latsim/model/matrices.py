"""The stiffness and the mass of a window, for the user's own tools."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from latsim import _checks
from latsim._memory import require_memory
from latsim._types import Ints
from latsim.errors import LatsimError
from latsim.model.cells import Box, Window
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.network import Network
from latsim.model.period import Period, period_of

_MARGIN = 10
"""Cells on each side of the defects, by default."""
_BYTES_PER_ENTRY = 100.0
"""Measured: at the peak, for each entry that a spring adds to the matrix."""


class Matrices(NamedTuple):
    """The lattice equation (omega^2 mass - stiffness) u = 0 on a window, as `matrices` gives it.

    Attributes
    ----------
    stiffness, mass : scipy.sparse.csr_array
        With a row for each displacement, site after site. They are complex only with loss or a Floquet phase.
    sites : ndarray
        A row (x, y) for each site that moves, or (x, y, s) where a cell has several.

    Examples
    --------
    >>> from latsim import Waveguide
    >>> stiffness, mass, sites = matrices(Waveguide(width=1), x=(0, 1))
    >>> stiffness.toarray().tolist(), sites.tolist()
    ([[4.0, -1.0], [-1.0, 4.0]], [[0, 0], [1, 0]])
    """

    stiffness: sparse.csr_array
    mass: sparse.csr_array
    sites: Ints


def _ends(name: str, given: object, default: tuple[int, int]) -> tuple[int, int]:
    if given is None:
        return default
    ends = _checks.integers(name, given)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise LatsimError(f"{name} must be a pair (first, last) with first <= last, got {given!r:.80}.")
    return int(ends[0]), int(ends[1])


def _default_box(geometry: Geometry) -> Box:
    """Around the defects; but across an array one period, and across a guide all its rows."""
    box = geometry.box.widened(_MARGIN, _MARGIN)
    for stagger, spacing in geometry.translations:
        if spacing:
            box = box.widened(abs(stagger), 0)._replace(bottom=0, top=spacing - 1)
        else:
            box = box._replace(left=0, right=abs(stagger) - 1)
    for wall in geometry.wall_sides:
        box = box._replace(top=wall.row) if wall.outward > 0 else box._replace(bottom=wall.row)
    return box


def _closure(geometry: Geometry, box: Box) -> tuple[Period | None, int]:
    """The translation that takes one edge of the box to the other, and how many periods that is; or None and 0."""
    for stagger, spacing in geometry.translations:
        periods, rest = divmod(box.height, spacing) if spacing else divmod(box.width, abs(stagger))
        if not rest:
            return period_of(geometry.lattice, periods * spacing, periods * stagger), periods
    return None, 0


def matrices(
    geometry: Geometry,
    *,
    x: tuple[int, int] | None = None,
    y: tuple[int, int] | None = None,
    floquet_phase: float = 0.0,
) -> Matrices:
    """The stiffness K and the mass M of a window of cells, so that (omega^2 M - K) u = 0 inside it.

    The sites around the window are held at rest, and pinned sites are left out. In an array, a window that is a whole
    number of periods high is closed across its rows by the Floquet phase.

    Parameters
    ----------
    geometry : Geometry
        The defects, their setting and their lattice.
    x, y : (int, int), optional
        The first and the last column and row. By default they reach 10 cells past the defects, but an array has one
        period, and a guide all its rows.
    floquet_phase : float
        Of an array: u(x + M, y + N) = exp(i floquet_phase) u(x, y).

    Returns
    -------
    Matrices
        `stiffness`, `mass` and `sites`.

    Raises
    ------
    LatsimError
        If there is a Floquet phase, and the window is not whole periods of an array.
    TooLargeError
        If the matrices would not fit in memory.

    Examples
    --------
    A light mass binds a mode above the band, which ends at 2.83:

    >>> from scipy.sparse.linalg import eigsh
    >>> from latsim import Plane
    >>> stiffness, mass, sites = matrices(Plane(masses={(0, 0): 0.5}), x=(-20, 20), y=(-20, 20))
    >>> round(float(eigsh(stiffness, 1, mass, which="LA")[0][0]) ** 0.5, 8)
    3.11543673
    """
    geometry = check_geometry(geometry)
    lattice = geometry.lattice
    phase = _checks.phase("floquet_phase", floquet_phase)
    default = _default_box(geometry)
    box = Box(*_ends("x", x, default.columns), *_ends("y", y, default.rows))
    closure, periods = _closure(geometry, box)
    if phase and closure is None:
        raise LatsimError(
            f"floquet_phase is {phase:g}, but the window {box.columns} x {box.rows} is not whole periods of "
            f"{geometry!r:.80}. Leave out the phase, or in an array the rows."
        )
    entries = 4 * len(lattice.table_with_ground.start) * lattice.components**2 * box.width * box.height
    require_memory(_BYTES_PER_ENTRY * entries, f"A window of {box.width:,} x {box.height:,} cells", "Give x and y.")

    cell_x, cell_y = box.cells()
    inside = geometry.material.holds(cell_y)
    network = Network(geometry.material, Window(cell_x[inside], cell_y[inside], closure), holds_edge=True)
    moves = ~network.pinned
    stiffness = network.stiffness().at(periods * phase).as_sparse(len(network))[moves][:, moves]
    stiffness.eliminate_zeros()
    if not stiffness.data.imag.any():
        stiffness = stiffness.real.copy()
    mass = sparse.diags_array(network.mass[moves]).tocsr()

    cell, site = np.divmod(np.flatnonzero(moves[:: lattice.components]), lattice.sites_per_cell)
    sites = np.stack([network.x[cell], network.y[cell], site], axis=1)
    unit = lattice.stiffness_unit
    return Matrices(unit * stiffness, unit * mass, sites if lattice.sites_per_cell > 1 else sites[:, :2].copy())
