"""Which sites a wave from outside can reach.

A cluster that is cut loose has free vibrations of its own. At their frequencies the equations leave its
motion open, while in fact nothing drives it.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latsim._types import Bools, Ints
from latsim.model.geometry import PINNED, X_BOND, Y_BOND, Geometry


def unreachable_sites(geometry: Geometry) -> tuple[Ints, Ints, Bools]:
    """The sites (x, y) of one period in the slabs near a defect, and which of them are cut off."""
    period, defects = geometry.period, geometry.defects()
    margin = np.arange(-3 * period.reach, 3 * period.reach + 1)
    slabs = np.unique(np.unique(np.append(period.slab(defects.x, defects.y), 0))[:, None] + margin)
    x, y = period.sites_in(slabs)
    order = np.argsort(x * period.spacing + y)
    keys = (x * period.spacing + y)[order]
    free = geometry.lookup(PINNED, x, y) == 1

    # Intact lattice lies wherever the kept slabs break off, and joins the two sides of the break.
    last = np.flatnonzero(np.diff(slabs) > 1) * period.families
    links = [(last, last + period.families)]
    for kind, step in ((X_BOND, (1, 0)), (Y_BOND, (0, 1))):
        x2, y2, _ = period.fold(x + step[0], y + step[1])
        wanted = x2 * period.spacing + y2
        other = order[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)]
        joined = (x[other] == x2) & (y[other] == y2) & free & free[other] & (geometry.lookup(kind, x, y) > 0)
        links.append((np.flatnonzero(joined), other[joined]))
    start, end = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(x), len(x)))
    cluster = connected_components(graph, directed=False)[1]
    return x, y, (cluster != cluster[0]) & (cluster != cluster[-1])
