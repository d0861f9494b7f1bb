"""The result of one solve, the same for every method."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Complexes, Floats
from latsim.errors import warn_of_field
from latsim.model.geometry import X_BOND, Y_BOND, Geometry
from latsim.model.waves import Wave
from latsim.results.answer import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Order:
    """An outgoing wave: amplitude * exp(i (kx x + ky y)), with its phase referred to the origin.

    A wave between semi-infinite cracks has a `duct_index`, and is amplitude * cos((y + 1/2) ky) exp(i kx x)
    on 0 <= y < spacing.
    """

    side: Literal["reflected", "transmitted"]
    kx: float
    ky: float
    amplitude: complex
    efficiency: float
    """The fraction of the incident power that it carries."""
    duct_index: int | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """What an array does to one incident wave."""

    geometry: Geometry
    wave: Wave
    method: str
    """The name of the method that ran."""
    reflectance: float
    transmittance: float
    error_estimate: float
    """Of the absolute error in `reflectance` and `transmittance`."""
    _answer: Answer = dataclasses.field(repr=False)
    _tolerance: float = dataclasses.field(repr=False)
    leans_on: tuple[str, ...] = dataclasses.field(default=(), repr=False)
    """Any other methods that this one ran to judge itself. `compare` does not count agreement with those."""

    @property
    def tolerance(self) -> float:
        """That of the method: an error estimate above it came with a warning."""
        return self._tolerance

    @property
    def floquet_phase(self) -> float:
        """phi in u(x + M, y + N) = exp(i phi) u(x, y), in (-pi, pi]."""
        return self._answer.problem.channels.phase

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """Every propagating wave that leaves: the reflected ones, then the transmitted, each by ky."""
        channels, incident = self._answer.problem[:2]
        orders = []
        for c in np.concatenate(channels.leaving).tolist():
            share, amplitude = float(channels.flux[c] / channels.flux[incident]), complex(self._answer.amplitudes[c])
            if share:
                side: Literal["reflected", "transmitted"] = "transmitted" if share > 0 else "reflected"
                kx, ky = float(channels.kx[c].real), float(channels.ky[c].real)
                orders.append(Order(side, kx, ky, amplitude, abs(share) * abs(amplitude) ** 2, channels.duct_index(c)))
        return tuple(sorted(orders, key=lambda order: (order.side, round(order.ky, 9), order.kx)))

    def field(self, x: ArrayLike, y: ArrayLike, *, scattered: bool = False) -> Complexes:
        """The total displacement at any sites of the plane; x and y broadcast.

        With `scattered=True`, less the incident wave.
        """
        xs, ys = _checks.sites(x, y)
        if self._answer.field_error > 100 * max(self._tolerance, self.error_estimate):
            warn_of_field(self.method, self._answer.field_error)
        along, row, turns = self.geometry.period.fold(xs.ravel(), ys.ravel())
        values = self._answer.field(along, row) * np.exp(1j * self.floquet_phase * turns)
        values[self.geometry.at_rest(along, row)] = 0
        if scattered:
            channels, incident = self._answer.problem[:2]
            values -= channels.wave(incident, xs.ravel(), ys.ravel())
        return np.asarray(values.reshape(xs.shape))[()]

    def opening(self, x: ArrayLike | None = None) -> Complexes:
        """The total u(x, 0) - u(x, -1); by default along a finite crack, at x = -length..-1."""
        if x is None:
            x = self.geometry.crack_sites()
        faces = self.field(np.expand_dims(_checks.integers("x", x), -1), [0, -1])
        return np.asarray(faces[..., 0] - faces[..., 1])[()]

    def energy_flow(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The mean power through the bonds from (x, y) to (x + 1, y) and to (x, y + 1).

        Its unit is the incident power on one period, so the flows through a cut add up to T.
        """
        xs, ys = _checks.sites(x, y)
        u = self.field(xs[..., None] + [0, 1, 0], ys[..., None] + [0, 0, 1])
        channels, incident = self._answer.problem[:2]
        flow = (u[..., :1].conj() * u[..., 1:]).imag / abs(channels.flux[incident])
        along, across = (self.geometry.lookup(kind, xs, ys) for kind in (X_BOND, Y_BOND))
        return along * flow[..., 0], across * flow[..., 1]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the field over several periods, with the defects; returns the Matplotlib Axes.

        Options: `periods=3`, `x=(first, last)`, `part="real" | "imag" | "abs"`, `scattered=False`, and
        `flow=False` for arrows of the energy flow.
        """
        from latsim.plots.lattice import plot_field

        return plot_field(self, ax, **options)
