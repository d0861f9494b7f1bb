"""Leapfrog on the unit square lattice, by a stencil whose loop along a row runs in SIMD."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from latsim._cores import heed_stop
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.stepping.leapfrog import BACKGROUND, NOWHERE, Cells, Damping, Leapfrog, bloch_factor
from latsim.direct.stepping.stencil import RUN, Listed, Pair, SourcesAndProbes, Stencil, Tile, step_rows
from latsim.model.cells import Box
from latsim.model.lattice import ALONG_X, ALONG_Y
from latsim.model.material import Material
from latsim.model.springs import HELD

_LARGE = 500_000
"""A grid of more values than this overflows the cache, and is stepped in tiles, which threads can share."""
_TILE_STEPS = 16
_SHORTEST_RUN = 32
_CACHE_LINE = 8
"""In doubles. Rows and runs that start on a line of the cache are stepped a fifth faster."""


def _stiffnesses(material: Material, x: Ints, y: Ints) -> Floats:
    """Of the bonds of each site toward +x, -x, +y and -y."""
    bonds = (ALONG_X, x, y), (ALONG_X, x - 1, y), (ALONG_Y, x, y), (ALONG_Y, x, y - 1)
    return np.stack([material.stiffness_at(*bond) for bond in bonds], axis=1)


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

    has_defects = anywhere(np.bincount(defect_columns, minlength=wall.shape[1]) > 0)
    needs = [
        anywhere((keep != 1).any(axis=0)),
        *(~(anywhere((wall != value).any(axis=0)) | has_defects) for value in (1, 0)),
    ]
    is_new = np.append(True, np.diff(needs).any(axis=0))
    runs = np.zeros(np.count_nonzero(is_new), RUN)
    runs["start"], runs["stop"] = starts[is_new], np.append(starts[is_new][1:], stops[-1])
    runs["damped"], runs["intact"], runs["broken"] = (need[is_new] for need in needs)
    return runs


class SquareLeapfrog(Leapfrog):
    def __init__(
        self,
        material: Material,
        box: Box,
        phase: float,
        dt: float,
        damping: Damping | None,
        threads: int,
        *,
        is_real: bool,
    ) -> None:
        super().__init__(material, box, phase, dt, is_real=is_real)
        up = -np.diff(self.shear(np.arange(box.bottom - 1, box.top + 2)))
        margin = int(np.abs(up).max()) + 1
        width = _CACHE_LINE * math.ceil((box.width + 2 * margin) / _CACHE_LINE)
        self._stored = stored = box._replace(left=box.left - margin, right=box.left - margin + width - 1)
        self._stepped = slice(margin, margin + box.width)
        """The columns to either side hold zeros."""
        self._inner = np.s_[:, 1:-1, self._stepped]
        self._now, self._old = _aligned_zeros((2, 1 if is_real else 2, box.height + 2, width), margin)
        self._now[self._inner] = self._old[self._inner] = BACKGROUND
        self._threads = min(threads, box.height)

        keep = np.ones((1, width))
        if damping is not None:
            keep = 1 / (1 + dt / 2 * damping(*self.cells_in(stored)).reshape(-1, width))
            keep = keep[:1].copy() if (keep == keep[0]).all() else keep
        bottom_x, bottom_y = self.cells_in(stored._replace(top=box.bottom))
        top_row = self.cells_in(stored._replace(bottom=box.top))
        wall = np.array([material.stiffness_at(ALONG_Y, *cells) for cells in ((bottom_x, bottom_y - 1), top_row)])
        x, y = self._defect_sites()
        stiffness = _stiffnesses(material, x, y)
        upward, downward = stiffness[:, 2], stiffness[:, 3]
        upward[y == box.top] = downward[y == box.bottom] = 1  # a bond that leaves the rows has its stiffness in `wall`
        self._defects = self._place(x, y)
        self._defect_masses = material.mass_at(0, x, y)
        weights = np.pad(stiffness * self._mobility(x, y)[:, None], ((0, 0), (0, 1)))
        runs = _runs(self._stepped, wall, keep, self._defects[1])
        plain_runs = _runs(self._stepped, np.ones((2, width)), keep, NOWHERE[0])
        turn = 0j if material.period is None else complex(bloch_factor(phase))
        self._stencil = Stencil(dt * dt, turn, up, wall, keep, runs, plain_runs, self._listed(x, y), weights)
        self.connect()

    def _defect_sites(self) -> Cells:
        """Those that are at a defect, other than a bond between periods."""
        defects = self.defects_in(self.box)
        within = defects.strands.chosen(defects.strands.turns == 0)
        is_changed = defects.pinned | (defects.mass != 0)
        is_changed[within.start] = is_changed[within.end[within.end != HELD]] = True
        return defects.x[is_changed], defects.y[is_changed]

    @property
    def block(self) -> int:
        return int(np.clip(3e7 // (self._now.size + 20 * len(self._watched.column)), _TILE_STEPS, 512))

    def _place(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The row and column in which sites are stored."""
        return y - self.box.bottom + 1, x - self.shear(y) - self._stored.left

    def _listed(self, x: Ints, y: Ints) -> Listed:
        return Listed.of(*self._place(x, y), self.shape[0])

    def _mobility(self, x: Ints, y: Ints) -> Floats:
        """How far a unit force moves a site in one step."""
        return np.asarray(self.dt**2 * ~self.material.pinned_at(0, x, y) / self.material.mass_at(0, x, y))

    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        self._forced = self._listed(*forced)
        self._watched = self._listed(*watched)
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
        free = ~self.material.pinned_at(0, *self.cells())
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
        undamped = self._stencil._replace(keep=np.ones((1, self._stored.width)))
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
