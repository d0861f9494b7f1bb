"""A value at each site as an image, in which a pixel has the colour of the nearest site."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from latsim._types import Floats, Ints
from latsim.model.lattice import Lattice

_PIXELS_A_CELL = 16
"""Each way: enough to show the shape of a tile."""
_MOST_PIXELS = 1000
"""Each way: about the width of the axes in a saved picture."""


def site_distance(lattice: Lattice) -> float:
    """The mean distance between sites."""
    return float(np.sqrt(abs(np.linalg.det(lattice.vectors)) / lattice.sites_per_cell))


def bounds(lattice: Lattice, x: Ints, y: Ints) -> tuple[float, float, float, float]:
    """Left, right, bottom and top in space, with half the mean distance between sites to spare."""
    points = lattice.places(x, y).reshape(-1, 2)
    spare = site_distance(lattice) / 2
    left, bottom = points.min(axis=0) - spare
    right, top = points.max(axis=0) + spare
    return left, right, bottom, top


class Tiles:
    """The tiles of the cells (x, y), which are given by row and column."""

    def __init__(self, lattice: Lattice, x: Ints, y: Ints) -> None:
        self._extent = bounds(lattice, x, y)
        self._nearest = np.arange(x.size).reshape(x.shape)
        if lattice.sites_per_cell == 1 and np.array_equal(lattice.vectors, np.eye(2)):
            return  # a site is a pixel
        from scipy.spatial import KDTree

        left, right, bottom, top = self._extent
        count = min(_PIXELS_A_CELL * max(x.shape), _MOST_PIXELS)
        centres = (np.arange(count) + 0.5) / count
        pixels = np.stack(np.meshgrid(left + (right - left) * centres, bottom + (top - bottom) * centres), axis=-1)
        reach = np.linalg.norm(lattice.vectors, axis=1).max()
        _, self._nearest = KDTree(lattice.places(x, y).reshape(-1, 2)).query(pixels, distance_upper_bound=reach)

    def pixels(self, values: Floats) -> Floats:
        """From values by row, column and site. A pixel with no site near it is NaN."""
        return np.asarray(np.append(values, np.nan)[self._nearest])

    def draw(self, ax: Axes, values: Floats, **style: Any) -> AxesImage:
        return ax.imshow(self.pixels(values), origin="lower", extent=self._extent, interpolation="nearest", **style)
