"""The points of a sweep, and their division into tasks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._memory import require_memory
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.methods.base import Method
from latsim.model.dispersion import one_angle
from latsim.model.geometry import StripGeometry, check_strip
from latsim.model.guided import GuidedChoice, refuse_angles
from latsim.model.waves import Waves, check_damping, check_duct
from latsim.sweeps.points import Points
from latsim.sweeps.points import Wanted as Wanted

BYTES_PER_POINT = 100.0
"""Its record, and its variables in the Dataset."""

_MOST_SHARED = 4096
_SETUP_SECONDS = 2e-4

ARRAY_ARGUMENTS = "theta_deg", "beta_deg", "duct_mode", "floquet_phase", "branch"
"""Those that name the waves in an array, in the order of `incidence_axes`."""


class Part(NamedTuple):
    """Waves for one solver."""

    geometry: StripGeometry
    method: Method
    waves: Waves
    """For the total transmission, only their frequencies and Floquet phases."""
    wanted: Wanted = Wanted.POWERS


def axis_of(name: str, values: Array) -> Array:
    if values.ndim > 1 or not values.size:
        raise LatsimError(f"{name} must be a number or a one-dimensional array of some, got shape {values.shape}.")
    return values


def index_axis(name: str, values: object) -> Array:
    indices = axis_of(name, _checks.integers(name, values))
    _checks.integer(name, indices.min(), minimum=0)
    return indices


def angle_axes(
    theta_deg: object, beta_deg: object, duct_mode: object, floquet_phase: object, branch: object = None
) -> dict[str, Array]:
    """The axes that, with omega, name the incident waves; the angle or phase last."""
    if duct_mode is None:
        if floquet_phase is not None:
            raise LatsimError("floquet_phase goes with duct_mode: a plane wave's phase follows from its angle.")
        name, angle = one_angle(theta_deg, beta_deg)
        branches = {} if branch is None else {"branch": index_axis("branch", branch)}
        return {**branches, name: axis_of(name, _checks.reals(name, angle))}
    if branch is not None:
        raise LatsimError("A duct mode has no branch: duct_mode counts all the bands of the duct. Leave branch out.")
    if theta_deg is not None or beta_deg is not None:
        raise LatsimError("A duct mode has no angle. Give duct_mode (and floquet_phase) or an angle, not both.")
    index = index_axis("duct_mode", duct_mode)
    phase = _checks.reals("floquet_phase", 0.0 if floquet_phase is None else floquet_phase)
    return {"duct_mode": index, "floquet_phase": axis_of("floquet_phase", phase)}


def incidence_axes(
    theta_deg: object, beta_deg: object, duct_mode: object, floquet_phase: object, branch: object
) -> dict[str, Array]:
    """`angle_axes`, or else the Floquet phase alone, which stands for all the waves that have it."""
    if floquet_phase is None or not (theta_deg is None and beta_deg is None and duct_mode is None):
        return angle_axes(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    if branch is not None:
        raise LatsimError("The total transmission at a floquet_phase is a sum over all branches. Leave branch out.")
    return {"floquet_phase": axis_of("floquet_phase", _checks.reals("floquet_phase", floquet_phase))}


def wave_axes(geometry: object, guided: GuidedChoice, **of_array: object) -> dict[str, Array]:
    """For geometries of this one's kind. `of_array` holds the arguments of `incidence_axes`.

    In a guide, no axis at all stands for all the modes from the right.
    """
    geometry = check_strip(geometry)
    duct = {} if guided.duct is None else {"duct": np.array(check_duct(guided.duct))}
    if not geometry.has_walls:
        guided._replace(duct=None).refuse(geometry)
        if duct and of_array.get("duct_mode") is None:
            raise LatsimError("duct says which duct a duct_mode comes from. Give that too, or leave duct out.")
        return duct | incidence_axes(*map(of_array.get, ARRAY_ARGUMENTS))
    phase = of_array.get("floquet_phase")
    has_phase = phase is not None and _checks.reals("floquet_phase", phase).any()
    refuse_angles(geometry, **of_array | {"floquet_phase": phase if has_phase else None})
    if not guided.given:
        return {}
    from_left = np.array(int(guided._replace(guided_mode=None).waves().side == "left"))
    index = index_axis("guided_mode", 0 if guided.guided_mode is None else guided.guided_mode)
    return {"from_left": from_left, **duct, "guided_mode": index}


def _kinds(axes: dict[str, Array]) -> list[dict[str, Any]]:
    """The arguments of `Waves`, for each mode or branch."""
    duct = axes["duct"].item() if "duct" in axes else None
    if "guided_mode" in axes:
        side = "left" if axes["from_left"] else "right"
        return [{"duct_index": index, "duct": duct, "side": side} for index in np.ravel(axes["guided_mode"]).tolist()]
    if "duct_mode" in axes:
        return [{"duct_index": index, "duct": duct} for index in np.ravel(axes["duct_mode"]).tolist()]
    return [{"branch": branch} for branch in np.ravel(axes.get("branch", 0)).tolist()]


def frequency_axes(omega: object, damping: object) -> tuple[Array, Array | None]:
    """Re omega, and Im omega if it was given in either way."""
    try:
        frequencies = np.asarray(omega)
    except ValueError:  # ragged, which the check below explains
        frequencies = np.zeros(0)
    if np.iscomplexobj(frequencies):
        omega, imaginary = frequencies.real, np.unique(_checks.reals("Im omega", frequencies.imag))
        if imaginary.any() and damping is not None:
            raise LatsimError("The damping is given twice, by a complex omega and by damping. Keep one.")
        if imaginary.size > 1:
            raise LatsimError(
                f"omega has {imaginary.size:,} different imaginary parts, from {imaginary[0]:g} to "
                f"{imaginary[-1]:g}. Give the real parts as omega and the imaginary ones as damping, which is then "
                "a dimension of its own."
            )
        damping = imaginary[0] if imaginary.any() else damping
    real_axis = axis_of("omega", _checks.reals("omega", omega))
    if damping is None:
        return real_axis, None
    damping_axis = axis_of("damping", _checks.reals("damping", damping))
    check_damping(float(damping_axis.min()))
    return real_axis, damping_axis


def _wanted(axes: dict[str, Array], amplitudes: object) -> Wanted:
    if not isinstance(amplitudes, bool | np.bool_):
        raise LatsimError(f"amplitudes must be True or False, got {amplitudes!r:.40}.")
    if axes.keys() & {"theta_deg", "beta_deg", "duct_mode", "guided_mode"}:
        return Wanted.AMPLITUDES if amplitudes else Wanted.POWERS
    if amplitudes:
        raise LatsimError(
            "Amplitudes are those of one incident wave, and floquet_phase alone names none. Give an angle, duct_mode "
            "or guided_mode; the scattering matrix has the amplitudes between all the waves of one phase."
        )
    if np.any(axes.get("damping", 0)):
        raise LatsimError(
            "The total transmission at a floquet_phase has no meaning with damping, where the power of each wave "
            "depends on where it is measured. Leave the damping out, or give an angle, duct_mode or guided_mode."
        )
    return Wanted.TOTAL_TRANSMISSION


def listed_geometries(geometry: object) -> tuple[list[object], bool]:
    """As a list, and whether the user gave one."""
    if not isinstance(geometry, Iterable) or isinstance(geometry, str):
        return [geometry], False
    if not (listed := list(geometry)):
        raise LatsimError("The sequence of geometries is empty. Give at least one.")
    return listed, True


@dataclass(frozen=True)
class Grid(Points):
    """Points of strips are numbered by geometry, damping, mode or branch, angle, and omega."""

    geometries: list[StripGeometry]
    wanted: Wanted = Wanted.POWERS

    @classmethod
    def of(
        cls,
        geometry: object,
        omega: object,
        angles: dict[str, Array],
        method: Method,
        damping: object = None,
        amplitudes: bool = False,
    ) -> "Grid":
        listed, many = listed_geometries(geometry)
        frequencies, dampings = frequency_axes(omega, damping)
        axes = {**({} if dampings is None else {"damping": dampings}), **angles, "omega": frequencies}
        wanted = _wanted(axes, amplitudes)
        size = len(listed) * math.prod(axis.size for axis in axes.values())
        require_memory(BYTES_PER_POINT * size, f"A sweep of {size:,} points", "Split it into smaller sweeps.")
        geometries = [check_strip(each) for each in listed]
        for each in geometries:
            if each.has_walls != geometries[0].has_walls:
                raise LatsimError("Guides and arrays have different waves, so one sweep cannot hold both. Make two.")
            for kind in _kinds(axes) if wanted is not Wanted.TOTAL_TRANSMISSION else ():
                Waves(np.zeros(0), "floquet_phase", np.zeros(0), **kind).check(each)
        return cls(geometries, many, method, [method.choose(each) for each in geometries], axes, wanted)

    def parts(self, points: range) -> list[Part]:
        angle_name = next((name for name in ("theta_deg", "beta_deg") if name in self.axes), "floquet_phase")
        omega = self.axes["omega"].ravel()
        angle = np.ravel(self.axes.get(angle_name, 0.0))
        kinds = _kinds(self.axes)
        dampings = np.ravel(self.axes.get("damping", 0.0)).tolist()
        kinds = [{**kind, "damping": damping} for damping in dampings for kind in kinds]
        sheet, parts = omega.size * angle.size, []  # the points of one geometry, one damping and one kind of wave
        for number in range(points.start // sheet, (points.stop - 1) // sheet + 1):
            which, kind = divmod(number, len(kinds))
            within = np.arange(max(points.start - number * sheet, 0), min(points.stop - number * sheet, sheet))
            row, column = np.divmod(within, omega.size)
            waves = Waves(omega[column], angle_name, angle[row], **kinds[kind])
            parts.append(Part(self.geometries[which], self.chosen[which], waves, self.wanted))
        return parts

    @property
    def is_compiled(self) -> bool:
        return all(method.compiled for method in self.chosen)

    def largest_memory(self) -> float:
        return max(method.usual_memory(geometry) for geometry, method in zip(self.geometries, self.chosen, strict=True))

    def advice(self, point: int) -> str:
        return self.parts(range(point, point + 1))[0].method.advice

    def _seconds_each(self, geometry: StripGeometry, method: Method) -> float:
        """Of one point. Across the band, about half of the strip's waves propagate and count toward a total."""
        solves = max(1, geometry.period.waves / 2) if self.wanted is Wanted.TOTAL_TRANSMISSION else 1
        return solves * method.seconds(geometry)

    def seconds(self) -> float:
        """Roughly, on one core."""
        each = map(self._seconds_each, self.geometries, self.chosen)
        return sum(each) * len(self) / len(self.geometries)

    def tasks(self) -> Iterator[range]:
        """Runs of points that take a fraction of a second.

        They depend on the inputs alone, and each starts afresh, so that any workers give the same bits.
        """
        count, row, start, spent = len(self) // len(self.geometries), self.axes["omega"].size, 0, 0.0
        for number, (geometry, method) in enumerate(zip(self.geometries, self.chosen, strict=True)):
            budget = 0.03 if method.compiled else 0.4
            first, cost = number * count, self._seconds_each(geometry, method)
            if spent + cost * count + _SETUP_SECONDS <= budget:
                spent += cost * count + _SETUP_SECONDS
                continue
            if start < first:
                yield range(start, first)
            start, spent, end = first, 0.0, first + count
            while start < end:
                stop = min(start + max(1, int(budget / cost)), end)
                waves = self.parts(range(start, start + 1))[0].waves
                if self.wanted is Wanted.POWERS and method.shares_work(geometry, waves):
                    stop = max(stop, min(start + _MOST_SHARED, start - start % row + row))
                yield range(start, stop)
                start = stop
        if start < len(self):
            yield range(start, len(self))
