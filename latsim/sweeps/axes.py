"""The arguments of a sweep, checked, as its axes."""

import numpy as np

from latsim import _checks
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.model.dispersion import one_angle
from latsim.model.geometry import check_strip
from latsim.model.guided import GuidedChoice, refuse_angles
from latsim.model.waves import check_damping, check_duct

ARRAY_ARGUMENTS = "theta_deg", "beta_deg", "duct_mode", "floquet_phase", "branch"
"""Those that name the waves in an array, in the order of `incidence_axes`."""


def axis_of(name: str, values: Array) -> Array:
    if values.ndim > 1 or not values.size:
        raise LatsimError(f"{name} must be a number or a one-dimensional array of some, got shape {values.shape}.")
    return values


def index_axis(name: str, values: object) -> Array:
    indices = axis_of(name, _checks.integers(name, values))
    _checks.integer(name, indices.min(), minimum=0)
    return indices


def _phase_axis(values: object) -> Array:
    phases = axis_of("floquet_phase", _checks.reals("floquet_phase", values))
    _checks.phase("floquet_phase", np.abs(phases).max())
    return phases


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
    return {"duct_mode": index, "floquet_phase": _phase_axis(0.0 if floquet_phase is None else floquet_phase)}


def incidence_axes(
    theta_deg: object, beta_deg: object, duct_mode: object, floquet_phase: object, branch: object
) -> dict[str, Array]:
    """`angle_axes`, or else the Floquet phase alone, which stands for all the waves that have it."""
    if floquet_phase is None or not (theta_deg is None and beta_deg is None and duct_mode is None):
        return angle_axes(theta_deg, beta_deg, duct_mode, floquet_phase, branch)
    if branch is not None:
        raise LatsimError("The total transmission at a floquet_phase is a sum over all branches. Leave branch out.")
    return {"floquet_phase": _phase_axis(floquet_phase)}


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
    real_axis = axis_of("omega", _checks.reals("omega", omega))
    if damping is None:
        return real_axis, None
    damping_axis = axis_of("damping", _checks.reals("damping", damping))
    for extreme in damping_axis.min(), damping_axis.max():
        check_damping(float(extreme))
    return real_axis, damping_axis


def listed_geometries(geometry: object) -> tuple[list[object], bool]:
    """As a list, and whether the user gave one."""
    if not np.iterable(geometry) or isinstance(geometry, str):
        return [geometry], False
    if not (listed := list(geometry)):
        raise LatsimError("The sequence of geometries is empty. Give at least one.")
    return listed, True
