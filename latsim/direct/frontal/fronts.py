"""The shape of each front, which depends on the pattern of the matrix alone and so serves a whole sweep.

A front holds its *own* unknowns, which it eliminates, and its *border*: the later ones that they are coupled to by
then. Unknowns are numbered here in the order of elimination.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from latsim._jit import lean_kernel
from latsim._types import Array, Bools, Ints
from latsim.direct.frontal.dissection import Tree, dissection
from latsim.errors import TooLargeError


class Fronts(NamedTuple):
    order: Ints
    first: Ints
    children: Ints
    """These three are those of the `Tree`."""
    place: Array
    """The reverse of `order`."""
    borders: Array
    first_border: Ints
    """The border of front f is borders[first_border[f] : first_border[f + 1]], in order."""
    entries: Array
    first_entry: Ints
    """Likewise, the entries of the matrix that each front takes in."""
    rows: Array
    columns: Array
    """Of each of those, within its front: first the own unknowns, and then the border."""
    most_waiting: int
    """The most numbers that finished fronts hold for their parents at one time."""

    @property
    def own_sizes(self) -> Ints:
        return np.diff(self.first)

    @property
    def border_sizes(self) -> Ints:
        return np.diff(self.first_border)


@lean_kernel
def _find_borders(tree: Tree, first_entry: Ints, later: Array, borders: Array, first_border: Ints, work: Ints) -> int:
    """`later` is the later unknown of each entry. Returns `most_waiting`, or -1 if `borders` is too short."""
    seen_by = work[0]
    waiting = work[1]
    count = depth = held = most = 0
    for front in range(len(tree.children)):
        stop = tree.first[front + 1]
        for source in range(tree.children[front] + 1):
            candidates = later[first_entry[front] : first_entry[front + 1]]
            if source < tree.children[front]:
                depth -= 1
                candidates = borders[first_border[waiting[depth]] : first_border[waiting[depth] + 1]]
                held -= len(candidates) ** 2
            for i in candidates:
                if i >= stop and seen_by[i] != front:
                    if count == len(borders):
                        return -1
                    borders[count] = i
                    seen_by[i] = front
                    count += 1
        first_border[front + 1] = count
        waiting[depth] = front
        depth += 1
        held += (count - first_border[front]) ** 2
        most = max(most, held)
    return most


@lean_kernel
def _count_within(fronts: Fronts, unknowns: Array, local: Ints, within: Array) -> None:
    """Turn the row or the column of each entry into its place within its front."""
    for f in range(len(fronts.children)):
        start = fronts.first[f]
        own = fronts.first[f + 1] - fronts.first[f]
        for k in range(own):
            local[start + k] = k
        for k in range(fronts.first_border[f + 1] - fronts.first_border[f]):
            local[fronts.borders[fronts.first_border[f] + k]] = own + k
        for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
            within[k] = local[unknowns[k]]


def _by_front(tree: Tree, rows: Array, columns: Array) -> tuple[Array, Ints]:
    """`entries` and `first_entry`. Each goes to the front of its earlier unknown."""
    count = len(tree.children)
    front = np.repeat(np.arange(count, dtype=np.int32), np.diff(tree.first))[np.minimum(rows, columns)]
    numbers = np.arange(len(rows), dtype=np.int32)
    by_front = sparse.csr_array((np.ones(len(rows), bool), (front, numbers)), shape=(count, len(rows)))
    return by_front.indices.astype(np.int32, copy=False), by_front.indptr.astype(np.int64)


def _borders(tree: Tree, first_entry: Ints, later: Array) -> tuple[Array, Ints, int]:
    """`borders`, `first_border` and `most_waiting`."""
    size = len(tree.order)
    count = len(tree.children)
    first_border = np.zeros(count + 1, np.int64)
    most_waiting = -1
    room = 4 * size
    while most_waiting < 0:
        room *= 2
        borders = np.empty(room, np.int32)
        work = np.full((2, max(size, count)), -1)
        most_waiting = _find_borders(tree, first_entry, later, borders, first_border, work)
    listed = borders[: first_border[-1]], first_border.astype(np.int32)
    in_order = sparse.csr_array((np.ones(first_border[-1], bool), *listed), shape=(count, size))
    in_order.sort_indices()
    return in_order.indices.astype(np.int32, copy=False), first_border, most_waiting


def fronts_of(rows: Array, columns: Array, x: Ints, y: Ints, steps: Ints, is_last: Bools) -> Fronts:
    """For a matrix with entries at these places. The other arguments are those of `dissection`."""
    size = len(x)
    pattern = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(size, size))
    tree = dissection(pattern + pattern.T, x, y, steps, is_last)
    del pattern
    place = np.empty(size, np.int32)
    place[tree.order] = np.arange(size)
    entries, first_entry = _by_front(tree, place[rows], place[columns])
    rows, columns = place[rows[entries]], place[columns[entries]]
    borders, first_border, most_waiting = _borders(tree, first_entry, np.maximum(rows, columns))
    within = np.empty((2, len(entries)), np.uint16)
    fronts = Fronts(*tree, place, borders, first_border, entries, first_entry, within[0], within[1], most_waiting)
    if (largest := int(np.max(fronts.own_sizes + fronts.border_sizes))) > np.iinfo(np.uint16).max:
        raise TooLargeError(f"The LU has a dense front of {largest:,} unknowns, and can take 65,535. Use fewer sites.")
    for unknowns, places in zip((rows, columns), within, strict=True):
        _count_within(fronts, unknowns, np.empty(size, np.int64), places)
    return fronts
