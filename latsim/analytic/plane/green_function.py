"""The Green's function of the open plane, and the field of sources through it."""

import math

import numpy as np
from scipy import fft

from latsim._types import EPS, Complexes, Ints
from latsim.analytic.plane import saddle
from latsim.analytic.plane.integral import Integral, patches, table_seconds
from latsim.errors import TooLargeError, warn_the_user
from latsim.model.cells import Box
from latsim.model.lattice import Lattice
from latsim.modes.plane.medium import Medium, in_frame, medium_of, require_room

_TOLERANCE = 1e-10
"""A user is warned of a larger error, over 1 / stiffness."""
_SOUND = 3e-12
"""A larger error, over the size of G, is a reason to try the integral in another frame."""
_LAST_RESORT = 100
"""The last frame is slow, and is tried only if the others miss that by this factor."""
_WITHIN_REACH = 10**9
"""In cells. Further out, the detours around the thresholds may be too small for the digits of k."""
_GROUP = 2048
"""The side of the squares in which sources and sites are convolved."""
_FEW_ROWS = 4
"""Of sources, as along a crack. A transform across so few would cost more than it saves."""
_MOST_PAIRS = 2**22
"""Of cells, that are worked on at once."""


def _offsets(targets: Box, sources: Box) -> Box:
    """All that lead from the one box into the other."""
    left = targets.left - sources.right
    bottom = targets.bottom - sources.top
    return Box(left, targets.right - sources.left, bottom, targets.top - sources.bottom)


def _groups(x: Ints, y: Ints) -> list[Ints]:
    column, row = (x - x.min()) // _GROUP, (y - y.min()) // _GROUP
    if not column.any() and not row.any():
        return [np.arange(len(x))]
    order = np.lexsort((column, row))
    return np.split(order, 1 + np.flatnonzero(np.diff(column[order]) | np.diff(row[order])))


def _convolved_in_both_axes(green: Complexes, strengths: Complexes) -> Complexes:
    """On the rows that every source reaches. All three are by row and column."""
    shape = [fft.next_fast_len(size) for size in green.shape[:2]]
    spectra = (fft.fft2(each, shape, axes=(0, 1), overwrite_x=True) for each in (green, strengths))
    field = fft.ifft2(np.einsum("yxab,yxb->yxa", *spectra), axes=(0, 1), overwrite_x=True)
    return np.asarray(field[len(strengths) - 1 : len(green)])


def _convolved_by_rows(green: Complexes, strengths: Complexes) -> Complexes:
    """The same, with a plain sum over the rows of the sources."""
    size = fft.next_fast_len(green.shape[1])
    rows = len(green) - len(strengths) + 1
    green, strengths = (fft.fft(each, size, axis=1, overwrite_x=True) for each in (green, strengths))
    product = np.zeros((rows, *strengths.shape[1:]), complex)
    for row, spectrum in enumerate(product):
        np.einsum("yxab,yxb->xa", green[row : row + len(strengths)], strengths[::-1], out=spectrum)
    return np.asarray(fft.ifft(product, axis=1, overwrite_x=True))


