"""The strip stepped in time: mass u'' + damping u' = Laplacian u + force, by leapfrog.

At the frequency W the scheme is exactly the lattice at omega = (2 / dt) sin(W dt / 2).
"""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from latsim import _checks
from latsim._cores import heed_stop
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.stencil import Listed, Pair, SourcesAndProbes, Stencil, Tile, step_rows
from latsim.direct.strip import Bounds
from latsim.errors import LatsimError
from latsim.model.geometry import MASS, PINNED, X_BOND, Y_BOND, CrackArray, Geometry

_STEPS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_LARGE = 500_000
"""A grid of more values than this overflows the cache, and is stepped in tiles, which threads can share."""
_TILE_STEPS = 8
_BACKGROUND = 1e-150
"""A field at rest holds this, not 0: the front of a wave would otherwise be slow subnormal numbers."""


def _odd_sites(geometry: Geometry) -> tuple[Ints, Ints]:
    """The sites of one period at a defect other than a bond between periods."""
    if isinstance(geometry, CrackArray):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    defects = geometry.defects()
    odd = (defects.kind != Y_BOND) | (defects.y != geometry.spacing - 1)
    x, y = np.unique(np.hstack([np.array([defects.x, defects.y])[:, odd], np.array(defects.far_end)[:, odd]]), axis=1)
    return x, y


def _stiffnesses(geometry: Geometry, x: Ints, y: Ints) -> Floats:
    """Of the four bonds of each site, in the order of `_STEPS`."""
    bonds = (X_BOND, x, y), (X_BOND, x - 1, y), (Y_BOND, x, y), (Y_BOND, x, y - 1)
    return np.stack([geometry.lookup(*bond) for bond in bonds], axis=1)


def time_step(geometry: Geometry, dt: float | None) -> float:
    """`dt` if it is stable, or by default 96% of the limit 2 / (the highest frequency, by Gershgorin)."""
    highest = 8.0
    if not isinstance(geometry, CrackArray):
        defects = geometry.defects()
        reach = np.concatenate([_STEPS, [(0, 0)]])
        x, y = (defects.x[:, None] + reach[:, 0]).ravel(), (defects.y[:, None] + reach[:, 1]).ravel()
        mass = geometry.lookup(MASS, x, y)[:, None]
        around = geometry.lookup(MASS, x[:, None] + _STEPS[:, 0], y[:, None] + _STEPS[:, 1])
        rows = _stiffnesses(geometry, x, y) * (1 / mass + 1 / np.sqrt(mass * around))
        highest = float(rows.sum(axis=1).max(initial=highest))
    limit = 2 / highest**0.5
    dt = None if dt is None else _checks.positive("dt", dt)
    if dt is not None and dt >= limit:
        raise LatsimError(f"dt = {dt!r} is unstable: on this lattice the time step must be below {limit:.6g}.")
    return 0.96 * limit if dt is None else dt


def stepped_frequency(omega: Floats | float, dt: float) -> Floats:
    """The W at which the scheme behaves as the lattice does at omega."""
    return np.asarray(2 / dt * np.arcsin(omega * dt / 2))


def turn(phase: float, turns: Ints | int = 1) -> Array:
    """exp(i phase turns): of a real type if the phase is 0 or pi, which allows real arithmetic."""
    factor = np.exp(1j * phase * np.asarray(turns))
    return np.asarray(np.rint(factor.real) if abs(np.sin(phase)) < 1e-14 else factor)


def column_range(geometry: Geometry, bounds: Bounds) -> tuple[int, int]:
    """The first column and the one past the last that hold the bounds. Column c of row y is x = c + y M // N."""
    return bounds.first // geometry.period.n, bounds.last // geometry.period.n + 2


