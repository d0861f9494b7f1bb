"""Leapfrog on the unit square lattice, by a stencil whose loop along a row runs in SIMD."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from latsim._cores import heed_stop
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.stepping.leapfrog import BACKGROUND, NOWHERE, Cells, Damping, Leapfrog, bloch_factor, column_range
from latsim.direct.stepping.stencil import RUN, Listed, Pair, SourcesAndProbes, Stencil, Tile, step_rows
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import ALONG_X, ALONG_Y

_LARGE = 500_000
"""A grid of more values than this overflows the cache, and is stepped in tiles, which threads can share."""
_TILE_STEPS = 16
_SHORTEST_RUN = 32
_CACHE_LINE = 8
"""In doubles. Rows and runs that start on a line of the cache are stepped a fifth faster."""


def _defect_sites(geometry: StripGeometry, x: Ints, y: Ints) -> Cells:
    """Those of some sites of one period that are at a defect, other than a bond between periods."""
    changed = geometry.pinned_at(0, x, y) | (geometry.mass_at(0, x, y) != 1)
    changed |= (geometry.stiffness_at(ALONG_X, x, y) != 1) | (geometry.stiffness_at(ALONG_X, x - 1, y) != 1)
    changed |= (geometry.stiffness_at(ALONG_Y, x, y) != 1) & (y < geometry.spacing - 1)
    changed |= (geometry.stiffness_at(ALONG_Y, x, y - 1) != 1) & (y > 0)
    return x[changed], y[changed]


def _stiffnesses(geometry: StripGeometry, x: Ints, y: Ints) -> Floats:
    """Of the bonds of each site toward +x, -x, +y and -y."""
    bonds = (ALONG_X, x, y), (ALONG_X, x - 1, y), (ALONG_Y, x, y), (ALONG_Y, x, y - 1)
    return np.stack([geometry.stiffness_at(*bond) for bond in bonds], axis=1)


def _aligned_zeros(shape: tuple[int, ...], first: int) -> Floats:
    """Zeros of which number `first` starts a line of the cache."""
    room = np.zeros(math.prod(shape) + _CACHE_LINE)
    skipped = -(room.ctypes.data // room.itemsize + first) % _CACHE_LINE
    return room[skipped : skipped + math.prod(shape)].reshape(shape)


def _runs(stepped: slice, wall: Floats, keep: Floats, defect_columns: Ints) -> Array:
    """The columns that are stepped, in runs that need the same work."""
    starts = np.arange(stepped.start, stepped.stop, _SHORTEST_RUN)
    margin = stepped.start
    stops = np.append(starts[1:], stepped.stop)

    def anywhere(holds: Bools) -> Bools:
        """In each shortest run, or within a margin of it."""
        count = np.append(0, np.cumsum(holds))
        return np.asarray(count[stops + margin] > count[starts - margin])

    has_defects = anywhere(np.bincount(defect_columns, minlength=len(wall)) > 0)
    needs = [anywhere((keep != 1).any(axis=0)), *(~(anywhere(wall != value) | has_defects) for value in (1, 0))]
    is_new = np.append(True, np.diff(needs).any(axis=0))
    runs = np.zeros(np.count_nonzero(is_new), RUN)
    runs["start"], runs["stop"] = starts[is_new], np.append(starts[is_new][1:], stops[-1])
    runs["damped"], runs["intact"], runs["broken"] = (need[is_new] for need in needs)
    return runs


class SquareLeapfrog(Leapfrog):
    def __init__(
        self, geometry: StripGeometry, bounds: Bounds, phase: float, dt: float, damping: Damping | None, threads: int
    ) -> None:
        super().__init__(geometry, bounds, phase, dt)
        spacing = geometry.spacing
        self._shear = np.arange(-1, spacing + 1) * geometry.stagger // spacing
        up = -np.diff(self._shear)
        margin = int(np.abs(up).max()) + 1
        first, last = column_range(geometry, bounds)
        width = _CACHE_LINE * math.ceil((last - first + 2 * margin) / _CACHE_LINE)
        self._columns = first - margin + np.arange(width)
        self._stepped = slice(margin, margin + last - first)
        """The columns to either side hold zeros."""
        self._inner = np.s_[:, 1:-1, self._stepped]
        self._now, self._old = _aligned_zeros((2, 1 if self.is_real else 2, spacing + 2, width), margin)
        self._now[self._inner] = self._old[self._inner] = BACKGROUND
        self._threads = min(threads, spacing)

        keep = np.ones((1, len(self._columns)))
        if damping is not None:
            rows = np.arange(spacing if geometry.stagger else 1)[:, None]
            x, y = np.broadcast_arrays(self._columns + self._shear[rows + 1], rows)
            keep = 1 / (1 + dt / 2 * damping(x, y).reshape(x.shape))
        wall = geometry.stiffness_at(ALONG_Y, self._columns + self._shear[-2], np.full(len(self._columns), spacing - 1))
        x, y = NOWHERE if geometry.crack_length is not None else _defect_sites(geometry, *self.cells())
        stiffness = _stiffnesses(geometry, x, y)
        upward, downward = stiffness[:, 2], stiffness[:, 3]
        upward[y == spacing - 1] = downward[y == 0] = 1  # a bond between periods has its stiffness in `wall`
        self._defects = self._place(x, y)
        self._defect_masses = geometry.mass_at(0, x, y)
        weights = np.pad(stiffness * self._mobility(x, y)[:, None], ((0, 0), (0, 1)))
        runs = _runs(self._stepped, wall, keep, self._defects[1])
        plain_runs = _runs(self._stepped, np.ones(width), keep, NOWHERE[0])
        self._stencil = Stencil(
            dt * dt, complex(bloch_factor(phase)), up, wall, keep, runs, plain_runs, self._listed(x, y), weights
        )
        self.connect()

    @property
    def block(self) -> int:
        return int(np.clip(3e7 // (self._now.size + 20 * len(self._watched.column)), _TILE_STEPS, 512))

    def cells(self) -> Cells:
        y = np.arange(self.shape[0])[:, None]
        x, y = np.broadcast_arrays(self._columns[self._stepped] + self._shear[y + 1], y)
        return x.ravel(), y.ravel()

    def _place(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The row and column of sites with 0 <= y < N."""
        return y + 1, x - self._shear[y + 1] - self._columns[0]

    def _listed(self, x: Ints, y: Ints) -> Listed:
        return Listed.of(*self._place(x, y), self.shape[0])

    def _mobility(self, x: Ints, y: Ints) -> Floats:
        """How far a unit force moves a site in one step."""
        return np.asarray(self.dt**2 * ~self.geometry.pinned_at(0, x, y) / self.geometry.mass_at(0, x, y))

    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        self._forced, self._watched = self._listed(*forced), self._listed(*watched)
        keep = self._stencil.keep
        row, column = self._place(*forced)
        self._gain = self._mobility(*forced) * keep[(row - 1) % len(keep), column]

    def _planes(self, values: Array) -> Floats:
        """Values with their planes along a new last axis."""
        return np.stack([values.real] if self.is_real else [values.real, values.imag], axis=-1)

    def _joined(self, planes: Floats) -> Array:
        """The reverse, for planes along the first axis."""
        return np.asarray(planes[0] if self.is_real else planes[0] + 1j * planes[1])

    def start_from(self, now: Complexes, before: Complexes) -> None:
        free = ~self.geometry.pinned_at(0, *self.cells())
        self._now[self._inner] += np.moveaxis(self._planes((now * free).reshape(self.shape)), -1, 0)
        self._old[self._inner] += np.moveaxis(self._planes((before * free).reshape(self.shape)), -1, 0)

    def values(self, x: Ints, y: Ints, *, before: bool = False) -> Array:
        return self._joined((self._old if before else self._now)[:, *self._place(x, y)])

    def advance(self, steps: int, forces: Array | None = None) -> Array:
        heed_stop()
        kicks = self._planes(np.zeros((0, 0)) if forces is None else forces * self._gain)
        records = np.empty((steps, len(self._watched.column), len(self._now)))
        self._run(self._stencil, (self._now, self._old), SourcesAndProbes(self._forced, kicks, self._watched, records))
        if steps % 2:
            self._now, self._old = self._old, self._now
        return self._joined(np.moveaxis(records, -1, 0))

    def _run(self, stencil: Stencil, fields: Pair, exchange: SourcesAndProbes) -> None:
        """Each thread takes a band of rows through some steps, less its edges; then the seams catch up."""
        steps = len(exchange.records)
        rows = self.shape[0]
        if self._now.size <= _LARGE:
            return step_rows(stencil, fields, exchange, 0, steps, Tile(0, rows))
        edges = np.linspace(0, rows, self._threads + 1).astype(int).tolist()
        bands = list(itertools.pairwise(edges))
        together = min(_TILE_STEPS, rows // self._threads // 2)
        narrowing = [Tile(bottom + 1, top - 1, slope=1) for bottom, top in bands]
        widening = [Tile(bottom - 1, bottom + 1, slope=-1) for bottom, _ in bands]
        stages = [narrowing, widening]
        if together < 2:
            together = 1
            stages = [[Tile(*band) for band in bands]]
        with ThreadPoolExecutor(self._threads) as pool:
            for first, (own, *others) in itertools.product(range(0, steps, together), stages):
                work = partial(step_rows, stencil, fields, exchange, first, min(first + together, steps))
                shares = [pool.submit(work, tile) for tile in others]
                work(own)
                for share in shares:
                    share.result()

    def energy(self) -> float:
        # An undamped step from twice the present field gives dt^2 times the acceleration.
        pull = 2 * self._now
        nowhere = self._listed(*NOWHERE)
        nothing = np.zeros((1, 0, 0))
        undamped = self._stencil._replace(keep=np.ones((1, len(self._columns))))
        self._run(undamped, (self._now, pull), SourcesAndProbes(nowhere, nothing, nowhere, nothing))
        total = 0.0
        for now, old, pulled in zip(self._now, self._old, pull, strict=True):
            density = now - old
            density *= density
            pulled *= old
            density -= pulled
            density[self._defects] *= self._defect_masses
            total += float(density[self._inner[1:]].sum())
        return total / (2 * self.dt**2)
