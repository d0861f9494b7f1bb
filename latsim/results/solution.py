"""The result of one solve, the same for every method."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from latsim._shown import Records, Shown
from latsim._types import Complexes, Ints, RealUnlessDamped
from latsim.errors import warn_the_user
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Wave, Waves
from latsim.modes.orders import outgoing_orders
from latsim.results.answer import Answer
from latsim.results.fields import SolvedField


@dataclass(frozen=True)
class Order(Shown):
    """An outgoing wave: amplitude polarisation exp(i (kx X + ky Y)) in the cell at (X, Y) in space.

    In a guide, or between semi-infinite lines, it is amplitude profile(y) exp(i kx X), with the profile of a
    `GuidedMode`.

    Attributes
    ----------
    side : {"reflected", "transmitted"}
        Reflected is back to the side that the incident energy came from.
    kx, ky : float or complex
        The wave vector, in the first Brillouin zone; with damping, continued from there. In a duct, ky is that of the
        cosine or sine on the unit square lattice, and NaN on any other.
    amplitude : complex
        With its phase referred to the cell (0, 0). The order along the incident wave includes that wave.
    efficiency : float
        The fraction of the incident power that it carries: |amplitude|^2 times the ratio of the two waves' fluxes. With
        damping, the fluxes are those without it.
    duct_index : int or None
        The `index` of a wave within its duct or guide.
    duct : int or None
        Which duct it is in, counted upward from 0 on its side. It is None in an array with one duct in a period.
    branch : int or None
        The band of a plane wave, counted by rising frequency: for long in-plane waves, 0 is shear and 1 pressure.
    order : int or None
        The n with k . P = phi + 2 pi n, as in `Channel`, where phi is the incident wave's own phase over the period P
        and is not wrapped: the specular order is 0. On the unit square lattice an order keeps its number through
        omega = 2. It is the label that `sweep` gives.
    polarisation : tuple of complex
        The displacements of the cell (0, 0) at unit amplitude, by site and then by component. In a duct, those of
        its lowest cell.

    Examples
    --------
    A pressure wave turns partly into shear:

    >>> from latsim import CrackArray, Lattice, PlaneWave, solve
    >>> cracks = CrackArray(spacing=3, length=4, lattice=Lattice.triangular(in_plane=True))
    >>> orders = solve(cracks, PlaneWave(0.5, beta_deg=30, branch=1)).orders
    >>> [(order.side, order.branch) for order in orders]
    [('reflected', 0), ('reflected', 1), ('transmitted', 1), ('transmitted', 0)]
    """

    side: Literal["reflected", "transmitted"]
    kx: RealUnlessDamped
    ky: RealUnlessDamped
    amplitude: complex
    efficiency: float
    duct_index: int | None = None
    branch: int | None = None
    order: int | None = None
    polarisation: tuple[complex, ...] = dataclasses.field(default=(1,), repr=False)
    duct: int | None = None


def _place_in_list(order: Order) -> tuple[str, int, float, float]:
    across = round(order.ky.real, 9) if order.duct_index is None else order.duct_index
    return order.side, order.duct or 0, across, order.kx.real


@dataclass(frozen=True, eq=False)
class Solution(SolvedField):
    """What an array or a guide does to one incident wave, as `solve` returns it.

    Attributes
    ----------
    geometry : Geometry
        The array or the guide.
    wave : PlaneWave, DuctMode or GuidedMode
        The incident wave.
    method : str
        The name of the method that ran.
    reflectance, transmittance : float
        R and T: the fractions of the incident power that go back and that go on. Each is computed, and neither from
        the other. With damping they are the same sums over the orders, depend on the origin, and obey no balance.
    absorptance : float
        A: the fraction that lossy defects take, from their own motion. Without damping, R + T + A = 1.
    error_estimate : float
        Of the absolute error in R, T and A. It is never more than ten times too small.
    orders : tuple of Order
        Every propagating wave that leaves.
    floquet_phase : float
        The step in phase from one period to the next. It is complex for a damped plane wave, and 0 in a guide.
    tolerance : float
        That of the method: an error estimate above it came with a warning.
    leans_on : tuple of str
        Any other methods that this one ran to judge itself. `compare` does not count agreement with those.
    asked : Method
        The method as `solve` was given it, with its options.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> solution = solve(CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20))
    >>> round(solution.transmittance, 10), len(solution.orders)
    (0.3580720482, 4)
    """

    geometry: StripGeometry
    wave: Wave
    method: str
    reflectance: float
    transmittance: float
    error_estimate: float
    _answer: Answer = dataclasses.field(repr=False)
    tolerance: float = dataclasses.field(repr=False)
    leans_on: tuple[str, ...] = dataclasses.field(default=(), repr=False)
    asked: Any = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "geometry", self.geometry.given)

    @property
    def absorptance(self) -> float:
        """The sum of (Re omega)^2 Im m |u|^2 and of -Im k |stretch|^2 over the defects, over the incident flux."""
        return self._answer.absorptance

    @property
    def powers(self) -> dict[str, float]:
        """R and T by name, and A if the defects are lossy."""
        powers = {"reflectance": self.reflectance, "transmittance": self.transmittance}
        return powers | {"absorptance": self.absorptance} if self.geometry.lossy else powers

    @property
    def remark(self) -> str:
        return "With damping, the powers depend on the origin and need not add up to 1." if self.wave.omega.imag else ""

    @property
    def field_error(self) -> float:
        return self._answer.field_error

    @property
    def _incident_power(self) -> float:
        problem = self._answer.problem
        return float(abs(problem.channels.flux[problem.incident]) * self.geometry.lattice.stiffness_unit)

    @property
    def floquet_phase(self) -> RealUnlessDamped:
        """phi in u(x + M, y + N) = exp(i phi) u(x, y): a float in (-pi, pi], or complex for a damped plane wave.

        In a guide it is 0.
        """
        return self._answer.problem.channels.phase

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """Every propagating wave that leaves: the reflected ones, then the transmitted, by ky or by duct and index."""
        channels = self._answer.problem.channels
        geometry = self.geometry.upright
        orders = []
        outgoing = outgoing_orders(geometry, Waves.of(self.wave), self._answer.problem.batch)
        for channel, relative_flux, number in outgoing[["channel", "relative_flux", "order"]].tolist():
            label = channels.label(channel, channels.phase)
            kx, ky = geometry.given_vector(label.kx, label.ky)
            amplitude = complex(self._answer.amplitudes[channel])
            order = Order(
                side="transmitted" if relative_flux > 0 else "reflected",
                amplitude=amplitude,
                efficiency=abs(relative_flux) * abs(amplitude) ** 2,
                polarisation=tuple(channels.polarisation(channel).tolist()),
                **label._replace(kx=kx, ky=ky, order=None if label.order is None else number)._asdict(),
            )
            orders.append(order)
        return Records(sorted(orders, key=_place_in_list))

    def _by_site(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        """The field with two further axes, for the sites of a cell and their components."""
        warn_the_user(*self.field_warnings)
        geometry = self.geometry.upright
        lattice = self.geometry.lattice
        shape = x.size, lattice.sites_per_cell, lattice.components
        along, row, turns = geometry.period.fold(*self.geometry.upright_cells(x.ravel(), y.ravel()))
        at_rest = geometry.at_rest(along, row)
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._answer.field(along, row, scattered).reshape(shape)
            values[at_rest] = 0
            if scattered and at_rest.any():
                values[at_rest] = -self._answer.problem.wave(along, row).reshape(shape)[at_rest]
            values *= np.exp(1j * self.floquet_phase * turns)[:, None, None]
        values[~self.geometry.material.holds(y.ravel())] = 0
        self._refuse_overflow(values, x, y)
        return np.asarray(values.reshape(x.shape + shape[1:]))