class Leapfrog:
    """A strip at rest, with fixed ends, ready to step."""

    def __init__(
        self,
        geometry: Geometry,
        bounds: Bounds,
        phase: float,
        dt: float,
        damping: Callable[[Ints, Ints], Floats] | None,
        threads: int = 1,
    ) -> None:
        self.geometry, self.dt, self.phase = geometry, dt, phase
        spacing = geometry.spacing
        self._shear = np.arange(-1, spacing + 1) * geometry.stagger // spacing
        up = -np.diff(self._shear)
        margin = int(np.abs(up).max()) + 1
        first, last = column_range(geometry, bounds)
        self._columns = np.arange(first - margin, last + margin)
        self._inner = np.s_[:, 1:-1, margin:-margin]
        self.shape = spacing, last - first
        self.is_real = np.isrealobj(turn(phase))
        self._now, self._old = np.zeros((2, 1 if self.is_real else 2, spacing + 2, len(self._columns)))
        self._now[self._inner] = self._old[self._inner] = _BACKGROUND
        self._threads = min(threads, spacing)

        keep = np.ones((1, len(self._columns)))
        if damping is not None:
            rows = np.arange(spacing if geometry.stagger else 1)[:, None]
            keep = 1 / (1 + dt / 2 * damping(*np.broadcast_arrays(self._columns + self._shear[rows + 1], rows)))
        wall = geometry.lookup(Y_BOND, self._columns + self._shear[-2], np.full(len(self._columns), spacing - 1))
        x, y = _odd_sites(geometry)
        stiffness = _stiffnesses(geometry, x, y)
        stiffness[y == spacing - 1, 2] = stiffness[y == 0, 3] = 1  # the ghosts see to these bonds
        self._odd, self._odd_masses = self._place(x, y), geometry.lookup(MASS, x, y)
        weights = np.pad(stiffness * self._mobility(x, y)[:, None], ((0, 0), (0, 1)))
        self._stencil = Stencil(dt * dt, complex(turn(phase)), margin, up, wall, keep, self._listed(x, y), weights)
        self.connect()

    @property
    def block(self) -> int:
        """A number of steps that takes about a fiftieth of a second, so that Ctrl-C is heard."""
        return int(np.clip(3e7 // (self._now.size + 20 * len(self._watched.column)), _TILE_STEPS, 512))

    def sites(self) -> tuple[Ints, Ints]:
        """x and y of every site, in arrays of `shape`."""
        margin, y = self._stencil.margin, np.arange(self.shape[0])[:, None]
        x, y = np.broadcast_arrays(self._columns[margin:-margin] + self._shear[y + 1], y)
        return x, y

    def _place(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The row and column of sites with 0 <= y < N."""
        return y + 1, x - self._shear[y + 1] - self._columns[0]

    def _listed(self, x: Ints, y: Ints) -> Listed:
        return Listed.of(*self._place(x, y), self.shape[0])

    def _mobility(self, x: Ints, y: Ints) -> Floats:
        """How far a unit force moves a site in one step."""
        return self.dt**2 * self.geometry.lookup(PINNED, x, y) / self.geometry.lookup(MASS, x, y)

    def connect(self, forced: tuple[Ints, Ints] | None = None, watched: tuple[Ints, Ints] | None = None) -> None:
        """Choose the sites (x, y), with 0 <= y < N, that `advance` pushes and those that it reports."""
        nowhere = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._forced, self._watched = self._listed(*forced or nowhere), self._listed(*watched or nowhere)
        keep, (row, column) = self._stencil.keep, self._place(*forced or nowhere)
        self._gain = self._mobility(*forced or nowhere) * keep[(row - 1) % len(keep), column]

    def _planes(self, values: Array) -> Floats:
        """Values with their planes along a new last axis."""
        return np.stack([values.real] if self.is_real else [values.real, values.imag], axis=-1)

    def _joined(self, planes: Floats) -> Array:
        """The reverse, for planes along the first axis."""
        return np.asarray(planes[0] if self.is_real else planes[0] + 1j * planes[1])

    def start_from(self, now: Complexes, before: Complexes) -> None:
        """Set the field at this step and the last; in real arithmetic, to the real parts."""
        free = self.geometry.lookup(PINNED, *self.sites())
        self._now[self._inner] += np.moveaxis(self._planes(now * free), -1, 0)
        self._old[self._inner] += np.moveaxis(self._planes(before * free), -1, 0)

    def values(self, x: Ints, y: Ints, *, before: bool = False) -> Array:
        """The field at sites with 0 <= y < N, at this step or the last."""
        return self._joined((self._old if before else self._now)[:, *self._place(x, y)])

    def advance(self, steps: int, forces: Array | None = None) -> Array:
        """Step, with a row of `forces` for each of the first steps. Returns the watched sites after each."""
        heed_stop()
        kicks = self._planes(np.zeros((0, 0)) if forces is None else forces * self._gain)
        records = np.empty((steps, len(self._watched.column), len(self._now)))
        self._run(self._stencil, (self._now, self._old), SourcesAndProbes(self._forced, kicks, self._watched, records))
        if steps % 2:
            self._now, self._old = self._old, self._now
        return self._joined(np.moveaxis(records, -1, 0))

    def _run(self, stencil: Stencil, fields: Pair, exchange: SourcesAndProbes) -> None:
        """Each thread takes a band of rows through some steps, less its edges; then the seams catch up."""
        steps, rows = len(exchange.records), self.shape[0]
        if self._now.size <= _LARGE:
            return step_rows(stencil, fields, exchange, 0, steps, Tile(0, rows))
        edges = np.linspace(0, rows, self._threads + 1).astype(int).tolist()
        together, bands = min(_TILE_STEPS, rows // self._threads // 2), list(itertools.pairwise(edges))
        stages = [[Tile(a + 1, b - 1, 1) for a, b in bands], [Tile(a - 1, a + 1, -1) for a, _ in bands]]
        if together < 2:
            together, stages = 1, [[Tile(*band) for band in bands]]
        with ThreadPoolExecutor(self._threads) as pool:
            for first, (own, *others) in itertools.product(range(0, steps, together), stages):
                work = partial(step_rows, stencil, fields, exchange, first, min(first + together, steps))
                shares = [pool.submit(work, tile) for tile in others]
                work(own)
                for share in shares:
                    share.result()

    def energy(self) -> float:
        """The energy that the scheme conserves, half a step ago.

        It is sum of mass |u - u_before|^2 / 2 dt^2, plus Re(conj(u_before) K u) / 2 with K = -Laplacian.
        """
        # An undamped step from twice the present field gives dt^2 times the acceleration.
        pull, nowhere, nothing = 2 * self._now, self._listed(*np.zeros((2, 0), np.int64)), np.zeros((1, 0, 0))
        undamped = self._stencil._replace(keep=np.ones((1, len(self._columns))))
        self._run(undamped, (self._now, pull), SourcesAndProbes(nowhere, nothing, nowhere, nothing))
        total = 0.0
        for now, old, pulled in zip(self._now, self._old, pull, strict=True):
            density = now - old
            density *= density
            pulled *= old
            density -= pulled
            density[self._odd] *= self._odd_masses
            total += float(density[self._inner[1:]].sum())
        return total / (2 * self.dt**2)
