"""The arguments of a sweep, checked: its axes, and the quantity that it finds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.model.dispersion import one_angle
from latsim.model.geometry import Exterior, Geometry, check_geometry, check_strip
from latsim.model.guided import GuidedChoice, refuse_angles
from latsim.model.sources import PointForce
from latsim.model.springs import read_probes
from latsim.model.waves import DuctMode, GuidedMode, PlaneWave, Wave, check_damping, check_duct
from latsim.results.labels import force_inputs
from latsim.sweeps.strip import Amplitudes, Powers, TotalTransmission, waves_of
from latsim.sweeps.tasks import Quantity

Axes = dict[str, Array]
Given = dict[str, Any]
"""Those arguments of `sweep` that the user gave."""

_IS_FOR = {
    "a Waveguide": ("guided_mode", "side"),
    "an array": ("duct_mode", "floquet_phase"),
    "an array or a guide": ("duct", "amplitudes"),
    "sweeps of a Plane": ("force_site", "force_direction", "probes"),
}
_PHASE_ALONE = "floquet_phase goes with duct_mode: a plane wave's phase follows from its angle."


def _axis(name: str, values: Array) -> Array:
    if values.ndim > 1 or not values.size:
        raise LatsimError(f"{name} must be a number or a one-dimensional array of some, got shape {values.shape}.")
    return values


def _index_axis(name: str, values: object) -> Array:
    indices = _axis(name, _checks.integers(name, values))
    _checks.integer(name, indices.min(), minimum=0)
    return indices


def _refuse_others(geometry: Geometry, given: Given, *own: str) -> None:
    for where, names in _IS_FOR.items():
        for name in names:
            if name in given and name not in own:
                raise LatsimError(f"{name} is for {where}, and has no meaning for {geometry!r:.80}. Leave it out.")


def _phase_axis(values: object) -> Array:
    phases = _axis("floquet_phase", _checks.reals("floquet_phase", values))
    _checks.phase("floquet_phase", np.abs(phases).max())
    return phases


def _plane_wave_axes(given: Given) -> Axes:
    name, angle = one_angle(given.get("theta_deg"), given.get("beta_deg"))
    branches = {"branch": _index_axis("branch", given["branch"])} if "branch" in given else {}
    return {**branches, name: _axis(name, _checks.reals(name, angle))}


def _of_one_wave(geometries: list[Geometry], axes: Axes, given: Given) -> tuple[Axes, Quantity]:
    """In a strip. The highest mode or branch must exist in each geometry."""
    highest = waves_of({"omega": np.zeros(0)} | {name: axis.max().item() for name, axis in axes.items()})
    for each in geometries:
        highest.check(check_strip(each))
    return axes, Amplitudes() if "amplitudes" in given else Powers()


def _of_all_waves(axes: Axes, damped: bool, given: Given) -> tuple[Axes, Quantity]:
    if "branch" in given:
        raise LatsimError("The total transmission at a floquet_phase is a sum over all branches. Leave branch out.")
    if "amplitudes" in given:
        raise LatsimError(
            "Amplitudes are those of one incident wave, and floquet_phase alone names none. Give an angle, duct_mode "
            "or guided_mode; the scattering matrix has the amplitudes between all the waves of one phase."
        )
    if damped:
        raise LatsimError(
            "The total transmission at a floquet_phase has no meaning with damping, where the power of each wave "
            "depends on where it is measured. Leave the damping out, or give an angle, duct_mode or guided_mode."
        )
    return axes, TotalTransmission()


def _in_arrays(arrays: list[Geometry], damped: bool, given: Given) -> tuple[Axes, Quantity]:
    """A plane wave, a duct mode, or a Floquet phase alone, which stands for all the waves that have it."""
    _refuse_others(arrays[0], given, "duct_mode", "floquet_phase", "duct", "amplitudes")
    has_angle = "theta_deg" in given or "beta_deg" in given
    if "duct_mode" in given:
        if "branch" in given:
            raise LatsimError(
                "A duct mode has no branch: duct_mode counts all the bands of the duct. Leave branch out."
            )
        if has_angle:
            raise LatsimError("A duct mode has no angle. Give duct_mode (and floquet_phase) or an angle, not both.")
        axes = {"duct": np.array(check_duct(given["duct"]))} if "duct" in given else {}
        axes["duct_mode"] = _index_axis("duct_mode", given["duct_mode"])
        axes["floquet_phase"] = _phase_axis(given.get("floquet_phase", 0.0))
        return _of_one_wave(arrays, axes, given)
    if "duct" in given:
        raise LatsimError("duct says which duct a duct_mode comes from. Give that too, or leave duct out.")
    if "floquet_phase" not in given:
        return _of_one_wave(arrays, _plane_wave_axes(given), given)
    if has_angle:
        raise LatsimError(_PHASE_ALONE)
    return _of_all_waves({"floquet_phase": _phase_axis(given["floquet_phase"])}, damped, given)


def _in_guides(guides: list[Geometry], damped: bool, given: Given) -> tuple[Axes, Quantity]:
    """A guided mode, or nothing, which stands for all the modes from the right."""
    of_array = {name: given.get(name) for name in ("theta_deg", "beta_deg", "branch", "duct_mode")}
    has_phase = _checks.reals("floquet_phase", given.get("floquet_phase", 0)).any()
    refuse_angles(guides[0], **of_array, floquet_phase=given["floquet_phase"] if has_phase else None)
    _refuse_others(guides[0], given, *GuidedChoice._fields, "floquet_phase", "amplitudes")
    if not given.keys() & GuidedChoice._fields:
        return _of_all_waves({}, damped, given)
    mode = GuidedChoice(side=given.get("side"), duct=given.get("duct")).waves()
    axes = {"from_left": np.array(int(mode.side == "left"))}
    if mode.duct is not None:
        axes["duct"] = np.array(mode.duct)
    axes["guided_mode"] = _index_axis("guided_mode", given.get("guided_mode", 0))
    return _of_one_wave(guides, axes, given)


def _in_planes(planes: list[Geometry], damped: bool, given: Given) -> tuple[Axes, Quantity]:
    """A plane wave or a force."""
    from latsim.modes.plane.problem import refuse_beta
    from latsim.sweeps.plane import PlanePowers

    if "beta_deg" in given:
        raise refuse_beta()
    _refuse_others(planes[0], given, "force_site", "force_direction", "probes")
    if ("force_site" in given) == ("theta_deg" in given):
        raise LatsimError("Give exactly one of theta_deg, for a plane wave, and force_site, for a point force.")
    force = None
    if "force_site" in given:
        if "branch" in given:
            raise LatsimError("A force sets off every branch. Leave branch out.")
        force = PointForce(1.0, site=given["force_site"], direction=given.get("force_direction"))
        axes = {name: np.array(value) for name, value in force_inputs(force).items()}
    elif "force_direction" in given:
        raise LatsimError("force_direction goes with force_site, and a plane wave has none. Leave it out.")
    else:
        axes = _plane_wave_axes(given)

    has_no_power = damped or any(plane.semi_infinite for plane in planes)
    for plane in planes:
        plane.lattice.check_branch(int(np.max(axes.get("branch", 0))))
        probes = read_probes(given.get("probes", [(0, 0, 0)] if has_no_power else []), plane.lattice.sites_per_cell)
    if len(probes[0]) and len({plane.lattice.components for plane in planes}) > 1:
        raise LatsimError("Probes cannot hold sites with different components. Sweep each kind of lattice by itself.")
    return axes, PlanePowers(force, probes, planes[0].lattice)


_READERS: dict[Exterior, Callable[[list[Geometry], bool, Given], tuple[Axes, Quantity]]] = {
    Exterior.PERIODIC: _in_arrays,
    Exterior.WALLED: _in_guides,
    Exterior.OPEN: _in_planes,
}


def read_incidence(
    geometries: list[Geometry], damped: bool, amplitudes: object = False, **arguments: Any
) -> tuple[Axes, Quantity]:
    """From the arguments of `sweep`: the axes that, with omega, name the waves; and what is found for each."""
    if not isinstance(amplitudes, bool | np.bool_):
        raise LatsimError(f"amplitudes must be True or False, got {amplitudes!r:.40}.")
    given = {name: value for name, value in arguments.items() if value is not None}
    if amplitudes:
        given["amplitudes"] = True
    reader = _READERS[geometries[0].exterior]
    for other in geometries:
        if _READERS[other.exterior] is not reader:
            raise LatsimError(
                f"One sweep cannot hold both {geometries[0]!r:.80} and {other!r:.80}, whose waves differ. Make two."
            )
    return reader(geometries, damped, given)


def one_wave(geometry: Geometry, omega: complex, **arguments: Any) -> Wave | PointForce:
    """The first wave or the force that some arguments of `sweep` name. In a guide it is by default mode 0."""
    axes, quantity = read_incidence([check_geometry(geometry)], False, **arguments)
    first = {name: axis.flat[0].item() for name, axis in axes.items()}
    if quantity.force is not None:
        return PointForce(omega, site=quantity.force.site, direction=quantity.force.direction)
    if "theta_deg" in first or "beta_deg" in first:
        return PlaneWave(omega, **first)
    if "duct_mode" in first:
        return DuctMode(omega, index=first.pop("duct_mode"), **first)
    if "floquet_phase" in first:
        raise LatsimError(_PHASE_ALONE)
    side = "left" if first.get("from_left") else "right"
    return GuidedMode(omega, index=first.get("guided_mode", 0), side=side, duct=first.get("duct"))


def frequency_axes(omega: object, damping: object) -> tuple[Array, Array | None]:
    """Re omega, and Im omega if it was given in either way."""
    frequencies = _checks.as_array("omega", omega)
    if np.iscomplexobj(frequencies):
        omega = frequencies.real
        imaginary = np.unique(_checks.reals("Im omega", frequencies.imag))
        if imaginary.any() and damping is not None:
            raise LatsimError("The damping is given twice, by a complex omega and by damping. Keep one.")
        if imaginary.size > 1:
            raise LatsimError(
                f"omega has {imaginary.size:,} different imaginary parts, from {imaginary[0]:g} to "
                f"{imaginary[-1]:g}. Give the real parts as omega and the imaginary ones as damping, which is then "
                "a dimension of its own."
            )
        damping = imaginary[0] if imaginary.any() else damping
    real_axis = _axis("omega", _checks.reals("omega", omega))
    if damping is None:
        return real_axis, None
    damping_axis = _axis("damping", _checks.reals("damping", damping))
    for extreme in damping_axis.min(), damping_axis.max():
        check_damping(float(extreme))
    return real_axis, damping_axis


def listed_geometries(geometry: object) -> tuple[list[Geometry], bool]:
    """As a list, and whether the user gave one."""
    if not np.iterable(geometry) or isinstance(geometry, str):
        return [check_geometry(geometry)], False
    listed = [check_geometry(each) for each in geometry]
    if not listed:
        raise LatsimError("The sequence of geometries is empty. Give at least one.")
    return listed, True
