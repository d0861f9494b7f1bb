"""Which sites a wave from outside can reach.

A cluster that is cut loose has free vibrations of its own. At their frequencies the equations leave its
motion open, while in fact nothing drives it.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latsim._types import Bools, Ints
from latsim.model.cells import Window
from latsim.model.lines import LONGEST_LISTED
from latsim.model.material import Material
from latsim.model.network import Network
from latsim.model.period import Period


class Clusters:
    """The graph of the unbroken springs.

    Its nodes are the sites in the slabs near a defect, and then one node for each stretch of intact lattice before,
    between and after those slabs.
    """

    def __init__(self, material: Material, period: Period) -> None:
        """A stretch that has lines is taken as one body too."""
        lattice = material.lattice
        self._period = period
        self._sites_per_cell = lattice.sites_per_cell
        x, y = material.outline
        if sum(line.length for line in material.lines if not line.semi_infinite) <= LONGEST_LISTED:
            x, y = np.hstack([(x, y), material.finite_defects().cells(lattice)])
        margin = np.arange(-3 * period.reach, 3 * period.reach + 1)
        touched = np.unique(np.append(period.slab(x, y), 0))
        self._slabs = np.unique(touched[:, None] + margin)
        self._after_a_break = np.flatnonzero(np.diff(self._slabs) > 1) + 1
        self._first_stretch = len(self._slabs) * period.families * lattice.sites_per_cell

        within_reach = np.unique(self._slabs[:, None] + np.arange(-period.reach, period.reach + 1))
        network = Network(material, Window(*period.cells_in(within_reach), material.period))
        moves = network.moving_sites
        joining = network.strands.chosen(moves[network.strands.start] & moves[network.strands.end])
        start, end = self._nodes(network.x, network.y).ravel()[[joining.start, joining.end]]
        count = self._first_stretch + len(self._after_a_break) + 2
        graph = coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
        self._cluster = connected_components(graph, directed=False)[1]
        self._left, self._right = self._cluster[self._first_stretch], self._cluster[-1]

    def _nodes(self, x: Ints, y: Ints) -> Ints:
        """Of the sites of cells, along a last axis."""
        x, y, _ = self._period.fold(x, y)
        slab = self._period.slab(x, y)
        place = np.searchsorted(self._slabs, slab)
        near = self._slabs[np.minimum(place, len(self._slabs) - 1)] == slab
        cell = place * self._period.families + y // self._period.n
        stretch = np.searchsorted(np.append(self._after_a_break, len(self._slabs)), place, side="right")
        own = cell[..., None] * self._sites_per_cell + np.arange(self._sites_per_cell)
        return np.where(near[..., None], own, self._first_stretch + stretch[..., None])

    def cut_off(self, x: Ints, y: Ints) -> Bools:
        """Which sites of the cells no path of springs joins to either side."""
        cluster = self._cluster[self._nodes(x, y)]
        return np.asarray((cluster != self._left) & (cluster != self._right))
