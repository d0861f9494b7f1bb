"""The ends of the spectrum of a lattice with its defects: nothing may grow, and a time step must follow the top."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from latsim._types import Array, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.cells import Window, fold
from latsim.model.material import Material
from latsim.model.network import Network, each_of
from latsim.model.period import Period

_FREE = 16
"""In a motion that is tried, the sites move freely up to at least so many springs from each defect."""
_INSIDE = -1
"""Stands for the rigid body of a cell that is part of none."""
_MARGIN = 1.01
"""Negative defects are tried so much stronger. That covers what the rigid bodies add to the stiffness."""
_ROUNDING = 1e-10
"""This share of the stiffness at each site is added, so that a motion which stretches nothing counts as stable."""
_GOLDEN = (5**0.5 - 1) / 2


def _bodies_of_strip(material: Material, period: Period) -> tuple[Ints, Ints, Ints]:
    """The cells near the defects and around those, and the body of each: the stretch of strip that it is in."""
    layers = np.unique(np.append(period.slab(*material.outline), 0) // period.reach)
    inside = each_of(np.unique(layers[:, None] + np.arange(-_FREE, _FREE + 1)), period.reach)
    x, y = period.cells_in(np.union1d(inside, np.append(inside - period.reach, inside + period.reach)))
    slab = period.slab(x, y)
    return x, y, np.where(np.isin(slab, inside), _INSIDE, np.searchsorted(inside, slab))


def _bodies_of_plane(material: Material) -> tuple[Ints, Ints, Ints]:
    """The same for the plane, in which all that is far from the defects is one body."""
    tiles = np.unique(np.transpose(material.outline) // _FREE, axis=0)

    def around_tiles(margin: int) -> Array:
        x, y = np.indices((_FREE + 2 * margin,) * 2).reshape(2, -1) - margin
        return np.unique((_FREE * tiles @ [1, 1j])[:, None] + x + 1j * y)

    cells = around_tiles(_FREE + max(material.lattice.reach_along_x, material.lattice.reach_along_y))
    body = np.where(np.isin(cells, around_tiles(_FREE)), _INSIDE, 0)
    return cells.real.astype(np.int64), cells.imag.astype(np.int64), body


def _motions(network: Network, body: Ints, *, bodies_move: bool) -> sparse.csr_array:
    """A column for each displacement of a site inside, and for each translation of a body that nothing pins."""
    lattice = network.lattice
    body = np.repeat(body, lattice.sites_per_cell)
    owner = np.where(body == _INSIDE, np.arange(len(body)), len(body) + body)
    moves = ~np.isin(owner, owner[~network.moving_sites[:-1]]) & ((body == _INSIDE) | bodies_move)
    owners, column = np.unique(owner[moves], return_inverse=True)
    places = each_of(np.flatnonzero(moves), lattice.components), each_of(column, lattice.components)
    return sparse.csr_array((np.ones(len(places[0])), places), (len(network), len(owners) * lattice.components))


def _is_positive(stiffness: sparse.csr_array) -> bool:
    """By the signs of the pivots of its LDL^H factors."""
    from scipy.sparse.linalg import splu

    matrix = stiffness + sparse.diags_array(_ROUNDING * (1 + np.abs(stiffness.diagonal())))
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return bool(np.array_equal(factors.perm_r, factors.perm_c) and (factors.U.diagonal().real > 0).all())


def refuse_unstable(material: Material, strip: Period | None, name: object) -> None:
    """Refuse defects under which some motion would grow by itself. `name` is the geometry, and `strip` its cells.

    The motions that are tried are free near the defects. Further out the lattice moves as rigid bodies, or is at rest
    if that would stretch a spring. One of them that has a negative energy proves the geometry unstable.
    """
    lattice = material.lattice
    x, y, body = _bodies_of_plane(material) if strip is None else _bodies_of_strip(material, strip)
    network = Network(material, Window(x, y, material.period))
    elastic = network.strands.stiffness.real
    margin = 1 if lattice.has_negative_springs else _MARGIN
    strands = replace(network.strands, stiffness=np.where(elastic < 0, margin * elastic, elastic))
    stiffness = strands.matrix(len(x) * lattice.sites_per_cell)
    is_loose = not (lattice.ground.any() or any(wall.is_fixed for wall in material.walls))
    most_turns = min(np.abs(strands.turns).max(initial=0), 8)
    between = np.pi * (_GOLDEN * np.arange(1, 4 * most_turns + 1) % 1)  # no bond is unstretched at all of these
    for phase in [0.0, np.pi, *between] if material.period else [0.0]:
        motions = _motions(network, body, bodies_move=is_loose and not phase)
        if motions.nnz and not _is_positive(motions.T @ stiffness.at(phase).as_sparse(len(network)) @ motions):
            where = f" at floquet_phase = {phase:.6g}" if material.period else ""
            weakest = np.append(material.listed.stiffnesses.real, lattice.table_with_ground.stiffness).min()
            raise LatsimError(
                f"{name!r:.160} is unstable{where}, or within 1% of it: near its defects or walls the other springs do "
                f"not make up for a stiffness of {weakest:g}, so some motion would grow by itself. Make that at least "
                "0, or nearer to it."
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
    """A bound on the frequencies, with the defects and between any walls."""
    lattice = material.lattice
    listed = material.listed
    table = lattice.table
    if not (listed.size or material.walls or lattice.has_negative_springs):
        return lattice.highest_frequency
    stiffer = np.max(listed.springs.value.real / table.stiffness[listed.springs.which], initial=1)
    lighter = np.max(lattice.masses[listed.masses.which] / listed.masses.value.real, initial=1)
    by_scaling = np.inf if lattice.has_negative_springs else lattice.highest_frequency**2 * stiffer * lighter

    x, y = listed.cells(lattice)
    steps_x, steps_y = (np.concatenate([[0], steps, -steps]) for steps in (table.dx, table.dy))
    x, y = (x[:, None] + steps_x).ravel(), (y[:, None] + steps_y).ravel()
    rows = np.arange(2 * lattice.reach_along_y + 1)  # the middle one has every spring that any row has
    near_defects = _row_sums(material, x, y)[:, material.holds(y)]
    elsewhere = _row_sums(material.intact, 0 * rows, rows)[:, material.holds(rows)]
    by_rows = max(near_defects.max(initial=0), elsewhere.max())
    return float(np.sqrt(min(by_scaling, by_rows) + _of_further_springs(material)))