class GreenFunction:
    """G with (omega^2 m - K) G = delta. Values have two last axes, for the displacement and for the source.

    Attributes
    ----------
    error : float
        The largest of any value so far, with what the last bit of omega does near the source.
    """

    def __init__(self, medium: Medium) -> None:
        self._medium = medium
        self._size = medium.lattice.branches
        self._integrals = {rows: Integral(rows) for rows in medium.in_frames}
        self._usual_size = 0.1 / medium.lattice.stiffness_unit
        self.error = self._usual_size * medium.last_bit_effect

    def _best_frames(self, x: Ints, y: Ints) -> list[int]:
        """The best first. The rows of the integral lie along the longer side of a patch, or else toward the patch.

        G may be regular and yet be hard in one frame: two thresholds of folded bands can meet, and pinch the path.
        """
        medium = self._medium
        patch = Box.around(x, y)
        is_small = max(patch.width, patch.height) < 32
        along_x = abs(patch.left) >= abs(patch.bottom) if is_small else patch.width >= patch.height
        frames = [0, 3, 2, 1, 4] if along_x else [1, 3, 2, 0, 4]
        if medium.lattice.is_unit_square:
            return frames[:1]
        sound = _SOUND + 0.1 * medium.last_bit_effect + 30 * EPS * math.sqrt(max(map(abs, patch)))
        errors = dict.fromkeys(frames, math.inf)
        for frame in frames:
            path = self._integrals[medium.in_frames[frame]].path_to(*in_frame(frame, x, y))
            errors[frame] = path.error
            allowed = sound * max(self._usual_size, path.size / 3)
            if min(errors.values()) <= allowed * (_LAST_RESORT if frame == frames[-2] else 1):
                break
        return sorted(frames, key=errors.__getitem__)

    def _on_patch(self, x: Ints, y: Ints) -> Complexes:
        """The integral takes y >= 0, and G(-r) is the transpose of G(r)."""
        for frame in self._best_frames(x, y):
            column, row = in_frame(frame, x, y)
            is_below = row < 0
            integral = self._integrals[self._medium.in_frames[frame]]
            values, error = integral.at(np.where(is_below, -column, column), np.abs(row))
            if math.isfinite(error):
                break
        if not math.isfinite(error):
            distance = max(np.abs(x).max(), np.abs(y).max())
            if distance > _WITHIN_REACH:
                raise TooLargeError(
                    f"G is lost in rounding {distance:.1e} cells away on this lattice. Keep the sites and the defects "
                    f"within {_WITHIN_REACH:.0e} cells of each other."
                )
        if self._size > 1:
            values[is_below] = values[is_below].swapaxes(1, 2)
        self.error = max(self.error, error)
        return values

    def at(self, x: Ints, y: Ints) -> Complexes:
        """At flat arrays of cells."""
        values = np.empty((len(x), self._size, self._size), complex)
        rest = np.arange(len(x))
        if self._medium.lattice.is_unit_square:
            x, y = np.abs(x), np.abs(y)
            if table_seconds(Box.around(x, y), len(x)) > saddle.SECONDS_PER_SITE * len(x):
                values[:, 0, 0], is_far = saddle.far_green(self._medium.omega, x, y)
                rest = np.flatnonzero(~is_far)
        for sites in patches(x[rest], y[rest]):
            values[rest[sites]] = self._on_patch(x[rest[sites]], y[rest[sites]])
        return values

    def over(self, box: Box) -> Complexes:
        """By row and column."""
        if not self._medium.lattice.is_unit_square:
            return self.at(*box.cells()).reshape(box.height, box.width, self._size, self._size)
        x, y = np.abs(np.arange(box.left, box.right + 1)), np.abs(np.arange(box.bottom, box.top + 1))
        quarter = Box.around(x, y)
        values = self.at(*quarter.cells()).reshape(quarter.height, quarter.width, 1, 1)
        return np.asarray(values[y[:, None] - quarter.bottom, x - quarter.left])

    def between(self, x: Ints, y: Ints, source_x: Ints, source_y: Ints) -> Complexes:
        """The matrix from the displacements of some cells to those of others."""
        targets = Box.around(x, y)
        sources = Box.around(source_x, source_y)
        offsets = _offsets(targets, sources)
        shape = (len(x), len(source_x), self._size, self._size)
        if offsets.width * offsets.height <= 2 * len(x) * len(source_x):
            place = (y - targets.bottom) * offsets.width + x - targets.left
            back = (sources.top - source_y) * offsets.width + sources.right - source_x
            values = self.over(offsets).reshape(-1, *shape[2:])[place[:, None] + back]
        elif x is source_x and y is source_y:
            first, second = np.triu_indices(len(x))
            values = np.empty(shape, complex)
            upper = self.at(x[first] - x[second], y[first] - y[second])
            values[first, second] = upper
            values[second, first] = upper.swapaxes(1, 2)
        else:
            values = self.at((x[:, None] - source_x).ravel(), (y[:, None] - source_y).ravel()).reshape(shape)
        return np.asarray(values.swapaxes(1, 2).reshape(len(x) * self._size, -1))

    def field(self, x: Ints, y: Ints, source_x: Ints, source_y: Ints, strengths: Complexes) -> Complexes:
        """The sum of G times the strengths. Both they and the result are by cell and displacement."""
        field = np.zeros((len(x), self._size), complex)
        if not len(x) or not len(source_x):
            return field
        source_groups = [(group, Box.around(source_x[group], source_y[group])) for group in _groups(source_x, source_y)]
        is_pending = np.ones(len(x), bool)
        for targets in (group for group in _groups(x, y) if len(group) >= 64):
            box = Box.around(x[targets], y[targets])
            is_left = np.ones(len(source_x), bool)
            for sources, source_box in source_groups:
                offsets = _offsets(box, source_box)
                if len(sources) * len(targets) > 2 * offsets.width * offsets.height:
                    grid = np.zeros((source_box.height * source_box.width, self._size), complex)
                    np.add.at(grid, source_box.place(source_x[sources], source_y[sources]), strengths[sources])
                    field[targets] += self._convolved(offsets, source_box, grid)[box.place(x[targets], y[targets])]
                    is_left[sources] = False
            left = source_x[is_left], source_y[is_left], strengths[is_left]
            field[targets] += self._pair_by_pair(x[targets], y[targets], *left)
            is_pending[targets] = False
        field[is_pending] = self._pair_by_pair(x[is_pending], y[is_pending], source_x, source_y, strengths)
        return field

    def _pair_by_pair(self, x: Ints, y: Ints, source_x: Ints, source_y: Ints, strengths: Complexes) -> Complexes:
        field = np.zeros((len(x), self._size), complex)
        pairs = len(x) * len(source_x) * self._size**2
        if not pairs:
            return field
        for part in np.array_split(np.arange(len(x)), min(math.ceil(pairs / _MOST_PAIRS), len(x))):
            green = self.between(x[part], y[part], source_x, source_y)
            field[part] = (green @ strengths.ravel()).reshape(len(part), -1)
        return field

    def _convolved(self, offsets: Box, sources: Box, strengths: Complexes) -> Complexes:
        """On the cells of the box that every source reaches by one of the offsets."""
        green = self.over(offsets)
        strengths = strengths.reshape(sources.height, sources.width, -1)
        convolve = _convolved_by_rows if sources.height <= _FEW_ROWS else _convolved_in_both_axes
        return convolve(green, strengths)[:, sources.width - 1 : offsets.width].reshape(-1, self._size)


def green_at_sites(lattice: Lattice, omega: complex, x: Ints, y: Ints) -> Complexes:
    """At a user's sites, with its refusals and its warning. It is by cell, in the order of the flattened x and y."""
    require_room(lattice, x.size, f"G on {x.size:,} cells")
    medium = medium_of(lattice, omega if omega.imag else omega.real)
    if medium.is_singular:
        raise medium.refusal()
    green = GreenFunction(medium)
    values = green.at(x.ravel(), y.ravel())

    near_error = green.error * lattice.stiffness_unit
    far_error = medium.far_error(max(np.abs(x).max(initial=0), np.abs(y).max(initial=0)))
    error = near_error + far_error
    if not error <= _TOLERANCE:
        cause = medium.standstill(medium.rows.gap, near_error) if near_error > 0.1 * _TOLERANCE else None
        if cause is None and far_error > near_error:
            cause = "So far away, the last bit of omega moves the phase by that much. Use nearer sites."
        elif cause is None:
            cause = "Rounding does that where the springs or masses differ by many powers of ten. Bring them closer."
        warn_the_user(f"G at omega = {medium.omega!r} may be off by {error:.1e}, times 1 / stiffness. {cause}")
    return values
