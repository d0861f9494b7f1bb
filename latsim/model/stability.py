"""The ends of the spectrum of a lattice with its defects: nothing may grow, and a time step must follow the top."""

import numpy as np
from scipy import sparse

from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.cells import Window, fold
from latsim.model.material import Material
from latsim.model.network import Network

_TILE = 16
"""The cells that are searched for a motion that grows reach at least so far from each defect."""
_PHASES = np.linspace(0, np.pi, 5)
_ROUNDING = 1e-10
"""This share of the stiffness at each site is added, so that a motion which stretches nothing counts as stable."""


def _cells_around(material: Material) -> tuple[Ints, Ints]:
    """Those near the defects, the ends of the lines, and a stretch of each wall."""
    at_walls = np.array([(0, wall.row) for wall in material.walls], np.int64).reshape(-1, 2)
    tiles = np.unique(np.vstack([np.transpose(material.outline), at_walls]) // _TILE, axis=0)
    around = np.indices((3, 3)).reshape(2, -1).T - 1
    tiles = np.unique((tiles[:, None] + around).reshape(-1, 2), axis=0)
    cells = _TILE * tiles[:, None] + np.indices((_TILE, _TILE)).reshape(2, -1).T
    x, y, _ = fold(material.period, *cells.reshape(-1, 2).T)
    distinct = np.unique((x + 1j * y)[material.holds(y)])
    return distinct.real.astype(np.int64), distinct.imag.astype(np.int64)


def _is_positive(stiffness: sparse.csr_array) -> bool:
    """By the signs of the pivots of its LDL^H factors."""
    from scipy.sparse.linalg import splu

    matrix = stiffness + sparse.diags_array(_ROUNDING * (1 + np.abs(stiffness.diagonal())))
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return bool(np.array_equal(factors.perm_r, factors.perm_c) and (factors.U.diagonal().real > 0).all())


def refuse_unstable(material: Material, name: object) -> None:
    """Refuse defects under which some motion would grow by itself. `name` is the geometry.

    If the lattice's own springs are positive, those beyond the search are left out, which can only make it less stable.
    Otherwise that cut could itself be unstable, so the sites beyond are held.
    """
    lattice = material.lattice
    listed = material.listed
    window = Window(*_cells_around(material), material.period)
    network = Network(material, window, holds_edge=lattice.has_negative_springs)
    stiffness = network.stiffness()
    stiffness = stiffness._replace(values=stiffness.values.real)
    moves = ~network.pinned
    for phase in _PHASES if material.period else [0.0]:
        if moves.any() and not _is_positive(stiffness.at(phase).as_sparse(len(network))[moves][:, moves]):
            where = f" at floquet_phase = {phase:.6g}" if material.period else ""
            weakest = np.append(listed.stiffnesses.real, lattice.table_with_ground.stiffness).min()
            raise LatsimError(
                f"{name!r:.160} is unstable{where}: near its defects or walls the other springs do not make up for a "
                f"stiffness of {weakest:g}, so some motion would grow by itself. Make that at least 0, or nearer to it."
            )


def _row_sums(material: Material, x: Ints, y: Ints) -> Floats:
    """Gershgorin's bound on omega^2 from each site of some cells, for the lattice's own strands."""
    lattice = material.lattice
    sums = np.zeros((lattice.sites_per_cell, len(x)))
    for number, strand in enumerate(lattice.strands):
        for site, other, sense in (strand.start, strand.end, 1), (strand.end, strand.start, -1):
            far_x, far_y = x + sense * strand.dx, y + sense * strand.dy
            stiffness = np.abs(material.stiffness_at(number, *((x, y) if sense > 0 else (far_x, far_y))).real)
            mass = material.mass_at(site, x, y).real
            far_mass = material.mass_at(other, far_x, far_y).real
            sums[site] += stiffness * (1 / mass + 1 / np.sqrt(mass * far_mass))
    for site, ground in enumerate(lattice.ground):
        sums[site] += abs(ground) / material.mass_at(site, x, y).real
    return sums


def _of_further_springs(material: Material) -> float:
    """The most that added strands, and stiffer springs to ground, can add to omega^2."""
    grounds = material.listed.grounds
    added = material.listed.added
    sites = np.vstack([np.stack([grounds.x, grounds.y, grounds.which], axis=1), added.start, added.end])
    gains = np.append(grounds.value - material.lattice.ground[grounds.which], np.tile(2 * added.stiffness, 2))
    x, y, _ = fold(material.period, *sites.T[:2])
    mass = np.array([material.mass_at(s, x, y).real for s in range(material.lattice.sites_per_cell)])
    alike = np.unique(np.stack([x, y, sites[:, 2]], axis=1), axis=0, return_inverse=True)[1].ravel()
    return float(np.bincount(alike, gains.real.clip(0) / mass[sites[:, 2], np.arange(len(x))]).max(initial=0))


def highest_frequency(material: Material) -> float:
    """A bound on the frequencies. It is the lattice's own top if no defect can raise them."""
    lattice = material.lattice
    listed = material.listed
    table = lattice.table
    if not listed.size and table.stiffness.min() > 0:
        return lattice.highest_frequency
    stiffer = np.max(listed.springs.value.real / table.stiffness[listed.springs.which], initial=1)
    lighter = np.max(lattice.masses[listed.masses.which] / listed.masses.value.real, initial=1)
    by_scaling = np.inf if lattice.has_negative_springs else lattice.highest_frequency**2 * stiffer * lighter

    x, y = listed.cells(lattice)
    steps_x, steps_y = (np.concatenate([[0], steps, -steps]) for steps in (table.dx, table.dy))
    near_defects = _row_sums(material, (x[:, None] + steps_x).ravel(), (y[:, None] + steps_y).ravel())
    elsewhere = _row_sums(Material.of(lattice), *np.zeros((2, 1), np.int64))
    by_rows = max(near_defects.max(initial=0), elsewhere.max())
    bound = min(by_scaling, by_rows) + _of_further_springs(material)
    return lattice.highest_frequency * float(np.sqrt(max(bound / lattice.highest_frequency**2, 1)))
