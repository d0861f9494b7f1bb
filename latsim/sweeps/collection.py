"""The finished points of a sweep, as its tasks come in, and the room that they need."""

import math

import numpy as np

from latsim._memory import memory_limit, require_memory
from latsim._types import Array, Complexes, Floats, Ints
from latsim.errors import Status
from latsim.model.geometry import check_strip
from latsim.modes.orders import outgoing_orders
from latsim.modes.paths import mode_solver
from latsim.sweeps.grid import BYTES_PER_POINT, Grid
from latsim.sweeps.strip import waves_of
from latsim.sweeps.tasks import ORDER, SIDES, Outcome, failed

_BYTES_PER_ORDER = ORDER.itemsize + 2 * 24
"""Its record, and its amplitude and efficiency in the Dataset and again in a file that is being written."""

_SAMPLES = 24
"""The points at which the orders are counted before a large sweep starts."""

_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples spread evenly over a grid of any shape."""


class Collection:
    """What a sweep has found so far.

    Attributes
    ----------
    results : ndarray
        A record for each point. One that is still to be solved has the status FAILED.
    labels : dict
        The values that each label of an outgoing wave has taken, in rising order.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._orders: dict[range, Array] = {}
        branches = 1 if "guided_mode" in grid.axes else max(each.lattice.branches for each in grid.geometries)
        self.labels: dict[str, Ints] = {
            "side": np.arange(len(SIDES)),
            "order": np.zeros(1, np.int64),
            "outgoing_branch": np.arange(branches),
            "outgoing_duct": np.zeros(1, np.int64),
            "repeat": np.zeros(1, np.int64),
        }
        if grid.quantity.has_orders:
            self._foresee_orders(grid)
        self.results = failed(len(grid), grid.quantity.record)

    def add(self, points: range, outcome: Outcome) -> None:
        """Enter a run of points, in place of any earlier results for them."""
        self.results[points.start : points.stop] = outcome.results
        if self._grid.quantity.has_orders:
            self._orders.pop(points, None)
            self._orders[points] = outcome.orders
            self.labels = self._with_room_for(self.labels, outcome.orders)

    def by_order(self) -> tuple[Complexes, Floats]:
        """The amplitudes and the efficiencies, with an axis for the points and then one for each of `labels`."""
        shape = len(self.results), *map(len, self.labels.values())
        amplitude = np.full(shape, complex(np.nan, np.nan))
        efficiency = np.zeros(shape)
        for points, orders in self._orders.items():  # the latest last, as a task may have been run again in halves
            amplitude[points.start : points.stop] = complex(np.nan, np.nan)
            efficiency[points.start : points.stop] = 0
            places = (np.searchsorted(values, orders[name]) for name, values in self.labels.items())
            where = points.start + orders["point"], *places
            amplitude[where] = orders["amplitude"]
            efficiency[where] = orders["efficiency"]
        efficiency[self.results["status"] > Status.INACCURATE] = np.nan
        return amplitude, efficiency

    def _bytes(self, orders: int) -> float:
        return len(self._grid) * (BYTES_PER_POINT + _BYTES_PER_ORDER * orders)

    def _with_room_for(self, labels: dict[str, Ints], orders: Array) -> dict[str, Ints]:
        """The labels with those of more orders, unless the whole sweep would then not fit in memory."""
        labels = labels | {
            name: np.union1d(labels[name], orders[name]) for name in ("order", "outgoing_duct", "repeat")
        }
        count = math.prod(map(len, labels.values()))
        require_memory(
            self._bytes(count),
            f"A sweep of {len(self._grid):,} points with {count:,} or more amplitudes each",
            "Split it into smaller sweeps, or leave out the amplitudes.",
        )
        return labels

    def _foresee_orders(self, grid: Grid) -> None:
        """Refuse the sweep before it starts, if the orders at some of its points are already too many."""
        # An angle can move the orders of a side by as many places as there are orders.
        most = max(2 * geometry.period.waves + geometry.duct_waves for geometry in map(check_strip, grid.geometries))
        phases = grid.axes.get("floquet_phase", np.zeros(1))
        most += math.ceil(np.ptp(phases) / (2 * np.pi))
        if self._bytes(len(SIDES) * most * len(self.labels["outgoing_branch"])) <= memory_limit():
            return
        labels = self.labels
        for point in {len(grid) - 1, *(int(len(grid) * (n * _GOLDEN % 1)) for n in range(_SAMPLES))}:
            part = grid.part_at(point)
            geometry = check_strip(part.geometry)
            waves = waves_of(part.inputs)
            orders = outgoing_orders(geometry, waves, mode_solver(geometry).find(waves))
            labels = self._with_room_for(labels, orders)
